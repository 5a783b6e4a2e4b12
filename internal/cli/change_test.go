package cli

import (
	"context"
	"encoding/json"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// A changing bench serves records that a test can replace, at one address.
type changingBench struct {
	*bench
	hidden atomic.Pointer[oracle.Oracle]
}

func newChangingBench(t *testing.T, settings string) *changingBench {
	b := &changingBench{bench: newBench(t, 20, "")}
	b.serve(b.towns)
	b.Server = standin.New(oracle.Func(oracle.Limits{K: 20}, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
		return oracle.Ask(ctx, *b.hidden.Load(), query)
	}), standin.Options{})
	server := httptest.NewServer(b)
	t.Cleanup(server.Close)
	b.write("towns.yaml", string(b.SourceFile(server.Listener.Addr().String(), []string{"country", "population"}))+settings)
	return b
}

func (b *changingBench) serve(records []oracle.Record) {
	hidden, _ := oracle.NewMemory(records, oracle.Limits{K: 20})
	b.hidden.Store(&hidden)
}

// everyOtherThan returns the towns but for one in every so many, beginning with the first-th.
func everyOtherThan(towns []oracle.Record, every, first int) (kept []oracle.Record) {
	for i, town := range towns {
		if i%every != first {
			kept = append(kept, town)
		}
	}
	return kept
}

const changeLine = "change --source towns.yaml --region " + benelux + " --prior none "

func earlierFiles(t *testing.T) map[string]string {
	files := map[string]string{}
	paths, _ := filepath.Glob(filepath.Join("old", "*"))
	for _, path := range paths {
		files[path] = (&bench{t: t}).read(path)
	}
	return files
}

func TestChangeAfterACrawlIsExactAndWritesItsEvents(t *testing.T) {
	b := newChangingBench(t, "")
	before, after := everyOtherThan(b.towns, 20, 0), everyOtherThan(b.towns, 40, 1)
	opened, closed := len(b.towns)-len(before), len(b.towns)-len(after)
	b.serve(before)
	must(os.Mkdir("old", 0o700))
	b.text("crawl --seed 1 --out all.csv --cache old/study.db")
	old := earlierFiles(t)

	b.serve(after)
	got := b.outcome(changeLine + "--before old/study.db --cache new.db --seed 1 --group-by country --out events.csv")
	for i, want := range []int{len(after), opened - closed, opened, closed} {
		sum := 0.0
		for _, group := range got.Groups {
			sum += group.Estimates[i].Value
		}
		if e := got.Estimates[i]; !e.Exact || e.Value != float64(want) || sum != e.Value {
			t.Errorf("got %+v and %v by group, want exactly %d", e, sum, want)
		}
	}
	events := b.read("events.csv")
	if strings.Count(events, ",opened,1\n") != opened || strings.Count(events, ",closed,1\n") != closed || !strings.Contains(events, b.towns[1].ID) {
		t.Errorf("the events are\n%s", events)
	}
	if !reflect.DeepEqual(earlierFiles(t), old) {
		t.Error("the earlier cache or its folder was altered")
	}
	b.text(changeLine+"--before old/study.db --cache new.db --offline --group-by country --out again.csv", "Growth   +2.")
	if b.read("again.csv") != events {
		t.Error("the stored study gives other events")
	}
	if next := b.outcome(changeLine + "--before new.db --cache third.db").Estimates[1]; !next.Exact || next.Value != 0 {
		t.Errorf("with no change since the change, got %+v", next)
	}
}

func TestChangeResumesWithTheSameDigits(t *testing.T) {
	b := newChangingBench(t, "")
	b.serve(everyOtherThan(b.towns, 10, 0))
	b.text("estimate --budget 60 --seed 1 --where population>5000")
	b.serve(everyOtherThan(b.towns, 20, 1))
	const line = changeLine + "--budget 60 --seed 2 --before " + defaultCache
	want := b.outcome(line + " --cache none")

	// A smaller budget leaves some of the answers behind, as a run that was killed would.
	_, stderr, _ := execute(t, strings.Fields(line+" --budget 20")...)
	if !strings.Contains(stderr, "nearcount-cache-after-") {
		t.Errorf("the default cache is the earlier one, and the note is %q", stderr)
	}
	got := b.outcome(line)
	if got.CacheHits == 0 || !reflect.DeepEqual(got.Estimates, want.Estimates) || got.Estimates[1].Exact {
		t.Errorf("got %+v, want %+v", got.Result, want.Result)
	}
}

func TestChangeRefusesAnUnfitEarlierStudy(t *testing.T) {
	b := newChangingBench(t, "")
	b.text("estimate --budget 30 --seed 1 --cache old.db")
	b.write("copy.db", b.read("old.db"))
	b.write("empty.db", "")
	b.write("other.yaml", strings.Replace(b.read("towns.yaml"), "/near?", "/near?brand=b&", 1))
	b.write("brief.yaml", b.read("towns.yaml")+"max_age: 1s\n")
	asked := b.Counts()
	time.Sleep(time.Second + 10*time.Millisecond)
	for flags, want := range map[string]string{
		"--before none.db":                     "there is no earlier study at none.db",
		"--before empty.db":                    "not a nearcount cache",
		"--before towns.csv":                   "not a nearcount cache",
		"--before old.db --region Belgium":     "is of another region",
		"--before old.db --source other.yaml":  "is of another source",
		"--before old.db --source towns.csv":   "is of another source",
		"--before old.db --source brief.yaml":  "has expired",
		"--before old.db --cache ./old.db":     "is the earlier study's",
		"--before old.db --cache copy.db":      "holds answers as old as the earlier study",
		"--before old.db --report old.db":      "old.db",
		"--before old.db --avg population":     "takes no --avg",
		"--before old.db --group-by not_there": "has no field",
	} {
		b.fails(changeLine+flags, 2, want)
	}
	if b.Counts() != asked || b.read("old.db") != b.read("copy.db") {
		t.Error("a refused change made a call, or altered a cache")
	}
}

func TestChangeBetweenTwoFiles(t *testing.T) {
	b := newBench(t, 20, "")
	rows := strings.SplitAfter(b.read("towns.csv"), "\n")
	b.write("earlier.csv", strings.Join(slices.Delete(rows, 1, 8), ""))
	b.text("crawl --source earlier.csv --search box --seed 1 --cache old.db --out all.csv")
	got := b.outcome(changeLine + "--source towns.csv --search box --before old.db")
	if opened, closed := got.Estimates[2], got.Estimates[3]; opened.Value != 7 || closed.Value != 0 || !closed.Exact {
		t.Errorf("got %+v", got.Estimates)
	}
}

// The stored source names a port that is not ours to ask, so the earlier study is read here and revisited through the library.
func TestChangeBuildsOnFormat1(t *testing.T) {
	b := storedBench(t, "format1.db")
	must(os.Mkdir("old", 0o700))
	must(os.Rename(defaultCache, "old/study.db"))
	old := earlierFiles(t)
	for _, area := range []string{benelux, luxembourg} {
		c, cmd := change{beforePath: "old/study.db"}, newChangeCommand()
		c.source, c.region, c.cache, c.confidence = "towns.yaml", area, noCache, 0.95
		cmd.SetContext(t.Context())
		src, err := c.load(cmd)
		if err != nil {
			t.Fatal(err)
		}
		if err := c.findBefore(cmd, src); err != nil {
			t.Fatal(err)
		}
		count, _ := b.truth(area)
		b.towns = everyOtherThan(b.towns, 10, 0)
		now, _ := b.truth(area)
		src.oracle, _ = oracle.NewMemory(b.towns, oracle.Limits{K: 10})
		result, err := c.ask(t.Context(), src, estimator.Options{Budget: 150, Seed: 1, Confidence: 0.999})
		if err != nil {
			t.Fatal(err)
		}
		crawled := area == luxembourg
		if e := result.Estimates[3]; e.Exact != crawled || (outcome{Result: result}).warnsOf(warning.WeakBaseline) == crawled || !crawled && (e.Low > count-now || e.High < count-now) {
			t.Errorf("%s: %v closed, and got %+v with %v", area, count-now, e, result.Warnings)
		}
	}
	if !reflect.DeepEqual(earlierFiles(t), old) {
		t.Error("the cache of format 1 or its folder was altered")
	}
	b.fails(changeLine+"--offline --before old/study.db --region Belgium", 2, "another region")
}

func TestReuseStartsFromOtherRuns(t *testing.T) {
	b := newBench(t, 20, "")
	b.fails("estimate --reuse --cache none", 2, "name one with --cache")
	first := b.outcome("estimate --budget 80 --seed 1 --region Belgium")
	stdout, stderr, _ := execute(t, b.words("estimate --budget 20 --seed 2 --json")...)
	var second outcome
	if err := json.Unmarshal([]byte(stdout), &second); err != nil || !strings.Contains(stderr, "--reuse") {
		t.Errorf("%v: a run that pays again says %q", err, stderr)
	}
	if _, stderr, _ := execute(t, b.words("estimate --budget 20 --seed 2")...); strings.Contains(stderr, "--reuse") {
		t.Errorf("a replay says %q", stderr)
	}
	got, alone := b.outcome("crawl --reuse --seed 3 --out all.csv"), b.outcome("crawl --seed 3 --out all.csv --cache none")
	if got.Reused < first.Calls/2 || got.Reused > first.Calls+second.Calls || got.Calls >= alone.Calls || got.Estimates[0] != alone.Estimates[0] {
		t.Errorf("got %+v, and with no cache %+v", got.Result, alone.Result)
	}
	if again := b.outcome("estimate --reuse --budget 30"); again.Estimates[0] != alone.Estimates[0] {
		t.Errorf("after a crawl, got %+v", again.Result)
	}
}
