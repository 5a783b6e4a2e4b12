package probe

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/oracle"
)

func TestHowAServiceSaysNothingIsLearnt(t *testing.T) {
	for _, test := range []struct {
		status     int
		body, rule string
	}{
		{200, `""`, `{body: '""', means: empty}`},
		{200, "", `{body: '', means: empty}`},
		{200, `{"status":{"message":"no result found","value":15}}`, `body: '{"status"`},
		{200, `{"message":"No stores found","request":"rSERIAL"}`, `contains: "No stores found"`},
		{404, `{"error":"Not found"}`, `{status: 404, body: '{"error":"Not found"}', means: empty}`},
		{400, `{"error":"No locations found"}`, `{status: 400, body:`},
	} {
		v := site{radius: 40e3, write: orElse(test.status, test.body)}.start(t)
		r := v.mustProbe(t, near, 1)
		r.expect(t, "", "radius: 40km\n", test.rule)
		if len(v.requests) > MaxCalls {
			t.Errorf("%s took %d requests", test.body, len(v.requests))
		}
		crawlsExactly(t, r.file())

		// The rule takes no failure for the same.
		for status, body := range map[int]string{200: `{"error":"Daily quota exceeded"}`, 202: "", 400: `{"error":"limit is too large"}`, 403: test.body, 404: "Forbidden"} {
			failing := site{radius: 1, write: orElse(status, body)}.start(t)
			source, err := adapters.Parse([]byte(strings.ReplaceAll(r.file(), v.url, failing.url) + "retries: 0"))
			if err != nil {
				t.Fatal(err)
			}
			if answer, err := source.Nearest(t.Context(), centre); err == nil {
				t.Errorf("HTTP %d %s is read as %v by:\n%s", status, body, answer, r.file())
			}
		}
	}
}

func TestAReplyThatAFailureCouldSendGetsNoRule(t *testing.T) {
	for body, status := range map[string]int{`{"success":false}`: 200, `{"error":"Bad request"}`: 400} {
		site{radius: 40e3, write: orElse(status, body)}.start(t).mustProbe(t, near, 1).expect(t, "unclear-empty", "radius: 40km\n", "!means")
	}
}

func TestABlockOrAFaultIsNotLearntAsEmpty(t *testing.T) {
	// Each gives what a service with no radius sends in place of its nth answer, if anything.
	for name, instead := range map[string]func(n int) (string, bool){
		"a block":          func(n int) (string, bool) { return `""`, n > 5 },
		"a blank block":    func(n int) (string, bool) { return "", n > 6 },
		"a spent quota":    func(n int) (string, bool) { return `{"message":"Daily limit reached"}`, n > 7 },
		"a passing fault":  func(n int) (string, bool) { return `""`, n%7 == 0 },
		"every other time": func(n int) (string, bool) { return `{"message":"Service busy"}`, n > 4 && n%2 == 0 },
	} {
		n := 0
		write := func(w http.ResponseWriter, records []oracle.Record, matches int) {
			n++
			if body, fails := instead(n); fails {
				fmt.Fprint(w, body)
			} else {
				writeStores(w, records, matches)
			}
		}
		r, err := site{write: write}.start(t).probe(t, "url: "+near+"\nretries: 1", 1)
		if isBlock := strings.Contains(name, "block") || strings.Contains(name, "quota"); isBlock != (err != nil) {
			t.Errorf("%s: %v, %v", name, r, err)
		} else if err == nil {
			r.expect(t, "", "!means", "!radius")
		}
	}
}

func TestTooLargeAKIsNotLearntAsEmpty(t *testing.T) {
	before := func(w http.ResponseWriter, r *http.Request) bool {
		tooMany := len(r.FormValue("n")) > 2
		if tooMany {
			fmt.Fprint(w, "{}")
		}
		return !tooMany
	}
	site{maxK: 50, before: before}.start(t).mustProbe(t, near, 1).expect(t, "", "k: 50\n", "!means")
}
