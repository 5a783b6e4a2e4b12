package cli

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
)

// A runMemory is a run's entry in the cache. Its store is nil if nothing is to be saved.
type runMemory struct {
	store *cache.Store
	// studies are the names under which the run is saved.
	studies []string
	run     cache.Run
	// repeated is true if the same command has been run before with this seed.
	repeated bool
}

// recall settles the seed, and notes the run as unfinished before its first call.
func (s *study) recall(cmd *cobra.Command, src *source, seed seedFlag) (*runMemory, error) {
	m := &runMemory{run: cache.Run{Settings: s.settings(cmd)}}
	if src.store == nil {
		m.run.Seed = seed.resolve()
		return m, nil
	}
	own, related, err := m.earlierRuns(src, s.region)
	if err != nil {
		return nil, err
	}
	switch {
	case seed.given:
	case s.offline:
		seed.value, seed.given = seedToRepeat(slices.Concat(own, related), m.run.Settings)
		if !seed.given {
			return nil, fault.Inputf("%s holds no run of this source and region to repeat: check them, or give the run's --seed", src.cachePath)
		}
	default:
		var note string
		seed.value, note = seedToGoOn(own, related, m.run.Settings)
		if note != "" {
			seed.given = true
			printNotes(cmd.ErrOrStderr(), fmt.Sprintf("%s, seed %d", note, seed.value))
		}
	}
	m.run.Seed = seed.resolve()
	m.repeated = hasRun(own, m.run)
	if !s.offline {
		m.store = src.store
	}
	return m, m.save()
}

// earlierRuns returns the runs of a region, latest first, under this source file
// and under any that sends the same requests. It also settles the run's names.
func (m *runMemory) earlierRuns(src *source, region string) (own, related []cache.Run, err error) {
	m.studies = []string{src.identity + " " + region}
	if own, err = src.store.Runs(m.studies[0]); err != nil || src.rereader == nil {
		return own, nil, err
	}
	readings := src.rereader.Readings()
	m.studies = append(m.studies, "requests "+readings[0].Request+" "+region)
	if related, err = src.store.Runs(m.studies[1]); err != nil || len(own)+len(related) > 0 {
		return own, related, err
	}
	// A run of format 1 was saved only under its own file's identity.
	for _, earlier := range readings[1:] {
		if related, err = src.store.Runs(earlier.Source + " " + region); err != nil || len(related) > 0 {
			break
		}
	}
	return nil, related, err
}

func hasRun(runs []cache.Run, run cache.Run) bool {
	return slices.ContainsFunc(runs, func(r cache.Run) bool { return r.Settings == run.Settings && r.Seed == run.Seed })
}

func (m *runMemory) finish() error {
	m.run.Finished = true
	return m.save()
}

func (m *runMemory) save() error {
	if m.store == nil {
		return nil
	}
	for _, name := range m.studies {
		if err := m.store.SaveRun(name, m.run); err != nil {
			return err
		}
	}
	return nil
}

// seedToGoOn returns the seed of the run whose answers an online run should use, with
// the reason. With no reason there is none. After a change to the source file, that
// is the last run even if it finished: it is being run again to be read better.
func seedToGoOn(own, related []cache.Run, settings string) (seed uint64, reason string) {
	if seed, found := seedToResume(own, settings); found {
		return seed, "going on with an unfinished run"
	}
	if len(related) > 0 && !slices.ContainsFunc(own, func(r cache.Run) bool { return r.Seed == related[0].Seed }) {
		return related[0].Seed, "the source file has changed: using the answers that still hold from the last run"
	}
	return 0, ""
}

// settings names the question asked, whatever is done with its answer.
func (s *study) settings(cmd *cobra.Command) string {
	// Stored runs are found by this text, so a flag that is added goes at its end, and only when set.
	m := s.measures
	question := fmt.Sprintf("{%q %q %q %q} %q {%q %q} %d %s %v %v%s", m.Sum, m.Avg, m.Share, m.Where,
		s.groupBy, s.prior.choice, s.prior.weight, s.budget, s.method, s.precision, s.confidence, m.Dates)
	question += strings.Join(s.zoneNames, "\x00") + s.prior.sheet + s.known.settings()
	if len(m.Median)+len(m.Quantile) > 0 {
		question += fmt.Sprintf(" %q %q", m.Median, m.Quantile)
	}
	if s.reuse || s.since != "" {
		question += fmt.Sprintf(" %t %s", s.reuse, s.since)
	}
	return fmt.Sprintf("%s %.8x", cmd.Name(), sha256.Sum256([]byte(question)))
}

// seedToResume finds an unfinished run of the same command. Failing that it takes the
// latest run if that is unfinished: a flag has been mended, or the budget raised.
func seedToResume(latestFirst []cache.Run, settings string) (seed uint64, found bool) {
	return firstSeed(latestFirst,
		func(r cache.Run) bool { return !r.Finished && r.Settings == settings },
		func(r cache.Run) bool { return !r.Finished && r == latestFirst[0] })
}

// seedToRepeat finds the last run of the same command. Failing that it takes the
// last of any, whose answers will do if only the measures differ.
func seedToRepeat(latestFirst []cache.Run, settings string) (seed uint64, found bool) {
	return firstSeed(latestFirst,
		func(r cache.Run) bool { return r.Finished && r.Settings == settings },
		func(r cache.Run) bool { return r.Settings == settings },
		func(r cache.Run) bool { return r.Finished },
		func(cache.Run) bool { return true })
}

func firstSeed(runs []cache.Run, preferences ...func(cache.Run) bool) (seed uint64, found bool) {
	for _, prefer := range preferences {
		if i := slices.IndexFunc(runs, prefer); i >= 0 {
			return runs[i].Seed, true
		}
	}
	return 0, false
}

// repeatCommand returns a shell command that gives the same result.
func repeatCommand(cmd *cobra.Command, seed uint64) string {
	words := []string{cmd.CommandPath()}
	add := func(flag *pflag.Flag) {
		values := []string{flag.Value.String()}
		if list, ok := flag.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		for _, value := range values {
			switch {
			case flag.Value.Type() != "bool":
				words = append(words, "--"+flag.Name, field.Shell(value))
			case value == "true":
				words = append(words, "--"+flag.Name)
			}
		}
	}
	cmd.Flags().SortFlags = false // Keep the order in which they were typed.
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if flag.Name != "seed" {
			add(flag)
		}
	})
	return fmt.Sprintf("%s --seed %d", strings.Join(words, " "), seed)
}
