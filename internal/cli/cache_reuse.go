package cli

import (
	"fmt"
	"slices"
	"sync"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
)

// mostUnderWay is the most answers that a run which is being resumed has stored beyond the first that it lacks.
const mostUnderWay = 32

// watchForWaste returns a function to be told of each answer. At the first that is paid for, it says if --reuse would have saved calls.
func (q *inquiry) watchForWaste() func(oracle.Usage) {
	canReuse := slices.Contains([]estimator.Method{"", estimator.Auto, estimator.Adaptive, estimator.Totals}, q.options.Method)
	if q.src.store == nil || q.reuse || q.since != "" || !canReuse || q.src.oracle.Limits().RankOnly {
		return func(oracle.Usage) {}
	}
	var once sync.Once
	return func(usage oracle.Usage) {
		if usage.Calls > usage.CacheHits {
			once.Do(func() { q.noteUnused(usage.CacheHits) })
		}
	}
}

func (q *inquiry) noteUnused(replayed int) {
	unused := -replayed
	// The note is only advice, so a cache that cannot be read is left for the run to report.
	_ = q.src.store.Each(cache.Filter{SourceID: q.shelf().SourceID}, func(entry cache.Entry) error {
		if entry.Stored.UnixMilli() < q.src.opened.UnixMilli() && q.src.region.Contains(entry.At) {
			unused += max(entry.Answer.Calls, 1)
		}
		return nil
	})
	if unused > mostUnderWay*max(q.src.oracle.Limits().Pages, 1) || unused > 0 && replayed == 0 {
		printNotes(q.cmd.ErrOrStderr(), fmt.Sprintf("%s holds %s in this region that this run does not use, so it pays for some of their area again. "+
			"Add --reuse to start from them", q.src.cachePath, figure.Plural(unused, "call")))
	}
}
