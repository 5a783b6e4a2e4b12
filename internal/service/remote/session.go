package remote

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
)

const (
	// maxFreshSessions is how many sessions in a row may be refused at their first request. More would be knocking at a shut door.
	maxFreshSessions = 3
	// failureLife keeps each waiting request from trying again in turn after a session could not be had.
	failureLife = time.Minute
)

// A session holds, in memory only, what a source's page has handed out.
//
// One request at a time renews it, and holds the lock until its own search has been
// accepted under the new session. So a block costs a few requests, however many wait.
type session struct {
	jar *jar
	// grant is the latest that the page gave, or nil before the first.
	grant atomic.Pointer[grant]

	lock   chan struct{} // a mutex that can be waited for under a context
	err    error
	failed time.Time
	// others are the requests in flight but for the one that renews. It is added to under the lock.
	others sync.WaitGroup
}

// A grant is the values that were taken from one visit to the page.
type grant struct{ values map[string]string }

func (s *session) acquire(ctx context.Context) error {
	select {
	case s.lock <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *session) release() { <-s.lock }

// do sends a request for a search, within the source's session if it has one.
func (s *Service) do(ctx context.Context, request fetch.Request) (*fetch.Response, error) {
	if s.session == nil {
		return s.client.Do(ctx, request)
	}
	c := &call{service: s, request: request}
	for {
		if err := s.session.acquire(ctx); err != nil {
			return nil, err
		}
		// Either there is no session yet, or no other request has renewed the one that was refused.
		if s.session.err != nil || s.session.grant.Load() == c.used {
			defer s.session.release()
			return c.renewAndSend(ctx)
		}
		s.session.others.Add(1)
		s.session.release()
		res, err := c.send(ctx)
		s.session.others.Done()
		if !isRefusal(err) {
			return res, err
		}
	}
}

// A call is one request on its way through a session.
type call struct {
	service *Service
	// request still has the placeholders for the session's values.
	request fetch.Request
	// used is the grant that it was last sent with, and sent counts how often it was.
	used *grant
	sent int
}

func (c *call) renewAndSend(ctx context.Context) (*fetch.Response, error) {
	s := c.service.session
	if s.err != nil && time.Since(s.failed) < failureLife {
		return nil, s.err
	}
	s.err, c.request.Turn = nil, fetch.FirstTurn
	for fresh := 1; ; fresh++ {
		if fresh == maxFreshSessions {
			s.others.Wait() // They may be what used up the sessions before this one.
		}
		next, err := c.service.visit(ctx)
		if err != nil {
			return nil, s.fail(ctx, err)
		}
		s.grant.Store(next)
		res, err := c.send(ctx)
		if !isRefusal(err) {
			return res, err
		}
		if fresh == maxFreshSessions {
			return nil, s.fail(ctx, blocked(err))
		}
	}
}

func (s *session) fail(ctx context.Context, err error) error {
	if ctx.Err() == nil {
		s.err, s.failed = err, time.Now()
	}
	return err
}

func blocked(refusal error) error {
	if status, ok := errors.AsType[*fetch.StatusError](refusal); ok {
		refusal = status // Its advice is for a source with no session.
	}
	return fault.Outagef("%d new sessions in a row were refused: %w; if the source has never worked, check what `session` takes. "+
		"Otherwise the service is turning this program away: try again later, or ask its owner", maxFreshSessions, refusal)
}

// send puts in the session's values when the request leaves, since they may be renewed while it waits its turn.
func (c *call) send(ctx context.Context) (*fetch.Response, error) {
	fill := func(r *fetch.Request) {
		c.used = c.service.session.grant.Load()
		fillTaken(r, c.request, c.used, c.service.spec.SendsJSON())
	}
	request := c.request
	fill(&request)
	request.Jar = c.service.session.jar.forSearches()
	request.Leaving = func(r *fetch.Request) {
		c.sent++
		fill(r)
	}
	res, err := c.service.client.Do(ctx, request)
	if err == nil {
		res.Retries = max(res.Retries, c.sent-1)
	}
	return res, err
}

// fillTaken writes into r the parts of a request that hold a session's values.
func fillTaken(r *fetch.Request, request fetch.Request, g *grant, sendsJSON bool) {
	fill := func(text string, escape func(string) string) string {
		for name, value := range g.values {
			text = strings.ReplaceAll(text, sourcefile.TakenSlot(name), escape(value))
		}
		return text
	}
	r.URL = fill(request.URL, sourcefile.EscapeURL)
	if request.Body != nil {
		r.Body = []byte(fill(string(request.Body), bodyEscape(sendsJSON)))
	}
	r.Header = r.Header.Clone()
	for name := range request.Header {
		if text := request.Header.Get(name); fill(text, strings.TrimSpace) != text {
			r.Header.Set(name, fill(text, strings.TrimSpace))
		}
	}
}

func isRefusal(err error) bool {
	status, ok := errors.AsType[*fetch.StatusError](err)
	return ok && refusesSession(status.Status) || errors.Is(err, reply.ErrExpired)
}

func refusesSession(status int) bool {
	return status == http.StatusUnauthorized || status == http.StatusForbidden
}
