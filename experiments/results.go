package experiments

import (
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"
)

// readingColumns follow a measure's name, in the order of reading.cells.
var readingColumns = []string{"", "_truth", "_stderr", "_low", "_high"}

func (r reading) cells() (cells []string) {
	for _, x := range []number{r.Value, r.Truth, r.StdErr, r.Low, r.High} {
		cells = append(cells, cell(float64(x), -1))
	}
	return cells
}

// cell writes a number to some significant digits, or exactly if digits is -1. What is unknown is blank.
func cell(x float64, digits int) string {
	switch {
	case math.IsNaN(x):
		return ""
	case math.IsInf(x, 1):
		return "inf"
	case math.IsInf(x, -1):
		return "-inf"
	case x == math.Trunc(x) && math.Abs(x) < 1e15:
		return strconv.FormatInt(int64(x), 10)
	}
	return strconv.FormatFloat(x, 'g', digits, 64)
}

// bySetting pairs each setting with the outcomes of its seeds.
func (p *plan) bySetting(outcomes []*outcome) iter.Seq2[*setting, []*outcome] {
	return func(yield func(*setting, []*outcome) bool) {
		rest := outcomes
		for _, s := range p.settings {
			if !yield(s, rest[:s.seeds.count]) {
				return
			}
			rest = rest[s.seeds.count:]
		}
	}
}

// results yields the header of results.csv, then a row for each run.
func (p *plan) results(outcomes []*outcome) iter.Seq[[]string] {
	header := append(p.settingColumns(), "seed", "calls", "warnings")
	start := map[string]int{}
	for _, o := range outcomes {
		for _, r := range o.Readings {
			if start[r.Name] == 0 {
				start[r.Name] = len(header)
				for _, suffix := range readingColumns {
					header = append(header, r.Name+suffix)
				}
			}
		}
	}
	return func(yield func([]string) bool) {
		if !yield(slices.Clone(header)) {
			return
		}
		for s, runs := range p.bySetting(outcomes) {
			for i, o := range runs {
				row := make([]string, len(header))
				seed := strconv.FormatUint(s.seeds.first+uint64(i), 10)
				copy(row, append(p.settingCells(s.name, s.kind, s.text), seed, strconv.Itoa(o.Calls), strings.Join(o.Warnings, " ")))
				for _, r := range o.Readings {
					copy(row[start[r.Name]:], r.cells())
				}
				if !yield(row) {
					return
				}
			}
		}
	}
}
