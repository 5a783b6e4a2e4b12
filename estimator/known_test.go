package estimator_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// ownList keeps 70% of the records under their ids, each moved by up to some metres, and adds 10% that lie 500 m from a record.
func ownList(records []oracle.Record, moved float64) (known *estimator.Known, shared float64) {
	random, known := rand.New(rand.NewPCG(3, 3)), &estimator.Known{Within: 30}
	for _, r := range records {
		add := func(id string, metres float64) bool {
			at := sphere.Move(r.Point, 2*math.Pi*random.Float64(), metres)
			if ocean.Contains(at) {
				known.Places = append(known.Places, estimator.KnownPlace{ID: id, Point: at})
			}
			return ocean.Contains(at)
		}
		if random.Float64() < 0.7 && add(r.ID, moved*random.Float64()) {
			shared++
		}
		if random.Float64() < 0.1 {
			add("ours", 500)
		}
	}
	return known, shared
}

func overlapOf(estimates []sampling.Estimate) (shared, onlyTheirs, onlyOurs sampling.Estimate) {
	last := estimates[len(estimates)-3:]
	return last[0], last[1], last[2]
}

func covers(e sampling.Estimate, truth float64) bool { return e.Low <= truth && truth <= e.High }

// Coverage is 95% by design, so 11 of 15 intervals is far below it. docs/overlap.md has it over 200 seeds.
func TestOverlapUnderEverySearch(t *testing.T) {
	const runs, leastCovered = 5, 11
	records := towns(ocean, 5000, 4)
	known, shared := ownList(records, 5)
	truths := []float64{shared, float64(len(records)) - shared, float64(len(known.Places)) - shared}
	listed := map[string]bool{}
	for _, p := range known.Places {
		listed[p.ID] = true
	}
	var places []oracle.Place
	for i, r := range records[:2500] {
		places = append(places, oracle.Place{Text: fmt.Sprint(i), Point: sphere.Move(r.Point, float64(i), 1000)})
	}
	for name, limits := range map[string]oracle.Limits{
		"nearest": {}, "box": {Search: oracle.BoxSearch}, "radius": {Search: oracle.RadiusSearch}, "totals": {Search: oracle.BoxSearch, Totals: true},
		"gazetteer": {Gazetteer: must(oracle.NewGazetteer(places, 10))},
	} {
		limits.K = 20
		covered, squares := 0, 0.0
		for _, r := range overSeeds(t, runs, must(oracle.NewMemory(records, limits)), estimator.Options{Budget: 200, NoPrior: true, Known: known, KeepRecords: true}) {
			both, theirs, ours := overlapOf(r.Estimates)
			for i, e := range []sampling.Estimate{both, theirs, ours} {
				if covers(e, truths[i]) && e.High-e.Low < truths[0] {
					covered++
				}
			}
			off := theirs.Value/truths[1] - 1
			squares += off * off
			if math.Abs(both.Value+ours.Value-float64(r.Overlap.Known)) > 1e-6 || math.Abs(both.Value+theirs.Value-count(r).Value) > 1e-6 {
				t.Errorf("%s: the estimates do not add up: %+v", name, r.Estimates)
			}
			if count(r).Exact && math.Abs(theirs.High+both.Low-count(r).Value) > 1e-6 {
				t.Errorf("%s: the count is exact, and the intervals of its parts disagree: %+v", name, r.Estimates)
			}
			wronglyAbsent := slices.ContainsFunc(r.Overlap.Absent, func(p estimator.KnownPlace) bool { return p.ID != "ours" })
			wronglyLacking := slices.ContainsFunc(r.Overlap.Lacking, func(i int) bool { return listed[r.Records[i].ID] })
			if wronglyAbsent || wronglyLacking || len(r.Overlap.Absent) == 0 || len(r.Overlap.Lacking) == 0 || warns(r, warning.MatchDistance) {
				t.Errorf("%s: wrongly absent %v, wrongly lacking %v, warnings %v", name, wronglyAbsent, wronglyLacking, r.Warnings)
			}
		}
		rmse := math.Sqrt(squares / runs)
		if t.Logf("%s: %d covered, only_theirs off by %.3f", name, covered, rmse); covered < leastCovered || rmse > 0.15 {
			t.Errorf("%s covers too seldom, or errs too much", name)
		}
	}
}

func TestOverlapByGroups(t *testing.T) {
	records := towns(ocean, 5000, 5)
	known, _ := ownList(records, 5)
	west := must(region.Box(-140, -50, -138, -47))
	var inWest, sharedInWest float64
	for _, p := range known.Places {
		if west.Contains(p.Point) {
			inWest++
			if p.ID != "ours" {
				sharedInWest++
			}
		}
	}
	options := estimator.Options{Budget: 200, NoPrior: true, Known: known, Confidence: 0.999, Zones: []region.Zone{{Name: "west", Region: west}}}
	groups := estimate(t, memory(records), options).Groups
	zone := groups[slices.IndexFunc(groups, func(g sampling.Group) bool { return g.Name == "west" })].Estimates
	if shared, theirs, ours := overlapOf(zone); !covers(shared, sharedInWest) || math.Abs(shared.Value+ours.Value-inWest) > 1 || zone[0].Value != shared.Value+theirs.Value {
		t.Errorf("got %+v, want %g shared of %g", zone, sharedInWest, inWest)
	}

	options.Zones, options.GroupBy = nil, "kind"
	result, sum := estimate(t, memory(records), options), 0.0
	for _, g := range result.Groups {
		shared, _, ours := overlapOf(g.Estimates)
		if sum += shared.Value; !math.IsNaN(ours.Value) {
			t.Errorf("a group by field has %+v", ours)
		}
	}
	if shared, _, _ := overlapOf(result.Estimates); math.Abs(sum-shared.Value) > 1e-6 {
		t.Errorf("the groups share %g, and the whole %g", sum, shared.Value)
	}
}

// A spot is a name, some metres east of the middle of the ocean.
type spot struct {
	east float64
	name string
}

func (s spot) point() orb.Point { return sphere.Move(ocean.Bound().Center(), math.Pi/2, s.east) }

func TestMatchingOfACensus(t *testing.T) {
	for name, c := range map[string]struct {
		theirs, ours []spot
		field, where string
		want         [3]float64
		lacking      string
	}{
		"the nearest pair gives way": {theirs: []spot{{0, "a"}, {25, "b"}}, ours: []spot{{20, ""}, {50, ""}}, want: [3]float64{2, 0, 0}},
		"one place, two records":     {theirs: []spot{{0, "a"}, {10, "b"}}, ours: []spot{{8, ""}}, want: [3]float64{1, 1, 0}, lacking: "a"},
		"two places, one record":     {theirs: []spot{{0, "a"}}, ours: []spot{{0, ""}, {0, ""}, {31, ""}}, want: [3]float64{1, 0, 2}},
		"names decide":               {theirs: []spot{{0, "Café Noir"}, {10, "Bar"}}, ours: []spot{{10, "CAFE-NOIR"}, {0, "Inn"}}, field: "name", want: [3]float64{1, 1, 1}, lacking: "Bar"},
		"a name beats a blank":       {theirs: []spot{{0, ""}, {20, "Bar"}}, ours: []spot{{0, "bar"}}, field: "name", want: [3]float64{1, 1, 0}},
		"a blank agrees":             {theirs: []spot{{0, "Bar"}}, ours: []spot{{5, ""}}, field: "name", want: [3]float64{1, 0, 0}},
		"where comes first":          {theirs: []spot{{0, "a"}, {500, "b"}}, ours: []spot{{0, ""}}, where: `name == "b"`, want: [3]float64{0, 1, 1}, lacking: "b"},
	} {
		var records []oracle.Record
		for i, s := range c.theirs {
			records = append(records, oracle.Record{ID: fmt.Sprint(i), Point: s.point(), Fields: map[string]any{"name": s.name}})
		}
		known := &estimator.Known{Within: 30, Field: c.field, Places: []estimator.KnownPlace{{Point: orb.Point{0, 0}}}}
		for _, s := range c.ours {
			known.Places = append(known.Places, estimator.KnownPlace{Point: s.point(), Name: s.name})
		}
		result := estimate(t, memory(records), estimator.Options{Known: known, Where: c.where, NoPrior: true, KeepRecords: true})
		shared, theirs, ours := overlapOf(result.Estimates)
		lacking := ""
		for _, i := range result.Overlap.Lacking {
			lacking += result.Records[i].Fields["name"].(string)
		}
		exact := shared.Exact && theirs.Exact && ours.Exact
		if got := [3]float64{shared.Value, theirs.Value, ours.Value}; got != c.want || !exact || lacking != c.lacking || result.Overlap.Outside != 1 {
			t.Errorf("%s: got %+v, lacking %q", name, result.Estimates, lacking)
		}
	}
}

func TestPlacesOnAPileAreNotCalledAbsent(t *testing.T) {
	const pile = 50
	records, known := towns(ocean, 100, 6), &estimator.Known{Within: 30}
	for i := range pile {
		records = append(records, oracle.Record{ID: fmt.Sprint("pile ", i), Point: spot{}.point()})
		known.Places = append(known.Places, estimator.KnownPlace{Point: spot{3, ""}.point()})
	}
	result := estimate(t, memory(records), estimator.Options{Known: known, NoPrior: true})
	if shared, _, ours := overlapOf(result.Estimates); !covers(shared, pile) || !covers(ours, 0) || ours.Exact || len(result.Overlap.Absent) > 0 {
		t.Errorf("got %+v", result.Estimates)
	}
}

func TestWarnsWhenTheOverlapHangsOnTheRule(t *testing.T) {
	records := towns(ocean, 400, 7)
	for moved, want := range map[float64]bool{5: false, 60: true} {
		known, _ := ownList(records, moved)
		if result := estimate(t, memory(records), estimator.Options{Known: known, NoPrior: true}); warns(result, warning.MatchDistance) != want {
			t.Errorf("moved by up to %g m: %v", moved, result.Warnings)
		}
	}
	known, _ := ownList(records, 5)
	known.Field = "kind"
	for i := range known.Places {
		known.Places[i].Name = "A"
	}
	if result := estimate(t, memory(records), estimator.Options{Known: known, NoPrior: true}); !warns(result, warning.NamesDiffer) {
		t.Errorf("half of the names differ: %v", result.Warnings)
	}
}

func TestBadListsAreRefusedBeforeAnyCall(t *testing.T) {
	here := []estimator.KnownPlace{{Point: spot{}.point()}}
	for want, options := range map[string]estimator.Options{
		"matching distance":  {Known: &estimator.Known{Places: here}},
		"must be on earth":   {Known: &estimator.Known{Within: 30, Places: []estimator.KnownPlace{{Point: orb.Point{0, math.NaN()}}}}},
		"lies in the region": {Known: &estimator.Known{Within: 30, Places: []estimator.KnownPlace{{}}}},
		"too many to match":  {Known: &estimator.Known{Within: 30, Places: slices.Repeat(here, 4000)}},
		"adaptive or totals": {Known: &estimator.Known{Within: 30, Places: here}, Method: estimator.Voronoi},
	} {
		o := newSpy(memory(nil))
		if _, err := estimator.Estimate(t.Context(), o, ocean, options); !fault.IsInput(err) || !strings.Contains(err.Error(), want) || o.calls > 0 {
			t.Errorf("got %v after %d calls, want %q", err, o.calls, want)
		}
	}
}

func TestAStudyWithAListIsTheBaseOfAChangeThatTakesNone(t *testing.T) {
	records := towns(ocean, 3000, 8)
	known, _ := ownList(records, 5)
	before := estimate(t, memory(records), estimator.Options{Budget: 150, NoPrior: true, Known: known, KeepRecords: true})
	var left []oracle.Record
	for i, record := range records {
		if i%10 != 0 {
			left = append(left, record)
		}
	}
	options := estimator.Options{Budget: 150, NoPrior: true, Seed: 2, Confidence: 0.999}
	now := must(estimator.Change(t.Context(), memory(left), ocean, before, options))
	if change := now.Estimates[1]; !covers(change, float64(len(left)-len(records))) || change.High >= 0 {
		t.Errorf("a tenth of %d records closed, and the change is %+v", len(records), change)
	}
	options.Known = known
	if _, err := estimator.Change(t.Context(), memory(left), ocean, before, options); !fault.IsInput(err) {
		t.Errorf("a change with a list gave %v", err)
	}
}
