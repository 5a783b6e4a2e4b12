//go:build !unix

package cache

import "os"

// isWritable reads the read-only attribute, which on Windows does not bind a folder.
func isWritable(path string) bool {
	info, err := os.Stat(path)
	return err == nil && (info.IsDir() || info.Mode()&0o200 != 0)
}
