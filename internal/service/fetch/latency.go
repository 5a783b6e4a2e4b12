package fetch

import (
	"errors"
	"sync"
	"time"
)

const (
	minTimeout = 3 * time.Second
	maxTimeout = 30 * time.Second
	// A request is given up for lost after hungFactor times the slowest of at least enoughReplies.
	hungFactor    = 10
	enoughReplies = 10
)

var errTimeout = errors.New("no complete reply")

// latency learns how long to wait for a reply. Answers are used in order, so
// with a fixed 30 seconds each lost request would stall a fast run that long.
type latency struct {
	mu      sync.Mutex
	replies int
	slowest time.Duration
}

func (l *latency) observe(took time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.replies++
	l.slowest = max(l.slowest, took)
}

// limit returns the time-out for a request, which doubles each time that the request has run into it.
func (l *latency) limit(timeouts int) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.replies < enoughReplies {
		return maxTimeout
	}
	return min(max(hungFactor*l.slowest, minTimeout)<<min(timeouts, 4), maxTimeout)
}
