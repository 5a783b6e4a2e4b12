//go:build unix

package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/oracle"
)

// A locator wants its page's cookie and nonce, which last for so many searches, and echoes both.
type locator struct {
	shops    oracle.Oracle
	lifetime int

	mu           sync.Mutex
	visits, left int
}

func (l *locator) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if r.URL.Path == "/stores" {
		l.visits, l.left = l.visits+1, l.lifetime
		http.SetCookie(w, &http.Cookie{Name: "visit", Value: fmt.Sprint("crumb0", l.visits)})
		fmt.Fprintf(w, `<div data-nonce="ticket0%d">`, l.visits)
		return
	}
	echo := r.FormValue("nonce") + " " + r.Header.Get("Cookie")
	if l.left == 0 || echo != fmt.Sprintf("ticket0%d visit=crumb0%[1]d", l.visits) {
		http.Error(w, "not for "+echo, http.StatusForbidden)
		return
	}
	l.left--
	lat, _ := strconv.ParseFloat(r.FormValue("lat"), 64)
	lon, _ := strconv.ParseFloat(r.FormValue("lon"), 64)
	answer, _ := l.shops.Nearest(r.Context(), orb.Point{lon, lat})
	var rows [][]byte
	for _, shop := range answer.Records {
		rows = append(rows, fmt.Appendf(nil, `{"id": %s, "lat": %v, "lon": %v, "link": %q}`, shop.ID, shop.Point.Lat(), shop.Point.Lon(), echo))
	}
	fmt.Fprintf(w, "[%s]", bytes.Join(rows, []byte(",")))
}

func TestASessionChangesNoDigitAndIsNeverStored(t *testing.T) {
	var records []oracle.Record
	for i := range 900 {
		records = append(records, oracle.Record{ID: strconv.Itoa(i), Point: orb.Point{10 + float64(i*i%907)/907, 50 + float64(i)/900}})
	}
	shops, err := oracle.NewMemory(records, oracle.Limits{K: 5})
	if err != nil {
		t.Fatal(err)
	}
	// start returns a function that runs the same estimate in a folder of its own.
	start := func(site *locator) (run func(...string) *process, folder string) {
		server, folder := httptest.NewServer(site), t.TempDir()
		t.Cleanup(server.Close)
		file := fmt.Sprintf("url: %s/near?lat={lat}&lon={lon}&nonce={nonce}\nk: 5\nrate: 10000/s\nkeep_replies: true\n"+
			"session: {url: %[1]s/stores, take: {nonce: {match: 'data-nonce=\"(\\w+)\"'}}}\nfields: {id: id, lat: lat, lon: lon, link: link}", server.URL)
		if err := os.WriteFile(filepath.Join(folder, "shop.yaml"), []byte(file), 0o600); err != nil {
			t.Fatal(err)
		}
		return func(flags ...string) *process {
			return command(t, folder, append([]string{
				"estimate", "--source", "shop.yaml", "--region", "10,50,11,51", "--budget", "80", "--seed", "1", "--prior", "none", "--group-by", "link", "--json",
			}, flags...)...).start()
		}, folder
	}

	lasting, brief := &locator{shops: shops, lifetime: 1000}, &locator{shops: shops, lifetime: 15}
	runLasting, _ := start(lasting)
	runBrief, folder := start(brief)
	first := runBrief("--report", "report.html")
	result := first.result()
	sameDigits(t, result, runLasting().result())
	if want := (result.Calls + brief.lifetime - 1) / brief.lifetime; lasting.visits != 1 || brief.visits != want {
		t.Errorf("%d calls took %d and %d visits, want 1 and %d", result.Calls, lasting.visits, brief.visits, want)
	}
	visits := brief.visits
	sameDigits(t, result, runBrief("--offline").result())
	sameDigits(t, result, runBrief().result())
	if brief.visits != visits {
		t.Error("the page was fetched for answers that the cache had")
	}

	runBlocked, _ := start(&locator{shops: shops})
	blocked := runBlocked()
	blocked.exits(1, "3 new sessions in a row were refused")

	written := map[string]string{"output": first.stdout.String() + first.stderr.String() + blocked.stderr.String()}
	files, _ := filepath.Glob(filepath.Join(folder, "*"))
	for _, path := range files {
		data, _ := os.ReadFile(path)
		written[path] = string(data)
	}
	if len(files) < 3 {
		t.Errorf("a cache and a report are not among %v", files)
	}
	for where, text := range written {
		if strings.Contains(text, "ticket0") || strings.Contains(text, "crumb0") {
			t.Errorf("a token is in %s", where)
		}
	}
}
