package experiments

import (
	"cmp"
	"iter"

	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/oracle"
)

// settleDates takes the order of day and month from all the records, since a run may see none of those that show it.
func (l *loader) settleDates(s *setting, records []oracle.Record) (err error) {
	if s.Dates != "" || s.Where == "" && len(s.Share) == 0 {
		return nil
	}
	s.Dates, err = once(l, []any{"dates", s.data.name, len(records), s.Spec}, func() (string, error) { return dateOrder(records, s.Spec) })
	return withKey(err)
}

func dateOrder(records []oracle.Record, spec measure.Spec) (string, error) {
	set, err := measure.Compile(spec)
	if err != nil {
		return "", err
	}
	_, err = sumTerms(set, records)
	err = cmp.Or(err, set.Check())
	if err == nil {
		return set.ShownOrder(), nil
	}
	order := measure.OrderAfter(err, func(name string) iter.Seq[string] {
		return func(yield func(string) bool) {
			for _, record := range records {
				if !yield(measure.Label(record.Fields, name)) {
					return
				}
			}
		}
	})
	if order == "" {
		return "", err
	}
	return order, nil
}
