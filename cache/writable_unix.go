//go:build unix

package cache

import "syscall"

// isWritable does not open the file, because closing it would drop every lock that SQLite holds on it in this process.
func isWritable(path string) bool {
	const writeOK = 2 // W_OK of access(2)
	return syscall.Access(path, writeOK) == nil
}
