package fetch

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"
)

func serveRobots(t *testing.T, status int, rules string) *site {
	return serve(t, func(_ int, w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/robots.txt":
			w.WriteHeader(status)
			fmt.Fprint(w, rules)
		case "/moved":
			http.Redirect(w, r, "/private", http.StatusFound)
		}
	})
}

func TestRobotsRules(t *testing.T) {
	for _, c := range []struct {
		status      int
		rules, path string
		allowed     bool
	}{
		{200, "User-agent: *\nDisallow: /private", "/near", true},
		{200, "User-agent: *\nDisallow: /private", "/private/x", false},
		{200, "User-agent: *\nDisallow: /private", "/moved", false},
		{200, "User-agent: *\nDisallow: /*?lat=", "/near?lat=1", false},
		{200, "User-agent: *\nDisallow: /wp-admin/\nAllow: /wp-admin/admin-ajax.php", "/wp-admin/admin-ajax.php?a=1", true},
		{200, "User-agent: NearCount/1.0\nDisallow: /\n\nUser-agent: *\nAllow: /", "/near", false},
		{200, "User-agent: nearcount\nDisallow:\n\nUser-agent: *\nDisallow: /", "/near", true},
		{200, "\ufeffDisallow: /x\rUser-agent: * # all\rCrawl-delay: soon\rnonsense\rDisallow: /near", "/near", false},
		{200, "User-agent: *\nCrawl-delay: 86400", "/near", false},
		{200, `{"stores": []}`, "/near", true},
		{404, "User-agent: *\nDisallow: /", "/near", true},
		{403, "", "/near", true},
		{503, "", "/near", false},
		{501, "", "/near", false},
		{429, "", "/near", false},
		{200, "User-agent: *\nDisallow: /private", "/open/../private", false},
		{200, "User-agent: *\nDisallow: /private", "/open/%2e%2E/private", false},
		{200, "User-agent: *\nDisallow: /l\xe4den/", "/läden/x", false},
		{200, "User-agent: *\nDisallow: /private\n#" + strings.Repeat(" ", maxRobotsBytes), "/near", true},
		{200, "User-agent: *\nDisallow: /private\n#" + strings.Repeat(" ", maxRobotsBytes), "/private", false},
	} {
		s := serveRobots(t, c.status, c.rules)
		_, err := get(t, quick(Options{Robots: true, Attempts: 2}), s.URL+c.path)
		if c.allowed && err != nil || !c.allowed && !errors.Is(err, ErrRobots) {
			t.Errorf("%d %.80q, %s: got %v", c.status, c.rules, c.path, err)
		}
	}
}

func TestRobotsIsReadOnceAndItsDelayObeyed(t *testing.T) {
	s := serveRobots(t, 200, "User-agent: *\nCrawl-delay: 0.05")
	c, start := quick(Options{Robots: true}), time.Now()
	var wg sync.WaitGroup
	for range 5 {
		wg.Go(func() {
			if _, err := get(t, c, s.URL); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	if took := time.Since(start); s.requests.Load() != 6 || took < 250*time.Millisecond {
		t.Errorf("%d requests in %v", s.requests.Load(), took)
	}
}

func TestRobotsIsReadAgainAfterADay(t *testing.T) {
	s := serveRobots(t, 200, "")
	c := quick(Options{Robots: true})
	for range 2 {
		if _, err := get(t, c, s.URL); err != nil {
			t.Fatal(err)
		}
		site, _ := c.robots.Load(s.URL)
		site.(*siteRules).tried = time.Now().Add(-robotsLife - time.Second)
	}
	if s.requests.Load() != 4 {
		t.Errorf("%d requests", s.requests.Load())
	}
}
