package audit

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// rankedFrom is a slow nearest search, on an earth whose degrees of latitude are stretched.
func rankedFrom(from orb.Point, records []oracle.Record, limits oracle.Limits, stretch float64) []oracle.Record {
	distance := func(r oracle.Record) float64 {
		return sphere.Distance(from, orb.Point{r.Point[0], from[1] + stretch*(r.Point[1]-from[1])})
	}
	near := slices.DeleteFunc(slices.Clone(records), func(r oracle.Record) bool { return sphere.Distance(from, r.Point) > limits.Reach() })
	slices.SortFunc(near, func(a, b oracle.Record) int { return cmp.Compare(distance(a), distance(b)) })
	return near[:min(len(near), limits.K)]
}

func TestALocatedAnswerProvesNoMoreThanIsTrue(t *testing.T) {
	const trials = 600
	random := rand.New(rand.NewPCG(1, 1))
	within := func(at orb.Point, metres float64) orb.Point {
		return sphere.Move(at, 2*math.Pi*random.Float64(), metres*math.Sqrt(random.Float64()))
	}
	var kept, long, wrongTowns float64
	for trial := range trials {
		at, width := orb.Point{[]float64{4, 179.99, -70}[trial%3], 140*random.Float64() - 70}, 1000*math.Pow(100, random.Float64())
		records := make([]oracle.Record, 150)
		for i := range records {
			records[i] = oracle.Record{ID: strconv.Itoa(i), Point: within(at, width)}
		}
		limits := oracle.Limits{K: []int{1, 3, 10, 50}[trial%4], Radius: 5000 * float64(random.IntN(2))}
		limits.Gazetteer, _ = oracle.NewGazetteer([]oracle.Place{{Text: "here", Point: at}}, 500)
		truth, stretch := within(at, 500), 1+0.005*float64(trial/4%2)
		listed := rankedFrom(truth, records, limits, stretch)
		if len(listed) == 0 {
			continue
		}
		f, ok := locatePlace(at, limits.Settle(oracle.PointAt(at), oracle.Answer{Records: listed}), limits)
		if !ok {
			t.Fatalf("trial %d: a sound answer was not located", trial)
		}
		for _, r := range records {
			missing := !slices.ContainsFunc(listed, func(l oracle.Record) bool { return l.ID == r.ID })
			if distance := sphere.Distance(f.centre, r.Point); missing && distance < f.proved/stretch {
				t.Errorf("trial %d: %.1f m are proved, and a record %.1f m away is not listed", trial, f.proved, distance)
			}
		}
		if len(listed) < 50 {
			continue
		}
		long, kept = long+1, kept+f.proved/sphere.Distance(truth, listed[49].Point)
		far := sphere.Move(at, random.Float64(), 500e3)
		if _, ok := locatePlace(far, limits.Settle(oracle.PointAt(far), oracle.Answer{Records: listed}), limits); ok {
			wrongTowns++
		}
	}
	if kept/long < 0.95 || wrongTowns > 0 {
		t.Errorf("answers of 50 records prove %.3f of their reach, and %v passed for those of a town 500 km away", kept/long, wrongTowns)
	}
}
