package atlas

import (
	_ "embed"
	"slices"
	"sync"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/atlas/packed"
)

//go:embed data/places.bin
var placeData []byte

// A Place is a country, a territory or a US state.
type Place struct {
	// Kind is "country" or "state".
	Kind string
	// Names holds the usual name, then codes and other names.
	Names []string
	area  []byte
}

// Area returns the place's land, with the water within 12 nautical miles that is no nearer to another place.
func (p Place) Area() orb.MultiPolygon {
	return packed.NewReader(p.area, packed.PlaceGrid).Polygons()
}

// UniqueName returns the usual name, with its kind in front if another place has the same one.
func (p Place) UniqueName() string {
	if slices.ContainsFunc(Places(), func(q Place) bool { return q.Kind != p.Kind && q.Names[0] == p.Names[0] }) {
		return p.Kind + ":" + p.Names[0]
	}
	return p.Names[0]
}

// PlaceNames returns the unique name of every place.
func PlaceNames() []string {
	var names []string
	for _, p := range Places() {
		names = append(names, p.UniqueName())
	}
	return names
}

// Places returns the places in order of their usual names. The slice is shared, so do not change it.
func Places() []Place { return places() }

var places = sync.OnceValue(func() []Place {
	var all []Place
	for r := packed.NewReader(placeData, packed.PlaceGrid); r.More(); {
		p := Place{Kind: r.Text()}
		for range r.Count() {
			p.Names = append(p.Names, r.Text())
		}
		p.area = r.Bytes()
		all = append(all, p)
	}
	return all
})
