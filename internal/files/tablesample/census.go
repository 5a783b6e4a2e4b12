package tablesample

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/nearcount/nearcount/sampling"
)

const maxCensusGroups = 100_000

// A census measures every row, and holds none of them.
type census struct {
	query   sampling.Query[*record]
	terms   []sampling.Term
	rows    int
	overall tally
	groups  map[string]tally
}

// A tally holds a running total for each measure.
type tally []total

// A total keeps what rounding loses, by Neumaier's method, so that an exact sum of cents is exact.
type total struct{ sum, lost, base float64 }

func (t tally) add(terms []sampling.Term) {
	for i, term := range terms {
		large, small := t[i].sum, term.Value
		if math.Abs(small) > math.Abs(large) {
			large, small = small, large
		}
		t[i].sum, t[i].base = large+small, t[i].base+term.Base
		if !math.IsInf(t[i].sum, 0) {
			t[i].lost += large - t[i].sum + small
		}
	}
}

func (t tally) estimates(measures []sampling.Measure) []sampling.Estimate {
	estimates := make([]sampling.Estimate, len(measures))
	for i, m := range measures {
		value := t[i].sum + t[i].lost
		if m.Kind == sampling.Avg || m.Kind == sampling.Share {
			value /= t[i].base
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
	if c.overall.add(c.terms); c.query.GroupBy == nil {
		return nil
	}
	name := c.query.GroupBy(row)
	if c.groups[name] == nil {
		if len(c.groups) == maxCensusGroups {
			return fmt.Errorf("--group-by: there are more groups than the limit of %d", maxCensusGroups)
		}
		c.groups[name] = make(tally, len(c.terms))
	}
	c.groups[name].add(c.terms)
	return nil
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
