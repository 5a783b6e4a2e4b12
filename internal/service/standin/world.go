package standin

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

// newcomerReach is how near to an old record, in metres, a new one opens.
const newcomerReach = 300

// A world is the database behind a Flawed oracle, and its search. Records go by their index.
type world struct {
	flaws Flaws
	// records holds the first ones, then under churn as many again, which replace those in turn.
	records []oracle.Record
	shown   []orb.Point
	// turn is, under churn, the number of replacements before the one that closes or opens each record.
	turn  []int
	tree  *index.Points
	first int
}

func newWorld(records []oracle.Record, flaws Flaws) *world {
	random := rand.New(rand.NewPCG(flaws.Seed, 1))
	w := &world{flaws: flaws, records: records, first: len(records)}
	if flaws.Churn > 0 {
		w.records, w.turn = slices.Clone(records), random.Perm(len(records))
		for i := range records {
			r := records[random.IntN(len(records))]
			r.ID, r.Point = fmt.Sprint("new-", i+1), scatter(r.Point, newcomerReach, random)
			w.records, w.turn = append(w.records, r), append(w.turn, i)
		}
	}
	vectors := make([]r3.Vector, len(w.records))
	for i, r := range w.records {
		vectors[i] = sphere.Vector(r.Point)
		at := scatter(r.Point, flaws.Blur, random)
		switch luck := random.Float64(); {
		case luck < flaws.Swapped:
			at = orb.Point{at[1], at[0]}
		case luck < flaws.Swapped+flaws.Misplaced:
			at = sphere.Move(at, 2*math.Pi*random.Float64(), leastMisplaced*math.Pow(mostMisplaced/leastMisplaced, random.Float64()))
		}
		w.shown = append(w.shown, at)
	}
	w.tree = index.NewPoints(vectors)
	return w
}

func (w *world) alive(i, request int) bool {
	if w.turn == nil {
		return true
	}
	replaced := w.turn[i] < request/w.flaws.Churn
	return replaced == (i >= w.first)
}

func (w *world) visible(i int, from orb.Point, request int) bool {
	return w.alive(i, request) && (!w.flaws.NoWrap || math.Abs(w.records[i].Point.Lon()-from.Lon()) <= 180)
}

// find returns the matches of a query in the service's order: at least the first n, if there are so many.
// The total is of all matches, for a radius or box search.
func (w *world) find(query oracle.Shape, n, request int) (found []int, total int) {
	f, at := &w.flaws, query.Centre
	switch {
	case query.Form != oracle.Point || f.Popular || f.Uncapped:
		found = w.within(query, request)
		return found, len(found)
	case f.Square:
		found = w.within(query, request)
		slices.SortStableFunc(found, func(i, j int) int { return cmp.Compare(w.distance(i, at), w.distance(j, at)) })
		return found, 0
	}
	found = w.nearest(at, query.Radius, n, request)
	if len(found) > 0 && f.States > 0 {
		home := w.state(found[0])
		found = w.nearestThat(at, query.Radius, n, func(i int) bool { return w.state(i) == home && w.visible(i, at, request) })
	}
	if len(found) > 0 && f.Buckets > 0 {
		ring := func(i int) float64 { return math.Floor(w.distance(i, at) / f.Buckets) }
		query.Radius = min(query.Radius, (ring(found[len(found)-1])+1)*f.Buckets)
		found = w.within(query, request)
		slices.SortStableFunc(found, func(i, j int) int { return cmp.Compare(ring(i), ring(j)) })
	}
	return found, 0
}

func (w *world) distance(i int, from orb.Point) float64 {
	return sphere.Distance(from, w.records[i].Point)
}

func (w *world) state(i int) orb.Point {
	p := w.records[i].Point
	return orb.Point{math.Floor(p[0] / w.flaws.States), math.Floor(p[1] / w.flaws.States)}
}

func (w *world) nearest(at orb.Point, metres float64, n, request int) []int {
	return w.nearestThat(at, metres, n, func(i int) bool { return w.visible(i, at, request) })
}

func (w *world) nearestThat(at orb.Point, metres float64, n int, keep func(i int) bool) (found []int) {
	for wider := n; ; wider *= 4 {
		matches := w.tree.Nearest(sphere.Vector(at), max(wider, 1), sphere.Chord2(metres))
		found = found[:0]
		for _, m := range matches {
			if len(found) < n && keep(m.Index) {
				found = append(found, m.Index)
			}
		}
		if len(found) == n || len(matches) < wider {
			return found
		}
	}
}

// within returns all the records in a disc or a box, in the order of the database.
func (w *world) within(query oracle.Shape, request int) (found []int) {
	at, reach := query.Centre, query.Radius
	if w.flaws.Square && query.Form != oracle.Box {
		north := reach / sphere.MetresPerDegree
		east := north / math.Cos(at.Lat()*sphere.Degree)
		query = oracle.BoxOf(orb.Bound{Min: orb.Point{at[0] - east, at[1] - north}, Max: orb.Point{at[0] + east, at[1] + north}})
	}
	if b := query.Bound; query.Form == oracle.Box {
		reach = (b.Right()-b.Left()+b.Top()-b.Bottom())/2*sphere.MetresPerDegree + 1
	}
	w.tree.Within(sphere.Vector(at), sphere.Chord2(reach), func(i int) {
		if w.visible(i, at, request) && (query.Form != oracle.Box || query.Contains(w.records[i].Point)) {
			found = append(found, i)
		}
	})
	slices.Sort(found)
	return found
}
