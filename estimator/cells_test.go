package estimator

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

func warnsOf(result *Result, code string) bool {
	return slices.ContainsFunc(result.Warnings, func(w sampling.Warning) bool { return w.Code == code })
}

// townRecords gathers records round 20 towns in evenBox, from 30 m to 30 km out. Those nearer a centre are larger.
func townRecords(t *testing.T, n int) []oracle.Record {
	records, rng := scatter(t, n, [4]float64{21, 69.3, 25, 70.7}), rand.New(rand.NewPCG(1, 2))
	for i := 20; i < n; i++ {
		closeness := rng.Float64()
		records[i].Point = sphere.Move(records[i%20].Point, 2*math.Pi*rng.Float64(), 30e3*math.Pow(1000, -closeness))
		records[i].Fields["size"] = 10 * closeness
	}
	return records
}

func TestCellsAreUnbiasedAndCover(t *testing.T) {
	// The records go on past the region's edge, and a tenth of them are doubled.
	records := scatter(t, 5000, beyondBox)
	for i, r := range records[:500] {
		r.ID = fmt.Sprint("twin", i)
		records = append(records, r)
	}
	for method, budget := range map[Method]int{Voronoi: 150, VoronoiWalk: 700, VoronoiRank: 800} {
		study := cellStudy{records, cellBox(t, evenBox), oracle.Limits{K: 3}, Options{Method: method, Budget: budget, Sum: []string{"size"}, Avg: []string{"size"}}}
		results := study.repeat(t, 200)
		count, mean := study.truth()
		for i, truth := range []float64{count, count * mean, mean} {
			score := scoreCells(results, i, truth)
			if score.requireSound(t, fmt.Sprint(method, " ", results[0].Estimates[i].Name)); score.warned > 0.05 {
				t.Errorf("%s: clean runs warn", method)
			}
		}
	}
}

func TestCellsWarnWhereTheyReadLow(t *testing.T) {
	// In a clump 40 m wide, only the outer records have cells large enough to be drawn.
	clumps, rng := scatter(t, 20000, evenBox), rand.New(rand.NewPCG(1, 2))
	for i := 1000; i < len(clumps); i++ {
		clumps[i].Point = sphere.Move(clumps[i%1000].Point, 2*math.Pi*rng.Float64(), 20*rng.Float64())
	}
	for code, records := range map[string][]oracle.Record{"few-draws": townRecords(t, 20000), "dense-places-missed": clumps} {
		study := cellStudy{records, cellBox(t, evenBox), oracle.Limits{K: 20}, Options{Method: Voronoi, Budget: 100}}
		score := scoreCells(study.repeat(t, 10), 0, 20000)
		if t.Log(score); score.median > -0.3 || score.codes[code] < 9 {
			t.Errorf("want runs that read far too low, nine in ten of which warn of %s", code)
		}
	}
}

func TestCellsGiveACensusOfFewRecords(t *testing.T) {
	study := cellStudy{scatter(t, 300, beyondBox), cellBox(t, evenBox), oracle.Limits{K: 20}, Options{Method: Voronoi, Avg: []string{"size"}, KeepRecords: true}}
	result := study.run(t, study.oracle(t), 1)
	count, mean := study.truth()
	if e := result.Estimates; !e[0].Exact || e[0].Value != count || math.Abs(e[1].Value-mean) > 1e-9 || !result.Complete || result.Calls > 200 ||
		result.Records[0].Weight != 1 || len(result.Warnings) > 0 {
		t.Errorf("%+v, want exactly %v and %v", result.Estimates, count, mean)
	}
}

func TestCellsStopWhenDrawsAreFree(t *testing.T) {
	// With k = 1 no census can be proved, but every cell is soon known.
	study := cellStudy{scatter(t, 30, evenBox), cellBox(t, evenBox), oracle.Limits{K: 1}, Options{Method: Voronoi, Budget: 1 << 30}}
	result := study.run(t, study.oracle(t), 1)
	if e := result.Estimates[0]; e.Exact || math.Abs(e.Value-30) > 1 || result.Calls > 400 {
		t.Errorf("%+v after %d calls", e, result.Calls)
	}
}

func TestCellsByGroupAndZone(t *testing.T) {
	records := scatter(t, 8000, evenBox)
	for _, r := range records[:800] {
		delete(r.Fields, "size")
	}
	west := cellBox(t, [4]float64{20, 69, 22, 71})
	for name, c := range map[string]struct {
		options Options
		member  func(oracle.Record) bool
	}{
		"b":    {Options{GroupBy: "kind"}, func(r oracle.Record) bool { return r.Fields["kind"] == "b" }},
		"west": {Options{Zones: []region.Zone{{Name: "west", Region: west}}}, func(r oracle.Record) bool { return west.Contains(r.Point) }},
	} {
		o := c.options
		o.Method, o.Budget, o.Where, o.Share, o.KeepRecords, o.KeepMap = Voronoi, 600, `kind != "c"`, []string{"size > 7"}, true, true
		study := cellStudy{records, cellBox(t, evenBox), oracle.Limits{K: 10}, o}
		result := study.run(t, study.oracle(t), 1)

		truth, groups, weights := 0.0, 0.0, 0.0
		for _, r := range records {
			if c.member(r) && r.Fields["kind"] != "c" {
				truth++
			}
		}
		for _, g := range result.Groups {
			groups += g.Estimates[0].Value
			if e := g.Estimates; g.Name == name && (math.Abs(e[0].Value-truth) > 3*e[0].StdErr || math.Abs(e[1].Value-0.3) > 3*e[1].StdErr) {
				t.Errorf("%s: %+v, want %v and 0.3", name, e, truth)
			}
		}
		for _, r := range result.Records {
			weights += r.Weight
		}
		if count := result.Estimates[0].Value; len(result.Groups) != 2 || math.Abs(groups/count-1) > 1e-9 || math.Abs(weights/count-1) > 1e-9 {
			t.Errorf("%s: count %v, but %d groups sum to %v and weights to %v", name, count, len(result.Groups), groups, weights)
		}
		if result.Blanks["size"] == 0 || result.Seen <= len(result.Records) || len(result.Map.Cells) == 0 || len(result.Map.Discs) != result.Calls {
			t.Errorf("%s: blanks %v, %d seen, %d cells, %d discs", name, result.Blanks, result.Seen, len(result.Map.Cells), len(result.Map.Discs))
		}
	}
}

func TestCellsStopAtPrecision(t *testing.T) {
	study := cellStudy{scatter(t, 20000, evenBox), cellBox(t, evenBox), oracle.Limits{K: 10}, Options{Method: Voronoi, Precision: 0.15, Budget: 5000}}
	results := study.repeat(t, 30)
	scoreCells(results, 0, 20000).requireSound(t, "count")
	for _, r := range results {
		if e := r.Estimates[0]; (e.High-e.Low)/2 > 0.15*e.Value || r.Calls > 1500 || len(r.Warnings) > 0 {
			t.Errorf("%+v after %d calls, warnings %v", e, r.Calls, r.Warnings)
		}
	}
	study.options.Precision, study.options.Budget = 0.01, 200
	if result := study.run(t, study.oracle(t), 1); !warnsOf(result, "precision-not-met") || result.CallsToHalve != 800 {
		t.Errorf("warnings %v, %d calls to halve", result.Warnings, result.CallsToHalve)
	}
}

func TestCellsOfPilesLargerThanK(t *testing.T) {
	var records []oracle.Record
	for i, r := range slices.Repeat(scatter(t, 200, evenBox), 5) {
		r.ID = fmt.Sprint(i)
		records = append(records, r)
	}
	for _, method := range []Method{Voronoi, VoronoiWalk, VoronoiRank} {
		study := cellStudy{records, cellBox(t, evenBox), oracle.Limits{K: 3}, Options{Method: method, Budget: 1500}}
		result := study.run(t, study.oracle(t), 1)
		if e := result.Estimates[0]; !warnsOf(result, "pile-exceeds-k") || !result.LowerBound || e.Exact || !math.IsInf(e.High, 1) || e.Low > 1000 {
			t.Errorf("%s: %+v, warnings %v", method, e, result.Warnings)
		}
	}
}

func TestCellsWithTooLittle(t *testing.T) {
	for _, method := range []Method{Voronoi, VoronoiWalk, VoronoiRank} {
		for name, study := range map[string]cellStudy{
			"one call":   {scatter(t, 500, evenBox), cellBox(t, evenBox), oracle.Limits{K: 2}, Options{Budget: 1}},
			"no records": {nil, cellBox(t, evenBox), oracle.Limits{K: 2, Radius: 100}, Options{Budget: 50}},
		} {
			study.options.Method = method
			result := study.run(t, study.oracle(t), 1)
			if e := result.Estimates[0]; !warnsOf(result, "budget-too-small") || !math.IsInf(e.High, 1) || e.Low < 0 || result.Calls > study.options.Budget {
				t.Errorf("%s, %s: %+v, warnings %v", method, name, e, result.Warnings)
			}
		}
	}
}

func TestRankYieldsAggregatesOnly(t *testing.T) {
	options := Options{Method: VoronoiRank, GroupBy: "kind", KeepRecords: true, KeepMap: true}
	study := cellStudy{scatter(t, 2000, evenBox), cellBox(t, evenBox), oracle.Limits{K: 5}, options}
	result := study.run(t, study.oracle(t), 1)
	if len(result.Groups) == 0 || len(result.Records)+len(result.Map.Cells)+len(result.Map.Discs)+result.CallsToCrawl > 0 {
		t.Errorf("%+v with map %+v", result, result.Map)
	}
}

func TestCellsRefuse(t *testing.T) {
	area := cellBox(t, evenBox)
	for want, options := range map[string]Options{
		"k of 2":                 {Method: VoronoiWalk},
		"zones need coordinates": {Method: VoronoiRank, Zones: []region.Zone{{Name: "all", Region: area}}},
		"no record has a field":  {Method: Voronoi, Budget: 20, Sum: []string{"sise"}},
	} {
		o := cellStudy{scatter(t, 100, evenBox), area, oracle.Limits{K: 1}, options}.oracle(t)
		if _, err := Estimate(t.Context(), o, area, options); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want an input error with %q", err, want)
		}
	}
}
