package atlas

import (
	"slices"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

func TestTownsAreWhereTheyBelong(t *testing.T) {
	if n := len(Towns()); n != 135233 {
		t.Errorf("there are %d towns", n)
	}
	// The first and the last country in the file show that the steps add up.
	for country, capital := range map[string]orb.Point{"AD": {1.52109, 42.50779}, "ZW": {31.05337, -17.82772}} {
		var largest Town
		for _, town := range Towns() {
			if town.Country == country && town.Population > largest.Population {
				largest = town
			}
		}
		if metres := sphere.Distance(largest.Point, capital); metres > 100 {
			t.Errorf("%v is %.0f m from the capital", largest, metres)
		}
	}
}

func TestPlaceNamesAreUnique(t *testing.T) {
	names := slices.Sorted(slices.Values(PlaceNames()))
	if len(slices.Compact(names)) != len(Places()) {
		t.Error("two places have the same name")
	}
	states := slices.DeleteFunc(slices.Clone(Places()), func(p Place) bool { return p.Kind != "state" })
	if len(states) != 51 {
		t.Errorf("there are %d states, with the District of Columbia", len(states))
	}
}

func TestBaseMapHasLandUnderItsLabels(t *testing.T) {
	land, found := NewBaseMap().Land, 0
	for name, p := range Labels() {
		if name == "Moscow" || name == "Canberra" {
			if found++; !planar.MultiPolygonContains(land, p) {
				t.Errorf("%s is at sea, at %v", name, p)
			}
		}
	}
	if found < 2 || planar.MultiPolygonContains(land, orb.Point{-30, 30}) {
		t.Error("labels are missing, or the Atlantic is land")
	}
}

// The labels are packed apart from the names, and in another order.
func TestNamesBelongToTheirTowns(t *testing.T) {
	if len(NamedTowns()) != len(Towns()) {
		t.Fatalf("%d names for %d towns", len(NamedTowns()), len(Towns()))
	}
	at := map[orb.Point][]string{}
	for _, town := range NamedTowns() {
		at[town.Point] = append(at[town.Point], town.Name)
	}
	for name, p := range Labels() {
		if !slices.Contains(at[p], name) {
			t.Fatalf("the label %s stands on %q", name, at[p])
		}
	}
}

func TestDivisionsHoldTheirLargestTowns(t *testing.T) {
	largest := map[string]NamedTown{}
	for _, town := range NamedTowns() {
		if town.Population > largest[town.Division].Population {
			largest[town.Division] = town
		}
	}
	for division, want := range map[string]string{
		"Australian Capital Territory": "Canberra", "New South Wales": "Sydney", "Northern Territory": "Darwin", "Queensland": "Brisbane",
		"South Australia": "Adelaide", "Tasmania": "Hobart", "Victoria": "Melbourne", "Western Australia": "Perth",
		"Alberta": "Calgary", "British Columbia": "Vancouver", "Manitoba": "Winnipeg", "New Brunswick": "Moncton",
		"Newfoundland and Labrador": "St. John's", "Nova Scotia": "Halifax", "Ontario": "Toronto", "Prince Edward Island": "Charlottetown",
		"Quebec": "Montréal", "Saskatchewan": "Saskatoon", "Yukon": "Whitehorse", "Northwest Territories": "Yellowknife", "Nunavut": "Iqaluit",
		"England": "London", "Northern Ireland": "Belfast", "Scotland": "Glasgow", "Wales": "Cardiff", "Illinois": "Chicago",
	} {
		if got := largest[division].Name; got != want {
			t.Errorf("the largest town of %s is %q, want %s", division, got, want)
		}
	}
}
