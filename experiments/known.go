package experiments

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// Lengths are metres.
const (
	// A place that the list shares is moved by up to knownError, and matched within usualWithin unless the case says otherwise.
	knownError, usualWithin = 5, 30
	// One that only the list has lies up to strayReach matching distances from some record.
	strayReach = 30
	// A patchy list keeps or drops whole cells of a grid of so many rows and columns.
	patchGrid = 12
)

// A listRecipe makes a user's list from the data. kept and extra are shares of the records.
type listRecipe struct {
	patchy      bool
	kept, extra float64
}

var recipePattern = regexp.MustCompile(`^(random|patchy):(\d{1,3}(?:\.\d+)?)%(?:\+(\d{1,3}(?:\.\d+)?)%)?$`)

func parseRecipe(text string) (*listRecipe, error) {
	if match := recipePattern.FindStringSubmatch(text); match != nil {
		kept, _ := strconv.ParseFloat(match[2], 64)
		extra, _ := strconv.ParseFloat(match[3], 64) // A part left out is 0.
		if kept <= 100 && kept+extra > 0 {
			return &listRecipe{match[1] == "patchy", kept / 100, extra / 100}, nil
		}
	}
	return nil, fmt.Errorf("%s is not a list: write the shares of the records that it keeps and adds, as in random:70%%+10%% or patchy:50%%", field.Quote(text))
}

// addKnown gives a scene the setting's list, if it has one, and the truth of the overlap.
func (c *scene) addKnown(s *setting) error {
	switch {
	case s.known == nil && s.matchWithin > 0:
		return errors.New("match_within needs a known list")
	case s.known == nil:
		return nil
	case len(c.inside) == 0 || s.Where != "":
		return errors.New("a known list is made from all the records of the region, so it needs a file or generated data, and no where")
	}
	known := &estimator.Known{Within: s.matchWithin}
	if known.Within == 0 {
		known.Within = usualWithin
	}
	random := rand.New(rand.NewPCG(1, dataStream))
	s.known.keep(known, c.inside, c.area, random)
	shared := len(known.Places)
	if err := s.known.addStrays(known, c.inside, c.area, random); err != nil {
		return err
	}
	c.options.Known, c.truth = known, maps.Clone(c.truth)
	c.truth["shared"], c.truth["only_theirs"], c.truth["only_ours"] = float64(shared), float64(len(c.inside)-shared), float64(len(known.Places)-shared)
	return nil
}

// keep adds the places that the list shares with the records.
func (r *listRecipe) keep(known *estimator.Known, records []oracle.Record, area *region.Region, random *rand.Rand) {
	bound, patches := area.Bound(), map[[2]int]bool{}
	for _, record := range records {
		kept := random.Float64() < r.kept
		if r.patchy {
			across, up := math.Mod(record.Point.Lon()-bound.Left()+360, 360)/(bound.Right()-bound.Left()), (record.Point.Lat()-bound.Bottom())/(bound.Top()-bound.Bottom())
			cell := [2]int{int(patchGrid * across), int(patchGrid * up)}
			if _, decided := patches[cell]; !decided {
				patches[cell] = kept
			}
			kept = patches[cell]
		}
		at := nudge(record.Point, min(knownError, known.Within/2), random)
		if !area.Contains(at) {
			at = record.Point
		}
		if kept {
			known.Places = append(known.Places, estimator.KnownPlace{Point: at})
		}
	}
}

// addStrays adds places near the records, but too far from any to match.
func (r *listRecipe) addStrays(known *estimator.Known, records []oracle.Record, area *region.Region, random *rand.Rand) error {
	const triesEach = 1000
	vectors := make([]r3.Vector, len(records))
	for i, record := range records {
		vectors[i] = sphere.Vector(record.Point)
	}
	tree, wanted := index.NewPoints(vectors), int(math.Round(r.extra*float64(len(records))))
	for tries := triesEach * wanted; wanted > 0; tries-- {
		if tries == 0 {
			return errors.New("the records leave no room for places that match none: shorten match_within")
		}
		at := nudge(records[random.IntN(len(records))].Point, strayReach*known.Within, random)
		if area.Contains(at) && len(tree.Nearest(sphere.Vector(at), 1, sphere.Chord2(known.Within))) == 0 {
			known.Places, wanted = append(known.Places, estimator.KnownPlace{Point: at}), wanted-1
		}
	}
	return nil
}

// nudge moves a point by up to some metres, in any direction.
func nudge(p orb.Point, metres float64, random *rand.Rand) orb.Point {
	return sphere.Move(p, 2*math.Pi*random.Float64(), metres*random.Float64())
}
