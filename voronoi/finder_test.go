package voronoi

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

var rounds = flag.Int("rounds", 1, "random scenes for each case of TestAreasMatchReference")

func TestAreasMatchReference(t *testing.T) {
	for _, m := range []struct {
		name      string
		method    Method
		ks        []int
		low, high float64
	}{
		{"proof", Proof, []int{1, 5}, -1e-6, 1e-6},
		{"walk", Walk, []int{2, 5}, -1e-6, 2 * defaultEpsilon},
		{"rank", Rank, []int{1, 5}, -2 * defaultEpsilon, 2 * defaultEpsilon},
	} {
		t.Run(m.name, func(t *testing.T) {
			var errs []float64
			forEachScene(t, func(name string, s scene, seed uint64) {
				for _, k := range m.ks {
					for _, radius := range []float64{0, math.Sqrt(s.region.Area()) / 7} {
						r, rng := s.rig(t, oracle.Limits{K: k, Radius: radius}, Options{Method: m.method}), seeded(seed+uint64(k))
						for range 2 {
							at := r.RandomPoint(rng)
							off, err := s.compare(r, r.mustFind(t, at), at)
							if err == nil && (off < m.low || off > m.high) {
								err = fmt.Errorf("the area is off by %.2g", off)
							}
							if err != nil {
								t.Errorf("%s, k %d, radius %.0f, at %v: %v", name, k, radius, at, err)
							} else if !math.IsNaN(off) {
								errs = append(errs, off)
							}
						}
					}
				}
			})
			t.Logf("%d cells, relative errors from %.2g to %.2g", len(errs), slices.Min(errs), slices.Max(errs))
			if len(errs) < 180**rounds {
				t.Error("too few draws found a cell")
			}
		})
	}
}

// compare returns the relative error of a cell's area, or NaN if there is rightly none.
func (s scene) compare(r rig, cell Cell, at orb.Point) (float64, error) {
	pile := s.pileNearest(at, r.limits.Radius)
	if len(pile) == 0 {
		if len(cell.Records) > 0 {
			return 0, errors.New("a cell where no record is in reach")
		}
		return math.NaN(), nil
	}
	place, byRank := pile[0].Point, r.opts.Method == Rank
	area, inside := referenceArea(r.domain, s.records, place, r.limits.Radius), s.region.Contains(place)
	switch {
	case cell.Unproved && !byRank:
		return 0, errors.New("unproved")
	case inside != (len(cell.Records) > 0):
		if byRank && (cell.Unproved || s.nearEdge(place, math.Sqrt(area)/10)) {
			return math.NaN(), nil
		}
		return 0, fmt.Errorf("%d records, for a place whose being inside is %v", len(cell.Records), inside)
	case !inside:
		return math.NaN(), nil
	case len(cell.Records) != min(len(pile), r.limits.K) || !(cell.Area > 0):
		return 0, fmt.Errorf("area %g, and %d records of a pile of %d", cell.Area, len(cell.Records), len(pile))
	}
	return cell.Area/area - 1, nil
}

func (s scene) nearEdge(at orb.Point, metres float64) bool {
	for bearing := range 16 {
		if s.region.Contains(sphere.Move(at, float64(bearing)*math.Pi/8, metres)) != s.region.Contains(at) {
			return true
		}
	}
	return false
}

func forEachScene(t *testing.T, visit func(name string, s scene, seed uint64)) {
	for seed := range uint64(*rounds) {
		for layout, points := range layouts {
			for place, box := range boxes {
				visit(fmt.Sprintf("%s, %s, seed %d", layout, place, seed), newScene(t, box, points(seeded(seed))), 100*seed+uint64(len(layout)*len(place)))
			}
		}
	}
}

func TestCellsTileTheDomain(t *testing.T) {
	points := append(layouts["random"](seeded(3)), [2]float64{0.5, 0}, [2]float64{0.1, 1})
	s := newScene(t, boxes["globe"], points)
	r, total := s.rig(t, oracle.Limits{K: 1}, Options{}), 0.0
	for _, record := range s.records {
		total += r.mustFind(t, record.Point).Area
	}
	if off := total/s.region.Area() - 1; math.Abs(off) > 1e-9 {
		t.Errorf("cells, two of them at the poles, sum to the globe's area times 1%+g", off)
	}
}

func TestTinyCell(t *testing.T) {
	// A square of 2e-7 degrees, or 2 cm, in a region 200 km wide.
	const step = 1e-7
	s := newScene(t, boxes["equator"], [][2]float64{{0.5, 0.5}, {0.5 + step, 0.5}, {0.5 - step, 0.5}, {0.5, 0.5 + step}, {0.5, 0.5 - step}, {0.9, 0.9}})
	side := 2 * step * sphere.MetresPerDegree
	want := side * side
	for method, tolerance := range map[Method]float64{Proof: 1e-6, Walk: 2 * defaultEpsilon, Rank: 2 * defaultEpsilon} {
		got := s.rig(t, oracle.Limits{K: 2}, Options{Method: method}).mustFind(t, orb.Point{step / 3, step / 5}).Area
		if math.Abs(got/want-1) > tolerance {
			t.Errorf("method %d: area %g m², want %g", method, got, want)
		}
	}
}

func TestOnePlaceUnderTwoNames(t *testing.T) {
	s := newScene(t, boxes["globe"], [][2]float64{{0, 0.6}, {1, 0.6}, {0.2, 0}, {0.7, 0}, {0.5, 0.5}})
	r := s.rig(t, oracle.Limits{K: 3}, Options{})
	for _, at := range []orb.Point{{179, 18}, {0, -89}} {
		if cell := r.mustFind(t, at); len(cell.Records) != 2 {
			t.Errorf("near %v: records %v, want a pile of two", at, cell.Records)
		}
	}
}

func TestOverfull(t *testing.T) {
	s := newScene(t, boxes["70N"], append(slices.Repeat([][2]float64{{0.5, 0.5}}, 4), layouts["random"](seeded(1))...))
	for _, method := range []Method{Proof, Walk, Rank} {
		for k, want := range map[int]bool{3: true, 4: true, 5: false} {
			cell := s.rig(t, oracle.Limits{K: k}, Options{Method: method}).mustFind(t, orb.Point{23.001, 70.001})
			if cell.Overfull != want || len(cell.Records) != min(k, 4) {
				t.Errorf("method %d, k %d: %d records, overfull %v", method, k, len(cell.Records), cell.Overfull)
			}
		}
	}
}

func TestMemorySavesCalls(t *testing.T) {
	s := newScene(t, boxes["70N"], layouts["random"](seeded(1)))
	r, rng := s.rig(t, oracle.Limits{K: 10}, Options{}), seeded(2)
	if r.Complete() {
		t.Error("complete before any call")
	}
	for range 2000 {
		r.mustFind(t, r.RandomPoint(rng))
	}
	if len(r.asked) > len(s.records) || !r.Complete() {
		t.Errorf("2,000 draws among 40 records took %d calls; complete: %v", len(r.asked), r.Complete())
	}
}

func TestCompleteIsNeverEarly(t *testing.T) {
	for seed := range uint64(20) {
		s := newScene(t, boxes["antimeridian"], layouts["piled"](seeded(seed)))
		r, rng := s.rig(t, oracle.Limits{K: 6}, Options{}), seeded(seed+50)
		for draws := 0; !r.Complete(); draws++ {
			if r.mustFind(t, r.RandomPoint(rng)); draws > 3000 {
				t.Fatalf("seed %d: never complete", seed)
			}
		}
		if len(r.atlas.ids) != len(s.records) {
			t.Errorf("seed %d: complete with %d of %d records", seed, len(r.atlas.ids), len(s.records))
		}
	}
}

func TestUnwantedCellCostsOneCall(t *testing.T) {
	s := newScene(t, boxes["70N"], layouts["random"](seeded(1)))
	for _, method := range []Method{Proof, Walk, Rank} {
		r := s.rig(t, oracle.Limits{K: 3}, Options{Method: method, Wanted: func(oracle.Record) bool { return false }})
		if cell := r.mustFind(t, orb.Point{23, 70}); cell.Records != nil || len(r.asked) != 1 {
			t.Errorf("method %d: records %v after %d calls", method, cell.Records, len(r.asked))
		}
	}
}

func TestAreaAtMost(t *testing.T) {
	s := newScene(t, boxes["70N"], layouts["random"](seeded(4)))
	r := s.rig(t, oracle.Limits{K: 12}, Options{})
	cell := r.mustFind(t, orb.Point{23, 70})
	if got := r.AreaAtMost(cell.Records[0].Point); math.Abs(got/cell.Area-1) > 1e-9 {
		t.Errorf("bound %g on a proved cell of %g", got, cell.Area)
	}
	for _, record := range s.records {
		if bound, area := r.AreaAtMost(record.Point), referenceArea(r.domain, s.records, record.Point, 0); bound < area*(1-1e-6) {
			t.Errorf("record %s: bound %g is below the area %g", record.ID, bound, area)
		}
	}
}

func TestFailedCallIsNeverAnAnswer(t *testing.T) {
	s, failure := newScene(t, boxes["70N"], layouts["random"](seeded(1))), errors.New("down")
	// The draw is in a cell on the region's edge, so that every stage of a search is reached.
	at := orb.Point{20.1, 69.1}
	for _, method := range []Method{Proof, Walk, Rank} {
		clean := s.rig(t, oracle.Limits{K: 2}, Options{Method: method})
		want := clean.mustFind(t, at)
		for failAt := 0; failAt < len(clean.asked); failAt += 1 + failAt/8 {
			r := s.rig(t, oracle.Limits{K: 2}, Options{Method: method})
			_, err := r.Find(at, func(p orb.Point) (oracle.Answer, error) {
				if len(r.asked) == failAt {
					return oracle.Answer{}, failure
				}
				return r.ask(p)
			})
			if got := r.mustFind(t, at); !errors.Is(err, failure) || math.Abs(got.Area/want.Area-1) > defaultEpsilon {
				t.Errorf("method %d, failure at call %d: error %v, then area %g, want %g", method, failAt, err, got.Area, want.Area)
			}
		}
	}
}

func TestNonsenseAnswersEnd(t *testing.T) {
	s := newScene(t, boxes["70N"], layouts["random"](seeded(1)))
	for _, method := range []Method{Proof, Walk, Rank} {
		for _, radius := range []float64{0, 30e3} {
			r, rng, calls := s.rig(t, oracle.Limits{K: 2, Radius: radius}, Options{Method: method}), seeded(5), 0
			for range 10 {
				cell, err := r.Find(r.RandomPoint(rng), func(orb.Point) (oracle.Answer, error) {
					if calls++; calls > 100000 {
						return oracle.Answer{}, errors.New("no end in sight")
					}
					first := rng.IntN(4)
					return oracle.Answer{Records: s.records[first : first+rng.IntN(3)]}, nil
				})
				if err != nil || len(cell.Records) > 0 && !(cell.Area > 0) {
					t.Fatalf("method %d, radius %v: area %v, error %v", method, radius, cell.Area, err)
				}
			}
		}
	}
}

func TestNewRefuses(t *testing.T) {
	s := newScene(t, boxes["70N"], nil)
	for want, c := range map[string]struct {
		limits oracle.Limits
		opts   Options
	}{
		"at least 1":     {},
		"k of 2":         {oracle.Limits{K: 1}, Options{Method: Walk}},
		"no coordinates": {oracle.Limits{K: 5, RankOnly: true}, Options{}},
		"epsilon":        {oracle.Limits{K: 5}, Options{Epsilon: math.NaN()}},
		"no method":      {oracle.Limits{K: 5}, Options{Method: 7}},
	} {
		if _, err := New(s.region, c.limits, c.opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
