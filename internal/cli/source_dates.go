package cli

import (
	"context"
	"errors"
	"iter"

	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/oracle"
)

// earlyRecords is how many records a run's first few answers hold. No estimate has
// steered those queries, so a run that starts again takes them all from the cache.
const earlyRecords = 100

// dateOrderAfter returns the order of dates with which a run that failed for want of one can start again at no cost, or "".
func (s *source) dateOrderAfter(ctx context.Context, err error) string {
	var doubt *measure.OrderError
	switch {
	case !errors.As(err, &doubt):
		return ""
	case s.places != nil:
		return measure.OrderAfter(err, func(name string) iter.Seq[string] {
			return func(yield func(string) bool) {
				more := true
				// A failed read shows no order, which leaves err to be reported.
				_ = s.places.Each(ctx, func(r oracle.Record) { more = more && yield(measure.Label(r.Fields, name)) })
			}
		})
	case s.store != nil && doubt.Records <= earlyRecords:
		return measure.OrderAfter(err, nil)
	}
	return ""
}
