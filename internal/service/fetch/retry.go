package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/nearcount/nearcount/internal/fault"
)

const (
	// Most faults pass at once, so the first wait is short. It doubles, and
	// the default attempts ride out about 25 seconds.
	firstBackoff = 25 * time.Millisecond
	maxBackoff   = 30 * time.Second
	// throttledFactor stretches the wait past a minute in all, the span of many rate limits.
	throttledFactor = 4
	// doubtfulAttempts is the patience for what may be a mistake in the address or the source file.
	doubtfulAttempts = 5
	// maxPause is the longest Retry-After worth sitting out. A longer one is a spent quota.
	maxPause = 15 * time.Minute
)

// ErrQuota means that the service takes no more requests for now.
var ErrQuota = fault.Outagef("the quota is spent")

// A StatusError is a reply that was refused for its HTTP status.
type StatusError struct {
	Status  int
	host    string
	excerpt string
}

func (e *StatusError) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("%s answered HTTP %d %s", e.host, e.Status, http.StatusText(e.Status)))
	if e.excerpt != "" {
		text += ": " + e.excerpt
	}
	return text
}

type transient struct {
	error
	doubtful, throttled bool
}

func (t transient) Unwrap() error { return t.error }

// Retry marks a fault that another attempt may cure.
func Retry(err error) error { return transient{error: err} }

// Doubtful is Retry for a fault that may as well be a mistake of the user's. It
// gets few attempts until the service has given one good reply.
func Doubtful(err error) error { return transient{error: err, doubtful: true} }

// Throttled is Retry for a reply that asks us to slow down.
func Throttled(err error) error { return transient{error: err, throttled: true} }

// CheckStatus accepts 2xx, retries time-outs, 429 and server faults, and refuses the rest.
func CheckStatus(r *Response) error {
	if r.OK() {
		return nil
	}
	return MarkByStatus(r.Status, r.StatusError())
}

// StatusError returns an error that quotes the reply's status and its start.
func (r *Response) StatusError() error {
	return &StatusError{Status: r.Status, host: r.URL.Host, excerpt: r.Excerpt()}
}

// MarkByStatus marks the error for a reply as one to retry, if its status calls for that.
func MarkByStatus(status int, err error) error {
	switch status {
	case http.StatusTooManyRequests:
		return Throttled(err)
	case http.StatusRequestTimeout, http.StatusTooEarly:
		return Retry(err)
	case http.StatusNotImplemented, http.StatusHTTPVersionNotSupported:
		return err
	}
	if status >= http.StatusInternalServerError {
		return Retry(err)
	}
	return err
}

// OK reports whether the status is 2xx.
func (r *Response) OK() bool { return r.Status/100 == 2 }

func (c *Client) persist(ctx context.Context, r Request) (*Response, error) {
	resent, timeouts := 0, 0
	for attempt := 1; ; attempt++ {
		r.timeout = cmp.Or(c.options.Timeout, c.latency.limit(timeouts))
		res, err := c.follow(ctx, r, &resent)
		if err == nil {
			if err = r.Judge(res); err == nil {
				c.answered.CompareAndSwap(false, !r.isRobots)
				res.Retries = attempt - 1 + resent
				return res, nil
			}
		}
		if errors.Is(err, errTimeout) {
			timeouts++
		}
		asked := retryAfter(res)
		var passing transient
		again := errors.As(err, &passing)
		if again && asked > maxPause {
			err = fault.Outagef("%w until %s: %w", ErrQuota, time.Now().Add(asked).UTC().Format("2006-01-02 15:04 MST"), passing.error)
		}
		if errors.Is(err, ErrQuota) {
			c.gate.refuse(max(asked, time.Minute), err)
			return nil, err
		}
		if !again {
			return nil, c.markRefusal(res, err)
		}
		c.gate.pause(asked)
		if attempt >= c.attempts(passing) {
			return nil, c.giveUp(attempt, passing)
		}
		if err := Sleep(ctx, c.wait(attempt, passing.throttled && asked == 0)); err != nil {
			return nil, err
		}
	}
}

// markRefusal makes an outage of a reply by which a service shuts us out. A key that it has never taken is no outage.
func (c *Client) markRefusal(res *Response, err error) error {
	switch {
	case res == nil:
		return err
	case res.Status == http.StatusForbidden, res.Status == http.StatusPaymentRequired, res.Status == http.StatusUnavailableForLegalReasons,
		res.Status >= http.StatusInternalServerError && res.Status != http.StatusNotImplemented,
		res.Status == http.StatusUnauthorized && c.answered.Load():
		return fault.Outage(err)
	}
	return err
}

// giveUp makes an outage of a fault that did not pass, unless it may be a mistake that no good reply has ruled out.
func (c *Client) giveUp(attempts int, t transient) error {
	err := t.error
	if attempts > 1 {
		err = fmt.Errorf("gave up after %d attempts: %w", attempts, err)
	}
	if t.doubtful && !c.answered.Load() {
		return err
	}
	return fault.Outage(err)
}

// attempts returns how often to try. Every one may be billed, so few are spent on a likely mistake.
func (c *Client) attempts(t transient) int {
	switch {
	case !t.doubtful || c.answered.Load():
		return c.options.Attempts
	case fault.IsInput(t):
		return 1
	}
	return min(doubtfulAttempts, c.options.Attempts)
}

// wait returns the back-off after an attempt. Being throttled twice in a row
// with no Retry-After is taken as a reason to hold back the other requests too.
func (c *Client) wait(attempt int, throttled bool) time.Duration {
	d := c.backoff << min(attempt-1, 20)
	if throttled && attempt > 1 {
		d = min(d*throttledFactor, maxBackoff)
		c.gate.pause(d)
		return 0 // Queue at once, to be first when the pause ends.
	}
	d = min(d, maxBackoff)
	return d + rand.N(d/4+1) // The jitter moves no result, so it needs no seed.
}

// retryAfter reads the header as seconds or as a date, and returns 0 if it is neither.
func retryAfter(r *Response) time.Duration {
	if r == nil {
		return 0
	}
	const year = 365 * 24 * 3600
	text := strings.TrimSpace(r.Header.Get("Retry-After"))
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds > 0 {
		return time.Duration(min(seconds, year) * float64(time.Second))
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	// The service's clock may differ from ours.
	now, err := http.ParseTime(r.Header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return max(until.Sub(now), 0)
}
