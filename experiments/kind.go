package experiments

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// A kind is a sort of run.
type kind struct {
	// methods begins with the default.
	methods []string
	// parameters lists those that it takes beside data and method, each with the methods that use it. Nil means all.
	parameters map[string][]string
	defaults   map[string]string
	// measures is true if it takes sum, avg, share, median and quantile.
	measures bool
	// prepare loads what a setting needs, and works out its truth.
	prepare func(context.Context, *loader, *setting) (trial, error)
}

func (k kind) uses(parameter, method string) bool {
	methods, ok := k.parameters[parameter]
	return parameter == "data" || parameter == "method" || ok && (methods == nil || slices.Contains(methods, method))
}

// searchUses reports whether a parameter bears on a kind of search.
func searchUses(search oracle.Search, parameter string) bool {
	switch parameter {
	case "order", "totals":
		return search.Form() != oracle.Point
	case "gazetteer", "place_error":
		return search.Form() == oracle.Point
	case "radius":
		return search != oracle.BoxSearch
	}
	return true
}

var kinds = map[string]kind{
	"estimate": {
		methods: []string{"adaptive", "auto", "totals", "voronoi", "voronoi-walk", "voronoi-rank", "naive", drillDownMethod},
		parameters: map[string][]string{
			"region": nil, "k": nil, "radius": nil, "prior": {"adaptive", "auto"},
			"search": {"adaptive", "auto", "totals", drillDownMethod}, "order": {"adaptive", "auto", "totals"}, "totals": {"adaptive", "auto", "totals"},
			"precision": {"adaptive", "auto", "totals", "voronoi", "voronoi-walk", "voronoi-rank", "naive"},
			"gazetteer": {"adaptive", "auto"}, "place_error": {"adaptive", "auto"},
			"known": {"adaptive", "auto", "totals"}, "match_within": {"adaptive", "auto", "totals"},
			"budget": nil, "confidence": nil, "where": nil,
		},
		defaults: map[string]string{"k": "20", "prior": "auto", "order": "random", "budget": "1000"},
		measures: true, prepare: prepareEstimate,
	},
	"crawl": {
		methods: []string{"adaptive", "quadtree"},
		parameters: map[string][]string{
			"region": nil, "k": nil, "radius": nil, "prior": {"adaptive"}, "budget": nil,
			"search": nil, "order": {"adaptive"}, "totals": {"adaptive"}, "gazetteer": {"adaptive"}, "place_error": {"adaptive"},
		},
		defaults: map[string]string{"k": "20", "prior": "auto", "order": "random"},
		prepare:  prepareCrawl,
	},
	"cell": {
		methods:    []string{"voronoi", "voronoi-walk", "voronoi-rank"},
		parameters: map[string][]string{"region": nil, "k": nil, "radius": nil, "epsilon": {"voronoi-walk", "voronoi-rank"}},
		defaults:   map[string]string{"k": "20", "epsilon": "0.01"},
		prepare:    prepareCell,
	},
	"btree": {
		methods:    []string{"stratified", "bounded", "random-path", "accept-reject", "early-abort", "batch", "counted", "weighted"},
		parameters: map[string][]string{"budget": nil, "n": nil, "fanout": nil, "confidence": nil, "where": nil},
		defaults:   map[string]string{"fanout": "50"},
		measures:   true, prepare: prepareTree,
	},
	"table": {
		methods: []string{
			"srs", "srswr", "reservoir", "bernoulli", "poisson", "weighted", "stratified", "cluster", "systematic", "two-stage", "sequential", "cv-adaptive",
		},
		parameters: map[string][]string{
			"n":         {"srs", "srswr", "reservoir", "bernoulli", "poisson", "weighted", "stratified", "cluster", "systematic", "two-stage", "sequential"},
			"by":        {"poisson", "weighted", "stratified", "cv-adaptive"},
			"precision": {"two-stage", "sequential"},
			"strata":    {"stratified"}, "cluster": {"cluster"}, "clusters": {"cluster"}, "confidence": nil, "where": nil,
		},
		measures: true, prepare: prepareTable,
	},
}

// A trial is one run of a setting. It is safe for concurrent use, and its seed fixes its outcome.
type trial func(ctx context.Context, seed uint64) (*outcome, error)

// An outcome is what one run found. Calls are pages for a tree and sampled rows for a table.
type outcome struct {
	Calls    int
	Warnings []string
	Readings []reading
}

// A reading is one estimate beside its truth.
type reading struct {
	Name                            string
	Value, Truth, StdErr, Low, High number
}

// A number is a float64 that survives JSON even if it is NaN or infinite.
type number float64

func (n number) MarshalText() ([]byte, error) {
	return strconv.AppendFloat(nil, float64(n), 'g', -1, 64), nil
}

func (n *number) UnmarshalText(text []byte) error {
	x, err := strconv.ParseFloat(string(text), 64)
	*n = number(x)
	return err
}

// bareReading is a reading with no interval.
func bareReading(name string, value, truth float64) reading {
	unknown := number(math.NaN())
	return reading{name, number(value), number(truth), unknown, unknown, unknown}
}

// truths holds the true value of each measure, by name.
type truths map[string]float64

func (t truths) of(name string) float64 {
	if truth, ok := t[name]; ok {
		return truth
	}
	return math.NaN()
}

func (t truths) judge(calls int, estimates []sampling.Estimate, warnings []sampling.Warning) *outcome {
	o := &outcome{Calls: calls}
	for _, e := range estimates {
		o.Readings = append(o.Readings, reading{e.Name, number(e.Value), number(t.of(e.Name)), number(e.StdErr), number(e.Low), number(e.High)})
	}
	for _, warning := range warnings {
		o.Warnings = append(o.Warnings, warning.Code)
	}
	slices.Sort(o.Warnings)
	o.Warnings = slices.Compact(o.Warnings)
	return o
}

// census measures every record.
func census(records []oracle.Record, spec measure.Spec) (truths, error) {
	set, err := measure.Compile(spec)
	if err != nil {
		return nil, err
	}
	values, terms := make([][]float64, len(set.Measures())), make([]measure.Term, len(set.Measures()))
	for _, record := range records {
		if _, err := set.Eval(record.Fields, terms); err != nil {
			return nil, err
		}
		for i, term := range terms {
			if term.Base > 0 {
				values[i] = append(values[i], term.Value)
			}
		}
	}
	t := truths{}
	for i, m := range set.Measures() {
		sum := 0.0
		for _, value := range values[i] {
			sum += value // In this order, so that a stored experiment verifies to the digit.
		}
		switch {
		case m.Kind == measure.Avg, m.Kind == measure.Share:
			t[m.Name] = sum / float64(len(values[i]))
		case m.Kind.IsQuantile():
			t[m.Name] = stats.CensusQuantile(values[i], m.Kind.Level())
		default:
			t[m.Name] = sum
		}
	}
	return t, set.Check()
}
