package experiments

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/files/priorfile"
	"github.com/nearcount/nearcount/internal/files/table"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
)

var shiftPattern = regexp.MustCompile(`^shift:(?:(\d{1,2}(?:\.\d+)?)([NS]))?(?:(\d{1,3}(?:\.\d+)?)([EW]))?$`)

// parseShift reads a prior such as shift:10S70W as degrees east and north.
func parseShift(text string) (shift orb.Point, isShift bool, err error) {
	if !strings.HasPrefix(text, "shift:") {
		return shift, false, nil
	}
	if match := shiftPattern.FindStringSubmatch(text); match != nil {
		signed := func(digits string, negative bool) float64 {
			degrees, _ := strconv.ParseFloat(digits, 64) // A part left out is 0.
			if negative {
				return -degrees
			}
			return degrees
		}
		shift = orb.Point{signed(match[3], match[4] == "W"), signed(match[1], match[2] == "S")}
	}
	if shift == (orb.Point{}) || math.Abs(shift.Lon()) > 180 {
		return shift, true, fmt.Errorf("%s is not a shift: write degrees above 0, such as shift:70W or shift:2N3.5E", field.Quote(text))
	}
	return shift, true, nil
}

// parseSample reads a prior such as random:70% as the share of the records that it keeps.
func parseSample(text string) (kept float64, isSample bool, err error) {
	if !strings.HasPrefix(text, "random:") {
		return 0, false, nil
	}
	if recipe, err := parseRecipe(text); err == nil && recipe.extra == 0 {
		return recipe.kept, true, nil
	}
	return 0, true, fmt.Errorf("%s is not a sample: write the share of the records that it keeps, such as random:70%%", field.Quote(text))
}

func checkPrior(text string) error {
	_, _, badShift := parseShift(text)
	_, _, badSample := parseSample(text)
	return cmp.Or(badShift, badSample)
}

// prior returns nil for auto and none.
func (l *loader) prior(s *setting) ([]estimator.PriorPoint, error) {
	text := s.text["prior"]
	if text == "" || text == "auto" || text == none {
		return nil, nil
	}
	return once(l, []any{"prior", s.data.name, text}, func() ([]estimator.PriorPoint, error) {
		if shift, isShift, _ := parseShift(text); isShift {
			return l.shifted(s.data, shift)
		}
		if kept, isSample, _ := parseSample(text); isSample {
			return l.sampled(s.data, kept)
		}
		path, err := l.path(text)
		if err != nil {
			return nil, fmt.Errorf("the prior is not auto, none, a shift or a sample, and %w", err)
		}
		prior, warnings, err := priorfile.Read(l.ctx, path, "", table.Options{})
		l.remark(nil, warnings)
		return prior, err
	})
}

// sampled makes a good prior from the data itself, as last year's list would be.
func (l *loader) sampled(d *dataSet, kept float64) (prior []estimator.PriorPoint, err error) {
	records, err := l.places(d)
	random := rand.New(rand.NewPCG(1, dataStream))
	for _, r := range records {
		if random.Float64() < kept {
			prior = append(prior, estimator.PriorPoint{Point: r.Point, Weight: 1})
		}
	}
	if err == nil && len(prior) == 0 {
		return nil, errors.New("the sample for the prior holds no record")
	}
	return prior, err
}

// shifted makes a wrong prior from the data itself. It drops what would pass a pole.
func (l *loader) shifted(d *dataSet, shift orb.Point) (prior []estimator.PriorPoint, err error) {
	records, err := l.places(d)
	for _, r := range records {
		if lat := r.Point.Lat() + shift.Lat(); math.Abs(lat) <= 90 {
			prior = append(prior, estimator.PriorPoint{Point: orb.Point{sphere.WrapLon(r.Point.Lon() + shift.Lon()), lat}, Weight: 1})
		}
	}
	if err == nil && len(prior) == 0 {
		return nil, errors.New("the shift takes every record past a pole")
	}
	return prior, err
}
