package region

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/warning"
)

// A survey turns features as people save them into areas, and keeps what it had to pass over or decide.
type survey struct {
	remarks geofile.Remarks
	// zones is set if each feature is to be counted apart, so that any left out is missed.
	zones    bool
	findings []*finding
	vertices int
	nester   nester
}

// A finding is a remark, and the features of which it holds. A note has no code.
type finding struct {
	code, text string
	labels     []string
	count      int
	last       int
}

// labelsListed is the most features that one message names.
const labelsListed = 5

func (s *survey) remark(f *feature, code, text string) {
	at := slices.IndexFunc(s.findings, func(known *finding) bool { return known.text == text })
	if at < 0 {
		at, s.findings = len(s.findings), append(s.findings, &finding{code: code, text: text})
	}
	found := s.findings[at]
	if found.last == f.number {
		return
	}
	found.last = f.number
	found.count++
	if found.count <= labelsListed {
		found.labels = append(found.labels, f.label())
	}
}

func (f *feature) label() string {
	for _, key := range []string{"name", "NAME", "Name"} {
		if name := field.Text(f.properties[key]); name != "" {
			return fmt.Sprintf("feature %d, %s", f.number, field.Quote(name))
		}
	}
	return fmt.Sprintf("feature %d", f.number)
}

func (s *survey) report() geofile.Remarks {
	for _, f := range s.findings {
		which := strings.Join(f.labels, "; ")
		if f.count > len(f.labels) {
			which += fmt.Sprintf("; and %d more", f.count-len(f.labels))
		}
		if f.code == "" {
			s.remarks.Note("%s (%s)", f.text, which)
		} else {
			s.remarks.Warn(f.code, "%s (%s)", f.text, which)
		}
	}
	return s.remarks
}

// withPolygons returns the features that have any, of which there must be one.
func (s *survey) withPolygons(features []feature) ([]feature, error) {
	var kept []feature
	lines, points := 0, 0
	for i := range features {
		f := &features[i]
		lines, points = lines+f.Lines, points+len(f.Points)
		hasPolygon := len(f.Polygons) > 0
		if hasPolygon {
			kept = append(kept, *f)
		}
		switch {
		case !hasPolygon && f.ClosedLines > 0:
			s.remark(f, warning.SkippedFeatures, "left out closed lines: if they bound areas, make them polygons")
		case !hasPolygon && f.Lines > 0 && s.zones:
			s.remark(f, warning.SkippedFeatures, "left out features that are lines, and so have no area")
		case f.Lines > 0:
			s.remark(f, "", "skipped lines, which have no area")
		case hasPolygon:
		case len(f.Points) > 0: // Exports from OpenStreetMap put a label's point beside a boundary.
			s.remark(f, "", "skipped points, which have no area")
		default:
			s.remark(f, warning.SkippedFeatures, "left out features that have no geometry")
		}
	}
	switch {
	case len(kept) > 0:
		return kept, nil
	case lines > 0:
		return nil, fmt.Errorf("%w, and a line has no area: if it bounds one, save it as a polygon", errNoPolygon)
	case points > 0:
		return nil, fmt.Errorf("%w, and a point has no area", errNoPolygon)
	case len(features) > 0:
		return nil, fmt.Errorf("%w: feature 1: it has no geometry", errNoPolygon)
	}
	return nil, errNoPolygon
}

// areas fails with errNoArea if no ring has the three points that it needs.
func (s *survey) areas(features []feature) ([]area, error) {
	var all []area
	var stub error
	for i := range features {
		f := &features[i]
		s.vertices += f.vertices()
		if s.vertices > maxVertices {
			return nil, errTooManyVertices
		}
		for j, polygon := range f.Polygons {
			rings := slices.DeleteFunc(slices.Clone(polygon), func(ring orb.Ring) bool { return len(ring) < 3 })
			if len(rings) < len(polygon) {
				s.remark(f, "", "skipped rings of fewer than 3 points")
				stub = fmt.Errorf("%w: a ring needs 3 points", errNoArea)
			}
			areas, err := s.polygon(f, rings)
			if err != nil {
				return nil, fmt.Errorf("%s, polygon %d, %w", f.label(), j+1, err)
			}
			all = append(all, areas...)
		}
	}
	if len(all) == 0 {
		return nil, cmp.Or(stub, errNoArea)
	}
	return all, nil
}

func (s *survey) polygon(f *feature, rings orb.Polygon) ([]area, error) {
	loops, err := toArea(rings)
	if err != nil || len(loops) == 0 {
		return nil, err
	}
	outer := make([]bool, len(rings))
	for i, ring := range rings {
		s.checkWideEdges(f, ring)
		outer[i] = i == 0
		if f.ByWinding {
			outer[i] = ring.Orientation() == orb.CW
		}
	}
	areas, found, err := s.nester.nest(loops, outer)
	if found.misplaced {
		s.remark(f, "", "read as outer rings some that are given as holes but lie outside the polygon")
	}
	if found.crossing {
		s.remark(f, warning.CrossingRings, "a hole crosses its outer ring, so the part of it that is outside is not in the region")
	}
	if found.buried {
		s.remark(f, warning.CrossingRings, "a ring within another runs clockwise, as an outer ring does, so it was not taken for a hole")
	}
	return areas, err
}

const (
	// A step across the antimeridian of under fineStep degrees belongs to a detailed outline, which leaves no doubt.
	fineStep = 1
	// fullTurnSlack allows for the rounding of an edge from -180 to 180.
	fullTurnSlack = 1e-6
)

// checkWideEdges says which way an edge of more than 180° was drawn. The ring is one that unwrap accepts.
func (s *survey) checkWideEdges(f *feature, ring orb.Ring) {
	if b := ring.Bound(); b.Max.Lon()-b.Min.Lon() <= 180 {
		return
	}
	given := closeRing(ring)
	drawn, _ := unwrap(ring)
	bound := drawn.Bound()
	for i := 1; i < len(given); i++ {
		stated, taken := math.Abs(given[i].Lon()-given[i-1].Lon()), math.Abs(drawn[i].Lon()-drawn[i-1].Lon())
		detailed := taken < fineStep && 2*taken < bound.Max.Lon()-bound.Min.Lon()
		switch {
		case stated <= 180 || math.Abs(stated-360) <= fullTurnSlack || detailed:
		case taken < 180:
			s.remark(f, warning.ShortWayRound, "an edge whose ends are 240° of longitude or more apart was drawn the short way round, across the "+
				"antimeridian; for the long way add a vertex in its middle, and to keep the short way write longitudes above 180")
		default:
			s.remark(f, "", "an edge of more than 180° of longitude was drawn as written, the long way round; "+
				"to cross the antimeridian, write longitudes above 180")
		}
	}
}
