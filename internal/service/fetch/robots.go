package fetch

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/nearcount/nearcount/internal/fault"
)

const (
	// maxRobotsBytes is well above the 500 KiB that RFC 9309 asks a crawler to read. The rest is ignored.
	maxRobotsBytes = 4 << 20
	// robotsLife is the longest that RFC 9309 lets a crawler keep the rules.
	robotsLife = 24 * time.Hour
	// robotsFailureLife keeps each waiting request from trying again in turn.
	robotsFailureLife = time.Minute
)

// ErrRobots means that robots.txt forbids a request, or could not be read.
var ErrRobots = fault.Outagef("robots.txt")

type siteRules struct {
	lock  chan struct{} // a mutex that can be waited for under a context
	rules *robotRules
	err   error
	tried time.Time
}

// checkRobots reads a site's robots.txt when it is first needed, and daily. colly's own
// check would skip the rate limit and the crawl delay, and allow all on a 5xx.
func (c *Client) checkRobots(ctx context.Context, to *url.URL, turn Turn) error {
	origin := to.Scheme + "://" + to.Host
	entry, _ := c.robots.LoadOrStore(origin, &siteRules{lock: make(chan struct{}, 1)})
	site := entry.(*siteRules)
	select {
	case site.lock <- struct{}{}:
		defer func() { <-site.lock }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if age := time.Since(site.tried); age > robotsLife || site.err != nil && age > robotsFailureLife {
		rules, err := c.readRobots(ctx, origin, turn)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		site.rules, site.err, site.tried = rules, err, time.Now()
	}
	if site.err != nil {
		return site.err
	}
	if !site.rules.allows(to) {
		return fmt.Errorf("%w of %s forbids %s", ErrRobots, to.Host, to.EscapedPath())
	}
	return nil
}

func (c *Client) readRobots(ctx context.Context, origin string, turn Turn) (*robotRules, error) {
	reached := false
	res, err := c.Do(ctx, Request{
		URL: origin + "/robots.txt", Turn: turn, isRobots: true, maxBytes: maxRobotsBytes,
		Judge: func(r *Response) error {
			reached = true
			if r.Status/100 == 4 && r.Status != http.StatusTooManyRequests {
				return nil // There is no such file, so there are no rules.
			}
			return CheckStatus(r)
		},
	})
	switch {
	case err != nil && reached:
		return nil, fmt.Errorf("%w could not be read, so nothing is allowed: %w", ErrRobots, err)
	case err != nil:
		return nil, err
	case !res.OK():
		return &robotRules{}, nil
	}
	text := string(res.Text())
	if len(res.Body) > maxRobotsBytes {
		text = text[:strings.LastIndexAny(text, "\r\n")+1] // Half a rule would match too much.
	}
	rules := parseRobots(text)
	if rules.delay > maxPause {
		return nil, fmt.Errorf("%w of %s cannot be obeyed: it asks for %v between requests", ErrRobots, res.URL.Host, rules.delay)
	}
	if rules.delay > 0 {
		c.gate.space(rules.delay)
	}
	return rules, nil
}
