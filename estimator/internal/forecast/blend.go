package forecast

import (
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// listLayers are those of a blended prior that follow the list: its narrowest, for the
// same places, and a wider one, for the places near them that it lacks.
var listLayers = [layers]bool{0: true, 2: true}

// thinList is the share of a town's expected places below which the list is taken to have left that town out.
const thinList = 0.5

// Blend returns the prior for a list that holds some of the records. Some layers follow
// the list, and the others a wider prior, such as the towns. That one may be nil.
//
// A list often leaves out whole districts, and there the answers would take too long to show it.
// So the wider prior also fills in the list's layers, wherever the list is thin.
func Blend(points []orb.Point, wider *Prior) *Prior {
	places, vectors := make([]Place, len(points)), make([]r3.Vector, len(points))
	for i, p := range points {
		places[i], vectors[i] = Place{p, 1}, sphere.Vector(p)
	}
	list := PointPrior(places)
	if wider == nil {
		return list
	}
	for i := range list.places {
		p := &list.places[i]
		for layer, ofList := range listLayers {
			if !ofList {
				p.mass[layer], p.half[layer] = 0, 0
			}
		}
		p.widest = slices.Max(p.half[:])
	}
	others, tree := slices.Clone(wider.places), index.NewPoints(vectors)
	for layer, ofList := range listLayers {
		if ofList {
			fillIn(others, layer, tree, float64(len(points)))
		}
	}
	return &Prior{places: append(list.places, others...)}
}

// fillIn turns a layer's masses into the places that a list of some size lacks at each, going by how many it has for each unit of mass where it has any.
func fillIn(others []place, layer int, list *index.Points, size float64) {
	listed, served := make([]float64, len(others)), 0.0
	for i, p := range others {
		if p.mass[layer] == 0 {
			continue
		}
		at, reach := sphere.Vector(orb.Point{float64(p.lon), float64(p.lat)}), float64(p.half[layer])*sphere.MetresPerDegree
		list.Within(at, sphere.Chord2(reach), func(int) { listed[i]++ })
		if listed[i] > 0 {
			served += float64(p.mass[layer])
		}
	}
	if served == 0 {
		for i := range others {
			others[i].mass[layer] = 0
		}
		return
	}
	for i := range others {
		expected := size * float64(others[i].mass[layer]) / served
		others[i].mass[layer] = float32(max(expected-listed[i]/thinList, 0))
	}
}
