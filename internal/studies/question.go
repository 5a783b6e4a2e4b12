package studies

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/region"
)

// A Question is all that a run was asked, its seed apart. Its JSON is part of
// the cache's format, so a field that is added must be left out while it is unset.
type Question struct {
	Ground   Ground   `json:"ground"`
	Design   Design   `json:"design"`
	Measures Measures `json:"measures"`
}

// A Ground tells a region from others by its shape, so that a file that is moved
// is the same region, and one that is edited is not.
type Ground struct {
	Shape string `json:"shape"`
	// Place is set for a country or a state, whose outline a later release may redraw.
	Place string `json:"place,omitzero"`
}

// A Design is the part of a question that decides the queries.
type Design struct {
	Crawl     bool             `json:"crawl,omitzero"`
	Sample    bool             `json:"sample,omitzero"`
	Method    estimator.Method `json:"method"`
	Budget    int              `json:"budget,omitzero"`
	Precision float64          `json:"precision,omitzero"`
	// Prior is "none", a hash of the places, or empty for the built-in one.
	Prior string `json:"prior,omitzero"`
	Reuse bool   `json:"reuse,omitzero"`
	// Before is the Name of the earlier study, for a change.
	Before string `json:"before,omitzero"`
	// Known is a hash of the positions in the user's list.
	Known string `json:"known,omitzero"`
}

// Measures are the part of a question that is worked out from the records.
type Measures struct {
	Sum      []string `json:"sum,omitempty"`
	Avg      []string `json:"avg,omitempty"`
	Share    []string `json:"share,omitempty"`
	Median   []string `json:"median,omitempty"`
	Quantile []string `json:"quantile,omitempty"`
	Where    string   `json:"where,omitzero"`
	Dates    string   `json:"dates,omitzero"`
	GroupBy  string   `json:"group_by,omitzero"`
	// Match holds the rule by which that list is matched, and a hash of its ids and names.
	Match string `json:"match,omitzero"`
	// Zones is a hash of their names and shapes.
	Zones      string  `json:"zones,omitzero"`
	Confidence float64 `json:"confidence"`
}

// NewQuestion returns what options ask about an area, which the user wrote as name.
func NewQuestion(area *region.Region, name string, options estimator.Options, crawl bool) Question {
	q := Question{
		Ground: Ground{Shape: shapeOf(area)},
		Design: Design{Crawl: crawl, Sample: options.ForSample, Method: cmp.Or(options.Method, estimator.Auto), Budget: options.Budget, Precision: options.Precision, Reuse: options.Reuse},
		Measures: Measures{
			Sum: orNil(options.Sum), Avg: orNil(options.Avg), Share: orNil(options.Share), Median: orNil(options.Median), Quantile: orNil(options.Quantile),
			Where: options.Where, Dates: options.Dates, GroupBy: options.GroupBy, Confidence: options.Confidence,
		},
	}
	if slices.ContainsFunc(atlas.PlaceNames(), func(place string) bool { return strings.EqualFold(place, name) }) {
		q.Ground.Place = strings.ToLower(name)
	}
	switch {
	case options.NoPrior:
		q.Design.Prior = "none"
	case len(options.Prior) > 0:
		q.Design.Prior = hashOf(options.Prior, func(p estimator.PriorPoint) string { return fmt.Sprintf("%.7g %.7g", p.Point, p.Weight) })
	}
	if known := options.Known; known != nil {
		q.Design.Known = hashOf(known.Places, func(p estimator.KnownPlace) string { return fmt.Sprintf("%.7f", p.Point) })
		names := hashOf(known.Places, func(p estimator.KnownPlace) string { return fmt.Sprintf("%q %q", p.ID, p.Name) })
		q.Measures.Match = fmt.Sprintf("%gm %q %s", known.Within, known.Field, names)
	}
	if len(options.Zones) > 0 {
		q.Measures.Zones = hashOf(options.Zones, func(z region.Zone) string { return fmt.Sprintf("%q %s", z.Name, shapeOf(z.Region)) })
	}
	return q
}

// orNil makes a list as it is when read back from JSON.
func orNil(list []string) []string { return append([]string(nil), list...) }

// shapeOf keeps few enough digits that a change in the arithmetic does not show.
func shapeOf(area *region.Region) string {
	bound := area.Bound()
	return fmt.Sprintf("%.6f,%.6f,%.6f,%.6f %.7g", bound.Left(), bound.Bottom(), bound.Right(), bound.Top(), area.Area())
}

func hashOf[T any](items []T, describe func(T) string) string {
	hash := sha256.New()
	for _, item := range items {
		fmt.Fprintln(hash, describe(item))
	}
	return fmt.Sprintf("%.8x", hash.Sum(nil))
}

// Is reports whether two grounds are one region.
func (g Ground) Is(other Ground) bool {
	return g.Shape == other.Shape || g.Place != "" && g.Place == other.Place
}

// Are reports whether two questions ask for the same figures.
func (m Measures) Are(other Measures) bool { return reflect.DeepEqual(m, other) }

// String describes the design for a message.
func (d Design) String() string {
	text := "an estimate by --method " + string(d.Method)
	if d.Crawl {
		text = "a crawl"
	}
	if d.Sample {
		text = "a sample by --method " + string(d.Method)
	}
	if d.Before != "" {
		text = "a change"
	}
	if d.Reuse {
		text += " (--reuse)"
	}
	if d.Budget > 0 {
		text += fmt.Sprintf(" with --budget %d", d.Budget)
	}
	if d.Precision > 0 {
		text += fmt.Sprintf(", --precision %.6g%%", 100*d.Precision)
	}
	if d.Known != "" {
		text += ", a --known file"
	}
	switch d.Prior {
	case "":
		return text
	case "none":
		return text + ", --prior none"
	}
	return text + ", a --prior file"
}
