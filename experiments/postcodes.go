package experiments

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/files/gazetteer"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/service/standin"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

const (
	mostPostcodes = 1_000_000
	// A town's postcodes spread as its people would at this many a square metre, and over some metres of country round it.
	peoplePerSquareMetre, hinterland = 0.003, 3000
)

// byPlace puts an oracle behind the setting's gazetteer, if it has one.
func (l *loader) byPlace(s *setting, area *region.Region, o oracle.Oracle) (oracle.Oracle, error) {
	name := s.text["gazetteer"]
	switch {
	case name == "" && s.placeError > 0:
		return nil, errors.New("place_error needs a gazetteer")
	case name == "":
		return o, nil
	}
	// As a user would, the estimator allows for the usual error, and does not know the true one.
	g, err := once(l, []any{"gazetteer", name, s.text["region"]}, func() (*oracle.Gazetteer, error) { return l.gazetteer(name, area) })
	if err != nil {
		return nil, fmt.Errorf("gazetteer: %w", err)
	}
	return standin.ByPlace(o, g, s.placeError), nil
}

func (l *loader) gazetteer(name string, area *region.Region) (g *oracle.Gazetteer, err error) {
	if count, generated := strings.CutPrefix(name, "postcodes:"); generated {
		n, err := yamlnode.Integer(1, mostPostcodes)(count)
		if err != nil {
			return nil, err
		}
		return postcodes(area, n)
	}
	if name != gazetteer.Towns {
		if name, err = l.path(name); err != nil {
			return nil, err
		}
	}
	g, notes, err := gazetteer.Load(name, "", 0)
	l.remark(notes, nil)
	return g, err
}

// postcodes scatters n places round the embedded towns of an area, in proportion to their people.
func postcodes(area *region.Region, n int) (*oracle.Gazetteer, error) {
	var towns []town
	var upTo []float64
	people := 0.0
	for _, t := range atlas.Towns() {
		if t.Population > 0 && area.Contains(t.Point) {
			people += float64(t.Population)
			towns = append(towns, town{t.Point, hinterland + math.Sqrt(float64(t.Population)/peoplePerSquareMetre/math.Pi)/2})
			upTo = append(upTo, people)
		}
	}
	if len(towns) == 0 {
		return nil, errors.New("the region has no town for postcodes to follow")
	}
	random, places := rand.New(rand.NewPCG(0, dataStream)), make([]oracle.Place, n)
	for i := range places {
		home, _ := slices.BinarySearch(upTo, people*random.Float64())
		places[i] = oracle.Place{Text: fmt.Sprintf("%05d", i), Point: towns[home].draw(random)}
	}
	return oracle.NewGazetteer(places, gazetteer.PostcodeError)
}
