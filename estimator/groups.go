package estimator

import (
	"cmp"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
)

// maxGroups bounds the work, and catches grouping by an id.
const maxGroups = 10000

// The names of the groups for records that belong to no other.
const (
	blankGroup   = "(blank)"
	outsideGroup = "(outside)"
)

// A grouping numbers the groups of a run. Zones come first, so that an empty one is reported too.
type grouping struct {
	options *Options
	names   []string
	numbers map[string]int
}

func newGrouping(options *Options) *grouping {
	g := &grouping{options: options, numbers: map[string]int{}}
	for _, zone := range options.Zones {
		g.number(zone.Name)
	}
	return g
}

func (g *grouping) active() bool { return g.options.GroupBy != "" || len(g.options.Zones) > 0 }

func (g *grouping) number(name string) int {
	n, known := g.numbers[name]
	if !known {
		n = len(g.names)
		g.numbers[name], g.names = n, append(g.names, name)
	}
	return n
}

// of returns the number of a record's group. The grouping must be active.
func (g *grouping) of(record oracle.Record) (int, error) {
	if field := g.options.GroupBy; field != "" {
		n := g.number(cmp.Or(measure.Label(record.Fields, field), blankGroup))
		if n >= maxGroups {
			return 0, fault.Inputf("field %q has more than %d values, too many to group by", field, maxGroups)
		}
		return n, nil
	}
	for _, zone := range g.options.Zones {
		if zone.Region.Contains(record.Point) {
			return g.number(zone.Name), nil
		}
	}
	return g.number(outsideGroup), nil
}

// settleGroups puts the largest group first, and keeps every group's count within the whole's.
func settleGroups(result *Result) {
	groups := result.Groups
	for _, g := range groups {
		count := &g.Estimates[0]
		count.High = max(min(count.High, result.Estimates[0].High), count.Value)
	}
	slices.SortStableFunc(groups, func(a, b sampling.Group) int {
		return cmp.Or(cmp.Compare(b.Estimates[0].Value, a.Estimates[0].Value), cmp.Compare(a.Name, b.Name))
	})
}
