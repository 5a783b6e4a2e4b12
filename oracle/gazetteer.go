package oracle

import (
	"math"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A Place is a text that a service takes for a location, such as a postcode, and where we believe it lies.
type Place struct {
	Text  string
	Point orb.Point
}

// A Gazetteer holds the only places at which a service can be asked. A query is a place's
// Point. The service ranks from its own idea of that place, which it does not reveal.
type Gazetteer struct {
	places []Place
	offBy  float64
	tree   *index.Points
}

// NewGazetteer returns the gazetteer of some places, which the service is taken to put within
// offBy metres of their points. Of those that share a text or a point, it keeps the first.
func NewGazetteer(places []Place, offBy float64) (*Gazetteer, error) {
	if len(places) == 0 || !(offBy >= 0) || math.IsInf(offBy, 0) {
		return nil, fault.Inputf("a gazetteer needs at least one place, and an error of 0 m or more")
	}
	g := &Gazetteer{offBy: offBy}
	texts, points := make(map[string]bool, len(places)), make(map[r3.Vector]bool, len(places))
	var vectors []r3.Vector
	for i, p := range places {
		if p.Text == "" || !onEarth(p.Point) {
			return nil, fault.Inputf("place %d of the gazetteer, %q at %s, must have a text and be on earth", i+1, p.Text, PointAt(p.Point))
		}
		if v := sphere.Vector(p.Point); !texts[p.Text] && !points[v] {
			texts[p.Text], points[v] = true, true
			g.places, vectors = append(g.places, p), append(vectors, v)
		}
	}
	g.tree = index.NewPoints(vectors)
	return g, nil
}

// Places returns them all. The slice is shared, so do not change it.
func (g *Gazetteer) Places() []Place { return g.places }

// OffBy returns how far, in metres, the service may put a place from its Point.
func (g *Gazetteer) OffBy() float64 { return g.offBy }

// Nearest returns up to n places, the nearest to a point first.
func (g *Gazetteer) Nearest(at orb.Point, n int) []Place {
	matches := g.tree.Nearest(sphere.Vector(at), n, math.Inf(1))
	places := make([]Place, len(matches))
	for i, match := range matches {
		places[i] = g.places[match.Index]
	}
	return places
}
