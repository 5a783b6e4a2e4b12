package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
)

const maxGroups = 200

// A chart is a table of estimates, with each row's count drawn beside it on one scale.
type chart struct {
	Headings []string
	Rows     []chartRow
	// Truth is the place of the true count on the scale, if it is known.
	Truth string
	Note  string
}

type chartRow struct {
	Name   string
	Doubts string
	Cells  []chartCell
	// Low, Value and High are places on the scale. They are empty if the count is unknown.
	Low, Value, High string
	count            sampling.Estimate
}

type chartCell struct{ Value, Interval string }

func newChart(first string, estimates []sampling.Estimate) *chart {
	c := &chart{Headings: []string{first}}
	for _, e := range estimates {
		c.Headings = append(c.Headings, label(e.Name))
	}
	return c
}

func (c *chart) add(name string, estimates []sampling.Estimate, more ...chartCell) {
	row := chartRow{Name: name, count: sampling.Estimate{Value: math.NaN()}}
	for i, e := range estimates {
		if i == 0 {
			row.count = e
		}
		cells := figure.Cells(e)
		row.Cells = append(row.Cells, chartCell{cells[0], cells[1]})
	}
	row.Cells = append(row.Cells, more...)
	c.Rows = append(c.Rows, row)
}

// scale places the rows. truth is NaN if it is unknown. A very wide interval runs off the end, and does not squash the rest.
func (c *chart) scale(truth float64) {
	var largest, highest float64
	for _, row := range append(slices.Clone(c.Rows), chartRow{count: sampling.Estimate{Value: truth, High: truth}}) {
		if figure.Finite(row.count.Value) {
			largest = max(largest, row.count.Value)
		}
		if figure.Finite(row.count.High) {
			highest = max(highest, row.count.High)
		}
	}
	end := max(min(highest, 2*largest), largest, 1) * 1.03
	place := func(x float64) string { return fmt.Sprintf("%.2f%%", 100*min(max(x/end, 0), 1)) }
	for i, row := range c.Rows {
		if e := row.count; !math.IsNaN(e.Value) && !math.IsNaN(e.Low) && !math.IsNaN(e.High) {
			c.Rows[i].Low, c.Rows[i].Value, c.Rows[i].High = place(e.Low), place(e.Value), place(e.High)
		}
	}
	if figure.Finite(truth) {
		c.Truth = place(truth)
	}
}

func (in Input) groupChart() *chart {
	groups := in.Result.Groups
	if len(groups) == 0 {
		return nil
	}
	// Groups by a field end with an only_ours that is unknown.
	shown := len(groups[0].Estimates)
	if in.Result.Overlap != nil && shown > 0 && math.IsNaN(groups[0].Estimates[shown-1].Value) {
		shown--
	}
	c := newChart(cmp.Or(in.GroupBy, "Group"), groups[0].Estimates[:shown])
	for _, g := range groups[:min(len(groups), maxGroups)] {
		c.add(cmp.Or(field.Shorten(g.Name, maxText), "(blank)"), g.Estimates[:shown])
	}
	if len(groups) > maxGroups {
		c.Note = fmt.Sprintf("These are the largest %d of %s groups.", maxGroups, figure.Count(len(groups)))
	}
	c.scale(math.NaN())
	return c
}

func (in Input) methodChart() *chart {
	if len(in.Others) == 0 {
		return nil
	}
	c := newChart("Method", in.Result.Estimates)
	c.Headings = append(c.Headings, "Calls")
	for _, r := range append([]*estimator.Result{in.Result}, in.Others...) {
		// Another method may have been asked less.
		estimates := make([]sampling.Estimate, len(in.Result.Estimates))
		for i, wanted := range in.Result.Estimates {
			estimates[i] = sampling.Estimate{Name: wanted.Name, Value: math.NaN(), Low: math.NaN(), High: math.NaN()}
			if j := slices.IndexFunc(r.Estimates, func(e sampling.Estimate) bool { return e.Name == wanted.Name }); j >= 0 {
				estimates[i] = r.Estimates[j]
			}
		}
		c.add(string(r.Method), estimates, chartCell{Value: figure.Count(r.Calls)})
		if len(r.Warnings) > 0 {
			c.Rows[len(c.Rows)-1].Doubts = figure.Plural(len(r.Warnings), "warning")
		}
	}
	truth, known := in.Truth["count"]
	if !known {
		truth = math.NaN()
	}
	c.scale(truth)
	if known {
		c.Note = "The dashed line marks the true count, " + figure.Number(truth, 0) + "."
	}
	return c
}
