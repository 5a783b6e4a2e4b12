package cli

import (
	"database/sql"
	"errors"
	"math"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/nearcount/nearcount/internal/text/field"
)

// moveAnswers makes every stored query one that the method does not ask, as a later release would.
func (b *bench) moveAnswers() {
	db, err := sql.Open("sqlite3", defaultCache)
	if err != nil {
		b.t.Fatal(err)
	}
	if _, err := db.Exec("UPDATE answers SET lon = lon + 1e-9"); errors.Join(err, db.Close()) != nil {
		b.t.Fatal(err)
	}
}

// withoutCommand takes out of a report the line that shows how it was made.
func withoutCommand(page string) string {
	return regexp.MustCompile(`<pre><code>.*</code></pre>`).ReplaceAllString(page, "")
}

func TestStoredStudyOutlivesItsQueries(t *testing.T) {
	b := newBench(t, 20, "price: 1 EUR\n")
	lines := []string{
		"estimate --budget 60 --seed 1 --avg population --group-by country --geojson out",
		"estimate --budget 60 --seed 1 --method voronoi --report out",
		"crawl --region 4,50.5,5,51.5 --seed 1 --format csv --out out",
		"crawl --budget 40 --seed 1 --format csv --out crawled --uncovered out",
		"sample --budget 70 --seed 1 -n 30 --format csv --out out",
		"sample --budget 70 --seed 1 -n 5 --uniform --format csv --out out",
	}
	var results, files []string
	for _, line := range lines {
		// The second run is a replay, and so has the costs of an offline one.
		b.text(line)
		results, files = append(results, b.text(line+" --json")), append(files, b.read("out"))
	}
	b.moveAnswers()
	before := b.read(defaultCache)
	for i, line := range lines {
		b.write("out", "")
		if got := b.text(strings.Replace(line, "--seed 1", "--offline", 1) + " --json"); got != results[i] {
			t.Errorf("%s gives\n%s\nand gave\n%s", line, got, results[i])
		}
		if got := b.read("out"); withoutCommand(got) != withoutCommand(files[i]) {
			t.Errorf("%s writes %d bytes, which differ from the %d before", line, len(got), len(files[i]))
		}
	}
	b.text("estimate --offline --budget 70 --report page.html", "the result of a run that finished on")
	if b.read(defaultCache) != before {
		t.Error("an offline run changed the cache")
	}
}

func TestOtherMeasuresComeFromStoredWeights(t *testing.T) {
	b := newBench(t, 20, "")
	b.outcome("estimate --budget 70 --seed 1")
	replayed := b.outcome("estimate --budget 70 --offline --sum population")
	b.moveAnswers()
	b.text("estimate --budget 70 --offline --sum population", "from the weighted records")
	got, truth := b.outcome("estimate --budget 70 --offline --sum population"), 0.0
	for _, town := range b.towns {
		people, _ := field.Number(town.Fields["population"])
		truth += people
	}
	sum := got.Estimates[1]
	if got.Estimates[0] != replayed.Estimates[0] || math.Abs(sum.Value/replayed.Estimates[1].Value-1) > 1e-9 || !(sum.Low < truth && truth < sum.High) {
		t.Errorf("got %+v, where a replay gives %+v and the truth is %v", got.Estimates, replayed.Estimates, truth)
	}
	b.fails("estimate --budget 70 --offline --seed 2", 1, "with --budget 70, --prior none, --seed 1")
}

func TestStoredStudyIsNotGivenForAnEditedRegion(t *testing.T) {
	b := newBench(t, 20, "")
	b.write("area.wkt", "POLYGON((4 50.5,5 50.5,5 51.5,4 51.5,4 50.5))")
	b.write("copy.wkt", b.read("area.wkt"))
	whole := b.outcome("estimate --region area.wkt --seed 1")
	b.write("area.wkt", "POLYGON((4 50.5,5 50.5,5 51.5,4 50.5))")
	if got := b.outcome("estimate --region copy.wkt --offline"); got.Estimates[0] != whole.Estimates[0] {
		t.Errorf("a copy of the region gives %+v, want %+v", got.Estimates, whole.Estimates)
	}
	if stdout, _, _ := execute(t, b.words("estimate --region area.wkt --offline")...); strings.Contains(stdout, "the result of a run") {
		t.Errorf("half the region gives the whole's result:\n%s", stdout)
	}
}

func TestMaxAgeExpiresAStudyAndItsRecords(t *testing.T) {
	b := newBench(t, 20, "keep_replies: true\n")
	b.text("estimate --budget 20 --seed 1")
	if !strings.Contains(b.read(defaultCache), "population") || b.cacheStats(defaultCache).Sources[0].Studies != 1 {
		t.Fatal("the study was not stored")
	}
	b.write("towns.yaml", b.read("towns.yaml")+"max_age: 1ms\n")
	time.Sleep(3 * time.Millisecond)
	b.fails("estimate --budget 20 --offline", 1, "maximum age")
	b.text("estimate --budget 5 --seed 2")
	time.Sleep(3 * time.Millisecond)
	b.text("cache prune", "now holds 0")
	if strings.Contains(b.read(defaultCache), "population") {
		t.Error("records are left in the file")
	}
}

func TestMendedSourceFileGoesOnFromItsAnswers(t *testing.T) {
	const rule = "replies: [{contains: time-out, means: retry}]\n"
	for _, c := range []struct {
		settings string
		mend     func(string) string
		free     bool
	}{
		{"", func(file string) string { return file + rule }, true},
		{"keep_replies: true\n", func(file string) string { return strings.Replace(file, "  id: id\n", "  id: id\n  number: id\n", 1) }, true},
		{"", func(file string) string { return strings.Replace(file, "  id: id\n", "  id: id\n  number: id\n", 1) }, false},
	} {
		t.Run("", func(t *testing.T) {
			b := newBench(t, 20, c.settings)
			first := b.outcome("estimate --budget 40")
			b.write("towns.yaml", c.mend(b.read("towns.yaml")))
			second := b.outcome("estimate --budget 40")
			if second.Seed != first.Seed || second.Estimates[0] != first.Estimates[0] || (second.CacheHits == second.Calls) != c.free {
				t.Errorf("after %+v, the mended file gives %+v", first.Result, second.Result)
			}
			if third := b.outcome("estimate --budget 40"); third.Seed == first.Seed {
				t.Error("the mended file's own finished run lent its seed")
			}
		})
	}
}
