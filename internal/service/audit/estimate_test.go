package audit_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A facade states one set of limits for an oracle that has another, and may tamper with its answers.
type facade struct {
	oracle.Oracle
	stated oracle.Limits
	tamper func(rng *rand.Rand, records []oracle.Record) []oracle.Record
}

func (f facade) Limits() oracle.Limits { return f.stated }

func (f facade) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	answer, err := f.Oracle.Nearest(ctx, at)
	if f.tamper != nil {
		answer.Records = f.tamper(rand.New(rand.NewPCG(math.Float64bits(at[0]), math.Float64bits(at[1]))), answer.Records)
	}
	answer.Proved = f.stated.Proves(at, answer.Records)
	return answer, err
}

// A world is records in and around a round region.
type world struct {
	records []oracle.Record
	area    *region.Region
	count   float64
}

func newWorld(t *testing.T, seed uint64, n int, metres float64) world {
	rng := rand.New(rand.NewPCG(seed, 9))
	centre := orb.Point{360*rng.Float64() - 180, 140*rng.Float64() - 70}
	near := func(p orb.Point, metres float64) orb.Point {
		return sphere.Move(p, 2*math.Pi*rng.Float64(), metres*math.Sqrt(rng.Float64()))
	}
	area, err := region.Circle(centre, metres)
	if err != nil {
		t.Fatal(err)
	}
	w := world{records: make([]oracle.Record, n), area: area}
	var town orb.Point
	var size float64
	for i := range w.records {
		if i%40 == 0 {
			town, size = near(centre, metres), metres*(0.03+0.5*rng.Float64())
		}
		w.records[i] = oracle.Record{ID: strconv.Itoa(rng.Int()), Point: near(town, size)}
		if area.Contains(w.records[i].Point) {
			w.count++
		}
	}
	return w
}

func (w world) estimate(t *testing.T, f facade, actual oracle.Limits, options estimator.Options) (*estimator.Result, []string) {
	var err error
	if f.Oracle, err = oracle.NewMemory(w.records, actual); err != nil {
		t.Fatal(err)
	}
	options.NoPrior = true // These towns are nowhere real.
	result, err := estimator.Estimate(t.Context(), f, w.area, options)
	if err != nil {
		t.Fatal(err)
	}
	var codes []string
	for _, w := range result.Warnings {
		codes = append(codes, w.Code)
	}
	return result, codes
}

func each(change func(rng *rand.Rand, r *oracle.Record)) func(*rand.Rand, []oracle.Record) []oracle.Record {
	return func(rng *rand.Rand, records []oracle.Record) []oracle.Record {
		for i := range records {
			change(rng, &records[i])
		}
		return records
	}
}

// popular keeps the 20 records with the lowest ids, still in order of distance.
func popular(_ *rand.Rand, records []oracle.Record) []oracle.Record {
	var ids []string
	for _, r := range records {
		ids = append(ids, r.ID)
	}
	slices.Sort(ids)
	return slices.DeleteFunc(records, func(r oracle.Record) bool { return len(ids) > 20 && r.ID >= ids[20] })
}

func TestEachFaultIsNamedAndCorrectedWhereItCanBe(t *testing.T) {
	type limits = oracle.Limits
	twenty := limits{K: 20}
	for name, test := range map[string]struct {
		stated, actual limits
		tamper         func(*rand.Rand, []oracle.Record) []oracle.Record
		code           string
		// corrected is true if the count must be right too. If not, it must be marked as a lower bound.
		corrected bool
	}{
		"clamped k":                 {limits{K: 100}, twenty, nil, "k-clamped", true},
		"clamped k, wide radius":    {limits{K: 100, Radius: 500e3}, limits{K: 20, Radius: 500e3}, nil, "k-clamped", true},
		"clamped k, narrow radius":  {limits{K: 100, Radius: 10e3}, limits{K: 20, Radius: 10e3}, nil, "k-clamped", true},
		"clamped radius":            {limits{K: 20, Radius: 500e3}, limits{K: 20, Radius: 8e3}, nil, "radius-clamped", true},
		"miles that are kilometres": {limits{K: 100, Radius: 12875}, limits{K: 100, Radius: 8e3}, nil, "radius-clamped", true},
		"unstated radius":           {twenty, limits{K: 20, Radius: 8e3}, nil, "radius-clamped", true},
		"both clamped":              {limits{K: 101, Radius: 900e3}, limits{K: 25, Radius: 8e3}, nil, "radius-clamped", true},
		"beyond the radius":         {limits{K: 20, Radius: 8e3}, twenty, nil, "beyond-radius", true},

		"popular among the near":    {twenty, limits{K: 60}, popular, "missing-record", false},
		"popular within the radius": {limits{K: 20, Radius: 40e3}, limits{K: 9999, Radius: 40e3}, popular, "missing-record", false},
		"popular everywhere":        {twenty, limits{K: 9999}, popular, "same-answer", false},
		"cut short at random": {twenty, twenty, func(rng *rand.Rand, records []oracle.Record) []oracle.Record {
			return records[:min(20, 5+rng.IntN(60))]
		}, "flaky-answers", true},
		"shuffled": {twenty, twenty, func(rng *rand.Rand, records []oracle.Record) []oracle.Record {
			rng.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
			return records
		}, "out-of-order", true},
		"repeats": {twenty, twenty, func(_ *rand.Rand, records []oracle.Record) []oracle.Record {
			return slices.Insert(records, 10, records[9])[:20]
		}, "repeated-record", true},
		"shared ids":   {twenty, twenty, each(func(_ *rand.Rand, r *oracle.Record) { r.ID = r.ID[:2] }), "id-at-two-places", true},
		"changing ids": {twenty, twenty, each(func(rng *rand.Rand, r *oracle.Record) { r.ID = strconv.Itoa(rng.Int()) }), "ids-change", true},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(6) {
				w := newWorld(t, seed, 600, 40e3)
				result, codes := w.estimate(t, facade{stated: test.stated, tamper: test.tamper}, test.actual, estimator.Options{Seed: seed})
				count := result.Estimates[0]
				if !slices.Contains(codes, test.code) {
					t.Errorf("seed %d: no %s among %v; the count is %v of %v", seed, test.code, codes, count.Value, w.count)
				}
				if test.corrected && count.Value != w.count {
					t.Errorf("seed %d: the count is %+v, not %v; warnings %v", seed, count, w.count, codes)
				}
				if !test.corrected && (count.Exact || !result.LowerBound) {
					t.Errorf("seed %d: %+v of %v is not marked as a lower bound", seed, count, w.count)
				}
			}
		})
	}
}

// The methods have warnings of their own, about budgets and piles. These are the auditor's.
var checks = []string{"missing-record", "out-of-order", "flat-degrees", "beyond-radius", "k-clamped", "radius-clamped", "short-answer",
	"total-exceeds-answer", "same-answer", "id-at-two-places", "ids-change", "repeated-record", "off-earth", "flaky-answers", "unconfirmed",
	"promoted-records", "misplaced-records", "blurred-positions", "query-rounded", "data-changing", "empty-outside-region", "split-by-area", "no-wrap"}

func TestNoCheckFiresInCleanRuns(t *testing.T) {
	for seed := range uint64(240) {
		rng := rand.New(rand.NewPCG(seed, 10))
		metres := 300 * math.Pow(1e4, rng.Float64())
		w := newWorld(t, seed, []int{3, 50, 600, 5000}[rng.IntN(4)], metres)
		limits := oracle.Limits{K: []int{1, 2, 10, 20, 100}[rng.IntN(5)], Radius: []float64{0, 0, 0.1, 3}[rng.IntN(4)] * metres}
		f := facade{stated: limits}
		if seed%2 == 1 {
			f.tamper = each(func(_ *rand.Rand, r *oracle.Record) {
				r.Point = orb.Point{math.Round(r.Point[0]*1e5) / 1e5, math.Round(r.Point[1]*1e5) / 1e5}
			})
		}
		result, codes := w.estimate(t, f, limits, estimator.Options{Seed: seed, Budget: 120})
		if slices.ContainsFunc(codes, func(code string) bool { return slices.Contains(checks, code) }) {
			t.Errorf("seed %d, %+v: %v", seed, limits, result.Warnings)
		}
		if result.Checks > 3 && !slices.Contains(codes, "no-records") {
			t.Errorf("seed %d, %+v: %d of %d calls were checks", seed, limits, result.Checks, result.Calls)
		}
	}
}
