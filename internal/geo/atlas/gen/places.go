package main

import (
	"cmp"
	"log"
	"maps"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"golang.org/x/text/language"
	"golang.org/x/text/language/display"

	"github.com/nearcount/nearcount/internal/geo/atlas/packed"
)

// A place is something that can be named as a region.
type place struct {
	// names holds the usual name first.
	names []string
	state bool
	// units are the keys of the land that it is made of.
	units []string
}

// A gazetteer divides the world's land into units, keyed by ISO 3166 code, and lists the places made of them.
type gazetteer struct {
	land   map[string]orb.MultiPolygon
	places []place
	// usLand is the United States in Natural Earth, which has some islands that the states lack.
	usLand orb.MultiPolygon
}

func listPlaces(countries, states []feature) gazetteer {
	g := gazetteer{land: map[string]orb.MultiPolygon{}}
	sourceNames := map[string]string{}
	for _, f := range countries {
		code, listed := unitsWithoutCode[f.name]
		if !listed {
			code = language.MustParseRegion(f.id).String()
			sourceNames[code] = f.name
		}
		for _, polygon := range f.polygons {
			unit := code
			for _, o := range outliers {
				if o.within == code && o.box.Contains(polygon[0][0]) {
					unit = o.code
				}
			}
			g.land[unit] = append(g.land[unit], polygon)
		}
	}
	g.usLand = g.land["US"]
	delete(g.land, "US")

	var fifty []string
	for _, f := range states {
		if code, ok := stateCodes[f.name]; ok { // the territories are among the countries
			g.land["US-"+code], fifty = f.polygons, append(fifty, "US-"+code)
			names := append([]string{f.name, code, "US-" + code}, aliases["US-"+code]...)
			g.places = append(g.places, place{names: names, state: true, units: []string{"US-" + code}})
		}
	}
	slices.Sort(fifty)
	contiguous := slices.DeleteFunc(slices.Clone(fifty), func(code string) bool { return code == "US-AK" || code == "US-HI" })
	g.places = append(g.places,
		place{names: countryNames("US", sourceNames["US"]), units: fifty},
		place{names: []string{"Contiguous United States", "Contiguous US", "Contiguous USA", "Lower 48", "CONUS"}, units: contiguous},
		place{names: []string{"Metropolitan France", "European France"}, units: []string{"FR"}},
		place{names: []string{"European Netherlands"}, units: []string{"NL"}},
		place{names: []string{"Mainland Norway"}, units: []string{"NO"}},
	)
	for _, code := range slices.Sorted(maps.Keys(g.land)) {
		if len(code) != 2 {
			continue
		}
		p := place{names: countryNames(code, sourceNames[code]), units: []string{code}}
		for _, o := range outliers {
			if o.within == code && o.partOfIt && !slices.Contains(p.units, o.code) {
				p.units = append(p.units, o.code)
			}
		}
		g.places = append(g.places, p)
	}
	slices.SortStableFunc(g.places, func(a, b place) int { return cmp.Compare(a.names[0], b.names[0]) })
	return g
}

func countryNames(code, sourceName string) []string {
	r := language.MustParseRegion(code)
	names := []string{usualNames[code], strings.ReplaceAll(display.English.Regions().Name(r), "&", "and"), code, r.ISO3(), sourceName}
	var distinct []string
	for _, name := range append(names, aliases[code]...) {
		if name != "" && !slices.Contains(distinct, name) {
			distinct = append(distinct, name)
		}
	}
	return distinct
}

// packPlaces writes each place's names, and then its area as a block that a reader can skip.
func packPlaces(g gazetteer, towns []town) []byte {
	w, coasts := packed.Writer{}, newCoasts(g, towns)
	for _, p := range g.places {
		log.Print(p.names[0])
		kind := "country"
		if p.state {
			kind = "state"
		}
		w.Text(kind)
		w.Count(len(p.names))
		for _, name := range p.names {
			w.Text(name)
		}
		area := packed.Writer{Grid: packed.PlaceGrid}
		area.Polygons(simplified(coasts.withWaters(p.units), 1.0/packed.PlaceGrid))
		w.Text(string(area.Bytes))
	}
	return w.Bytes
}
