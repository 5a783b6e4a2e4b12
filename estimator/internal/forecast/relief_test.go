package forecast

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/internal/geo/peaks"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

var townMiddle = orb.Point{0.5, 0.5}

// plainWithTown returns a model of 3,000 even records and one steep town, and a function that shows it the answer at a point.
// An answer on the plain reaches about 5 km.
func plainWithTown(t *testing.T, inTown int, random *rand.Rand) (*Model, func(orb.Point)) {
	t.Helper()
	area, err := region.Box(0, 0, 1, 1)
	if err != nil {
		t.Fatal(err)
	}
	draw, limits := peaks.Usual(1, 200).Settle(func() orb.Point { return townMiddle }, random), oracle.Limits{K: 20}
	records := make([]oracle.Record, 3000+inTown)
	for i := range records {
		records[i] = oracle.Record{ID: strconv.Itoa(i), Point: area.RandomPoint(random)}
		if i < inTown {
			records[i].Point = draw()
		}
	}
	o, err := oracle.NewMemory(records, limits)
	if err != nil {
		t.Fatal(err)
	}
	m, seen := New(area, limits, nil, &Network{Layout: NearestLayout}), map[string]bool{}
	return m, func(at orb.Point) {
		answer, err := o.Nearest(t.Context(), at)
		if err != nil {
			t.Fatal(err)
		}
		var fresh []Sighting
		for _, r := range answer.Records {
			if !seen[r.ID] {
				seen[r.ID], fresh = true, append(fresh, Sighting{Point: r.Point, InRegion: true})
			}
		}
		m.Learn(cover.CircleOf(at, answer.Proved), true, fresh)
	}
}

func TestADiscThatRunsIntoATownPointsToItsFoot(t *testing.T) {
	random, pointed, falseAlarms := rand.New(rand.NewPCG(1, 1)), 0, 0
	for range 40 {
		m, ask := plainWithTown(t, 1000, random)
		ask(orb.Point{0.2, 0.2})
		if _, steep := m.Steep(); steep {
			falseAlarms++
		}
		ask(sphere.Move(townMiddle, 2*math.Pi*random.Float64(), 4000))
		if foot, steep := m.Steep(); steep && sphere.Distance(foot.Centre, townMiddle) < 1000 {
			pointed++
		}
	}
	if pointed < 36 || falseAlarms > 2 {
		t.Errorf("of 40 discs beside a town, %d pointed to it, and %d on the plain did: want at least 36, and at most 2", pointed, falseAlarms)
	}
}

func TestASummitsProfileGivesItsMass(t *testing.T) {
	const inTown = 2000
	random := rand.New(rand.NewPCG(2, 1))
	m, ask := plainWithTown(t, inTown, random)
	ask(townMiddle)
	for metres := 20.0; metres < 8000; metres *= 1.5 {
		ask(sphere.Move(townMiddle, 2*math.Pi*random.Float64(), metres))
	}
	m.Refit(len(m.discs))
	if mass := m.discs[0].summit.mass; mass < inTown/1.5 || mass > inTown*1.5 {
		t.Errorf("%d discs with %d records put the town at %.0f, want %d within half as much again", len(m.discs), m.records, mass, inTown)
	}
}
