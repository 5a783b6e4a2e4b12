package region

import (
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/warning"
)

func TestTownsAsPeopleTypeThem(t *testing.T) {
	for want, names := range map[string][]string{
		"London, England, United Kingdom (51.509°N, 0.126°W)": {"London", " london ", "London,UK", "London, England, GB", "London United Kingdom"},
		"London, Ontario, Canada":                             {"London,Ontario", "London, ON", "London,Canada"},
		"Portland, Maine":                                     {"Portland,ME", "Portland Maine", "Portland,US-ME", "Portland, Maine, USA"},
		"Köln, Germany":                                       {"Köln", "Koln", "Koeln", "Cologne", "KÖLN, Deutschland"},
		"Munich, Germany":                                     {"München", "Muenchen"},
		"Łódź, Poland":                                        {"Lodz"},
		"Tromsø, Norway":                                      {"Tromso", "Tromsoe"},
		"Århus, Denmark":                                      {"Aarhus"},
		"Frankfurt am Main":                                   {"Frankfurt"},
		"New York City":                                       {"New York", "NYC", "New York, NY"},
		"Washington, D.C.":                                    {"Washington DC", "Washington, D.C.", "Washington"},
		"St. Louis, Missouri":                                 {"Saint Louis,MO", "St Louis MO"},
		"Fort Worth":                                          {"Ft. Worth"},
		"Luxembourg, Luxembourg":                              {"Luxembourg"},
		"Nan, Thailand":                                       {"Nan"},
	} {
		for _, name := range names {
			r := mustParse(t, "circle:"+name+", 25 km")
			if !strings.HasPrefix(r.Name(), "25.0 km around "+want) || len(r.Warnings()) > 0 || math.Abs(r.Area()/sphere.DiscArea(25e3)-1) > 1e-12 {
				t.Errorf("%q is %s, with %v; want %s", name, r.Name(), r.Warnings(), want)
			}
		}
	}
}

func TestDoubtfulTownsAreWarnedOf(t *testing.T) {
	for name, want := range map[string]string{"Birmingham": "England", "Salem,IN": "India", "Texas": "Texas City"} {
		if r := mustParse(t, "circle:"+name+",5km"); !strings.Contains(r.Name(), want) || codes(r.Warnings()) != warning.AmbiguousTown {
			t.Errorf("%s is %s, with %v", name, r.Name(), r.Warnings())
		}
	}
}

var offered = regexp.MustCompile(`'(circle:[^']+)'|(circle:[^\s']+km)`)

func TestEveryCircleOfferedCanBeUsed(t *testing.T) {
	for text, want := range map[string]string{
		"circle:Springfield,9km": "circle:Springfield,Illinois,9km",
		"San Fernando":           "(San Fernando, Philippines, ",
		"circle:Amsterdm,9km":    "did you mean circle:Amsterdam,Netherlands,9km",
		"circle:Oslo,Peru,9km":   `no town called "Oslo" is known in "Peru"`,
		"Lisbon":                 "circle:Lisbon,25km for Lisbon, Portugal",
		"Lisbon, 9km":            "circle:Lisbon,9km",
		"city:Cambridge":         "circle:Cambridge,Massachusetts,25km",
		"Wales":                  "only countries and US states have outlines",
	} {
		_, err := Parse(text)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
			continue
		}
		_, advice, _ := strings.Cut(err.Error(), `": `)
		var names []string
		for _, match := range offered.FindAllStringSubmatch(advice, -1) {
			r := mustParse(t, match[1]+match[2])
			if len(r.Warnings()) > 0 {
				t.Errorf("%s is offered, and gives %v", match[0], r.Warnings())
			}
			names = append(names, r.Name())
		}
		if len(names) == 0 || !distinct(names) {
			t.Errorf("%s offers %q", text, names)
		}
	}
}

func TestOtherNamesBelongToTowns(t *testing.T) {
	largest := map[string]atlas.NamedTown{}
	for _, town := range atlas.NamedTowns() {
		if key := town.Country + " " + town.Name; otherNames[key] != nil && town.Population > largest[key].Population {
			largest[key] = town
		}
	}
	for key, names := range otherNames {
		for _, name := range names {
			if _, towns := findTowns(name); !slices.Contains(towns, largest[key]) {
				t.Errorf("%s does not find %s", name, key)
			}
		}
	}
}

func TestEveryFormHasAName(t *testing.T) {
	for text, want := range map[string]string{
		"170,-20,-170,-10":         "the box from 20°S to 10°S and from 170°E to 170°W",
		"circle:49.26,-123.11,2mi": "3.22 km around 49.26°N, 123.11°W",
		"uk":                       "United Kingdom, with any coastal waters",
		"state:GA":                 "Georgia, United States, with any coastal waters",
		"world":                    "the whole earth",
		unitSquare:                 "1 polygon, from 0°N to 1°N and from 0°E to 1°E",
	} {
		if got := mustParse(t, text).Name(); got != want {
			t.Errorf("%s is called %q, want %q", text, got, want)
		}
	}
}
