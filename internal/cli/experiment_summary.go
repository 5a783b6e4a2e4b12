package cli

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/experiments"
	"github.com/nearcount/nearcount/internal/text/figure"
)

// leadingParameters come first in a summary, and the rest by name.
var leadingParameters = []string{"data", "region", "method", "search", "order", "totals", "k", "radius", "prior", "budget", "precision"}

// printScores writes a table for each case. What all its rows share goes in the title.
func printScores(w io.Writer, scores []experiments.Score) {
	var names []string
	byCase := map[string][]experiments.Score{}
	for _, score := range scores {
		if byCase[score.Case] == nil {
			names = append(names, score.Case)
		}
		byCase[score.Case] = append(byCase[score.Case], score)
	}
	for _, name := range names {
		printCase(w, byCase[name])
		fmt.Fprintln(w)
	}
}

// A scoreColumn is a heading, and a cell for each score.
type scoreColumn struct {
	heading string
	cells   []string
}

func columnOf(scores []experiments.Score, heading string, cell func(experiments.Score) string) scoreColumn {
	column := scoreColumn{heading: heading}
	for _, score := range scores {
		column.cells = append(column.cells, cell(score))
	}
	return column
}

func printCase(w io.Writer, scores []experiments.Score) {
	var shared []string
	var columns []scoreColumn
	for _, column := range labelColumns(scores) {
		if slices.Min(column.cells) != slices.Max(column.cells) {
			columns = append(columns, column)
		} else if column.cells[0] != "" {
			shared = append(shared, column.heading+" "+column.cells[0])
		}
	}
	align := strings.Repeat("l", len(columns))
	for _, column := range figureColumns(scores) {
		if slices.Max(column.cells) != "" {
			columns, align = append(columns, column), align+"r"
		}
	}
	rows := make([][]string, 1+len(scores))
	for _, column := range columns {
		rows[0] = append(rows[0], column.heading)
		for i, cell := range column.cells {
			rows[1+i] = append(rows[1+i], cmp.Or(cell, "-"))
		}
	}
	printWrapped(w, "", scores[0].Case+": "+strings.Join(shared, ", "))
	printTable(w, align, rows)
}

func labelColumns(scores []experiments.Score) (columns []scoreColumn) {
	var others []string
	regions, regionFollowsData := map[string]string{}, true
	for _, score := range scores {
		for parameter := range score.Setting {
			if !slices.Contains(leadingParameters, parameter) && !slices.Contains(others, parameter) {
				others = append(others, parameter)
			}
		}
		data, region := score.Setting["data"], score.Setting["region"]
		regionFollowsData = regionFollowsData && cmp.Or(regions[data], region) == region
		regions[data] = region
	}
	slices.Sort(others)
	for _, parameter := range slices.Concat(leadingParameters, others) {
		if parameter != "region" || !regionFollowsData {
			columns = append(columns, columnOf(scores, parameter, func(s experiments.Score) string { return s.Setting[parameter] }))
		}
	}
	return append(columns,
		columnOf(scores, "measure", func(s experiments.Score) string { return s.Measure }),
		columnOf(scores, "seeds", func(s experiments.Score) string { return figure.Count(s.Runs) }),
	)
}

func figureColumns(scores []experiments.Score) []scoreColumn {
	known := func(format string, x float64) string {
		if math.IsNaN(x) {
			return ""
		}
		return fmt.Sprintf(format, x)
	}
	ifAny := func(share float64) string {
		if share == 0 {
			return ""
		}
		return known("%.1f%%", 100*share)
	}
	// Errors range over many orders of magnitude, so a small one gets more decimals.
	errorCell := func(sign string, x, scale float64) string {
		decimals := 1
		if scale > 0 && scale < 0.01 {
			decimals = min(figure.Decimals(100*scale, 2), 7)
		}
		return known(fmt.Sprintf("%%%s.%df%%%%", sign, decimals), 100*x)
	}
	cost := cmp.Or(map[string]string{"btree": "pages", "table": "rows"}[scores[0].Kind], "calls")
	return []scoreColumn{
		columnOf(scores, cost, func(s experiments.Score) string { return figure.Number(s.Calls, 0) }),
		columnOf(scores, "bias", func(s experiments.Score) string { return errorCell("+", s.Bias, s.RMSE) }),
		columnOf(scores, "z", func(s experiments.Score) string { return known("%+.1f", s.BiasZ) }),
		columnOf(scores, "RMSE", func(s experiments.Score) string { return errorCell("", s.RMSE, s.RMSE) }),
		columnOf(scores, "covered", func(s experiments.Score) string { return known("%.1f%%", 100*s.Coverage) }),
		columnOf(scores, "±/RMSE", func(s experiments.Score) string { return known("%.2f", s.WidthOverRMSE) }),
		columnOf(scores, "warned", func(s experiments.Score) string { return known("%.1f%%", 100*s.Warned) }),
		columnOf(scores, "silent", func(s experiments.Score) string { return known("%.1f%%", 100*s.Silent) }),
		columnOf(scores, "unbounded", func(s experiments.Score) string { return ifAny(s.Unbounded) }),
		columnOf(scores, "no value", func(s experiments.Score) string { return ifAny(s.NoValue) }),
	}
}
