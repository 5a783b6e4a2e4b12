//go:build !windows && (!unix || solaris || aix)

package pagefile

// Share reports true: no lock is tested on this system, so Unchanged is the only guard.
func (l *Local) Share() bool { return true }

// WriteLocked reports false, for the same reason.
func (l *Local) WriteLocked(_, _ int64) bool { return false }
