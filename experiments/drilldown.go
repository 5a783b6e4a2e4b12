package experiments

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/paulmach/orb"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// drillDownMethod names the classical estimator for a capped search, which is kept as a baseline.
const drillDownMethod = "drill-down"

// walksPerCall ends a run whose walks have all but stopped meeting new boxes, and so cost nothing.
const walksPerCall = 20

// A drillDown walks down the quadtree, taking one of a full box's parts at random, until
// a box is done with. A walk's estimate is that box's total over the chance of reaching it.
type drillDown struct {
	*quadtree
	measures *measure.Set
	// opened saves asking about a box twice.
	opened map[orb.Bound]*openedBox
}

type openedBox struct {
	parts []orb.Bound
	// totals has a term for each measure, if there are no parts.
	totals []measure.Term
}

func (c *scene) drillDown(ctx context.Context, seed uint64) (*outcome, error) {
	o := c.options
	tree, err := newQuadtree(c.oracle, c.area, o.Budget)
	if err != nil {
		return nil, err
	}
	measures, err := measure.Compile(measure.Spec{Sum: o.Sum, Avg: o.Avg, Share: o.Share, Where: o.Where, Dates: o.Dates})
	if err != nil {
		return nil, err
	}
	d := &drillDown{tree, measures, map[orb.Bound]*openedBox{}}
	values, bases := make([][]float64, len(measures.Measures())), make([][]float64, len(measures.Measures()))
	random := rand.New(rand.NewPCG(seed, runStream))
	for range walksPerCall * o.Budget {
		totals, weight, err := d.walk(ctx, random)
		if errors.Is(err, oracle.ErrBudget) {
			break
		}
		if err != nil {
			return nil, err
		}
		for i, total := range totals {
			values[i], bases[i] = append(values[i], weight*total.Value), append(bases[i], weight*total.Base)
		}
	}

	var estimates []sampling.Estimate
	for i, m := range measures.Measures() {
		estimates = append(estimates, meanOfWalks(m, values[i], bases[i], cmp.Or(o.Confidence, stats.DefaultConfidence)))
	}
	result := c.truth.judge(d.budget.Usage().Calls, estimates, nil)
	if d.metPile {
		result.Warnings = []string{warning.PileExceedsK}
	}
	return result, nil
}

func (d *drillDown) walk(ctx context.Context, random *rand.Rand) (totals []measure.Term, weight float64, err error) {
	box, weight := d.area.Bound(), 1.0
	for {
		opened, err := d.openOnce(ctx, box)
		if err != nil {
			return nil, 0, err
		}
		if len(opened.parts) == 0 {
			return opened.totals, weight, nil
		}
		box, weight = opened.parts[random.IntN(len(opened.parts))], weight*float64(len(opened.parts))
	}
}

func (d *drillDown) openOnce(ctx context.Context, box orb.Bound) (*openedBox, error) {
	if opened := d.opened[box]; opened != nil {
		return opened, nil
	}
	records, parts, err := d.open(ctx, box)
	if err != nil {
		return nil, err
	}
	opened := &openedBox{parts: parts}
	if len(parts) == 0 {
		var owned []oracle.Record
		for _, r := range records {
			if d.owns(box, r.Point) {
				owned = append(owned, r)
			}
		}
		opened.totals, err = sumTerms(d.measures, owned)
	}
	d.opened[box] = opened
	return opened, err
}

// owns gives a point on an edge that two boxes share to the one to its north or east.
func (d *drillDown) owns(box orb.Bound, p orb.Point) bool {
	whole := d.area.Bound()
	if p.Lon() < whole.Left() {
		p[0] += 360
	}
	return box.Contains(p) && (p.Lon() < box.Right() || box.Right() == whole.Right()) && (p.Lat() < box.Top() || box.Top() == whole.Top())
}

// meanOfWalks gives the textbook interval, as those who use the method do.
func meanOfWalks(m measure.Measure, values, bases []float64, confidence float64) sampling.Estimate {
	walks := float64(len(values))
	value, deviation := stat.MeanStdDev(values, nil)
	stderr := deviation / math.Sqrt(walks)
	if m.Kind == measure.Avg || m.Kind == measure.Share {
		ratio := stats.Ratio{Sum: floats.Sum(values), Base: floats.Sum(bases)}
		value, stderr = ratio.Value(), stat.StdDev(ratio.Residuals(values, bases), nil)*math.Sqrt(walks)
	}
	low, high := stats.Symmetric(value, stderr, stats.Quantile(confidence, walks-1))
	return sampling.Estimate{Name: m.Name, Value: value, StdErr: stderr, Low: low, High: high}
}

// sumTerms returns each measure's total over records.
func sumTerms(set *measure.Set, records []oracle.Record) ([]measure.Term, error) {
	terms, totals := make([]measure.Term, len(set.Measures())), make([]measure.Term, len(set.Measures()))
	for _, record := range records {
		if _, err := set.Eval(record.Fields, terms); err != nil {
			return nil, err
		}
		for i, term := range terms {
			totals[i].Value += term.Value
			totals[i].Base += term.Base
		}
	}
	return totals, nil
}
