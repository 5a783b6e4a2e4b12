package studies

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A Before is the earlier study that a change builds on.
type Before struct {
	Result *estimator.Result
	// Finished is when it ended. Name tells it from other studies.
	Finished time.Time
	Name     string
	// Label is the name that its source had. FromAnswers is true if the cache kept only its answers.
	Label       string
	FromAnswers bool
}

// A Subject is the source and the region that an earlier study must be of.
type Subject struct {
	Oracle oracle.Oracle
	// Keeping says how a cache keeps the oracle's answers.
	Keeping cache.Options
	// IsFile is true for a file of places. A cache knows that by its records, so any other file's study is taken for its earlier state.
	IsFile     bool
	Region     *region.Region
	RegionName string
	// HasRun reports whether a cache has noted a run of the source and the region, finished or not.
	HasRun func(*cache.Store) (bool, error)
}

// ReadBefore returns the latest study of a subject in the cache at path, which it leaves as it is.
func ReadBefore(ctx context.Context, path string, subject Subject) (*Before, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Inputf("there is no earlier study at %s: name the cache that the earlier run used", path)
	}
	store, err := cache.OpenReadOnly(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = store.Close() }()
	sources, err := store.Stats()
	if err != nil {
		return nil, err
	}
	f := &finder{Subject: subject, path: path, store: store, sources: sources}
	ground := NewQuestion(subject.Region, subject.RegionName, estimator.Options{}, false).Ground
	for _, source := range f.candidates() {
		if before, err := f.latest(source, ground); before != nil || err != nil {
			return before, err
		}
	}
	return f.fromAnswers(ctx)
}

type finder struct {
	Subject
	path    string
	store   *cache.Store
	sources []cache.SourceStats
}

// candidates returns the stored sources that may be the subject's, the latest first.
func (f *finder) candidates() []cache.SourceStats {
	id := cache.SourceID(f.Keeping.Source, f.Oracle.Limits())
	return slices.DeleteFunc(slices.Clone(f.sources), func(s cache.SourceStats) bool {
		isService := slices.Contains([]string{".yaml", ".yml"}, strings.ToLower(filepath.Ext(s.Label)))
		return s.ID != id && (!f.IsFile || isService)
	})
}

// latest returns nil if a source has no study of the region that a change can build on.
func (f *finder) latest(source cache.SourceStats, ground Ground) (*Before, error) {
	shelf := Shelf{Store: f.store, SourceID: source.ID, MaxAge: f.Keeping.MaxAge}
	found, err := shelf.Of(ground)
	if err != nil {
		return nil, err
	}
	for _, study := range found {
		result, err := shelf.Read(study)
		if err != nil {
			return nil, err
		}
		if result.Baseline != nil {
			name := hashOf([]any{source.ID, study.Question, study.Seed, study.Finished.UnixMilli()}, func(x any) string { return fmt.Sprint(x) })
			return &Before{Result: result, Finished: study.Finished, Name: name, Label: source.Label}, nil
		}
	}
	return nil, nil
}

// fromAnswers serves a cache of format 1, a run that was stopped or used a Voronoi method, and a source file that has been edited.
func (f *finder) fromAnswers(ctx context.Context) (*Before, error) {
	before, keeping := &Before{FromAnswers: true, Label: f.Keeping.Label}, f.Keeping
	for _, source := range f.candidates() {
		if source.MaxAge > 0 {
			keeping.MaxAge = min(source.MaxAge, cmp.Or(keeping.MaxAge, source.MaxAge))
		}
		lapsed := func(stored time.Time) bool { return keeping.MaxAge > 0 && time.Since(stored) > keeping.MaxAge }
		if lapsed(source.Newest) || source.Studies > 0 && lapsed(source.Oldest) {
			return nil, fault.Inputf("the study in %s has expired: its oldest answer is of %s, and the source's max_age does not let it be used. "+
				"Run a new estimate, to compare with later", f.path, source.Oldest.UTC().Format(time.DateOnly))
		}
	}
	hasRun, err := f.HasRun(f.store)
	if err != nil {
		return nil, err
	}
	if !hasRun {
		return nil, f.mismatch()
	}
	keeping.Offline, keeping.Replayed = true, func(stored time.Time) { before.Finished = later(before.Finished, stored) }
	before.Result, err = estimator.FromStored(ctx, f.store.Wrap(f.Oracle, keeping), f.Region, estimator.Options{KeepRecords: true})
	switch {
	case err != nil && !fault.IsInput(err):
		return nil, err
	case err != nil || before.Result.Seen == 0:
		return nil, fault.Inputf("%s holds no usable answer of this source and region. If the source file has been edited since, "+
			"use it as it was; if the answers have expired or been pruned, run a new estimate, to compare with later", f.path)
	}
	before.Name = hashOf([]int64{int64(before.Result.Calls), before.Finished.UnixMilli()}, func(x int64) string { return fmt.Sprint(x) })
	return before, nil
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// mismatch says what the cache holds in place of the study wanted.
func (f *finder) mismatch() error {
	var labels, regions []string
	for _, source := range f.sources {
		labels = append(labels, source.Label)
	}
	own := f.candidates()
	for _, source := range own {
		found, err := f.store.Studies(source.ID)
		if err != nil {
			return err
		}
		for _, study := range found {
			regions = append(regions, study.Region)
		}
	}
	slices.Sort(regions)
	switch {
	case len(f.sources) == 0:
		return fault.Inputf("%s holds no earlier study: it has no answers, or they have expired and been deleted", f.path)
	case len(own) == 0:
		return fault.Inputf("the study in %s is of another source: it holds %s. Both runs must use the same source file, with the same address, k and fields",
			f.path, field.List(labels))
	case len(regions) > 0:
		return fault.Inputf("the study in %s is of another region: it holds %s. Both runs must have the same --region", f.path, field.List(slices.Compact(regions)))
	}
	return fault.Inputf("the study in %s is of another region, or wrote it in another way: give --region exactly as the earlier run had it", f.path)
}

// Predates reports whether the cache at path holds an answer of a subject from before a time. A change must replay none of those.
func Predates(path string, subject Subject, moment time.Time) (bool, error) {
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		return false, nil //nolint:nilerr // The run makes the file, or says why it cannot.
	}
	store, err := cache.OpenReadOnly(path)
	if err != nil {
		return false, err
	}
	defer func() { _ = store.Close() }()
	keeping, stale := subject.Keeping, false
	keeping.Offline, keeping.Replayed = true, func(stored time.Time) { stale = stale || !stored.After(moment) }
	archive, _ := store.Wrap(subject.Oracle, keeping).(oracle.Archive)
	err = archive.Stored(func(oracle.Shape, oracle.Answer) error { return nil })
	return stale, err
}
