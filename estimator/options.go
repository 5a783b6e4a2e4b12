package estimator

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A Method is a way to choose queries and weigh their answers.
type Method string

// The methods. The zero Method is Auto.
const (
	// Auto picks VoronoiRank for an oracle without coordinates, Totals for a box search that states them, and Adaptive for any other.
	Auto Method = "auto"
	// Adaptive explores the region, then samples tiles of what it has not seen.
	Adaptive Method = "adaptive"
	// Totals counts and samples by the totals that a box search states, once they have passed
	// its checks. If they fail, the run goes on as Adaptive, and the result names that method.
	Totals Method = "totals"
	// Voronoi weighs each draw by its Voronoi cell, found by proving the cell's corners.
	Voronoi Method = "voronoi"
	// VoronoiWalk finds the cell by binary search along its edges. It needs k of 2 or more.
	VoronoiWalk Method = "voronoi-walk"
	// VoronoiRank finds the cell from the order of ids alone.
	VoronoiRank Method = "voronoi-rank"
	// Naive averages the records nearest to uniform points. It is biased, and is kept to show that.
	Naive Method = "naive"
)

// DefaultBudget is the budget of an estimate that states none.
const DefaultBudget = 1000

// Options say what to estimate and what it may cost. The zero value estimates the count.
type Options struct {
	Method Method
	// Budget is the most calls to make. Zero means DefaultBudget for Estimate, and no limit for Crawl.
	Budget int
	// Precision, if not 0, is the relative half-width (0.05 for 5%) at which to stop spending.
	// It applies to the count, sums, means and quantiles. For a share it is in points: 0.05 is ±5 points.
	Precision float64
	// Confidence is the intervals' level. Zero means 0.95.
	Confidence float64
	// Seed fixes the result.
	Seed uint64

	// Sum and Avg name numeric fields. Share holds conditions, such as `rating >= 4`.
	Sum, Avg, Share []string
	// Median names numeric fields too, and Quantile holds fields with levels, such as "price:0.9".
	Median, Quantile []string
	// Where is a condition that a record must meet to be counted at all.
	Where string
	// Dates is the order of a date such as 3/2/2004 in a condition or a field: "dmy", "mdy" or "ymd".
	// If it is empty the data must show the order, or else a result that depends on it is an error.
	Dates string
	// GroupBy names a field, to get the estimates for each of its values too.
	GroupBy string
	// Zones, in place of GroupBy, gives the estimates for each of several areas.
	// A record counts in the first zone that holds it.
	Zones []region.Zone

	// Known, if set, is the user's own list, to compare the records with.
	Known *Known

	// Prior says where records are expected. If it is empty, the built-in population is used.
	// A prior only steers calls: a wrong one costs accuracy but adds no bias.
	Prior []PriorPoint
	// NoPrior turns the prior off.
	NoPrior bool

	// Reuse begins with every stored answer about the region, whichever run asked for it. The oracle must be an
	// oracle.Archive. Those answers are not charged to the Budget, and the result depends on them as well as on the Seed.
	Reuse bool

	// KeepRecords fills Result.Records and Result.Baseline, and KeepMap fills Result.Map.
	KeepRecords, KeepMap bool
	// TakeFields, if set, is given the fields of each of Result.Records, which is then kept without them. That spares a long Estimate
	// much of its memory. The indexes count up from 0, and begin again if the run does.
	TakeFields func(index int, fields map[string]any) error
	// ForSample asks for weights on Result.Records even where the count alone needs none, as with Totals. Sample sets it.
	ForSample bool
	// Progress, if set, is called after each answer.
	Progress func(oracle.Usage)
}

// A PriorPoint is a place near which records are expected, in proportion to Weight.
type PriorPoint struct {
	Point  orb.Point
	Weight float64
}

func (o *Options) spec() measure.Spec {
	return measure.Spec{Sum: o.Sum, Avg: o.Avg, Share: o.Share, Median: o.Median, Quantile: o.Quantile, Where: o.Where, Dates: o.Dates}
}

func bestMethod(limits oracle.Limits) Method {
	switch {
	case limits.RankOnly:
		return VoronoiRank
	case limits.Totals && limits.Search == oracle.BoxSearch:
		return Totals
	}
	return Adaptive
}

// settle checks the options against an oracle's limits, and fills in the defaults.
func (o Options) settle(limits oracle.Limits) (Options, error) {
	o.Budget = cmp.Or(o.Budget, DefaultBudget)
	o.Confidence = cmp.Or(o.Confidence, stats.DefaultConfidence)
	if o.Method == "" || o.Method == Auto {
		o.Method = bestMethod(limits)
	}
	switch {
	case !slices.Contains([]Method{Adaptive, Totals, Voronoi, VoronoiWalk, VoronoiRank, Naive}, o.Method):
		return o, fault.Inputf("there is no method %q: use auto, adaptive, totals, voronoi, voronoi-walk, voronoi-rank or naive", o.Method)
	case limits.K < 1:
		return o, fault.Inputf("the source's k is %d: it must be at least 1", limits.K)
	case limits.Radius > 0 && limits.Tolerance >= limits.Radius:
		return o, fault.Inputf("the source's tolerance of %g m leaves nothing of its radius of %g m", limits.Tolerance, limits.Radius)
	case limits.Gazetteer != nil && (o.Method != Adaptive || limits.RankOnly || limits.Search.Form() != oracle.Point):
		return o, fault.Inputf("a source that takes only text must be a nearest search with coordinates, and needs the adaptive method")
	case limits.RankOnly && o.Method != VoronoiRank && o.Method != Naive:
		return o, fault.Inputf("method %s needs coordinates, and the source gives none: use voronoi-rank", o.Method)
	case o.Method == Totals && bestMethod(limits) != Totals:
		return o, fault.Inputf("method totals needs a box search that states its total, and the source is not one: use adaptive")
	case limits.Search.Form() != oracle.Point && o.Method != Adaptive && o.Method != Totals:
		return o, fault.Inputf("method %s needs the nearest records, and the source is a %s search: use adaptive", o.Method, limits.Search)
	case o.Budget < max(limits.Pages, 1):
		return o, fault.Inputf("a budget of %d calls is too small: one query can take %d", o.Budget, max(limits.Pages, 1))
	case !(o.Precision >= 0 && o.Precision < 1):
		return o, fault.Inputf("a precision of %g%% makes no sense: it must be between 0 and 100%%", 100*o.Precision)
	case !(o.Confidence > 0 && o.Confidence < 1):
		return o, fault.Inputf("a confidence of %g%% makes no sense: it must be between 0 and 100%%", 100*o.Confidence)
	case o.GroupBy != "" && len(o.Zones) > 0:
		return o, fault.Inputf("group by a field or by zones, not by both")
	case o.NoPrior && len(o.Prior) > 0:
		return o, fault.Inputf("a prior is given and also turned off")
	}
	for i, p := range o.Prior {
		if !(p.Weight >= 0) || math.IsInf(p.Weight, 0) || !(math.Abs(p.Point.Lat()) <= 90 && math.Abs(p.Point.Lon()) <= 180) {
			return o, fault.Inputf("point %d of the prior has latitude %g, longitude %g and weight %g: it must be on earth, with a weight of 0 or more",
				i+1, p.Point.Lat(), p.Point.Lon(), p.Weight)
		}
	}
	return o, o.Known.check(o.Method)
}
