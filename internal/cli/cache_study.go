package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/spill"
	"github.com/nearcount/nearcount/internal/studies"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// longRun is the budget above which memory matters more than speed.
	longRun = 2_000
	// mostStudiesNamed keeps a list of them to a few lines of a message.
	mostStudiesNamed = 5
)

// An inquiry gets a study's result, from the service or from what the cache holds.
type inquiry struct {
	*study
	cmd      *cobra.Command
	src      *source
	job      job
	options  estimator.Options
	question studies.Question
	// memory is empty until the method is run.
	memory *runMemory
	// origin says where a result came from, if not from running the method.
	origin string
	// taken holds the records' fields, if only the stored study needs them.
	taken *spill.Fields
}

func (s *study) newInquiry(cmd *cobra.Command, src *source, j job, options estimator.Options) *inquiry {
	// Only stated totals make a sample another study than an estimate is.
	options.ForSample = j.sampling && src.oracle.Limits().Totals
	q := &inquiry{study: s, cmd: cmd, src: src, job: j, options: options, memory: &runMemory{}}
	if src.store != nil {
		q.question = studies.NewQuestion(src.region, s.region, options, j.listing)
		q.question.Design.Before = s.since
		q.options.KeepRecords, q.options.KeepMap = true, true
		if j.save == nil && !options.KeepRecords {
			q.taken = &spill.Fields{}
			q.options.TakeFields = q.taken.Put
		}
	}
	return q
}

func (q *inquiry) close() {
	if q.taken != nil {
		q.taken.Close()
	}
}

func (q *inquiry) shelf() studies.Shelf {
	limits := q.src.oracle.Limits()
	return studies.Shelf{Store: q.src.store, SourceID: cache.SourceID(q.src.identity, limits), MaxAge: q.src.maxAge, Limits: limits, Taken: q.taken}
}

func (q *inquiry) result() (*estimator.Result, error) {
	if q.offline {
		return q.fromCache()
	}
	return q.runMethod(q.seed)
}

func (q *inquiry) runMethod(seed seedFlag) (result *estimator.Result, err error) {
	if q.memory, err = q.recall(q.cmd, q.src, seed); err != nil {
		return nil, err
	}
	q.options.Seed = q.memory.run.Seed
	// The heap of a large file, or of a long run, is nearly all live, and by default the collector would let it double.
	switch {
	case q.src.isLarge():
		defer debug.SetGCPercent(debug.SetGCPercent(20))
	case q.budget == 0 || q.budget > longRun:
		defer debug.SetGCPercent(debug.SetGCPercent(40))
		// The run's own memory then makes room for storing the study.
		defer runtime.GC()
	}
	update, erase := showProgress(q.cmd.ErrOrStderr(), q.cmd.Name(), "calls", q.budget)
	defer erase()
	options := q.options
	watch := q.watchForWaste()
	options.Progress = func(usage oracle.Usage) {
		watch(usage)
		update(usage.Calls)
	}
	return q.withDateOrder(options, func(options estimator.Options) (*estimator.Result, error) {
		return q.job.ask(q.cmd.Context(), q.src, options)
	})
}

// withDateOrder measures a second time if the first wanted an order of dates that the source can show.
func (q *inquiry) withDateOrder(options estimator.Options, measure func(estimator.Options) (*estimator.Result, error)) (*estimator.Result, error) {
	result, err := measure(options)
	if order := q.src.dateOrderAfter(q.cmd.Context(), err); order != "" {
		options.Dates = order
		return measure(options)
	}
	return result, err
}

// keep stores the result of an online run as a study.
func (q *inquiry) keep(result *estimator.Result) error {
	if q.src.store == nil || q.offline {
		return nil
	}
	oldest := q.src.opened
	if replayed := q.src.oldestReplay; !replayed.IsZero() && replayed.Before(oldest) {
		oldest = replayed
	}
	// A cache may be handed on, and need not tell of this machine's folders.
	return q.shelf().Save(q.question, field.Shorten(filepath.Base(q.region), mostLabel), oldest, result)
}

// fromCache tries, in turn: a stored result of the same question; a replay; the
// weights of a study that differs only in its measures; and the answers alone.
func (q *inquiry) fromCache() (*estimator.Result, error) {
	ofRegion, err := q.shelf().Of(q.question.Ground)
	if err != nil {
		return nil, err
	}
	alike := slices.DeleteFunc(slices.Clone(ofRegion), func(s studies.Study) bool {
		return s.Asked.Design != q.question.Design || q.seed.given && s.Seed != q.seed.value
	})
	// Under a maximum age, a stored change lacks the records that closed.
	whole := q.since == "" || q.src.maxAge == 0
	if i := slices.IndexFunc(alike, func(s studies.Study) bool { return s.Asked.Measures.Are(q.question.Measures) }); i >= 0 && whole {
		return q.read(alike[i], "the result")
	}

	seed := q.seed
	if len(alike) > 0 {
		seed.value, seed.given = alike[0].Seed, true
	}
	result, miss := q.runMethod(seed)
	if !errors.Is(miss, cache.ErrMiss) || q.since != "" {
		return result, miss
	}
	for _, earlier := range alike {
		if result, err := q.fromWeights(earlier); result != nil || err != nil {
			return result, err
		}
	}
	// Where every run left its study, a miss means that no run asked this. A list can be matched to any run's answers.
	if len(ofRegion) > 0 && len(alike) == 0 && !q.memory.repeated && q.options.Known == nil {
		return nil, fmt.Errorf("%w\n%s", miss, describeStudies(ofRegion))
	}
	return q.fromAnswers(miss)
}

// fromAnswers estimates from every stored answer that concerns the region, whichever run asked for it.
func (q *inquiry) fromAnswers(miss error) (*estimator.Result, error) {
	result, err := q.withDateOrder(q.options, func(options estimator.Options) (*estimator.Result, error) {
		return estimator.FromStored(q.cmd.Context(), q.src.oracle, q.src.region, options)
	})
	if fault.IsInput(err) {
		return nil, fmt.Errorf("%w\nNor can its answers be used without a replay: %s", miss, err.Error())
	}
	q.origin = "worked out from the answers alone, as the cache lacks some that a replay asks for"
	q.budget = 0 // The answers may be those of several runs.
	return result, err
}

func (q *inquiry) read(s studies.Study, what string) (*estimator.Result, error) {
	q.origin = fmt.Sprintf("%s of a run that finished on %s", what, s.Finished.UTC().Format(time.DateOnly))
	q.src.noteReplay(s.Oldest)
	return q.shelf().Read(s)
}

// fromWeights returns nil if the study's records cannot give the measures.
func (q *inquiry) fromWeights(s studies.Study) (*estimator.Result, error) {
	if where := s.Asked.Measures.Where; where != "" && where != q.options.Where {
		return nil, nil
	}
	stored, err := q.read(s, "worked out from the weighted records")
	if err != nil {
		return nil, err
	}
	result, err := q.withDateOrder(q.options, stored.Remeasure)
	if fault.IsInput(err) {
		return nil, err
	}
	return result, nil
}

func describeStudies(found []studies.Study) string {
	var lines []string
	for _, s := range found {
		if line := fmt.Sprintf("  %s, --seed %d", s.Asked.Design, s.Seed); !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return "Of this source and region it holds, latest first:\n" + strings.Join(lines[:min(len(lines), mostStudiesNamed)], "\n")
}
