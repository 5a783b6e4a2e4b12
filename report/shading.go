package report

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
)

// The ramps run from low to high, and stay apart in grey and for readers who confuse red and green.
var (
	risingRamp = []string{"#e4f1c9", "#b5dfb5", "#79c7b6", "#42a6b8", "#2a7cb0", "#27509b", "#1b276b"}
	// This one runs from the colour of closings to that of openings.
	signedRamp = []string{"#6a3d8f", "#a58bc4", "#d9cfe8", "#ecebe6", "#fbd9b0", "#f2a24f", "#c2560c"}
)

const (
	// The darkest class of density begins near this share of the squares, and the lightest at most densitySpan times lower.
	denseShare, densitySpan = 0.99, 300
	noColour                = -1
	maxZoneVertices         = 100_000
)

// A shading colours the squares of the density grid, or the zones by one figure.
type shading struct {
	Label   string `json:"label"`
	ByZones bool   `json:"byZones"`
	// Classes holds an index into Colours for each square or zone, or noColour. Breaks lie between the colours.
	Classes []int    `json:"classes"`
	Colours []string `json:"colours"`
	Breaks  []string `json:"breaks"`
	Note    string   `json:"note"`
}

// A zoneShape is a zone on the map, and the figures that a click on it shows.
type zoneShape struct {
	Name    string      `json:"name"`
	Rings   [][]int     `json:"rings"`
	Figures [][2]string `json:"figures"`
}

// A zoneGroup is a zone and its estimates.
type zoneGroup struct {
	region.Zone
	estimates []sampling.Estimate
}

func (in Input) zoneGroups() (zones []zoneGroup) {
	byName := map[string][]sampling.Estimate{}
	for _, g := range in.Result.Groups {
		byName[g.Name] = g.Estimates
	}
	for _, zone := range in.Zones {
		if estimates := byName[zone.Name]; estimates != nil {
			zones = append(zones, zoneGroup{zone, estimates})
		}
	}
	return zones
}

// addShadings puts the zones' figures first, since they were asked for, and a change first among them.
func (data *mapData) addShadings(in Input) {
	zones := in.zoneGroups()
	for _, zone := range zones {
		const fewestVertices = 8
		rings := simplifyTo(ringsOf(zone.Region.Outline()), 0, max(maxZoneVertices/len(zones), fewestVertices))
		shape := zoneShape{Name: field.Shorten(zone.Name, maxText), Rings: encodeAll(rings, grid)}
		for _, e := range zone.estimates {
			cells := figure.Cells(e)
			shape.Figures = append(shape.Figures, [2]string{label(e.Name), cells[0] + " (" + cells[1] + ")"})
		}
		data.Zones = append(data.Zones, shape)
	}
	for i := 0; len(zones) > 0 && i < len(zones[0].estimates); i++ {
		if s, ok := shadeZones(zones, i); ok && zones[0].estimates[i].Name == "change" {
			data.Shadings = slices.Insert(data.Shadings, 0, s)
		} else if ok {
			data.Shadings = append(data.Shadings, s)
		}
	}
	density := newDensityGrid(in)
	var boxes []orb.Bound
	for _, s := range density.filled() {
		boxes = append(boxes, s.bound)
	}
	if data.Squares = encodeBoxes(boxes); boxes != nil {
		data.Shadings = append(data.Shadings, shadeDensity(density, in.Result.Complete))
	}
}

func shadeDensity(g *densityGrid, complete bool) shading {
	var values []float64
	for _, s := range g.filled() {
		values = append(values, s.perKm2())
	}
	sorted := slices.Sorted(slices.Values(values))
	top := sorted[int(denseShare*float64(len(sorted)-1))]
	bottom := max(sorted[int((1-denseShare)*float64(len(sorted)-1))], top/densitySpan)
	// A range of less than this would colour the noise of an even spread as if it were a pattern.
	const leastSpan = 20
	if widen := math.Sqrt(leastSpan * bottom / top); widen > 1 {
		top, bottom = top*widen, bottom/widen
	}
	scale, unit := 1.0, "km²"
	for bottom*scale < 0.1 && scale < 1e6 {
		scale *= 100
		unit = figure.Number(scale, 0) + " km²"
	}
	var breaks []float64
	for i := range risingRamp[1:] {
		breaks = append(breaks, roundTo(scale*bottom*math.Pow(top/bottom, float64(i+1)/float64(len(risingRamp)-1)), 1))
	}
	for i := range values {
		if values[i] *= scale; values[i] < scale*bottom/2 {
			values[i] = math.NaN()
		}
	}
	s := classify(values, slices.Compact(breaks), risingRamp, plainNumber)
	s.Label = "Records per " + unit
	s.Note = fmt.Sprintf("The colours count records in squares of about %s, each evened out with its neighbours.", sphere.FormatRound(roundTo(g.side(), 2)))
	if !complete {
		s.Note += " The records that were not seen are spread over the unsearched area near those that were, so read only the broad pattern: a town that no search met does not show."
	}
	return s
}

// shadeZones gives each class about as many zones. A figure of either sign gets classes of equal width round 0.
func shadeZones(zones []zoneGroup, measure int) (s shading, ok bool) {
	name, values := zones[0].estimates[measure].Name, make([]float64, len(zones))
	format := plainNumber
	if figure.IsShare(zones[0].estimates[measure]) {
		format = func(x float64) string { return plainNumber(100*x) + "%" }
	}
	for i, zone := range zones {
		values[i] = zone.estimates[measure].Value
	}
	sorted := slices.DeleteFunc(slices.Sorted(slices.Values(values)), func(x float64) bool { return !figure.Finite(x) })
	if len(sorted) == 0 {
		return s, false
	}
	least, most, ramp := sorted[0], sorted[len(sorted)-1], risingRamp
	var breaks []float64
	if step := roundTo(max(-least, most)/7, 1); step > 0 && (least < 0 && most > 0 || name == "change") {
		breaks, ramp = []float64{-5 * step, -3 * step, -step, step, 3 * step, 5 * step}, signedRamp
	} else {
		digits := 2 + max(int(math.Log10(math.Abs(most)/max(most-least, math.Abs(most)/1e4, math.SmallestNonzeroFloat64)+1)), 0)
		for i := range ramp[1:] {
			at := (i + 1) * len(sorted) / len(ramp)
			if cut := roundTo((sorted[max(at-1, 0)]+sorted[at])/2, digits); at > 0 && cut > least {
				breaks = append(breaks, cut)
			}
		}
	}
	s = classify(values, slices.Compact(breaks), ramp, format)
	s.Label, s.ByZones = label(name)+" by zone", true
	s.Note = "Click a zone for its figures. Zones of different colours may have intervals that overlap."
	return s, true
}

// classify takes colours from along the whole of a ramp, one more than there are breaks.
func classify(values, breaks []float64, ramp []string, format func(float64) string) shading {
	s := shading{Breaks: []string{}}
	for i := range len(breaks) + 1 {
		s.Colours = append(s.Colours, ramp[(2*i+1)*len(ramp)/(2*len(breaks)+2)])
	}
	for _, at := range breaks {
		s.Breaks = append(s.Breaks, format(at))
	}
	for _, value := range values {
		class := sort.Search(len(breaks), func(i int) bool { return value < breaks[i] })
		if !figure.Finite(value) {
			class = noColour
		}
		s.Classes = append(s.Classes, class)
	}
	return s
}

// roundTo keeps some significant digits.
func roundTo(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return rounded
}

// plainNumber writes a round number as briefly as a legend needs.
func plainNumber(x float64) string {
	for _, unit := range []struct {
		size   float64
		suffix string
	}{{1e9, "bn"}, {1e6, "m"}, {1e3, "k"}} {
		if math.Abs(x) >= max(unit.size, 1e4) {
			return strconv.FormatFloat(roundTo(x/unit.size, 6), 'f', -1, 64) + unit.suffix
		}
	}
	return strconv.FormatFloat(roundTo(x, 6), 'f', -1, 64)
}
