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
)

// A runMemory is a run's entry in the cache. Its store is nil if nothing is to be saved.
type runMemory struct {
	store *cache.Store
	study string
	run   cache.Run
}

// recall settles the seed, and notes the run as unfinished before its first call.
func (s *study) recall(cmd *cobra.Command, src *source) (*runMemory, error) {
	m := &runMemory{study: src.identity + " " + s.region, run: cache.Run{Settings: s.settings(cmd)}}
	seed := s.seed
	if !seed.given && src.store != nil {
		earlier, err := src.store.Runs(m.study)
		if err != nil {
			return nil, err
		}
		if s.offline {
			if seed.value, seed.given = seedToRepeat(earlier, m.run.Settings); !seed.given {
				return nil, fault.Inputf("%s holds no run of this source and region to repeat: check them, or give the run's --seed", src.cachePath)
			}
		} else if seed.value, seed.given = seedToResume(earlier, m.run.Settings); seed.given {
			printNotes(cmd.ErrOrStderr(), fmt.Sprintf("going on with an unfinished run, seed %d", seed.value))
		}
	}
	m.run.Seed = seed.resolve()
	if !s.offline {
		m.store = src.store
	}
	return m, m.save()
}

func (m *runMemory) finish() error {
	m.run.Finished = true
	return m.save()
}

func (m *runMemory) save() error {
	if m.store == nil {
		return nil
	}
	return m.store.SaveRun(m.study, m.run)
}

// settings names the question asked, whatever is done with its answer.
func (s *study) settings(cmd *cobra.Command) string {
	question := fmt.Sprintf("%q %q %q %d %s %v %v", s.measures, s.groupBy, s.prior, s.budget, s.method, s.precision, s.confidence)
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
				words = append(words, "--"+flag.Name, shellQuote(value))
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
