package cli

import (
	"encoding/json"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"golang.org/x/text/encoding/unicode"

	"github.com/nearcount/nearcount/adapters"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
)

const probeRegion = "10,50,10.4,50.3"

// probeDraft starts a service that stops at 8 records and 5 km, and writes a source file that starts with its URL.
func probeDraft(t *testing.T, settings string) (path, text string) {
	var records []oracle.Record
	for i := range 400 {
		records = append(records, oracle.Record{ID: fmt.Sprint("s", i), Point: orb.Point{10 + float64(i*37%400)/1000, 50 + float64(i*i%307)/1000}})
	}
	o, err := oracle.NewMemory(records, oracle.Limits{K: 8, Radius: 5000})
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(standin.New(o, standin.Options{}))
	t.Cleanup(server.Close)
	path, text = filepath.Join(t.TempDir(), "shops.yaml"), "url: "+server.URL+"/near?lat={lat}&lon={lon}&limit={k}\nrate: 5000/s\n"+settings
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path, text
}

func TestProbeCompletesADraft(t *testing.T) {
	path, draft := probeDraft(t, "")
	stdout, stderr, code := execute(t, "probe", "--source", path, "--region", probeRegion, "--seed", "1")
	if code != 0 || stderr != "" || !strings.Contains(stdout, "# true kNN: yes\n") {
		t.Fatalf("exit %d\n%s%s", code, stdout, stderr)
	}
	source, err := adapters.Parse([]byte(draft + stdout))
	if err != nil {
		t.Fatal(err)
	}
	if limits := source.Limits(); limits.K != 8 || limits.Radius != 5000 || limits.RankOnly {
		t.Errorf("%+v from\n%s", limits, stdout)
	}
}

func TestProbeReadsACopiedRequestHoweverItWasSaved(t *testing.T) {
	path, draft := probeDraft(t, "")
	address := strings.NewReplacer("{lat}", "50.1", "{lon}", "10.2", "{k}", "5").Replace(strings.Fields(draft)[1])
	command := "curl '" + address + "' \\\r\n  -H 'x-api-key: s3cret-value'\r\n"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(command)
	if err != nil {
		t.Fatal(err)
	}
	for _, saved := range []string{"\ufeff" + command, wide, "```bash\n" + command + "```\n"} {
		if err := os.WriteFile(path, []byte(saved), 0o600); err != nil {
			t.Fatal(err)
		}
		for _, from := range []string{path, "-"} {
			var stdout, stderr strings.Builder
			args := []string{"probe", "--curl", from, "--region", probeRegion, "--seed", "1", "--rate", "5000/s"}
			code := run(t.Context(), args, strings.NewReader(saved), &stdout, &stderr)
			source, err := adapters.Parse([]byte(stdout.String()))
			if code != 0 || err != nil || source.Limits().K != 8 || source.Limits().Radius != 5000 ||
				!strings.Contains(stderr.String(), "export SITE_API_KEY=") || strings.Contains(stdout.String()+stderr.String(), "s3cret") {
				t.Fatalf("exit %d, %v\n%s%s", code, err, &stdout, &stderr)
			}
		}
	}
}

func TestProbeWarnsOfOverstatedLimits(t *testing.T) {
	path, _ := probeDraft(t, "k: 50\nradius: 40km\nresults: stores\nfields: {id: id, lat: geo.lat, lon: geo.lng}\n")
	stdout, stderr, code := execute(t, "probe", "--source", path, "--region", probeRegion, "--seed", "1", "--json")
	var got struct {
		K, Calls int
		Radius   float64
		TrueKNN  bool `json:"true_knn"`
		Warnings []struct{ Code string }
	}
	if err := json.Unmarshal([]byte(stdout), &got); err != nil || code != 0 {
		t.Fatalf("exit %d, %v\n%s%s", code, err, stdout, stderr)
	}
	if got.K != 8 || got.Radius != 5000 || !got.TrueKNN || got.Calls > 50 || len(got.Warnings) != 2 || !strings.Contains(stderr, "warning: k-clamped") {
		t.Errorf("%s%s", stdout, stderr)
	}
}

func TestProbeRefusesBadUsage(t *testing.T) {
	path, _ := probeDraft(t, "")
	for want, args := range map[string][]string{
		"--offline":       {"--source", path, "--offline"},
		"either --curl":   {"--source", path, "--curl", path},
		"give either":     {},
		"takes a file":    {"--curl", "curl http://127.0.0.1/"},
		"no curl command": {"--curl", path},
		"fast":            {"--source", path, "--rate", "fast"},
		"--k":             {"--source", path, "--k", "5"},
		"{lat}":           {"--source", "http://127.0.0.1/near"},
		"no such file":    {"--source", path + ".gone"},
	} {
		if _, stderr, code := execute(t, append([]string{"probe", "--region", probeRegion}, args...)...); code != 2 || !strings.Contains(stderr, want) {
			t.Errorf("%v: exit %d, %s", args, code, stderr)
		}
	}
}
