//go:build unix && !solaris && !aix

package pagefile

import (
	"errors"
	"syscall"
)

// Share takes a shared flock until Close, and reports false if a writer holds the file.
// Where the file system has no locks, Unchanged is the only guard.
func (l *Local) Share() bool {
	err := syscall.Flock(int(l.file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB)
	return !errors.Is(err, syscall.EWOULDBLOCK)
}
