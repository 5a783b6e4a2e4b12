package experiments

import (
	"math"
	"strings"
	"testing"
)

func TestDrillDownIsUnbiasedAndCoversOnEvenData(t *testing.T) {
	scores, _ := runText(t, t.TempDir(), `
seeds: 1..100
data:
  d: {generate: even, records: 6000, region: "170,-10,-175,10"}
cases:
  - {name: c, data: d, method: drill-down, search: [box, radius], region: "circle:0,178,700km", k: 10, budget: 150, avg: size}
`, Options{})
	for _, s := range scores {
		// Of 100 runs at 95%, fewer than 85 cover once in 25,000 trials.
		if math.Abs(s.BiasZ) > 3 || s.Coverage < 0.85 || s.Calls != 150 || !(s.RMSE < 0.25) {
			t.Errorf("%v, %s: z %.1f, RMSE %.3f, coverage %.2f, %v calls", s.Setting, s.Measure, s.BiasZ, s.RMSE, s.Coverage, s.Calls)
		}
	}
	if len(scores) != 4 {
		t.Errorf("got %d scores", len(scores))
	}
}

func TestOnlyAnExperimentThatSetsASearchHasItsColumns(t *testing.T) {
	const start = "seeds: 1..1\ndata: {d: {generate: even, records: 9, region: world}}\ncases:\n- {name: c, data: d"
	for rest, want := range map[string]string{
		"}":              "case,kind,data,region,method,k,radius,prior,",
		", search: box}": "case,kind,data,region,method,search,order,totals,k,",
	} {
		p, err := newPlan("e.yaml", []byte(start+rest))
		must(t, err)
		if got := strings.Join(p.settingColumns(), ","); !strings.HasPrefix(got, want) {
			t.Errorf("%s: the columns are %s", rest, got)
		}
	}
	for rest, want := range map[string]string{
		", order: file}":                  "line 4: order does not apply to a nearest search",
		", search: box, radius: 1km}":     "radius does not apply to a box search",
		", search: box, totals: often}":   "not a way to state totals",
		", search: box, method: voronoi}": "search is only for the methods",
	} {
		if _, err := newPlan("e.yaml", []byte(start+rest)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", rest, err)
		}
	}
}
