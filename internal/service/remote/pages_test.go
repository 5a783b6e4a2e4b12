package remote

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"
)

// script answers the expected queries in order. Each step is a query string, then " -> ", then the body.
func script(t *testing.T, steps ...string) http.HandlerFunc {
	t.Cleanup(func() {
		if len(steps) > 0 {
			t.Errorf("never asked: %v", steps)
		}
	})
	return func(w http.ResponseWriter, r *http.Request) {
		if len(steps) == 0 {
			t.Errorf("asked too much: %s", r.URL)
			return
		}
		query, body, _ := strings.Cut(steps[0], " -> ")
		if steps = steps[1:]; r.URL.RawQuery != query {
			t.Errorf("asked %s, want %s", r.URL.RawQuery, query)
		}
		fmt.Fprint(w, body)
	}
}

func TestPaging(t *testing.T) {
	const (
		offsets = "url: HOST/{lat},{lon}?from={offset}&n={k}\nk: 5\npaging: {by: offset, size: 2}\n"
		pages   = "url: HOST/{lat},{lon}?p={page}\nk: 6\npaging: {by: page, size: 2, first: 0}\n"
		tokens  = "url: HOST/{lat},{lon}?t={token}\nk: 4\nresults: list\npaging: {by: token, size: 2, next: next}\n"
		links   = "url: HOST/{lat},{lon}\nk: 4\nresults: list\npaging: {by: link, size: 2, next: next}\n"
	)
	with := func(next string, records ...any) string {
		return fmt.Sprintf(`{"next": %q, "list": %s}`, next, north(records...))
	}
	for name, c := range map[string]struct {
		file           string
		steps          []string
		want           string
		calls, retries int
	}{
		"offset to k":     {offsets, []string{"from=0&n=2 -> " + north(1, 2), "from=2&n=2 -> " + north(3, 4), "from=4&n=1 -> " + north(5)}, "1 2 3 4 5 proves 5", 3, 0},
		"page to the end": {pages, []string{"p=0 -> " + north(1, 2), "p=1 -> " + north(3)}, "1 2 3 proves +Inf", 2, 0},
		"a repeat":        {pages, []string{"p=0 -> " + north(1, 2), "p=1 -> " + north(2, 4), "p=2 -> []"}, "1 2 4 proves 2 repeated-record", 3, 0},
		"token":           {tokens, []string{" -> " + with("a+b", 1, 2), "t=a%2Bb -> " + with("c", 3, 4)}, "1 2 3 4 proves 4", 2, 0},
		"thin pages":      {tokens, []string{" -> " + with("a", 1), "t=a -> " + with("b", 2)}, "1 2 proves 2", 2, 0},
		"early token": {
			tokens + "replies: {path: status, equals: INVALID_REQUEST, later_page: true, means: retry}",
			[]string{" -> " + with("a", 1, 2), `t=a -> {"status": "INVALID_REQUEST", "list": []}`, "t=a -> " + with("", 3)}, "1 2 3 proves +Inf", 2, 1,
		},
		"link in the body": {links, []string{" -> " + with("?after=2", 1, 2), "after=2 -> " + with("", 3)}, "1 2 3 proves +Inf", 2, 0},
	} {
		t.Run(name, func(t *testing.T) {
			answer, err := open(t, places+c.file, script(t, c.steps...)).Nearest(t.Context(), origin)
			if err != nil || brief(answer) != c.want || answer.Calls != c.calls || answer.Retries != c.retries {
				t.Errorf("got %s in %d calls and %d retries, with error %v", brief(answer), answer.Calls, answer.Retries, err)
			}
		})
	}
}

func TestIgnoredPagingDoesNotMultiplyRecordsWithoutIDs(t *testing.T) {
	file := "url: HOST/{lat},{lon}?p={page}\nk: 6\npaging: {by: page, size: 2, first: 1}\nfields: {lat: lat, lon: lon}"
	answer, err := open(t, file, always(north(1, 2))).Nearest(t.Context(), origin)
	if err != nil || len(answer.Records) != 2 || !strings.HasSuffix(brief(answer), "proves 2 repeated-record") {
		t.Errorf("got %s, %v", brief(answer), err)
	}
}

func TestATokenIsGivenTimeToBecomeValid(t *testing.T) {
	file := "url: HOST/{lat},{lon}?t={token}\nk: 2\nresults: list\npaging: {by: token, size: 1, next: next, wait: 50ms}\n"
	s, start := open(t, places+file, script(t, ` -> {"next": 7, "list": `+north(1)+"}", `t=7 -> {"list": []}`)), time.Now()
	if _, err := s.Nearest(t.Context(), origin); err != nil || time.Since(start) < 50*time.Millisecond {
		t.Errorf("got %v after %v", err, time.Since(start))
	}
}

func TestAFailedLaterPageFailsTheAnswer(t *testing.T) {
	file := "url: HOST/{lat},{lon}?p={page}\nk: 4\npaging: {by: page, size: 2, first: 1}\nretries: 0\n"
	if answer, err := open(t, places+file, script(t, "p=1 -> "+north(1, 2), "p=2 -> oops")).Nearest(t.Context(), origin); err == nil {
		t.Errorf("got %s", brief(answer))
	}
}

func TestALinkToAnotherHostIsNotFollowed(t *testing.T) {
	other := open(t, near+places+"k: 1", script(t)).spec.URL.Fill(func(string) string { return "0" })
	s := open(t, near+places+"k: 2\npaging: {by: link, size: 1}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Link", "<"+other+">; rel=next")
		fmt.Fprint(w, north(1))
	})
	if _, err := s.Nearest(t.Context(), origin); err == nil || !strings.Contains(err.Error(), "not on the same host") {
		t.Errorf("got %v", err)
	}
}

func TestNextLink(t *testing.T) {
	for header, want := range map[string]string{
		`</a?ll=1,2>; rel="next"`:                           "/a?ll=1,2",
		`</a>; rel=prev, </b>; title="x, y"; REL="up NEXT"`: "/b",
		`</a>; rel="nextdoor", </b>; rel=last`:              "",
	} {
		if got := nextLink([]string{header}); got != want {
			t.Errorf("%s: got %q, want %q", header, got, want)
		}
	}
}
