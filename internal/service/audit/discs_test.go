package audit

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// east returns a record some metres east of 0,0.
func east(id string, metres float64) oracle.Record {
	return oracle.Record{ID: id, Point: orb.Point{metres / sphere.MetresPerDegree, 0}}
}

// tell gives the auditor an answer to a query some metres east of 0,0.
func tell(a *Auditor, metres float64, records ...oracle.Record) oracle.Answer {
	at := east("", metres).Point
	return a.Observe(oracle.PointAt(at), oracle.Answer{Records: records, Proved: a.stated.Proves(at, records)})
}

func TestAMissingRecordIsFoundWhicheverAnswerComesFirst(t *testing.T) {
	lying := func(a *Auditor) oracle.Answer { return tell(a, 0, east("a", 100), east("c", 900)) }
	honest := func(a *Auditor) oracle.Answer { return tell(a, 600, east("b", 500), east("c", 900)) }
	for _, order := range [][]func(*Auditor) oracle.Answer{{lying, honest}, {honest, lying}} {
		a := New(oracle.Limits{K: 2})
		order[0](a)
		order[1](a)
		wantCodes(t, a, warning.MissingRecord)
		if got := a.Warnings()[0].Message; !strings.Contains(got, `reaches 900 m but lacks record "b", which is 500 m away`) || !a.Incomplete() {
			t.Errorf("incomplete %v: %s", a.Incomplete(), got)
		}
	}
}

func TestADeletedRecordShrinksOneDiscOnly(t *testing.T) {
	a := New(oracle.Limits{K: 2})
	tell(a, 600, east("gone", 500), east("c", 900))
	for _, want := range []float64{500, 900} {
		if got := tell(a, 0, east("a", 100), east("c", 900)).Proved; math.Abs(got-want) > noise {
			t.Errorf("proved %v m, want %v", got, want)
		}
	}
}

func TestAStatedToleranceIsAllowed(t *testing.T) {
	for tolerance, want := range map[float64]string{0: warning.BlurredPositions, 20: ""} {
		a := New(oracle.Limits{K: 2, Tolerance: tolerance})
		tell(a, 0, east("a", 100), east("c", 200))
		tell(a, 300, east("b", 185), east("c", 200))
		wantCodes(t, a, want)
	}
}

func TestThePopularSortedByDistanceAreCaught(t *testing.T) {
	for seed := range 10 {
		rng := seeded(seed)
		popular := func(_ *rand.Rand, records []oracle.Record) []oracle.Record {
			best := slices.SortedFunc(slices.Values(records), func(a, b oracle.Record) int { return strings.Compare(a.ID, b.ID) })
			return slices.DeleteFunc(records, func(r oracle.Record) bool { return r.ID > best[9].ID })
		}
		a, _ := survey(rng, service{records: county.towns(rng, 200), k: 30, edit: popular}, oracle.Limits{K: 10}, county, 30)
		wantCodes(t, a, warning.MissingRecord)
		if a.Tolerance() != 0 {
			t.Errorf("seed %d: a tolerance of %v m is offered", seed, a.Tolerance())
		}
	}
}

func TestTheSameListEverywhereIsDoubted(t *testing.T) {
	rng := seeded(1)
	s := service{records: county.towns(rng, 200)[20:30], k: 10}
	honest, limits := service{records: county.towns(rng, 200), k: 10}, oracle.Limits{K: 10}
	for want, s := range map[string]service{warning.SameAnswer: s, "": honest} {
		// From a small region, the same records are the nearest everywhere.
		a, _ := survey(rng, s, limits, land{county.centre, 1}, 4)
		wantCodes(t, a, "")
		for at, ok := a.challenge(); ok; at, ok = a.challenge() {
			a.Observe(oracle.PointAt(at), s.answer(rng, limits, at))
		}
		wantCodes(t, a, want)
		if a.answers == 4 || a.answers > 7 {
			t.Errorf("%d answers in all", a.answers)
		}
	}
}
