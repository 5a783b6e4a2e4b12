package remote

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
)

const withNonce = "url: HOST/near?lat={lat}&lon={lon}&nonce={nonce}\nk: 5\n" + named +
	"session: {url: HOST/stores, take: {nonce: {match: 'data-nonce=\"(\\w+)\"'}}}\n"

// A guarded site answers so many searches for each visit to its page, and echoes its tokens.
type guarded struct {
	searchesPerVisit, refusal int
	// blockAfter, if not 0, is the number of answers after which it refuses all.
	blockAfter int

	mu                              sync.Mutex
	visits, left, answered, refused int
}

func (g *guarded) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if g.decide(w, r) {
		time.Sleep(2 * time.Millisecond) // A refusal is quicker than an answer, and so overtakes it.
		fmt.Fprintf(w, `[{"id": 1, "lat": 50, "lon": 10, "name": "Germany %s %s"}]`, r.FormValue("nonce"), r.Header.Get("Cookie"))
	}
}

func (g *guarded) decide(w http.ResponseWriter, r *http.Request) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if r.URL.Path == "/stores" {
		g.visits, g.left = g.visits+1, g.searchesPerVisit
		w.Header()["Set-Cookie"] = []string{fmt.Sprint("visit=crumb0", g.visits), "country=Germany"}
		fmt.Fprintf(w, `<div data-nonce="ticket0%d">`, g.visits)
		return false
	}
	cookie, err := r.Cookie("visit")
	if err != nil || cookie.Value != fmt.Sprint("crumb0", g.visits) || r.FormValue("nonce") != fmt.Sprint("ticket0", g.visits) ||
		g.left == 0 || g.blockAfter > 0 && g.answered >= g.blockAfter {
		g.refused++
		http.Error(w, fmt.Sprint("Not for ", r.URL, " ", cookie), g.refusal)
		return false
	}
	g.left, g.answered = g.left-1, g.answered+1
	return true
}

// askTogether runs 12 workers that each ask 5 times, or until they fail.
func askTogether(t *testing.T, s *Service) (calls, retries int, shown string, failure error) {
	var mu sync.Mutex
	var workers sync.WaitGroup
	for range 12 {
		workers.Go(func() {
			for range 5 {
				answer, err := s.Nearest(t.Context(), origin)
				mu.Lock()
				calls, retries, shown, failure = calls+answer.Calls, retries+answer.Retries, shown+fmt.Sprint(answer, err), errors.Join(failure, err)
				mu.Unlock()
				if err != nil {
					return
				}
			}
		})
	}
	workers.Wait()
	return calls, retries, shown, failure
}

func TestASessionIsRenewedOnceForAllWorkers(t *testing.T) {
	for _, c := range []struct {
		searchesPerVisit, refusal, visits int
		rule                              string
	}{
		{1000, 403, 1, ""}, {25, 401, 3, ""}, {25, 403, 3, ""}, {25, 419, 3, "replies: {status: 419, means: expired}"},
	} {
		site := &guarded{searchesPerVisit: c.searchesPerVisit, refusal: c.refusal}
		calls, retries, shown, err := askTogether(t, open(t, withNonce+c.rule, site.ServeHTTP))
		if err != nil || calls != 60 || site.visits != c.visits || retries != site.refused {
			t.Errorf("%+v: %d calls, %d retries, %d visits, %d refusals, %v", c, calls, retries, site.visits, site.refused, err)
		}
		if strings.Contains(shown, "ticket0") || strings.Contains(shown, "crumb0") || !strings.Contains(shown, "Germany [hidden] visit=[hidden]") {
			t.Errorf("got %.300s", shown)
		}
	}
}

func TestAKeptReplyHoldsNoToken(t *testing.T) {
	site := &guarded{searchesPerVisit: 1}
	_, packed, err := open(t, withNonce+"keep_replies: true", site.ServeHTTP).Rereader().SearchAndKeep(t.Context(), oracle.PointAt(origin))
	if kept := fmt.Sprint(unpack(packed).Pages); err != nil || !strings.Contains(kept, "Germany [hidden] visit=[hidden]") {
		t.Errorf("kept %s, %v", kept, err)
	}
}

func TestShortSessionsAreNoBlock(t *testing.T) {
	for _, searches := range []int{1, 2, 3} {
		site := &guarded{searchesPerVisit: searches, refusal: 403}
		if calls, _, _, err := askTogether(t, open(t, withNonce, site.ServeHTTP)); err != nil || calls != 60 {
			t.Errorf("%d searches a visit: %d calls, %v", searches, calls, err)
		}
	}
}

func TestABlockStopsTheRenewals(t *testing.T) {
	site := &guarded{searchesPerVisit: 1000, refusal: 403, blockAfter: 20}
	_, _, shown, err := askTogether(t, open(t, withNonce, site.ServeHTTP))
	if !fault.IsOutage(err) || !strings.Contains(err.Error(), "3 new sessions") || site.visits != 1+maxFreshSessions || site.refused > 12+maxFreshSessions {
		t.Errorf("%d visits, %d refusals, %v", site.visits, site.refused, err)
	}
	if strings.Contains(shown, "ticket0") || strings.Contains(shown, "crumb0") {
		t.Errorf("got %s", shown)
	}
}

func TestWaysToTakeAValueAndToSendIt(t *testing.T) {
	const value, page = `a+b/"c"=`, `<meta name=csrf content="a&#x2B;b/&quot;c&quot;="><script>n = 'a+b/"c"='</script>`
	for _, c := range []struct{ take, body, request string }{
		{`{select: 'meta[name=csrf]@content'}`, page, "params: {t: '{token}'}"},
		{`{select: script, match: "'(.*)'"}`, page, "form: {t: '{token}'}"},
		{`{path: data.t}`, `{"data": {"t": "a+b\/\"c\"="}}`, "body: {t: '{token}'}"},
		{`{cookie: XSRF}`, "", "headers: {X-Token: '{token}'}"},
		{`{header: x-csrf}`, "", "headers: {X-Token: '{token}'}"},
	} {
		s := open(t, near+places+"k: 5\nsession: {url: HOST/stores, form: {a: b}, take: {token: "+c.take+"}}\n"+c.request, func(w http.ResponseWriter, r *http.Request) {
			got := r.FormValue("t") + r.Header.Get("X-Token")
			body, _ := io.ReadAll(r.Body)
			if r.URL.Path == "/stores" && r.PostFormValue("a") == "b" {
				w.Header().Set("Set-Cookie", "XSRF=a%2Bb%2F%22c%22%3D")
				w.Header().Set("X-Csrf", value)
				fmt.Fprint(w, c.body)
			} else if got == value || string(body) == `{"t":`+sourcefile.QuoteJSON(value)+"}" {
				fmt.Fprint(w, "[]")
			}
		})
		if _, err := s.Nearest(t.Context(), origin); err != nil {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestAPageWithoutTheValueIsNamedAndNotQuoted(t *testing.T) {
	for status, want := range map[int]string{200: "has no {nonce} where `take` says", 404: "page of `session`", 202: "HTTP 202"} {
		s := open(t, withNonce, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "nonce: ticket01", status) })
		_, _, _, err := askTogether(t, s)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "ticket") || s.Requests() != 2 {
			t.Errorf("HTTP %d: got %v after %d requests", status, err, s.Requests())
		}
	}
}

func TestCookiesGoWhereABrowserSendsThem(t *testing.T) {
	var got []string
	s := open(t, "url: HOST/api/near?lat={lat}&lon={lon}\nk: 5\nheaders: {Cookie: own=1}\nsession: {url: HOST/stores}\n"+places, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/stores":
			w.Header()["Set-Cookie"] = []string{"hop=1; Path=/", "shop=1; Path=/shop", "old=1; Max-Age=0", "foreign=1; Domain=other.example"}
			http.Redirect(w, r, "/en/stores", http.StatusFound)
		case "/en/stores":
			w.Header()["Set-Cookie"] = []string{"api=1; Path=/api", "folder=1"}
		default:
			got = append(got, r.Header.Get("Cookie"))
			w.Header()["Set-Cookie"] = []string{"hop=2; Path=/", "last_search=1; Path=/"}
			fmt.Fprint(w, "[]")
		}
	})
	for range 2 {
		if _, err := s.Nearest(t.Context(), origin); err != nil {
			t.Fatal(err)
		}
	}
	if got := strings.Join(got, " | "); got != "own=1; api=1; hop=1 | own=1; api=1; hop=2" {
		t.Errorf("sent %s", got)
	}
}

func TestNoCookieOrTokenFollowsARedirectToAnotherHost(t *testing.T) {
	var leaked string
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		leaked += r.Header.Get("Cookie") + r.Header.Get("X-Nonce")
		fmt.Fprint(w, "[]")
	}))
	defer other.Close()
	site := &guarded{}
	s := open(t, withNonce+"headers: {X-Nonce: '{nonce}'}", func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/stores" {
			site.ServeHTTP(w, r)
		} else {
			http.Redirect(w, r, strings.Replace(other.URL, "127.0.0.1", "localhost", 1), http.StatusFound)
		}
	})
	if _, err := s.Nearest(t.Context(), origin); err != nil || leaked != "" {
		t.Errorf("sent %q, and got %v", leaked, err)
	}
}

func TestASessionObeysRobots(t *testing.T) {
	for forbidden, visits := range map[string]int{"/stores": 0, "/near": 1} {
		site := &guarded{searchesPerVisit: 9}
		routes := http.NewServeMux()
		routes.Handle("/robots.txt", always("User-agent: *\nDisallow: "+forbidden))
		routes.Handle("/", site)
		server := httptest.NewServer(routes)
		t.Cleanup(server.Close)
		file := strings.ReplaceAll(withNonce, "HOST", server.URL) + "headers: {Authorization: 'Bearer {nonce}'}"
		_, err := open(t, file, echo).Nearest(t.Context(), origin)
		if !errors.Is(err, fetch.ErrRobots) || site.visits != visits || site.answered+site.refused > 0 {
			t.Errorf("%s: got %v after %d visits", forbidden, err, site.visits)
		}
	}
}
