// Package fetch is the project's one HTTP client. It wraps colly with a rate
// limit, retries, robots.txt, a cap on reply size and care for keys.
package fetch

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gocolly/colly/v2"

	"github.com/nearcount/nearcount/internal/service/secret"
)

// Agent is the name in every User-Agent header, and the one looked up in robots.txt.
const Agent = "nearcount"

// Defaults for the zero values of Options.
const (
	DefaultRate        = 1.0
	DefaultConcurrency = 16
	DefaultAttempts    = 11
	DefaultMaxBytes    = 16 << 20
)

// Options say how to treat a service.
type Options struct {
	// Rate is the most requests a second, with retries, redirects and robots.txt.
	Rate float64
	// Concurrency is the most requests in flight.
	Concurrency int
	// Timeout bounds one attempt, from sending it to the last byte of the reply.
	// If it is 0, the bound follows the speed of the service.
	Timeout time.Duration
	// Attempts is the most times that one request is sent.
	Attempts int
	// MaxBytes caps a reply after decompression.
	MaxBytes int
	// Robots makes the client obey robots.txt and its crawl delay.
	Robots bool
	// DailyQuota, if not 0, is the most requests to a host in one UTC day, over all runs.
	DailyQuota int
	// Contact is added to the User-Agent, so that a service can reach the user.
	Contact string
	// Secrets are hidden in errors. A client that has any follows no redirect to another host.
	Secrets *secret.Set
}

// A Client sends requests to one service. It is safe for concurrent use.
type Client struct {
	options   Options
	collector *colly.Collector
	gate      *gate
	robots    sync.Map // origin to *siteRules
	latency   latency
	turns     atomic.Uint64
	sent      atomic.Int64
	answered  atomic.Bool // some reply has been accepted

	backoff, grace time.Duration
}

// A Turn is a place in the client's queue.
type Turn uint64

// FirstTurn is the head of the queue, for a request that the others depend on.
const FirstTurn Turn = 1

// A Request is what to send and how to judge the reply.
type Request struct {
	// Method is GET if empty.
	Method string
	URL    string
	Header http.Header
	Body   []byte
	// Turn lets the later pages of an answer keep the place of its first. Zero queues last.
	Turn Turn
	// HTML is true if a web page is expected, which must then be whole.
	HTML bool
	// Judge accepts a reply by returning nil. To ask for another attempt it wraps
	// its error with Retry, Doubtful or Throttled. The default is CheckStatus.
	Judge func(*Response) error
	// Jar, if set, gives cookies to the request and its redirects, and gets those of the replies.
	Jar http.CookieJar
	// Leaving, if set, may change the address, headers and body of each attempt, once it has waited its turn.
	Leaving func(*Request)

	maxBytes int
	isRobots bool
	timeout  time.Duration
}

// A Response is a complete reply.
type Response struct {
	Status int
	Header http.Header
	// Body holds the bytes as sent, decompressed. Text decodes them.
	Body []byte
	// Asked is the request's address, and URL the one that answered, after redirects.
	Asked, URL *url.URL
	// Retries counts the attempts that failed before this one, and Redirects the hops of this one.
	Retries, Redirects int

	secrets *secret.Set
}

// New returns a client. It sends nothing until asked.
func New(o Options) *Client {
	o.Rate = cmp.Or(o.Rate, DefaultRate)
	o.Concurrency = cmp.Or(o.Concurrency, DefaultConcurrency)
	o.Attempts = cmp.Or(o.Attempts, DefaultAttempts)
	o.MaxBytes = cmp.Or(o.MaxBytes, DefaultMaxBytes)
	return &Client{
		options:   o,
		collector: newCollector(o.Concurrency),
		gate:      newGate(o.Rate, o.Concurrency),
		backoff:   firstBackoff,
		grace:     grace,
	}
}

// NextTurn returns a place at the back of the queue.
func (c *Client) NextTurn() Turn { return FirstTurn + Turn(c.turns.Add(1)) }

// Sent returns the number of requests sent so far, of every kind.
func (c *Client) Sent() int { return int(c.sent.Load()) }

// Do sends a request until its reply is accepted or the attempts are spent.
//
// Once ctx is cancelled nothing more is sent, but a request already on the wire
// has a short grace in which to finish, because its answer has been paid for.
func (c *Client) Do(ctx context.Context, r Request) (*Response, error) {
	if r.Turn == 0 {
		r.Turn = c.NextTurn()
	}
	if r.Judge == nil {
		r.Judge = CheckStatus
	}
	r.Method = cmp.Or(r.Method, http.MethodGet)
	r.maxBytes = cmp.Or(r.maxBytes, c.options.MaxBytes)
	r.Header = c.headers(r.Header)
	res, err := c.persist(ctx, r)
	if err != nil && errors.Is(err, ctx.Err()) {
		return nil, ctx.Err()
	}
	return res, c.options.Secrets.Error(err)
}

func (c *Client) headers(given http.Header) http.Header {
	h := http.Header{}
	for name, values := range given {
		h[http.CanonicalHeaderKey(name)] = values
	}
	// Left to itself, the transport asks for gzip and unpacks it under our cap on size.
	h.Del("Accept-Encoding")
	agent := strings.TrimSpace(h.Get("User-Agent") + " " + Agent)
	if c.options.Contact != "" {
		agent += " (" + c.options.Contact + ")"
	}
	h.Set("User-Agent", agent)
	return h
}

// Sleep waits for d, or until ctx is cancelled.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err()
}
