package sampling

import (
	"fmt"
	"math"
	"slices"
)

// A frame is a sample's design without its data: all that a variance needs.
type frame struct {
	weights []float64
	// stages are the rounds of drawing, whose variances add.
	stages []stage
	// census is set if every row is in the sample, and knownSize if the weights always add up to the table's rows.
	census, knownSize bool
	// scaled is set if the weights add up to a separate estimate, whose relative standard error is scaleError.
	scaled     bool
	scaleError float64
	// repeats is set if a row may be listed more than once.
	repeats bool
	total   float64
	// effective is the number of equally weighted, independent units that the sample is worth.
	effective float64
}

// A stage draws units, which are rows or clusters, within strata.
type stage struct {
	unitOf []int // By row.
	units  []unit
	strata []stratum
}

type unit struct {
	stratum int
	// factor is the chance that the unit was left out, which is its finite-population correction.
	factor float64
}

type stratum struct {
	// independent is set if the number of units is random.
	independent bool
	// uncertain counts the units with a factor above zero, and factors sums those.
	uncertain, factors float64
	// unlisted counts the draws, each with a factor of 1, that found no row.
	unlisted float64
}

// A stageBuilder numbers strata and units as it meets them.
type stageBuilder struct {
	stage
	stratumNamed map[stratumName]int
	unitNamed    map[int]int
}

// A stratumName tells apart the strata of a stage. The rows within a cluster are one.
type stratumName struct {
	text        string
	cluster     int
	independent bool
}

// add places the next row. Rows that share a cluster above 0 share a unit.
func (b *stageBuilder) add(name stratumName, cluster int, factor float64) {
	if b.stratumNamed == nil {
		b.stratumNamed, b.unitNamed = map[stratumName]int{}, map[int]int{}
	}
	h, ok := b.stratumNamed[name]
	if !ok {
		h = len(b.strata)
		b.stratumNamed[name], b.strata = h, append(b.strata, stratum{independent: name.independent})
	}
	u, ok := b.unitNamed[cluster]
	if !ok {
		if factor < 1e-12 { // Rounding must not make a certain unit look drawn.
			factor = 0
		} else {
			b.strata[h].uncertain++
			b.strata[h].factors += factor
		}
		u, b.units = len(b.units), append(b.units, unit{h, factor})
		if cluster > 0 {
			b.unitNamed[cluster] = u
		}
	}
	b.unitOf = append(b.unitOf, u)
}

func newFrame[T any](s *Sample[T]) (*frame, error) {
	if s.Design != Spatial && s.Design != Uniform && !slices.Contains(Designs(), s.Design) {
		return nil, fmt.Errorf("unknown design %q", s.Design)
	}
	f := &frame{weights: make([]float64, len(s.Rows)), repeats: s.Design == SRSWR || s.Design == Spatial || s.Design == Uniform}
	clusters, allCertain := map[int]bool{}, true
	for i, row := range s.Rows {
		least := 1 - 1e-9
		if f.repeats { // Only repeated draws can make a row stand for less than itself.
			least = 0
		}
		if !(row.Weight >= least) || math.IsInf(row.Weight, 1) {
			return nil, fmt.Errorf("row %d of the sample has the weight %v: a weight is 1/probability, so it is finite and at least 1", i+1, row.Weight)
		}
		if row.Cluster > 0 {
			clusters[row.Cluster] = true
		} else if s.Design == Cluster {
			return nil, fmt.Errorf("row %d of the cluster sample has no cluster", i+1)
		}
		f.weights[i], f.total, allCertain = row.Weight, f.total+row.Weight, allCertain && row.Weight == 1
	}
	if s.Design == Cluster && s.Clusters < len(clusters) {
		return nil, fmt.Errorf("the sample has %d clusters, but its table is said to have only %d", len(clusters), s.Clusters)
	}

	var first, second stageBuilder
	first.unitOf, first.units = make([]int, 0, len(s.Rows)), make([]unit, 0, len(s.Rows))
	clusterChance := float64(len(clusters)) / float64(s.Clusters)
	for _, row := range s.Rows {
		leftOut := 1 - 1/row.Weight
		switch {
		case s.Design == Cluster:
			first.add(stratumName{}, row.Cluster, 1-clusterChance)
			second.add(stratumName{cluster: row.Cluster}, 0, clusterChance-1/row.Weight)
		case s.Design == SRSWR, s.Design == Spatial && row.Cluster > 0:
			first.add(stratumName{}, row.Cluster, 1)
		case s.Design == Uniform:
			first.add(stratumName{}, row.Cluster, leftOut)
		case s.Design == Bernoulli, s.Design == Poisson, s.Design == Spatial:
			first.add(stratumName{independent: true}, 0, leftOut)
		default:
			first.add(stratumName{text: row.Stratum}, 0, leftOut)
		}
	}
	if h, ok := first.stratumNamed[stratumName{}]; ok && s.Design == Spatial {
		first.strata[h].unlisted = float64(max(s.Clusters-len(clusters), 0))
	}
	f.stages = []stage{first.stage, second.stage}
	f.effective = first.effectiveUnits(f.weights)

	switch s.Design {
	case Bernoulli, Poisson, Weighted, Cluster:
		f.census = allCertain && len(s.Rows) == s.Population ||
			allCertain && len(s.Rows) > 0 && (s.Design == Bernoulli || s.Design == Cluster)
	case Uniform:
		f.scaled, f.scaleError = true, s.CountStdErr/f.total
		f.knownSize, f.census = s.CountStdErr == 0, s.CountStdErr == 0 && allCertain
	case Spatial:
		f.census = allCertain && s.Clusters == 0 && len(clusters) == 0
	default:
		f.knownSize, f.census = true, allCertain && (s.Design != SRSWR || len(s.Rows) == 0)
	}
	return f, nil
}

// effectiveUnits is Kish's effective sample size, with the finite-population correction.
func (s stage) effectiveUnits(weights []float64) float64 {
	total, squares := 0.0, 0.0
	for u, weight := range s.unitTotals(weights) {
		total, squares = total+weight, squares+s.units[u].factor*weight*weight
	}
	if squares == 0 {
		return float64(len(weights))
	}
	return total * total / squares
}

func (s stage) unitTotals(byRow []float64) []float64 {
	totals := make([]float64, len(s.units))
	for row, u := range s.unitOf {
		totals[u] += byRow[row]
	}
	return totals
}

// A scatter describes the sampling error of a total.
type scatter struct {
	variance float64
	// third is the like of variance with cubes, and shows which way the error is skewed.
	third   float64
	freedom float64
}

// scatterOf estimates the error of Σz, where z holds each row's weighted value.
//
// With c a unit's factor and Z its total, a stratum of independent units adds Σc·Z².
// One of n units adds n/(n-1) · Σc·(Z - A)², where A = ΣcZ/Σc. That is the textbook
// formula for equal chances, with or without replacement, and Hájek's approximation for
// unequal ones. Degrees of freedom are Satterthwaite's.
func (f *frame) scatterOf(z []float64) scatter {
	var result scatter
	instability := 0.0
	for _, s := range f.stages {
		totals := s.unitTotals(z)
		sums := make([]struct{ centre, squares, cubes, nonZero float64 }, len(s.strata))
		for u, unit := range s.units {
			if h := s.strata[unit.stratum]; !h.independent && unit.factor > 0 {
				sums[unit.stratum].centre += unit.factor * totals[u] / (h.factors + h.unlisted)
			}
		}
		for u, unit := range s.units {
			sum := &sums[unit.stratum]
			off := totals[u] - sum.centre
			sum.squares += unit.factor * off * off
			sum.cubes += unit.factor * unit.factor * off * off * off
			if totals[u] != 0 && unit.factor > 0 {
				sum.nonZero++
			}
		}
		for i, h := range s.strata {
			sum, n := sums[i], h.uncertain+h.unlisted
			variance, freedom := sum.squares, sum.nonZero
			switch {
			case n == 1 && !h.independent:
				return scatter{variance: math.NaN()}
			case sum.nonZero == 0:
				continue
			case !h.independent:
				variance, freedom = (sum.squares+h.unlisted*sum.centre*sum.centre)*n/(n-1), n-1
			}
			result.variance += variance
			result.third += sum.cubes - h.unlisted*sum.centre*sum.centre*sum.centre
			instability += variance * variance / freedom
		}
	}
	if result.freedom = result.variance * result.variance / instability; math.IsNaN(result.freedom) {
		result.freedom = f.effective
	}
	return result
}
