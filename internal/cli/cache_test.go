package cli

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/oracle"
)

func (b *bench) cacheStats(flags string) (stats cacheStats) {
	b.t.Helper()
	if err := json.Unmarshal([]byte(b.text("cache stats --json "+flags)), &stats); err != nil {
		b.t.Fatal(err)
	}
	return stats
}

func TestCacheCommands(t *testing.T) {
	b := newBench(t, 3, "")
	b.fails("cache stats", 2, "there is no cache")
	b.fails("cache", 2, "stats, export or prune")
	b.fails("cache status", 2, "stats, export or prune")
	paid := b.outcome("estimate --budget 20 --seed 1").Calls
	other := b.outcome("estimate --budget 10 --seed 1 --source towns.csv --cache " + defaultCache).Calls
	stats := b.cacheStats("")
	if stats.Answers != paid+other || len(stats.Sources) != 2 || stats.Bytes == 0 {
		t.Fatalf("after %d and %d calls: %+v", paid, other, stats)
	}
	b.text("cache stats "+defaultCache, "towns.yaml", "towns.csv", stats.Sources[0].ID)

	exported, truth := b.text("cache export --source towns.yaml"), byID(b.towns)
	for line := range strings.Lines(exported) {
		var e exportedEntry
		if err := json.Unmarshal([]byte(line), &e); err != nil || len(e.Records) != 3 || *e.Proved <= 0 ||
			e.Records[0].Lat != truth[e.Records[0].ID].Point.Lat() || e.Records[0].Fields["country"] == nil {
			t.Fatalf("exported %s (%v)", line, err)
		}
	}
	if b.text("cache export --source towns.yaml --out a.jsonl"); b.read("a.jsonl") != exported || strings.Count(exported, "\n") != paid {
		t.Errorf("the export has %d lines for %d calls, or its file differs", strings.Count(exported, "\n"), paid)
	}
	b.fails("cache export --out "+defaultCache, 2, "something else")
	b.fails("cache export --out a.csv", 2, "JSON Lines")

	b.fails("cache prune --source=", 2, "is empty")
	b.fails("cache prune --source shops.yaml", 2, "no source")
	b.fails("cache prune --older-than 30", 2, "such as 30d")
	b.text("cache prune", "Deleted 0 expired answers")
	b.text("cache prune --older-than 1d", "Deleted 0 answers")
	b.text("cache prune --all --dry-run", "Would delete")
	if b.text("cache prune --source towns.csv"); b.cacheStats("").Answers != paid {
		t.Errorf("left %+v, want %d answers", b.cacheStats(""), paid)
	}
	b.text("cache prune --all", "now holds 0")
}

func TestSourceMaxAgeIsKept(t *testing.T) {
	b := newBench(t, 3, "max_age: 1ms\n")
	t.Setenv(cacheVariable, "brief.db")
	paid := b.outcome("estimate --budget 10 --seed 1").Calls
	time.Sleep(3 * time.Millisecond)
	b.fails("estimate --budget 10 --offline", 1, "maximum age")
	if stats := b.cacheStats("brief.db"); stats.Sources[0].Expired != paid || b.text("cache export") != "" {
		t.Errorf("expired answers were exported, or not counted: %+v", stats)
	}
	b.text("cache prune", "now holds 0")
}

func TestExportShowsTheShapeOfAQuery(t *testing.T) {
	box := oracle.BoxOf(orb.Bound{Min: orb.Point{1, 2}, Max: orb.Point{3, 6}})
	disc := oracle.DiscAt(orb.Point{1, 2}, 30)
	for want, entry := range map[string]cache.Entry{
		`"lat":4,"lon":2,"box":[1,2,3,6],"stored"`: {At: box.Centre, Query: box, Answer: oracle.Answer{Searched: box}},
		`"lat":2,"lon":1,"radius_metres":30,"searched":{"lat":2,"lon":1,"radius_metres":50},"stored"`: {
			At: disc.Centre, Query: disc, Answer: oracle.Answer{Searched: oracle.DiscAt(disc.Centre, 50)},
		},
		`"lat":2,"lon":1,"stored"`: {At: disc.Centre, Query: oracle.PointAt(disc.Centre)},
	} {
		if got, err := json.Marshal(exportEntry(entry)); err != nil || !strings.Contains(string(got), want) {
			t.Errorf("got %s (%v), want it to hold %s", got, err, want)
		}
	}
}
