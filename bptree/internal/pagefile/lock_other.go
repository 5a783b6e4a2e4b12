//go:build !unix || solaris || aix

package pagefile

// Share reports true: this system has no flock, so Unchanged is the only guard.
func (l *Local) Share() bool { return true }
