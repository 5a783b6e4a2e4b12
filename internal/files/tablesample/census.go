package tablesample

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/stats"
	"github.com/nearcount/nearcount/sampling"
)

const (
	maxCensusGroups = 100_000
	// maxHeld bounds the values held for exact quantiles, which take 8 bytes each.
	maxHeld = 200_000_000
)

// A census measures every row, and holds none of them, but for the values of a quantile.
type census struct {
	query      sampling.Query[*record]
	terms      []sampling.Term
	rows, held int
	overall    tally
	groups     map[string]tally
}

// A tally holds a running total for each measure.
type tally []total

// A total keeps what rounding loses, by Neumaier's method, so that an exact sum of cents is exact.
type total struct {
	sum, lost, base float64
	// values are held only for a quantile.
	values []float64
}

// addTo counts the latest row in a tally.
func (c *census) addTo(t tally) error {
	for i, term := range c.terms {
		if m := c.query.Measures[i]; m.Kind.IsQuantile() && term.Base > 0 {
			t[i].values, c.held = append(t[i].values, term.Value), c.held+1
			if c.held > maxHeld {
				return fmt.Errorf("%s: exact quantiles would hold more values than the limit of %d: draw a sample with -n", m.Name, maxHeld)
			}
		}
		large, small := t[i].sum, term.Value
		if math.Abs(small) > math.Abs(large) {
			large, small = small, large
		}
		t[i].sum, t[i].base = large+small, t[i].base+term.Base
		if !math.IsInf(t[i].sum, 0) {
			t[i].lost += large - t[i].sum + small
		}
	}
	return nil
}

func (t tally) estimates(measures []sampling.Measure) []sampling.Estimate {
	estimates := make([]sampling.Estimate, len(measures))
	for i, m := range measures {
		value := t[i].sum + t[i].lost
		switch {
		case m.Kind == sampling.Avg, m.Kind == sampling.Share:
			value /= t[i].base
		case m.Kind.IsQuantile():
			value = stats.CensusQuantile(t[i].values, m.Kind.Level())
		}
		estimates[i] = sampling.Estimate{Name: m.Name, Value: value, Low: value, High: value, Exact: !math.IsNaN(value)}
	}
	return estimates
}

func newCensus(query sampling.Query[*record]) *census {
	n := len(query.Measures)
	return &census{query: query, terms: make([]sampling.Term, n), overall: make(tally, n), groups: map[string]tally{}}
}

func (c *census) add(row *record) error {
	c.rows++
	if err := c.query.Terms(row, c.terms); err != nil || c.terms[0].Value == 0 {
		return err
	}
	if err := c.addTo(c.overall); err != nil || c.query.GroupBy == nil {
		return err
	}
	name := c.query.GroupBy(row)
	if c.groups[name] == nil {
		if len(c.groups) == maxCensusGroups {
			return fmt.Errorf("--group-by: there are more groups than the limit of %d", maxCensusGroups)
		}
		c.groups[name] = make(tally, len(c.terms))
	}
	return c.addTo(c.groups[name])
}

func (c *census) addAll(rows []*record) error {
	for _, row := range rows {
		if err := c.add(row); err != nil {
			return err
		}
	}
	return nil
}

func (c *census) result() sampling.Result {
	result := sampling.Result{Estimates: c.overall.estimates(c.query.Measures), Warnings: []sampling.Warning{}}
	for _, name := range slices.SortedFunc(maps.Keys(c.groups), func(a, b string) int {
		return cmp.Or(cmp.Compare(c.groups[b][0].sum, c.groups[a][0].sum), cmp.Compare(a, b))
	}) {
		result.Groups = append(result.Groups, sampling.Group{Name: name, Estimates: c.groups[name].estimates(c.query.Measures)})
	}
	return result
}
