package fetch

import (
	"testing"
	"time"
)

func TestTheTimeoutFollowsTheService(t *testing.T) {
	var l latency
	want := func(timeouts int, seconds time.Duration) {
		t.Helper()
		if got := l.limit(timeouts); got != seconds*time.Second {
			t.Errorf("after %d replies and %d time-outs: got %v, want %d s", l.replies, timeouts, got, seconds)
		}
	}
	for range enoughReplies {
		want(0, 30)
		l.observe(50 * time.Millisecond)
	}
	want(0, 3)
	want(2, 12)
	want(99, 30)
	l.observe(2 * time.Second)
	want(0, 20)
}
