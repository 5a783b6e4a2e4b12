package probe

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/nearcount/nearcount/internal/geo/sphere"
)

const (
	kilometre = 1000.0
	mile      = 1609.344
	// halfTheEarth is the radius that holds every place.
	halfTheEarth = math.Pi * sphere.Radius
	// exactFigures keeps all of a number but the error of arithmetic.
	exactFigures = 12
)

// A unit is one in which a request may give its radius. Its name ends the placeholder.
type unit struct {
	name, plural string
	metres       float64
}

var units = []unit{{"km", "kilometres", kilometre}, {"mi", "miles", mile}, {"m", "metres", 1}}

func unitOf(metres float64) unit {
	return units[slices.IndexFunc(units, func(u unit) bool { return u.metres == metres })]
}

// reach is what has been found of how far a query of some size looks.
type reach struct {
	gauge gauge
	// unit is the metres that a size of 1 reaches, or 0 if the size is not known to decide that.
	unit float64
	// first is the bracket at firstSize, which the source file or the copied request had. That size may have been cut.
	first     bracket
	firstSize float64
	// honoured has the sizes that are known to reach as far as they say, and refused those that the service would not take.
	honoured, refused []float64
	// tooLarge is the smallest size that was tried and not honoured, and smallest the smallest that was, if a smaller was not. Else they are 0.
	tooLarge, smallest float64
	// isMenu is true if only the honoured sizes are taken.
	isMenu bool
}

// likelyRadii returns what the present size comes to in each unit, starting with the source file's.
func (p *prober) likelyRadii() (radii []float64) {
	if p.Unit == 0 && p.stated.Radius > 0 {
		return []float64{p.stated.Radius}
	}
	for _, u := range slices.Insert(slices.Clone(units), 0, unit{metres: p.Unit}) {
		if metres := p.size * u.metres; metres > 0 && metres < halfTheEarth && !slices.Contains(radii, metres) {
			radii = append(radii, metres)
		}
	}
	return radii
}

// measureRadius finds how far the service looks, and in what unit the request says so.
func (p *prober) measureRadius(ctx context.Context, home *exchange) {
	p.reach.firstSize = p.size
	if p.stated.RankOnly {
		p.ask(ctx, temperate(sphere.Move(home.at, 2*math.Pi*p.rng.Float64(), 15e6)))
		return
	}
	p.narrow(ctx, home.at)
	p.tellGauge(ctx, home.at)
	p.reach.gauge = p.safest().gauge
	if p.reach.gauge != circle {
		p.narrow(ctx, home.at)
	}
	first := p.brackets()[p.reach.gauge]
	p.reach.first = first
	if p.Unit == 0 || first.gauge == flatSquare || p.takeUnit(first) || p.ListsRadii || first.reached == nil {
		return
	}

	// The radius was cut, or holds the whole earth, or is ignored. A smaller one tells which.
	// If the source file takes it for metres, a number that is small enough for kilometres is tried too.
	const mostMetres = 200e3
	for _, guess := range slices.Compact([]float64{p.Unit, max(p.Unit, kilometre)}) {
		p.size, _ = toFigures(min(first.low, mostMetres)/guess/2.5, 1)
		if p.size < 1 {
			continue
		}
		if e := p.ask(ctx, first.reached.at); e == nil || e.farthest(first.gauge) > first.low*(1-unitPrecision) {
			continue
		}
		p.narrow(ctx, home.at)
		if p.takeUnit(p.bracket()) {
			return
		}
	}
	p.size = p.reach.firstSize
}

// safest returns the likeliest bracket, unless another that no answer has ruled out would promise less.
func (p *prober) safest() bracket {
	b := p.bracket()
	if !b.bounded() || slices.ContainsFunc(p.likelyRadii(), b.admits) {
		return b
	}
	for _, rival := range p.brackets() {
		if rival.fixed() && rival.low*p.narrowing(rival.gauge) < b.low*p.narrowing(b.gauge)*(1-unitPrecision) {
			b = rival
		}
	}
	return b
}

// narrowing returns the share of a gauge's reach that holds in every direction, all over the region.
func (p *prober) narrowing(g gauge) float64 {
	if g != flatSquare {
		return 1
	}
	bound := p.area.Bound()
	return math.Cos(min(max(bound.Top(), -bound.Bottom())+1, polarCap) * sphere.Degree)
}

// takeUnit settles on the unit that fits a bracket, if one does. Of several, the shortest promises least.
func (p *prober) takeUnit(b bracket) bool {
	const nearly = 0.9
	for _, metres := range []float64{1, kilometre, mile} {
		if radius := p.size * metres; b.admits(radius) && (b.bounded() || b.low > nearly*radius) {
			p.reach.unit, p.reach.gauge, p.reach.honoured = metres, b.gauge, []float64{p.size}
			return true
		}
	}
	return false
}

// askNowhere makes sure that the service has shown how it says that nothing is near.
func (p *prober) askNowhere(ctx context.Context) {
	hasLimit := p.reach.unit > 0 || p.reach.first.bounded() || p.stated.Radius > 0
	if hasLimit && !slices.ContainsFunc(p.history, func(e *exchange) bool { return len(e.Records) == 0 }) {
		p.ask(ctx, pointNemo)
	}
}

// lengthText writes a length exactly, in the unit that makes it whole.
func lengthText(metres float64) string {
	for _, u := range units[:2] {
		if whole := math.Round(metres / u.metres); math.Abs(whole*u.metres-metres) < 1e-6 {
			return fmt.Sprintf("%.0f%s", whole, u.name)
		}
	}
	return numberText(metres) + "m"
}

func numberText(x float64) string {
	_, digits := toFigures(x, exactFigures)
	return digits
}

// roundest returns the length that someone most likely chose, given its bracket.
// If the bracket is too wide to tell, it returns a length that is sure to be safe.
func roundest(b bracket) (metres float64, text string) {
	units := []struct {
		name   string
		metres float64
	}{{"km", kilometre}, {"mi", mile}}
	if b.low < 990 {
		units[0].name, units[0].metres = "m", 1
	}
	low, high := min(b.low, b.high)-b.slack, max(b.low, b.high)+b.slack
	for _, margin := range []float64{0.0005, modelError} {
		for figures := 1; figures <= 2 && high <= 1.02*low+3*b.slack; figures++ {
			for _, unit := range units {
				n, digits := toFigures((low+high)/2/unit.metres, figures)
				if m := n * unit.metres; m >= low*(1-margin) && m <= high*(1+margin) {
					return m, digits + unit.name
				}
			}
		}
	}
	n, digits := toFigures(max(low, 1)*0.995/units[0].metres, 3)
	return n * units[0].metres, digits + units[0].name
}

func toFigures(x float64, figures int) (float64, string) {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', figures-1, 64), 64)
	return rounded, strconv.FormatFloat(rounded, 'f', -1, 64)
}
