package remote

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/reply"
)

// A witness is a request that has listed records. It is asked again when a reply is
// unclear, since a service that says "nothing here" can look just like one that has shut us out.
type witness struct {
	mu      sync.Mutex
	request fetch.Request

	// testing is held during a test, whose advice then stands for all requests that fail alike.
	testing sync.Mutex
	rule    string
	advice  error
}

func (w *witness) note(request fetch.Request) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.request = request
}

func (w *witness) latest() (fetch.Request, bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.request, w.request.URL != ""
}

var (
	errUntested = errors.New("the address, a parameter or `results` may be wrong, or this may be how the service says " +
		"that nothing is near: `nearcount probe` finds out which")
	errShutOut = fault.Outagef("a query that had records gets none either, so the service seems to be blocking, or a quota is spent: try again later")
	errPassing = fault.Outagef("the same query fared otherwise when asked again, so this seems to be a passing fault: run the command again")
)

// clarify adds advice to the error for an unclear reply. It offers a rule that calls the reply empty only
// if the service still lists records elsewhere, and then gives the same reply again: two more requests.
func (s *Service) clarify(ctx context.Context, request fetch.Request, err error) error {
	unclear, ok := errors.AsType[*reply.Unclear](err)
	if !ok {
		return err
	}
	good, known := s.witness.latest()
	known = known && s.spec.Fetch.Attempts > 1
	switch {
	case !known && unclear.Plain:
		return fmt.Errorf("%w; %w", err, adviseRule(unclear.Rule))
	case !known:
		return fmt.Errorf("%w; %w", err, errUntested)
	}
	w := s.witness
	w.testing.Lock()
	defer w.testing.Unlock()
	if w.advice == nil || w.rule != unclear.Rule {
		advice := s.test(ctx, good, request, unclear.Rule)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		w.rule, w.advice = unclear.Rule, advice
	}
	return fmt.Errorf("%w; %w", err, w.advice)
}

func (s *Service) test(ctx context.Context, good, failed fetch.Request, rule string) error {
	if page, err := s.askOnce(ctx, good); err != nil || len(page.Entries) == 0 {
		return errShutOut
	}
	_, err := s.askOnce(ctx, failed)
	if again, ok := errors.AsType[*reply.Unclear](err); !ok || again.Rule != rule {
		return errPassing
	}
	return adviseRule(rule)
}

func (s *Service) askOnce(ctx context.Context, request fetch.Request) (reply.Page, error) {
	request.Judge = func(res *fetch.Response) error {
		if res.Status/100 == 5 || refusesSession(res.Status) {
			return fetch.CheckStatus(res)
		}
		return nil
	}
	res, err := s.do(ctx, request)
	if err != nil {
		return reply.Page{}, err
	}
	return s.reader.Read(res, s.spec.PageSize(), false)
}

func adviseRule(rule string) error {
	if rule == "" {
		return errors.New("the service still lists records elsewhere: if this reply says that nothing is near, " +
			"add a rule under `replies` with `means: empty`, and a `select` or `contains` for what only such a reply has")
	}
	return fmt.Errorf("this seems to be how the service says that nothing is near: if so, add to the source file `replies: [%s]`", rule)
}
