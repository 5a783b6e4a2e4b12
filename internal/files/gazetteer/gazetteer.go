// Package gazetteer reads the texts that a search by postcode or town may be sent.
package gazetteer

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/points"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
)

// Towns is the name of the embedded gazetteer.
const Towns = "towns"

const (
	// PostcodeError and townError are the usual errors, in metres. Geocoders put a postcode
	// some hundreds of metres apart, and the middle of a town a kilometre or two.
	PostcodeError, townError = 1000, 3000
	// longestText, in bytes, is more than any address. A longer cell is a quote that was never closed, or the wrong column.
	longestText = 300
)

// placeColumns are the usual names of the column of place names, as postal lists and the US Census Bureau have them.
var placeColumns = strings.Fields("place postcode postalcode zip zipcode zip5 zcta zcta5 plz postleitzahl codepostal codigopostal pincode " +
	"pcds pcd outcode placename name town city geoid")

// flagAdvice rewords what the reader of places says of flags, which a gazetteer has none of.
var flagAdvice = strings.NewReplacer(
	", or name them with --lat and --lon", "",
	"name them with --lat and --lon, or give both flags the one column that holds both", "a gazetteer needs place, lat and lon",
)

// Load returns Towns, or else the gazetteer in a table, whose path may be relative to a folder.
// An offBy of 0 stands for the usual error. The notes say which rows were left out.
func Load(name, folder string, offBy float64) (g *oracle.Gazetteer, notes []string, err error) {
	if name == Towns {
		g, err = oracle.NewGazetteer(towns(), cmp.Or(offBy, townError))
		return g, nil, err
	}
	if !filepath.IsAbs(name) {
		name = filepath.Join(folder, filepath.FromSlash(name))
	}
	places, notes, err := read(name)
	if err != nil {
		return nil, nil, err
	}
	if g, err = oracle.NewGazetteer(places, cmp.Or(offBy, PostcodeError)); err != nil {
		return nil, nil, err
	}
	if repeats := len(places) - len(g.Places()); repeats > 0 {
		notes = append(notes, fmt.Sprintf("%s: left out %s with the place name or the position of an earlier one", name, figure.Plural(repeats, "row")))
	}
	return g, notes, nil
}

func read(path string) (places []oracle.Place, notes []string, err error) {
	// An id is the one cell that is kept as it was written, so 01001 and 1.000 stay what they are.
	rows, err := points.Load(context.Background(), path, points.Options{IDNames: placeColumns})
	if err != nil {
		return nil, nil, fault.Inputf("%s", flagAdvice.Replace(err.Error()))
	}
	defer rows.Close()
	switch field.Key(rows.IDColumn) {
	case "":
		return nil, nil, fault.Inputf("%s: a gazetteer needs a column of place names, called place, postcode, zip, town or the like; "+
			"beside its coordinates, this one has %s", path, cmp.Or(field.List(rows.Columns), "none"))
	case "place":
	default:
		notes = append(notes, fmt.Sprintf("%s: the place names are those in the column %s; to send another, call it place", path, field.Quote(rows.IDColumn)))
	}
	for i := range rows.Len() {
		text, at, err := rows.Written(i)
		switch text = field.Tidy(text); {
		case err != nil:
			return nil, nil, err
		case len(text) > longestText || strings.ContainsFunc(text, unicode.IsControl):
			return nil, nil, fault.Inputf("%s: the place %s must be one line of at most %d bytes", path, field.Quote(text), longestText)
		case text != "":
			places = append(places, oracle.Place{Text: text, Point: at})
		}
	}
	if len(places) == 0 {
		return nil, nil, fault.Inputf("%s: the column %s is blank in every row", path, field.Quote(rows.IDColumn))
	}
	for _, w := range rows.Warnings {
		notes = append(notes, w.Message)
	}
	if blank := rows.Len() - len(places); blank > 0 {
		notes = append(notes, fmt.Sprintf("%s: left out %s with no place", path, figure.Plural(blank, "row")))
	}
	return places, notes, nil
}

// towns lists the largest first, since of two with one text a service is likelier to mean that.
func towns() []oracle.Place {
	all := slices.Clone(atlas.NamedTowns())
	slices.SortStableFunc(all, func(a, b atlas.NamedTown) int { return b.Population - a.Population })
	places := make([]oracle.Place, len(all))
	for i, town := range all {
		places[i] = oracle.Place{Text: town.Name + ", " + cmp.Or(town.Division, town.Country), Point: town.Point}
	}
	return places
}
