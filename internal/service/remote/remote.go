// Package remote turns a source file into an oracle: it builds the requests,
// follows the pages, and works out what each answer proves. Package adapters is
// its public face.
package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/service/secret"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

// A Service is an outside service as an oracle. It is safe for concurrent use.
type Service struct {
	spec    sourcefile.Spec
	client  *fetch.Client
	reader  *reply.Reader
	secrets *secret.Set
	keys    map[string]string
	witness *witness
	trial   *Trial
	// session is nil for a source that has none.
	session *session
	// keyErr waits until a request is needed, so that a cache can be replayed without the keys.
	keyErr error
	// tape is set on a copy that answers one query for a cache.
	tape *tape
}

// New returns the service that a source file describes. It reads the keys from the environment now.
func New(spec *sourcefile.Spec) *Service { return newService(spec, &Trial{}) }

func newService(spec *sourcefile.Spec, trial *Trial) *Service {
	s := &Service{spec: *spec, trial: trial, keys: map[string]string{}, witness: &witness{}}
	hidden := spec.TypedKeys()
	for _, name := range spec.Variables() {
		key := strings.TrimSpace(trial.key(name))
		s.keys[name], hidden = key, append(hidden, key)
		s.keyErr = cmp.Or(s.keyErr, checkKey(name, key))
	}
	s.secrets = secret.New(append(trial.hidden(), hidden...)...)
	options := spec.Fetch
	options.Secrets = s.secrets
	options.Robots = !spec.PublishedAPI && (len(hidden) == 0 || trial.Keyless)
	s.client = fetch.New(options)
	if trial.first != nil {
		s.client, s.secrets = trial.first.client, trial.first.secrets
	}
	s.session = trial.sessionFor(spec.Session, s.secrets)
	s.reader = reply.NewReader(&s.spec.Layout, s.secrets)
	return s
}

func checkKey(name, key string) error {
	if key == "" {
		return fault.Inputf("the source needs the environment variable %s, which is not set", name)
	}
	if strings.ContainsFunc(key, unicode.IsControl) {
		return fault.Inputf("the environment variable %s holds a line break or another control character", name)
	}
	return nil
}

// With returns the same service, asked for another k and radius in metres. Zero
// keeps either as it is. The two share one rate limit.
func (s *Service) With(k int, radius float64) *Service {
	variant := *s
	variant.spec.K, variant.spec.Radius = cmp.Or(k, s.spec.K), cmp.Or(radius, s.spec.Radius)
	if radius > 0 {
		variant.spec.Radii = nil
	}
	return &variant
}

// Requests returns the number of requests sent so far, with retries, redirects and robots.txt.
func (s *Service) Requests() int { return s.client.Sent() }

// Nearest asks the service for the records nearest to a point.
func (s *Service) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	return s.Search(ctx, oracle.PointAt(at))
}

// Search asks the service for the records that match a query.
func (s *Service) Search(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
	sent, err := s.widen(query)
	if err != nil {
		return oracle.Answer{}, err
	}
	list, err := s.list(ctx, sent)
	if err != nil {
		return oracle.Answer{}, s.adviseWholeRadius(sent, s.explain(err))
	}
	return s.answer(sent, list), nil
}

// A Raw is a reply that has not been read.
type Raw struct {
	// Body is UTF-8, with keys hidden.
	Body        []byte
	ContentType string
}

// RawSearch returns the first page of the reply to a query, whatever it holds.
func (s *Service) RawSearch(ctx context.Context, query oracle.Shape) (Raw, error) {
	sent, err := s.widen(query)
	if err != nil {
		return Raw{}, err
	}
	request, err := s.request(sent, cursor{size: s.spec.PageSize()})
	if err != nil {
		return Raw{}, err
	}
	res, err := s.do(ctx, request)
	if err != nil {
		return Raw{}, s.explain(err)
	}
	return Raw{[]byte(s.secrets.HideInData(string(res.Text()))), res.Quote(res.Header.Get("Content-Type"))}, nil
}

// explain adds the setting of the source file that bears on an error.
func (s *Service) explain(err error) error {
	if errors.Is(err, fetch.ErrRobots) {
		err = fmt.Errorf("%w; if its owner offers this address as an API, say so with `published_api: true`", err)
	}
	if errors.Is(err, fetch.ErrTooLarge) {
		err = fmt.Errorf("%w; raise `max_reply`", err)
		if s.spec.Uses("k") {
			err = fmt.Errorf("%w, or lower `k`", err)
		}
	}
	return s.secrets.Error(err)
}
