package fetch

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gocolly/colly/v2"

	"github.com/nearcount/nearcount/internal/fault"
)

// grace is how long a request on the wire may outlive its context.
const grace = 2 * time.Second

// ErrTooLarge means that a reply passed the cap on size.
var ErrTooLarge = errors.New("the reply is too large")

func newCollector(connections int) *colly.Collector {
	c := &colly.Collector{}
	c.Init() // NewCollector would let COLLY_* variables override what follows.
	c.AllowURLRevisit = true
	c.ParseHTTPErrorResponse = true
	c.DisableCookies() // A cookie would let one answer depend on the queries before it.
	c.SetRequestTimeout(0)
	c.SetRedirectHandler(func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse })
	c.WithTransport(verbatim{&http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		ForceAttemptHTTP2:      true,
		MaxIdleConnsPerHost:    connections,
		IdleConnTimeout:        30 * time.Second,
		MaxResponseHeaderBytes: 1 << 20,
	}})
	return c
}

// verbatim keeps colly from altering a body. It would transcode mislabelled
// JSON and database pages, and unpack some gzip with no cap on size.
type verbatim struct{ http.RoundTripper }

// received is where verbatim leaves the reply's true headers.
type received struct {
	header http.Header
	// unframed is true if only the closing of the connection ends the body.
	unframed bool
}

type receivedKey struct{}

func (v verbatim) RoundTrip(req *http.Request) (*http.Response, error) {
	res, err := v.RoundTripper.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	*req.Context().Value(receivedKey{}).(*received) = received{
		header:   res.Header,
		unframed: res.ProtoMajor == 1 && res.ContentLength < 0 && len(res.TransferEncoding) == 0 && !res.Uncompressed,
	}
	res.Header = http.Header{"Content-Type": {"text/html; charset=utf-8"}}
	res.Uncompressed = true
	return res, nil
}

// send makes one attempt at one address.
func (c *Client) send(ctx context.Context, r *Request, to *url.URL, resent *int) (*Response, error) {
	if err := c.admit(ctx, *r, to); err != nil {
		return nil, err
	}
	var refused error
	defer func() {
		if refused == nil {
			c.gate.leave()
		}
	}()
	if r.Leaving != nil {
		r.Leaving(r)
		var err error
		if to, err = url.Parse(r.URL); err != nil {
			return nil, errNotWeb
		}
	}

	wire, cancel := context.WithTimeout(context.WithoutCancel(ctx), r.timeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(c.grace, cancel) })()

	// When a reused connection drops, net/http sends the request again by itself.
	// The service may have seen both, so the second must wait its turn too.
	var written atomic.Bool
	wire = httptrace.WithClientTrace(wire, &httptrace.ClientTrace{
		WroteHeaders: func() { written.Store(true) },
		GetConn: func(string) {
			if !written.Swap(false) || refused != nil {
				return
			}
			*resent++
			c.gate.leave()
			if refused = c.admit(ctx, *r, to); refused != nil {
				cancel()
			}
		},
	})
	start, resentBefore := time.Now(), *resent
	res, err := c.exchange(wire, *r, to)
	switch {
	case err == nil:
		if res.OK() && *resent == resentBefore {
			c.latency.observe(time.Since(start))
		}
		return res, nil
	case refused != nil:
		return nil, refused
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case wire.Err() != nil:
		return nil, Retry(fmt.Errorf("%s sent %w within %v", to.Host, errTimeout, r.timeout.Round(time.Millisecond)))
	}
	return nil, err
}

// admit waits for the gate and charges the day's quota.
func (c *Client) admit(ctx context.Context, r Request, to *url.URL) error {
	if err := c.gate.enter(ctx, r.Turn); err != nil {
		return err
	}
	if c.options.DailyQuota > 0 && !r.isRobots {
		if err := charge(to.Host, c.options.DailyQuota, time.Now()); err != nil {
			c.gate.leave()
			return err
		}
	}
	c.sent.Add(1)
	return nil
}

func (c *Client) exchange(ctx context.Context, r Request, to *url.URL) (*Response, error) {
	var got received
	res := &Response{URL: to, secrets: c.options.Secrets}
	collector := c.collector.Clone()
	collector.Context = context.WithValue(ctx, receivedKey{}, &got)
	collector.MaxBodySize = r.maxBytes + 1 // colly cuts a body without a word.
	collector.OnResponse(func(reply *colly.Response) {
		res.Status, res.Header, res.Body = reply.StatusCode, got.header, reply.Body
		reply.Body = nil
	})
	var body io.Reader
	if r.Body != nil {
		body = bytes.NewReader(r.Body)
	}
	err := collector.Request(r.Method, to.String(), body, nil, withCookies(r, to))
	if r.Jar != nil {
		r.Jar.SetCookies(to, (&http.Response{Header: got.header}).Cookies())
	}
	if err != nil {
		return nil, classify(err, to.Host)
	}
	if !res.OK() {
		return res, nil
	}
	if len(res.Body) > r.maxBytes && !r.isRobots {
		return nil, fmt.Errorf("%w: %s sent more than %d bytes", ErrTooLarge, to.Host, r.maxBytes)
	}
	if coding := res.Header.Get("Content-Encoding"); packed(coding) {
		return nil, fmt.Errorf("%s sent its reply in the encoding %.20q, which was not asked for", to.Host, coding)
	}
	if r.HTML && got.unframed && unclosed(res.Body) {
		return nil, Retry(fmt.Errorf("the page from %s was cut off", to.Host))
	}
	return res, nil
}

// withCookies returns a copy of the request's headers, with its jar's cookies for an address.
func withCookies(r Request, to *url.URL) http.Header {
	out := &http.Request{Header: r.Header.Clone()}
	if r.Jar != nil {
		for _, cookie := range r.Jar.Cookies(to) {
			out.AddCookie(cookie)
		}
	}
	return out.Header
}

func packed(coding string) bool {
	switch strings.ToLower(coding) {
	case "gzip", "x-gzip", "deflate", "br", "zstd", "compress":
		return true
	}
	return false
}

// classify words a transport error without the URL, which may hold a key, and says whether to retry.
func classify(err error, host string) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return Retry(fmt.Errorf("the reply from %s was cut off", host))
	}
	err = fmt.Errorf("no reply from %s: %w", host, err)
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok || errors.Is(err, http.ErrSchemeMismatch) {
		return err
	}
	if op, ok := errors.AsType[*net.OpError](err); ok && (op.Op == "dial" || op.Op == "proxyconnect") {
		return Doubtful(fault.Outage(err))
	}
	return Retry(err)
}
