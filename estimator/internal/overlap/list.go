// Package overlap sets a service's records beside the user's own list of places. It matches
// the two, one to one, and uses the list's known size to correct a sample's weights.
// docs/overlap.md has the statistics.
package overlap

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// None is the mate of an item that has none.
const None = -1

// A Place is a point with a name, which may be blank.
type Place struct {
	Point orb.Point
	Name  string
}

// An item is a place of the list, or a record, made ready for matching.
type item struct {
	point  orb.Point
	vector r3.Vector
	name   name
}

// A List holds the user's places and the records seen so far. Both are numbered from 0 in the order given.
type List struct {
	places, records []item
	tree            *index.Points
	namer           *namer
	rule            rule
	// nearest is set for each place that is some record's nearest candidate.
	nearest []bool
}

// A rule says which places a record may match: those within some metres, and unless anyName is set, only those whose names agree.
type rule struct {
	within  float64
	anyName bool
}

// NewList prepares to match records that lie within some metres of the places.
func NewList(places []Place, within float64) *List {
	l := &List{namer: newNamer(), rule: rule{within: within}, nearest: make([]bool, len(places))}
	vectors := make([]r3.Vector, len(places))
	for i, p := range places {
		l.places = append(l.places, l.itemOf(p))
		vectors[i] = l.places[i].vector
	}
	l.tree = index.NewPoints(vectors)
	return l
}

func (l *List) itemOf(p Place) item {
	return item{p.Point, sphere.Vector(p.Point), l.namer.read(p.Name)}
}

// Add takes in a record, and returns the nearest place that it may match, or None.
func (l *List) Add(record Place) (nearest int) {
	l.records = append(l.records, l.itemOf(record))
	nearest, least := None, math.Inf(1)
	l.candidates(len(l.records)-1, l.rule, func(place int, cost float64) {
		if cost < least {
			nearest, least = place, cost
		}
	})
	if nearest != None {
		l.nearest[nearest] = true
	}
	return nearest
}

// candidates visits the places that a record may match. A pair's cost is its squared
// distance as a share of the most allowed, plus 1 if either name is blank.
func (l *List) candidates(record int, by rule, visit func(place int, cost float64)) {
	r, limit := &l.records[record], sphere.Chord2(by.within)
	l.tree.Within(r.vector, limit, func(place int) {
		p := &l.places[place]
		cost := p.vector.Sub(r.vector).Norm2() / limit
		switch {
		case by.anyName, r.name.blank() || p.name.blank():
			visit(place, cost+1)
		case r.name.agrees(p.name):
			visit(place, cost)
		}
	})
}

// Crowding returns about how many pairs of the list's own places could match each other. Matching records to them takes work in proportion.
func (l *List) Crowding() float64 {
	const looks = 500
	stride, pairs := 1+len(l.places)/looks, 0
	for i := 0; i < len(l.places); i += stride {
		l.tree.Within(l.places[i].vector, sphere.Chord2(l.rule.within), func(other int) {
			if p, q := l.places[i].name, l.places[other].name; p.blank() || q.blank() || p.agrees(q) {
				pairs++
			}
		})
	}
	return float64(stride) * float64(pairs)
}
