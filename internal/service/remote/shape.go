package remote

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/oracle"
)

// hair absorbs the error of arithmetic when sizes are compared, in metres or in degrees.
const hair = 1e-9

// Limits says what the source file promises. The largest disc and box leave
// room for rounding, so that what is searched always holds what was asked.
func (s *Service) Limits() oracle.Limits {
	spec := &s.spec
	l := oracle.Limits{
		Search: spec.Search, K: spec.K, Radius: spec.Radius, Tolerance: spec.Tolerance, Pages: spec.Pages(),
		RankOnly: spec.Layout.RankOnly(), Price: spec.Price, Currency: spec.Currency,
		Gazetteer: spec.Gazetteer,
		Totals:    !spec.IsNearest() && spec.Layout.Total.Path != "",
	}
	switch spec.Search {
	case oracle.BoxSearch:
		l.MinSpan = max(spec.MinSpan, spec.Step())
		if spec.MaxSpan > 0 {
			l.MaxSpan = spec.MaxSpan - 2*spec.Step()
			l.MinSpan = min(l.MinSpan, l.MaxSpan)
		}
	case oracle.RadiusSearch:
		l.Radius -= spec.Drift()
	default:
		l.Tolerance = spec.Slack()
		l.TakesDiscs = spec.Uses("radius") && !l.RankOnly && spec.Gazetteer == nil
	}
	if spec.MinRadius+spec.RadiusStep > 0 || len(spec.Radii) > 0 {
		l.MinRadius = min(max(s.radiusFor(0)-spec.Drift(), 0), l.Radius)
	}
	return l
}

// widen returns the shape to send for a query: the smallest that the service takes and that holds it.
// A point is left as it is, because Limits.Tolerance allows for its rounding.
func (s *Service) widen(query oracle.Shape) (oracle.Shape, error) {
	limits, centre := s.Limits(), query.Centre
	switch {
	case query.Form != limits.Search.Form() && (query.Form != oracle.Disc || !limits.TakesDiscs):
		return query, fmt.Errorf("the source's `search` cannot answer for %s", query)
	case query.Form == oracle.Box:
		return s.widenBox(query, limits.MaxSpan)
	case !(math.Abs(centre.Lat()) <= 90) || math.IsNaN(centre.Lon()) || math.IsInf(centre.Lon(), 0):
		return query, fmt.Errorf("latitude %v, longitude %v is not on the earth", centre.Lat(), centre.Lon())
	case s.spec.Gazetteer != nil:
		_, err := s.textAt(centre)
		return query, err
	case query.Form == oracle.Point:
		return query, nil
	case !(query.Radius >= 0 && query.Radius <= s.spec.Radius*(1+hair)):
		return query, fmt.Errorf("%s is not a disc that the source takes: its `radius` is %s", query, sphere.FormatLength(s.spec.Radius))
	}
	centre[0] = sphere.WrapLon(centre[0])
	sent := orb.Point{s.round(centre[0]), s.round(centre[1])}
	return oracle.DiscAt(sent, s.radiusFor(query.Radius+sphere.Distance(centre, sent))), nil
}

// radiusFor returns the smallest radius of at least so many metres that the service takes, or else its largest.
func (s *Service) radiusFor(metres float64) float64 {
	metres = min(max(metres, s.spec.MinRadius), s.spec.Radius)
	if radii := s.spec.Radii; len(radii) > 0 {
		i, _ := slices.BinarySearch(radii, metres-hair)
		metres = radii[min(i, len(radii)-1)]
	} else {
		metres = roundUp(metres, s.spec.RadiusStep)
	}
	if s.spec.UsesMetres() {
		return roundUp(metres, 1)
	}
	const smallest = 0.001 // Many services read a radius of 0 as none.
	return max(metres, smallest)
}

// adviseWholeRadius adds advice to the refusal of a radius with a fraction. Some services fail on one with a server's error.
func (s *Service) adviseWholeRadius(sent oracle.Shape, err error) error {
	refusals := []int{http.StatusBadRequest, http.StatusUnprocessableEntity, http.StatusInternalServerError}
	refusal, refused := errors.AsType[*fetch.StatusError](err)
	if sent.Form != oracle.Disc || !refused || !slices.Contains(refusals, refusal.Status) {
		return err
	}
	for _, name := range []string{"radius_km", "radius_mi"} {
		if radius := s.value(name, sent, cursor{}); s.spec.Uses(name) && strings.Contains(radius, ".") {
			return fmt.Errorf("%w; the radius sent was %s: if the service takes only whole numbers, state `radius_step: whole`", err, radius)
		}
	}
	return err
}

// roundUp returns the next multiple of step, and at least one step. A step of 0 changes nothing.
func roundUp(x, step float64) float64 {
	if step == 0 {
		return x
	}
	return max(math.Ceil(x/step-hair), 1) * step
}

func (s *Service) widenBox(query oracle.Shape, maxSpan float64) (oracle.Shape, error) {
	box := query.Bound
	for axis, end := range []float64{180, 90} {
		low, high := box.Min[axis], box.Max[axis]
		if !(-end <= low && low <= high && high <= end) {
			return query, fmt.Errorf("%s is not on the earth", query)
		}
		if maxSpan > 0 && high-low > maxSpan+hair {
			return query, fmt.Errorf("%s is larger than the source takes: its `max_span` is %g", query, s.spec.MaxSpan)
		}
		// The service may subtract the edges too, and must not find the side a hair short.
		if least := s.spec.MinSpan + hair; s.spec.MinSpan > 0 && high-low < least {
			grown := max(min((low+high-least)/2, end-least), -end)
			low, high = min(low, grown), max(high, min(grown+least, end))
		}
		box.Min[axis], box.Max[axis] = s.roundTowards(low, -1), s.roundTowards(high, 1)
	}
	return oracle.BoxOf(box), nil
}

// round returns a coordinate as the service will read it.
func (s *Service) round(degrees float64) float64 {
	read, _ := strconv.ParseFloat(plain(degrees, s.spec.Decimals), 64) // It was written from a finite number.
	return read
}

// roundTowards rounds down if sign is -1, and up if it is 1.
func (s *Service) roundTowards(degrees, sign float64) float64 {
	rounded := s.round(degrees)
	// One step is enough, unless it is finer than a float64.
	for steps := 1.0; (rounded-degrees)*sign < 0; steps++ {
		rounded = s.round(degrees + sign*steps*s.spec.Step())
	}
	return rounded
}

// isSmallest reports whether the service takes no smaller disc or box than this.
func (s *Service) isSmallest(sent oracle.Shape) bool {
	if b := sent.Bound; sent.Form == oracle.Box {
		return max(b.Right()-b.Left(), b.Top()-b.Bottom()) <= s.spec.MinSpan+2*(s.spec.Step()+hair)
	}
	return sent.Radius <= s.radiusFor(0)
}
