package remote

import (
	"context"
	"maps"
	"os"
	"slices"

	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/secret"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
)

// A Trial asks one service through several versions of its source file, as a probe does.
// The versions share the first one's client, and so its rate and its robots.txt.
type Trial struct {
	// Keys stand in for environment variables. All are hidden, whichever a version sends.
	Keys map[string]string
	// Keyless is true if the keys declare no API, so that robots.txt applies all the same.
	Keyless bool
	// Watch sees each reply and the reader's error, and returns the error to act on.
	Watch func(*fetch.Response, error) error

	first, latest *Service
}

// Service returns the service that one version describes.
func (t *Trial) Service(spec *sourcefile.Spec) *Service {
	s := newService(spec, t)
	if t.first == nil {
		t.first = s
	}
	t.latest = s
	return s
}

// sessionFor returns the latest version's session if it is defined alike, so that its page is not fetched for each.
func (t *Trial) sessionFor(spec *sourcefile.Session, secrets *secret.Set) *session {
	if t.latest != nil && hash(t.latest.spec.Session) == hash(spec) {
		return t.latest.session
	}
	return newSession(spec, secrets)
}

// Page fetches another page of the site, at the rate of the first service and with none of its keys.
func (t *Trial) Page(ctx context.Context, address string) (*fetch.Response, error) {
	return t.first.client.Do(ctx, fetch.Request{URL: address})
}

func (t *Trial) key(name string) string {
	if key, found := t.Keys[name]; found {
		return key
	}
	return os.Getenv(name)
}

func (t *Trial) hidden() []string { return slices.Collect(maps.Values(t.Keys)) }

func (t *Trial) watch(res *fetch.Response, err error) error {
	if t.Watch == nil {
		return err
	}
	return t.Watch(res, err)
}
