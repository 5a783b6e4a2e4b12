//go:build unix && !solaris && !aix

package pagefile

import (
	"errors"
	"io"
	"syscall"
)

// Share takes a shared flock until Close, and reports false if a writer holds the file.
// Where the file system has no locks, Unchanged is the only guard.
func (l *Local) Share() bool {
	err := syscall.Flock(int(l.file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB)
	return !errors.Is(err, syscall.EWOULDBLOCK)
}

// WriteLocked reports whether another process holds a write lock on any of some bytes. It takes none itself.
func (l *Local) WriteLocked(offset, length int64) bool {
	lock := syscall.Flock_t{Type: syscall.F_RDLCK, Whence: io.SeekStart, Start: offset, Len: length}
	return syscall.FcntlFlock(l.file.Fd(), syscall.F_GETLK, &lock) == nil && lock.Type != syscall.F_UNLCK
}
