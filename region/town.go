package region

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/warning"
)

const (
	// A name means its largest town if that has clearLead times the people of the next, as London has. With
	// likelyLead times, as Birmingham has, it is taken with a warning. With less, as Cambridge has, the user must choose.
	clearLead, likelyLead = 10, 3
	// samePlace, in metres, is how near two entries of one name are when they stand for one town.
	samePlace = 5000
	// metropolis is the population at which a town, such as New York, can be meant by the name of a state or country.
	metropolis = 500_000
	// townsListed is the most choices that a message gives.
	townsListed = 6
	// usualRadius goes in advice to one who gave no radius.
	usualRadius = "25km"
)

// townCircle is circle:TOWN,RADIUS.
func townCircle(text, radius string) (*Region, error) {
	metres, err := sphere.ParseLength(radius)
	if err != nil {
		return nil, fmt.Errorf("%w (a circle round a town is circle:TOWN,RADIUS, such as circle:London,%s)", err, usualRadius)
	}
	name, towns := findTowns(text)
	if len(towns) == 0 {
		return nil, noSuchTown(text, name, radius)
	}
	if !leads(towns, likelyLead) {
		return nil, fmt.Errorf("%d towns have that name: write %s", len(towns), choices(towns, radius))
	}
	town := towns[0]
	r, err := Circle(town.Point, metres)
	if err != nil {
		return nil, err
	}
	switch {
	case !leads(towns, clearLead) || name != text && inSeveralCountries(towns): // IN is India and Indiana.
		r.remarks.Warn(warning.AmbiguousTown, "took %s, the largest of %d towns of that name; to be sure of the one that you mean, write %s",
			fullName(town), len(towns), choices(towns, radius))
	case name == text && namesLargerArea(name, town):
		r.remarks.Warn(warning.AmbiguousTown, "took the town of %s, and not the country, state or province of that name; if you mean the town, write %s",
			fullName(town), choices(towns[:1], radius))
	case len(towns) > 1:
		r.remarks.Note("took %s, by far the largest of %d towns of that name; for the next, write %s", fullName(town), len(towns), choices(towns[1:2], radius))
	}
	return called(r, fmt.Sprintf("%s around %s (%s)", sphere.FormatLength(metres), fullName(town), position(town.Point))), nil
}

// leads reports whether the first town has some times the people of any other.
func leads(towns []atlas.NamedTown, times int) bool {
	return len(towns) == 1 || towns[0].Population > 0 && towns[0].Population >= times*towns[1].Population
}

// findTowns returns the towns that a name, and any country or division after it, can mean, largest first.
// With none, name is the longest start of the text that some town has, if any.
func findTowns(text string) (name string, towns []atlas.NamedTown) {
	const longest = 200
	if len(text) > longest {
		return "", nil
	}
	for end := len(text); end > 0; end = strings.LastIndexAny(text[:end], ", ") {
		namesakes := townsCalled(text[:end])
		if len(namesakes) > 0 && name == "" {
			name = strings.Trim(text[:end], ", ")
		}
		for qualifier := range strings.SplitSeq(text[end:], ",") {
			if key := fold(qualifier); key != "" {
				namesakes = slices.DeleteFunc(namesakes, func(t atlas.NamedTown) bool { return !liesIn(t, key) })
			}
		}
		if len(namesakes) > 0 {
			return text[:end], withoutDoubles(namesakes)
		}
	}
	return name, nil
}

func withoutDoubles(towns []atlas.NamedTown) []atlas.NamedTown {
	slices.SortStableFunc(towns, func(a, b atlas.NamedTown) int { return cmp.Compare(b.Population, a.Population) })
	var kept []atlas.NamedTown
	for _, t := range towns {
		if !slices.ContainsFunc(kept, func(k atlas.NamedTown) bool { return sphere.Distance(k.Point, t.Point) < samePlace }) {
			kept = append(kept, t)
		}
	}
	return kept
}

func inSeveralCountries(towns []atlas.NamedTown) bool {
	return slices.ContainsFunc(towns, func(t atlas.NamedTown) bool { return t.Country != towns[0].Country })
}

// namesLargerArea reports whether a name is likelier to mean a country or division than the town that it found.
// Luxembourg, which lies in the country of its own name, is not.
func namesLargerArea(name string, town atlas.NamedTown) bool {
	key := fold(name)
	namesake := liesIn(town, key) && fold(town.Name) == key
	return areaKeys()[key] && town.Population < metropolis && !namesake
}

func fullName(t atlas.NamedTown) string {
	return strings.Join(slices.DeleteFunc([]string{t.Name, t.Division, countryNames(t.Country)[0]}, func(part string) bool { return part == "" }), ", ")
}

// choices writes a region for each of the first towns that means it and no other.
func choices(towns []atlas.NamedTown, radius string) string {
	var all []string
	for _, t := range towns[:min(len(towns), townsListed)] {
		text, about := number(t.Point.Lat())+","+number(t.Point.Lon()), fullName(t)+", "
		named := t.Name + "," + cmp.Or(t.Division, countryNames(t.Country)[0])
		if _, found := findTowns(named); len(found) > 0 && found[0] == t && leads(found, clearLead) {
			text, about = named, ""
		}
		people := "population unknown"
		if t.Population > 0 {
			people = figure.Count(t.Population) + " people"
		}
		all = append(all, fmt.Sprintf("%s (%s%s)", field.Shell("circle:"+text+","+radius), about, people))
	}
	list := strings.Join(all, " or ")
	if len(towns) > townsListed {
		list += ", or give another country or state"
	}
	return list
}

func noSuchTown(text, name, radius string) error {
	if name != "" {
		_, towns := findTowns(name)
		return fmt.Errorf("no town called %s is known in %s: write %s", quote(name), quote(strings.Trim(strings.TrimSpace(text)[len(name):], ", ")), choices(towns, radius))
	}
	name, _, _ = strings.Cut(text, ",")
	if near := townsSpeltLike(name); len(near) > 0 {
		return fmt.Errorf("no such town: did you mean %s?", choices(near, radius))
	}
	return fmt.Errorf("no town of about 1,000 people or more is known by that name: try its local or English one, or write circle:LAT,LON,%s", radius)
}

// townAdvice says how to ask for a town that was given as a region by itself, or with just a radius. It is empty for other text.
func townAdvice(text string) string {
	text, radius := strings.TrimSpace(text), usualRadius
	if comma := strings.LastIndexByte(text, ','); comma >= 0 {
		if _, err := sphere.ParseLength(text[comma+1:]); err == nil {
			text, radius = text[:comma], strings.TrimSpace(text[comma+1:])
		}
	}
	_, towns := findTowns(text)
	switch {
	case len(towns) == 0:
		return ""
	case namesLargerArea(text, towns[0]):
		return "only countries and US states have outlines: give a file of its polygons, or for the town write " + choices(towns[:1], radius)
	case leads(towns, clearLead):
		return fmt.Sprintf("a town has no outline, so give a radius, as in %s for %s; or give a file of its polygons", field.Shell("circle:"+text+","+radius), fullName(towns[0]))
	}
	return "a town has no outline, so give a radius, as in " + choices(towns, radius)
}
