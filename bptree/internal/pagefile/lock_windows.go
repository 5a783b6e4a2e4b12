package pagefile

import (
	"errors"
	"math"

	"golang.org/x/sys/windows"
)

// Share takes a shared lock until Close, and reports false if a writer holds the file. bbolt locks the last byte that a file could have.
func (l *Local) Share() bool {
	return !errors.Is(l.lockShared(math.MaxUint64, 1), windows.ERROR_LOCK_VIOLATION)
}

// WriteLocked reports whether a write lock is held on any of some bytes. Windows tells that only to one who tries for a lock.
func (l *Local) WriteLocked(offset, length int64) bool {
	err := l.lockShared(uint64(offset), uint32(length))
	if err == nil {
		_ = windows.UnlockFileEx(windows.Handle(l.file.Fd()), 0, uint32(length), 0, at(uint64(offset))) // Close releases it too.
	}
	return errors.Is(err, windows.ERROR_LOCK_VIOLATION)
}

func (l *Local) lockShared(offset uint64, length uint32) error {
	return windows.LockFileEx(windows.Handle(l.file.Fd()), windows.LOCKFILE_FAIL_IMMEDIATELY, 0, length, 0, at(offset))
}

func at(offset uint64) *windows.Overlapped {
	return &windows.Overlapped{Offset: uint32(offset), OffsetHigh: uint32(offset >> 32)}
}
