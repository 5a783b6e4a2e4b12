package tablesample

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// The columns that a saved sample adds to its rows.
const (
	weightColumn = "weight"
	// spareWeightColumn is used if the table has a weight of its own.
	spareWeightColumn = "sample_weight"
	designColumn      = "sample_design"
	stratumColumn     = "sample_stratum"
	clusterColumn     = "sample_cluster"
	clustersColumn    = "sample_clusters"
	countErrorColumn  = "sample_count_stderr"
)

// equalDesigns give every row the same weight.
var equalDesigns = []sampling.Design{
	sampling.SRS, sampling.SRSWR, sampling.Reservoir, sampling.Bernoulli, sampling.Systematic,
	sampling.TwoStage, sampling.Sequential, sampling.CVAdaptive,
}

// designMarker returns a column that only a saved sample has, or "".
func designMarker(columns []string) string {
	for _, name := range []string{designColumn, spareWeightColumn, clustersColumn} {
		if slices.Contains(columns, name) {
			return name
		}
	}
	return ""
}

// measureAll reads the table once. A plain column called weight may be data, such as body
// weight, so it makes the table a sample only if it comes last, never changes
// and passes isUnmarkedSample. Until that is settled, the rows are held.
func (r *run) measureAll() error {
	var held []*record
	var weights *column
	var sure bool
	all := newCensus(r.query)
	for row := range r.source.rows {
		if all.rows+len(held) == 0 {
			weights, sure = r.findWeights(row.written().Columns)
		}
		if weights != nil && (sure || weightOf(weights, row) > 1 && (held == nil || weightOf(weights, row) == weightOf(weights, held[0]))) {
			held = append(held, row.keep())
			continue
		}
		if weights != nil && (held != nil || weightOf(weights, row) != 1) {
			r.notef("the column %s is read as data; if it holds sampling weights, pass --weight %[1]s", weights.name)
		}
		if err := cmp.Or(all.addAll(held), all.add(row)); err != nil {
			return err
		}
		held, weights = nil, nil
	}
	if held != nil && !sure {
		sure = r.isUnmarkedSample(len(held), weightOf(weights, held[0]))
	}
	if held != nil && sure {
		return r.measureSaved(held, weights)
	}
	if err := all.addAll(held); err != nil {
		return err
	}
	switch {
	case all.rows == 0 && designMarker(r.source.reader.Columns()) != "" && !r.NoWeights:
		return fmt.Errorf("%s is a sample with no rows, which tells nothing of its table", r.source.name())
	case r.Design != "" || r.Strata != "" || r.Cluster != "" || r.By != "":
		return fmt.Errorf("the %s design needs -n or --fraction; or, if %s is already a sample, --weight", r.design(), r.source.name())
	}
	r.result.Result, r.result.Method = all.result(), "census"
	r.result.RowsRead, r.result.RowsSampled = all.rows, all.rows
	return nil
}

// isUnmarkedSample judges a table whose only sign of being a sample is one weight in every row, and warns either way.
// Early releases saved simple random samples so. Their weights add up to a whole number of rows, and a
// weight that stays the same by chance is short and does so only in a few rows.
func (r *run) isUnmarkedSample(rows int, weight float64) bool {
	if r.Design != "" {
		return true
	}
	const manyRows, longWeight, rounding = 20, len("12.3456"), 1e-6
	total := float64(rows) * weight
	whole := math.Abs(total-math.Round(total)) <= rounding*total
	isSample := whole && (rows >= manyRows || len(field.Text(weight)) >= longWeight)
	reading := "it is read as data: if the file is a sample with those weights, pass --weight weight"
	if isSample {
		reading = "the file is read as a simple random sample: pass --weight weight if it is one, or --no-weights if that column is data"
	}
	r.doubts = append(r.doubts, sampling.Warning{Code: warning.AssumedDesign, Message: fmt.Sprintf(
		"%s: the last column, weight, is %s in every row, and %s", r.source.name(), field.Text(weight), reading)})
	return isSample
}

// findWeights returns the column that may hold sampling weights, and whether it surely does.
func (r *run) findWeights(columns []string) (weights *column, sure bool) {
	name := r.Weight
	switch {
	case r.NoWeights:
		return nil, false
	case name != "":
	case slices.Contains(columns, spareWeightColumn):
		name = spareWeightColumn
	case designMarker(columns) != "":
		name = weightColumn
	case len(columns) > 0 && columns[len(columns)-1] == weightColumn && field.Index(r.measures.Fields(), weightColumn) < 0:
		return r.source.column("--weight", weightColumn), false
	default:
		return nil, false
	}
	return r.source.column("--weight", name), true
}

// weightOf returns NaN for what is not a number. A weight has no thousands marks, so a lone mark in it is a decimal one.
func weightOf(weights *column, row *record) float64 {
	row.written()
	value, present := weights.lookup(row)
	if present {
		if x, ok := field.Parse(strings.Replace(field.Text(row.flat.Cells[weights.index]), ",", ".", 1)); ok {
			return x
		}
	}
	if x, ok := field.Number(value); ok {
		return x
	}
	return math.NaN()
}

func (r *run) measureSaved(rows []*record, weights *column) error {
	sample, err := r.rebuild(rows, weights)
	if err != nil {
		return err
	}
	design := sample.Design
	equal := !slices.ContainsFunc(sample.Rows, func(row sampling.Row[*record]) bool { return row.Weight != sample.Rows[0].Weight })
	switch {
	case design == "" && equal:
		sample.Design = sampling.SRS
	case design == "":
		sample.Design, sample.Warnings = sampling.Weighted, []sampling.Warning{{Code: warning.AssumedDesign, Message: "the file does not say how it was drawn, " +
			"so the intervals assume a fixed number of rows drawn one by one: if it has strata or clusters, or a random size, pass --strata, --cluster or --design"}}
	case !equal && slices.Contains(equalDesigns, design):
		return fmt.Errorf("%s: the weights differ, which they never do in the %s design", r.source.name(), design)
	}
	r.result.sample, r.result.RowsRead, r.result.Saved = sample, len(rows), true
	return r.estimate()
}

// rebuild reads back each row's weight and place in the design.
func (r *run) rebuild(rows []*record, weights *column) (*sampling.Sample[*record], error) {
	has := func(name string) string {
		if slices.Contains(rows[0].row.Columns, name) {
			return name
		}
		return ""
	}
	label := func(flag, name string) func(*record) string {
		if name == "" {
			return func(*record) string { return "" }
		}
		c := r.source.column(flag, name)
		c.lookup(rows[0])
		c.require()
		return c.label
	}
	designOf, clustersOf := label("", has(designColumn)), label("", has(clustersColumn))
	stratumOf := label("--strata", cmp.Or(r.Strata, has(stratumColumn)))
	clusterOf := label("--cluster", cmp.Or(r.Cluster, has(clusterColumn)))

	written, clusters := designOf(rows[0]), clustersOf(rows[0])
	sample := &sampling.Sample[*record]{Design: sampling.Design(written)}
	switch {
	case written != "" && r.Design != "" && r.Design != sample.Design:
		return nil, fmt.Errorf("%s was drawn by the %s design, not %s", r.source.name(), field.Quote(written), r.Design)
	case written != "":
	case r.Cluster != "" || has(clusterColumn) != "":
		sample.Design = sampling.Spatial // Clusters as if drawn with replacement, the usual course when their chances are not known.
	case r.Design != "" || r.Strata != "":
		sample.Design = r.design()
	}
	if count, ok := field.Parse(cmp.Or(clusters, "0")); ok && count >= 0 && count <= math.MaxInt32 {
		sample.Clusters = int(count)
	} else {
		r.source.failAt(rows[0], "%s is %s, which is not a number of clusters", clustersColumn, field.Quote(clusters))
	}
	if stderr, ok := field.Parse(strings.Replace(label("", has(countErrorColumn))(rows[0]), ",", ".", 1)); ok && stderr >= 0 {
		sample.CountStdErr = stderr
	} else {
		sample.CountStdErr = math.NaN()
	}

	numbers := map[string]int{}
	for _, row := range rows {
		drawn := sampling.Row[*record]{Data: row, Weight: weightOf(weights, row), Stratum: stratumOf(row)}
		if !(drawn.Weight >= 0) {
			r.source.failAt(row, "the weight is %s, which is not a number above 0", field.Quote(weights.label(row)))
		}
		if designOf(row) != written || clustersOf(row) != clusters {
			r.source.failAt(row, "the design differs from the first row's: samples cannot be joined in one file")
		}
		if name := clusterOf(row); r.Cluster != "" || name != "" && name != "0" {
			if numbers[name] == 0 {
				numbers[name] = len(numbers) + 1
			}
			drawn.Cluster = numbers[name]
		}
		sample.Rows = append(sample.Rows, drawn)
	}
	return sample, r.source.err
}
