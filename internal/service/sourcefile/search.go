package sourcefile

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
	"github.com/nearcount/nearcount/oracle"
)

// edges are the placeholders of a box. Unlike the others, their names are free for `vars`.
var edges = []string{"west", "south", "east", "north"}

// Sizes say which discs or boxes a service takes, beside the largest radius.
type Sizes struct {
	// MinRadius is in metres. If RadiusStep is set, a radius must be a multiple of it.
	MinRadius  float64 `json:"min_radius,omitzero"`
	RadiusStep float64 `json:"radius_step,omitzero"`
	// Radii, in rising order, are the only radii taken.
	Radii []float64 `json:"radii,omitzero"`
	// MinSpan and MaxSpan bound each side of a box, in degrees.
	MinSpan float64 `json:"min_span,omitzero"`
	MaxSpan float64 `json:"max_span,omitzero"`
}

// IsNearest reports whether the source promises the nearest records first.
func (d *Definition) IsNearest() bool { return d.Search.Form() == oracle.Point }

// RadiusUnits gives the metres in the unit of each radius placeholder.
var RadiusUnits = map[string]float64{"radius": 1, "radius_m": 1, "radius_km": 1000, "radius_mi": 1609.344}

// radiusUnits returns the units in which the request gives its radius.
func (d *Definition) radiusUnits() (units []float64) {
	for _, t := range d.templates() {
		for _, name := range t.placeholders() {
			if unit, isRadius := RadiusUnits[name]; isRadius {
				units = append(units, unit)
			}
		}
	}
	return units
}

// UsesMetres reports whether the request gives its radius in metres, which are sent whole.
func (d *Definition) UsesMetres() bool { return slices.Contains(d.radiusUnits(), 1) }

// Step returns the degrees between two coordinates that can be sent, or 0 at full precision.
func (d *Definition) Step() float64 {
	if d.Decimals == Unset {
		return 0
	}
	return math.Pow10(-d.Decimals)
}

// Drift returns the most metres by which rounding moves a point: half a step on each axis.
func (d *Definition) Drift() float64 { return d.Step() * sphere.MetresPerDegree / math.Sqrt2 }

// parseSearch leaves a nearest search unset, so that saying so keeps a source's identity.
func parseSearch(text string) (oracle.Search, error) {
	search, err := yamlnode.OneOf(oracle.NearestSearch, oracle.RadiusSearch, oracle.BoxSearch)(text)
	if search == oracle.NearestSearch {
		search = ""
	}
	return search, err
}

// wholeUnits stands for `radius_step: whole` until the request's unit is known.
const wholeUnits = -1

func parseStep(text string) (float64, error) {
	if strings.EqualFold(text, "whole") {
		return wholeUnits, nil
	}
	return positiveLength(text)
}

func parseSpan(text string) (float64, error) {
	degrees, err := strconv.ParseFloat(strings.TrimRight(text, "° "), 64)
	if err != nil || !(degrees > 0 && degrees <= 360) {
		return 0, fmt.Errorf("%q is not a number of degrees above 0 and up to 360, such as 0.5", text)
	}
	return degrees, nil
}

// finishSearch checks that the request and the limits suit the kind of search.
func (d *decoder) finishSearch(root *yaml.Node) error {
	switch {
	case d.IsNearest():
	case d.FullAt == 0:
		return yamlnode.Errorf(yamlnode.Lookup(root, "full_at"), "`full_at: 0` makes every answer full, and only a short answer proves a %s", d.Search)
	case d.Layout.RankOnly():
		return yamlnode.Errorf(yamlnode.Lookup(root, "fields"), "a %s search needs each record's place: add `lat` and `lon` to `fields`", d.Search)
	}
	if d.Search == oracle.BoxSearch {
		return d.checkBox(root)
	}
	if err := d.checkCentre(root); err != nil {
		return err
	}
	return d.finishRadii(root)
}

// checkRequestShape checks that the request has a place for the query.
func (d *decoder) checkRequestShape(root *yaml.Node) error {
	if d.gazetteer != "" || d.Uses(placeSlot) {
		return d.checkTextRequest(root)
	}
	missing := slices.DeleteFunc(slices.Clone(edges), d.Uses)
	switch isBox := d.Search == oracle.BoxSearch; {
	case isBox && len(missing) > 0:
		return yamlnode.Errorf(yamlnode.Lookup(root, "url"), "a box search needs {west}, {south}, {east} and {north} in its request, which lacks {%s}", missing[0])
	case isBox && d.Uses("radius"):
		return yamlnode.Errorf(yamlnode.Lookup(root, "url"), "a box search has no radius, so its request can hold no radius placeholder")
	case isBox:
		return nil
	case len(missing) < len(edges):
		return yamlnode.Errorf(yamlnode.Lookup(root, "url"), "the request holds an edge of a box, so it needs `search: box`")
	case !d.Uses("lat") || !d.Uses("lon"):
		return yamlnode.Errorf(yamlnode.Lookup(root, "url"), "the request must hold {lat} and {lon} where the query point goes, or {place} for a postcode or town")
	}
	return nil
}

func (d *decoder) checkBox(root *yaml.Node) error {
	for _, key := range []string{"radius", "max_radius", "min_radius", "radius_step", "radii"} {
		if value := yamlnode.Lookup(root, key); value != nil {
			return yamlnode.Errorf(value, "`%s` does not apply to a box search: `max_span` and `min_span` bound a box's sides, in degrees", key)
		}
	}
	if d.MaxSpan > 0 && d.MaxSpan-2*d.Step() <= d.MinSpan {
		return yamlnode.Errorf(yamlnode.Lookup(root, "max_span"), "`max_span` must be above `min_span`, by more than two steps of any `decimals`")
	}
	return nil
}

// checkCentre checks a nearest or radius search for keys that do not apply to it.
func (d *decoder) checkCentre(root *yaml.Node) error {
	for _, key := range []string{"min_span", "max_span"} {
		if value := yamlnode.Lookup(root, key); value != nil {
			return yamlnode.Errorf(value, "`%s` is for `search: box`", key)
		}
	}
	for _, key := range []string{"min_radius", "radius_step", "radii"} {
		// A preset's nodes have no line. A file may take the placeholder out of its preset.
		if value := yamlnode.Lookup(root, key); value != nil && value.Line > 0 && !d.Uses("radius") {
			return yamlnode.Errorf(value, "`%s` needs a placeholder such as {radius_km} in the request", key)
		}
	}
	return nil
}

// finishRadii settles the largest radius, and the list of those below it.
func (d *decoder) finishRadii(root *yaml.Node) error {
	if d.RadiusStep == wholeUnits {
		d.RadiusStep = slices.Max(append(d.radiusUnits(), 0))
	}
	if len(d.Radii) > 0 {
		slices.Sort(d.Radii)
		if d.Radius == 0 {
			d.Radius = slices.Max(d.Radii)
		}
		d.Radii = slices.DeleteFunc(d.Radii, func(r float64) bool { return r > d.Radius })
		if !slices.Contains(d.Radii, d.Radius) {
			return yamlnode.Errorf(yamlnode.Lookup(root, "radius"), "`radius` must be one of `radii`")
		}
	}
	const rounding = 1e-6 // metres: far more than a change of units loses
	switch {
	case d.Radius == 0 && d.Search == oracle.RadiusSearch:
		return errors.New("`radius` is missing: state the largest radius that the service takes")
	case d.Radius == 0 && d.Uses("radius"):
		return errors.New("the request holds a radius placeholder, so `radius` must be set, to no more than the service honours")
	case d.IsNearest():
		// Its queries at the full radius are sent as the file has them.
	case len(d.Radii) > 0 && d.MinRadius+d.RadiusStep > 0:
		return yamlnode.Errorf(yamlnode.Lookup(root, "radii"), "`radii` lists every radius, so leave out `min_radius` and `radius_step`")
	case d.MinRadius > d.Radius:
		return yamlnode.Errorf(yamlnode.Lookup(root, "min_radius"), "`min_radius` is above `radius`")
	case d.RadiusStep > 0 && math.Abs(math.Remainder(d.Radius, d.RadiusStep)) > rounding:
		return yamlnode.Errorf(yamlnode.Lookup(root, "radius_step"), "`radius` must be a multiple of `radius_step`")
	}
	if d.Search == oracle.RadiusSearch && !d.Uses("radius") {
		d.Radii = []float64{d.Radius} // The service chooses it.
	}
	return nil
}
