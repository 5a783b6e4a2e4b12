package experiments

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

func TestQuadtreeListsEveryRecord(t *testing.T) {
	scores, _ := runText(t, t.TempDir(), `
seeds: 1..1
data:
  d: {generate: clustered, records: 2000, region: world}
cases:
  - name: c
    kind: crawl
    data: d
    method: quadtree
    region: [world, "150,-60,-120,80", "circle:85,10,3000km"]
    k: [2, 20]
    radius: [none, 900km]
    search: [nearest, radius, box]
`, Options{})
	for _, s := range scores {
		if s.RMSE != 0 || s.Warned != 0 || s.truth < 20 {
			t.Errorf("%v: listed %v of %v, warnings %v", s.Setting, s.mean, s.truth, s.warnings)
		}
	}
}

func TestQuadtreeEndsOnAPileOrABudget(t *testing.T) {
	var pile []oracle.Record
	for i := range 5 {
		pile = append(pile, oracle.Record{ID: fmt.Sprint(i), Point: orb.Point{0.3, 0.4}})
	}
	o, err := oracle.NewMemory(pile, oracle.Limits{K: 3})
	must(t, err)
	area, err := region.Box(0, 0, 1, 1)
	must(t, err)
	if q, err := crawlQuadtree(t.Context(), o, area, 1000); err != nil || !q.metPile || q.unfinished || len(q.found) != 3 {
		t.Errorf("on a pile: %+v, %v", q, err)
	}
	if q, err := crawlQuadtree(t.Context(), o, area, 7); err != nil || !q.unfinished || q.budget.Usage().Calls != 7 {
		t.Errorf("with 7 calls: %+v, %v", q, err)
	}
}

func TestReachHoldsTheWholeBox(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	between := func(a, b float64) float64 { return a + (b-a)*random.Float64() }
	for range 20_000 {
		box := orb.Point{0, between(-90, 90)}.Bound().Extend(orb.Point{between(0, 360), between(-90, 90)})
		p := orb.Point{between(box.Left(), box.Right()), between(box.Bottom(), box.Top())}
		if sphere.Distance(box.Center(), p) > reachOf(box) {
			t.Fatalf("%v is beyond the reach of %v", p, box)
		}
	}
}

// The figures are from a separate prototype. It merged piles and worked on a flat projection, which saves 6% on uk_pubs.
func TestQuadtreeAgainstAPrototype(t *testing.T) {
	folder := os.Getenv("NEARCOUNT_DATA")
	if folder == "" {
		t.Skip("set NEARCOUNT_DATA to run")
	}
	p, err := newPlan("benchmark.yaml", []byte(read(t, ".", "benchmark.yaml")))
	must(t, err)
	want := map[string]float64{"us_starbucks": 6369, "uk_pubs": 17653, "vancouver_trees": 35745}
	for _, s := range p.settings {
		if calls := want[s.data.name]; s.method == "quadtree" && calls > 0 {
			crawl, err := prepareCrawl(t.Context(), newLoader(t.Context(), &inputs{folders: []string{folder}}, Options{}), s)
			must(t, err)
			o, err := crawl(t.Context(), 1)
			if must(t, err); math.Abs(float64(o.Calls)/calls-1) > 0.1 {
				t.Errorf("%s took %d calls, want within 10%% of %v", s.data.name, o.Calls, calls)
			}
			delete(want, s.data.name)
		}
	}
	if len(want) > 0 {
		t.Errorf("the benchmark lacks %v", want)
	}
}
