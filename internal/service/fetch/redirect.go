package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
)

const maxRedirects = 5

var errNotWeb = fault.Inputf("the address is not a valid http:// or https:// URL")

// portableHeaders may go to any host. Any other could hold a key that we were not told of.
var portableHeaders = []string{"User-Agent", "Accept", "Accept-Language", "Range"}

// follow sends a request and its redirects, each subject to robots.txt and the rate limit.
func (c *Client) follow(ctx context.Context, r Request, resent *int) (*Response, error) {
	to, err := url.Parse(r.URL)
	if err != nil || !isWeb(to) {
		return nil, errNotWeb
	}
	asked := to
	for hops := range maxRedirects + 1 {
		if c.options.Robots && !r.isRobots {
			if err := c.checkRobots(ctx, to, r.Turn); err != nil {
				return nil, err
			}
		}
		res, err := c.send(ctx, &r, to, resent)
		if err != nil {
			return nil, err
		}
		if res.Asked, res.Redirects = asked, hops; !isRedirect(res) {
			return res, nil
		}
		r.Leaving = nil
		if r, to, err = c.redirect(r, res); err != nil {
			return nil, fmt.Errorf("%s redirects %w", res.URL.Host, err)
		}
	}
	return nil, fmt.Errorf("%s redirects more than %d times", to.Host, maxRedirects)
}

func (c *Client) redirect(r Request, res *Response) (Request, *url.URL, error) {
	to, err := res.URL.Parse(res.Header.Get("Location"))
	if err != nil || !isWeb(to) {
		return r, nil, errors.New("to an address that is not an http:// or https:// URL")
	}
	advice := fmt.Sprintf("if you trust %s://%s, use that address", to.Scheme, res.Quote(to.Host+to.EscapedPath()))
	if r.Method != http.MethodGet {
		switch res.Status {
		case http.StatusMovedPermanently:
			return r, nil, errors.New("for good, which would lose the request's body: " + advice)
		case http.StatusFound, http.StatusSeeOther:
			r.Method, r.Body, r.Header = http.MethodGet, nil, r.Header.Clone()
			r.Header.Del("Content-Type")
		}
	}
	if SameHost(res.URL, to) {
		return r, to, nil
	}
	if !r.isRobots && (c.options.Secrets.Any() || r.Body != nil) {
		return r, nil, errors.New("to another host, where no key or request body is sent: " + advice)
	}
	kept := http.Header{}
	for _, name := range portableHeaders {
		if value := r.Header.Get(name); value != "" {
			kept.Set(name, value)
		}
	}
	r.Header = kept
	return r, to, nil
}

// SameHost reports whether a key meant for one address may go to another: the
// scheme, host and port are the same, or plain HTTP gives way to HTTPS.
func SameHost(from, to *url.URL) bool {
	if !strings.EqualFold(from.Hostname(), to.Hostname()) {
		return false
	}
	a, b := endpoint(from), endpoint(to)
	return a == b || a == "http:80" && b == "https:443"
}

func endpoint(u *url.URL) string {
	standard := "80"
	if u.Scheme == "https" {
		standard = "443"
	}
	return u.Scheme + ":" + cmp.Or(u.Port(), standard)
}

func isWeb(u *url.URL) bool {
	return (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
}

func isRedirect(r *Response) bool {
	switch r.Status {
	case http.StatusMovedPermanently, http.StatusFound, http.StatusSeeOther, http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
		return r.Header.Get("Location") != ""
	}
	return false
}
