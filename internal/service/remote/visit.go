package remote

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/net/publicsuffix"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/service/secret"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
)

// Servers refuse a longer header, and browsers a longer cookie or more of them.
const (
	maxTakenBytes  = 8 << 10
	maxCookieBytes = 4 << 10
	maxCookies     = 180
)

// A cookie is hidden if its name or its value is like a token's. One such as country=Germany must not mask data.
var (
	tokenName  = regexp.MustCompile(`(?i)sess|sid|token|auth|[cx]srf|nonce|secret|key`)
	tokenValue = regexp.MustCompile(`.{16}|\d.*[A-Za-z]|[A-Za-z].*\d`)
)

func newSession(spec *sourcefile.Session, secrets *secret.Set) *session {
	if spec == nil {
		return nil
	}
	cookies, _ := cookiejar.New(&cookiejar.Options{PublicSuffixList: publicsuffix.List}) // It never fails.
	j := &jar{Jar: cookies, secrets: secrets, takes: spec.Take, fromPage: map[string]string{}}
	return &session{jar: j, lock: make(chan struct{}, 1)}
}

// visit fetches the session's page, and takes its values. It sends the cookies of
// earlier visits, as a browser would, so that it never passes for a new visitor.
func (s *Service) visit(ctx context.Context) (*grant, error) {
	page := &s.spec.Session.Page
	fill := func(t sourcefile.Template, escape func(string) string) string {
		return t.Fill(func(name string) string { return escape(s.keys[strings.TrimPrefix(name, "$")]) })
	}
	request := fetch.Request{Method: page.Method, URL: fill(page.URL, sourcefile.EscapeURL), Header: http.Header{}, Turn: fetch.FirstTurn, Jar: s.session.jar}
	if page.Body != "" {
		request.Body = []byte(fill(page.Body, bodyEscape(page.SendsJSON())))
	}
	if agent := s.spec.Headers["User-Agent"]; agent != "" {
		request.Header.Set("User-Agent", fill(agent, strings.TrimSpace)) // A site may tie a session to it.
	}
	for name, t := range page.Headers {
		request.Header.Set(name, fill(t, strings.TrimSpace))
	}
	var next *grant
	request.Judge = func(res *fetch.Response) (err error) {
		next, err = s.take(res)
		return err
	}
	if _, err := s.client.Do(ctx, request); err != nil {
		return nil, fmt.Errorf("fetching the page of `session`: %w", err)
	}
	return next, nil
}

// take never quotes the page in an error, because it holds tokens that are not known yet.
func (s *Service) take(res *fetch.Response) (*grant, error) {
	if !res.OK() || res.Status == http.StatusAccepted {
		return nil, fetch.MarkByStatus(res.Status, fmt.Errorf("%s answered HTTP %d %s", res.URL.Host, res.Status, http.StatusText(res.Status)))
	}
	g, takes := &grant{map[string]string{}}, s.spec.Session.Take
	for _, name := range slices.Sorted(maps.Keys(takes)) {
		t, text := takes[name], string(res.Text())
		if t.Cookie != "" {
			text = s.session.jar.valueOf(t.Cookie)
		} else if t.Header != "" {
			text = res.Header.Get(t.Header)
		}
		value := strings.TrimSpace(reply.Pick(text, t.Field))
		s.secrets.Hold("take "+name, value[:min(len(value), maxTakenBytes)])
		switch {
		case value == "" && s.session.grant.Load() != nil:
			return nil, fetch.Retry(fmt.Errorf("the page from %s has stopped giving {%s}, so the service may be blocking: try again later", res.URL.Host, name))
		case value == "":
			return nil, fetch.Doubtful(fault.Inputf("the page from %s has no {%s} where `take` says; its scripts are not run", res.URL.Host, name))
		case len(value) > maxTakenBytes || strings.ContainsFunc(value, unicode.IsControl):
			return nil, fault.Inputf("what `take` finds for {%s} has a line break, or is longer than %d KiB: narrow it with `match`", name, maxTakenBytes>>10)
		}
		g.values[name] = value
	}
	return g, nil
}

// A jar sends each cookie only where a browser would, and has its value hidden.
type jar struct {
	*cookiejar.Jar
	secrets *secret.Set
	takes   map[string]sourcefile.Take

	mu sync.Mutex
	// fromPage has the latest value of each cookie that the page set.
	fromPage map[string]string
}

func (j *jar) SetCookies(from *url.URL, cookies []*http.Cookie) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, c := range cookies {
		if _, known := j.fromPage[c.Name]; len(c.Value) > maxCookieBytes || !known && len(j.fromPage) == maxCookies {
			continue
		}
		j.fromPage[c.Name] = c.Value
		if tokenName.MatchString(c.Name) || tokenValue.MatchString(c.Value) {
			j.secrets.Hold("cookie "+c.Name, unescape(c.Value))
		}
		j.Jar.SetCookies(from, []*http.Cookie{c})
	}
}

// valueOf returns a cookie as a page's script would pass it on.
func (j *jar) valueOf(name string) string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return unescape(j.fromPage[name])
}

func unescape(value string) string {
	if plain, err := url.PathUnescape(value); err == nil {
		return plain
	}
	return value
}

// forSearches returns the jar as a search may use it. Its reply may refresh a cookie of
// the page, but not add one, which could make an answer depend on the queries before it.
func (j *jar) forSearches() http.CookieJar { return searchJar{j} }

type searchJar struct{ *jar }

func (j searchJar) SetCookies(from *url.URL, cookies []*http.Cookie) {
	j.jar.SetCookies(from, slices.DeleteFunc(cookies, func(c *http.Cookie) bool { return j.valueOf(c.Name) == "" || j.isTaken(c.Name) }))
}

// isTaken reports whether a cookie is copied into requests, and so must stay as it was copied.
func (j *jar) isTaken(name string) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(j.takes)), func(t sourcefile.Take) bool { return t.Cookie == name })
}
