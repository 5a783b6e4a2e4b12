package fetch

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/temoto/robotstxt"

	"github.com/nearcount/nearcount/internal/fault"
)

// maxRobotsBytes is well above the 500 KiB that RFC 9309 asks a crawler to read.
const maxRobotsBytes = 4 << 20

// ErrRobots means that robots.txt forbids a request, or could not be read.
var ErrRobots = fault.Outagef("robots.txt")

type siteRules struct {
	lock  chan struct{} // a mutex that can be waited for under a context
	group *robotstxt.Group
	err   error
	tried time.Time
}

// checkRobots reads a site's robots.txt when it is first needed. colly's own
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
	// A failure stands for a minute, or each waiting request would try again in turn.
	if site.group == nil && time.Since(site.tried) > time.Minute {
		site.group, site.err = c.readRobots(ctx, origin, turn)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		site.tried = time.Now()
	}
	if site.err != nil {
		return site.err
	}
	if !site.group.Test(to.RequestURI()) {
		return fmt.Errorf("%w of %s forbids %s", ErrRobots, to.Host, to.EscapedPath())
	}
	return nil
}

func (c *Client) readRobots(ctx context.Context, origin string, turn Turn) (*robotstxt.Group, error) {
	reached := false
	res, err := c.Do(ctx, Request{
		URL: origin + "/robots.txt", Turn: turn, isRobots: true, maxBytes: maxRobotsBytes,
		Judge: func(r *Response) error {
			reached = true
			if r.Status/100 == 4 && r.Status != http.StatusTooManyRequests || r.Status == http.StatusNotImplemented {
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
		return &robotstxt.Group{}, nil
	}
	group, err := parseRobots(string(res.Text()))
	if err == nil && group.CrawlDelay > maxPause {
		err = fmt.Errorf("it asks for %v between requests", group.CrawlDelay)
	}
	if err != nil {
		return nil, fmt.Errorf("%w of %s cannot be obeyed: %s", ErrRobots, res.URL.Host, res.Quote(err.Error()))
	}
	if group.CrawlDelay > 0 {
		c.gate.space(group.CrawlDelay)
	}
	return group, nil
}

// parseRobots returns the rules for us. The parser refuses a whole file for one
// stray line, where RFC 9309 says to skip the line, so those are taken out first.
func parseRobots(text string) (*robotstxt.Group, error) {
	var kept strings.Builder
	for line := range strings.FieldsFuncSeq(text, func(c rune) bool { return c == '\n' || c == '\r' }) {
		line, _, _ = strings.Cut(line, "#")
		name, rest, _ := strings.Cut(line, ":")
		name = strings.ToLower(strings.TrimSpace(name))
		value := ""
		if words := strings.Fields(rest); len(words) > 0 {
			value = words[0]
		}
		switch name {
		case "user-agent":
			if value, _, _ = strings.Cut(value, "/"); value == "" {
				continue
			}
		case "allow", "disallow":
			if value == "" { // It forbids nothing, but it still makes a group.
				name, value = "allow", "/robots.txt"
			}
		case "crawl-delay":
			seconds, err := strconv.ParseFloat(value, 64)
			if err != nil || !(seconds >= 0) {
				continue
			}
			value = strconv.FormatFloat(min(seconds, 1e6), 'f', -1, 64)
		default:
			continue
		}
		if name == "user-agent" || kept.Len() > 0 {
			kept.WriteString(name + ": " + strings.ToValidUTF8(value, "") + "\n")
		}
	}
	rules, err := robotstxt.FromString(kept.String())
	if err != nil {
		return nil, err
	}
	return rules.FindGroup(Agent), nil
}
