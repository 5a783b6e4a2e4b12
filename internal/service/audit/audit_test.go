package audit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

func TestHonestServicesRaiseNothing(t *testing.T) {
	habits := map[string]service{
		"exact":         {},
		"five decimals": {edit: rounded(5), distance: func(q, p orb.Point) float64 { return sphere.Distance(round(q, 5), p) }},
		"six decimals":  {edit: rounded(6)},
		"spheroid":      {distance: spheroid},
		"larger sphere": {distance: func(q, p orb.Point) float64 { return sphere.Distance(q, p) * 6378137 / sphere.Radius }},
	}
	lands := []land{county, {orb.Point{103.8, 0}, 150}, {orb.Point{180, -17}, 200e3}, {orb.Point{0, 90}, 5e3}, {orb.Point{20, 5}, 3000e3}}
	for habit, s := range habits {
		t.Run(habit, func(t *testing.T) {
			for seed := range 60 {
				rng := seeded(seed)
				l := lands[seed%len(lands)]
				s.records = l.towns(rng, []int{1, 2, 7, 120, 120, 120}[rng.IntN(6)])
				s.k, s.radius = []int{1, 2, 5, 20, 200}[rng.IntN(5)], []float64{0, 0, 0.1, 0.5}[rng.IntN(4)]*l.metres
				a, _ := survey(rng, s, oracle.Limits{K: s.k, Radius: s.radius, RankOnly: seed%7 == 0}, l, 60)
				if a.known.len() == 0 {
					wantCodes(t, a, warning.NoRecords)
				} else if len(a.Warnings()) > 0 || a.restarts > 0 || a.Incomplete() {
					t.Errorf("seed %d: %d restarts, incomplete %v, %v", seed, a.restarts, a.Incomplete(), a.Warnings())
				}
			}
		})
	}
}

func TestExactAnswersPassUnchanged(t *testing.T) {
	rng, limits := seeded(1), oracle.Limits{K: 10}
	s, a := service{records: county.towns(rng, 200), k: 10}, New(limits)
	for range 100 {
		at := county.point(rng)
		sent := s.answer(rng, limits, at)
		if got := a.Observe(oracle.PointAt(at), sent); got.Proved != sent.Proved || &got.Records[0] != &sent.Records[0] {
			t.Fatalf("sent %v, got %v", sent, got)
		}
	}
}

func TestTheCallersSliceIsLeftAlone(t *testing.T) {
	far, near := oracle.Record{ID: "far", Point: orb.Point{1, 0}}, oracle.Record{ID: "near", Point: orb.Point{0.1, 0}}
	sent := []oracle.Record{far, near, near, {ID: "lost", Point: orb.Point{math.NaN(), 0}}}
	a := New(oracle.Limits{K: 4})
	got := a.Observe(oracle.PointAt(orb.Point{}), oracle.Answer{Records: sent, Proved: math.NaN()})
	if len(got.Records) != 1 || got.Records[0].ID != "near" || got.Proved != 0 || sent[0].ID != "far" {
		t.Errorf("got %v, and the caller has %v", got, sent)
	}
	wantCodes(t, a, "off-earth promoted-records repeated-record")
}

func TestDoubtsBecomeOneWarningEach(t *testing.T) {
	a := New(oracle.Limits{K: 1, Radius: 1000})
	for i := range 3 {
		a.Observe(oracle.PointAt(orb.Point{2, 1}), oracle.Answer{Doubts: []oracle.Doubt{
			{Code: warning.PartialReply, Evidence: fmt.Sprintf("shard %d \x1b[2Jfailed", i)}, {Code: "home-made", Evidence: "odd"}}})
	}
	wantCodes(t, a, "home-made no-records partial-reply")
	if got := a.Warnings()[1].Message; !strings.HasPrefix(got, "in the answer at 1.000000,2.000000, shard 0  [2Jfailed (the first of 3 cases). Such") {
		t.Errorf("message: %q", got)
	}
}

// Whatever a service sends, a disc never grows, ids are distinct, and the same answers give the same verdict.
func TestNonsenseIsSurvived(t *testing.T) {
	run := func(seed int) string {
		rng := seeded(seed)
		limits := oracle.Limits{K: 1 + rng.IntN(6), Radius: float64(rng.IntN(2)) * 200e3, Tolerance: float64(rng.IntN(2)) * 20, RankOnly: seed%5 == 0}
		a, grid := New(limits), func(r *rand.Rand) orb.Point { return orb.Point{float64(r.IntN(4)), float64(r.IntN(4))} }
		for range 50 {
			at, records := grid(rng), make([]oracle.Record, rng.IntN(7))
			for i := range records {
				records[i] = oracle.Record{ID: strings.Repeat("x", rng.IntN(9)), Point: grid(rng)}
			}
			proved := limits.Proves(at, records)
			got := a.Observe(oracle.PointAt(at), oracle.Answer{Records: records, Proved: proved, Total: rng.IntN(8)})
			var ids []string
			for _, r := range got.Records {
				ids = append(ids, r.ID)
			}
			slices.Sort(ids)
			if !(got.Proved >= 0 && got.Proved <= proved) || len(slices.Compact(ids)) != len(got.Records) {
				t.Fatalf("seed %d: sent %v proving %v, got %v", seed, records, proved, got)
			}
			if revised, again := a.Revised(); again {
				a.Restart()
				if revised.K < 1 {
					t.Fatalf("seed %d: revised to %+v", seed, revised)
				}
			}
		}
		return fmt.Sprint(a.Warnings(), a.Limits())
	}
	for seed := range 300 {
		if first, second := run(seed), run(seed); first != second {
			t.Fatalf("seed %d:\n%s\n%s", seed, first, second)
		}
	}
}

// BenchmarkObserve audits a whole run at each step. About three records in four are new.
func BenchmarkObserve(b *testing.B) {
	for _, size := range []struct{ k, answers int }{{20, 1000}, {20, 100_000}, {1000, 2000}} {
		b.Run(fmt.Sprintf("k=%d/answers=%d", size.k, size.answers), func(b *testing.B) {
			rng, country, limits := seeded(1), land{orb.Point{10, 50}, 500e3}, oracle.Limits{K: size.k}
			records := make([]oracle.Record, size.k*size.answers*8/5)
			for i := range records {
				records[i] = oracle.Record{ID: fmt.Sprintf("place-%014d", i), Point: country.point(rng)}
			}
			o, _ := oracle.NewMemory(records, limits)
			run := make([]exchange, size.answers)
			for i := range run {
				run[i].at = country.point(rng)
				run[i].Answer, _ = o.Nearest(b.Context(), run[i].at)
			}
			var a *Auditor
			before := liveBytes()
			for b.Loop() {
				a = New(limits)
				for _, e := range run {
					a.Observe(oracle.PointAt(e.at), e.Answer)
				}
			}
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*size.answers), "µs/answer")
			b.ReportMetric((liveBytes()-before)/1e6, "MB")
			b.ReportMetric(float64(a.known.len()), "records")
			runtime.KeepAlive(run)
		})
	}
}

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
