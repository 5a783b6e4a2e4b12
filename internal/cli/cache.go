package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
)

const (
	// defaultCache lies in the working folder, with the study. Paid answers do
	// not belong in the system's cache folder, which may be emptied at any time.
	defaultCache  = "nearcount-cache.db"
	cacheVariable = "NEARCOUNT_CACHE"
)

func cachePath(given string) string { return cmp.Or(given, os.Getenv(cacheVariable), defaultCache) }

func openExistingCache(path string) (*cache.Store, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Inputf("there is no cache at %s: name one with --cache", path)
	}
	return cache.Open(path)
}

func newCacheCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cache",
		Short: "Inspect, export or prune the stored answers",
		Long: `Every answer from a service is stored in a SQLite file before it is used, so that
none is paid for twice. The file is ` + defaultCache + ` in the working folder,
unless --cache or $` + cacheVariable + ` names another.`,
		Example: `  nearcount cache stats
  nearcount cache export --out answers.jsonl.gz
  nearcount cache prune --older-than 30d`,
	}
	return withSubcommands(cmd, newCacheStatsCommand(), newCacheExportCommand(), newCachePruneCommand())
}

// onCache makes cmd run on the cache that its argument or --cache names.
func onCache(cmd *cobra.Command, run func(store *cache.Store, path string) error) *cobra.Command {
	given := cmd.Flags().String("cache", "", "the cache `FILE` (default: $"+cacheVariable+" or "+defaultCache+")")
	cmd.Args = atMostOne("cache")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if len(args) > 0 && *given != "" {
			return fault.Inputf("name the cache once: %s or %s", args[0], *given)
		}
		path := cachePath(*given + strings.Join(args, ""))
		store, err := openExistingCache(path)
		if err != nil {
			return err
		}
		return errors.Join(run(store, path), store.Close())
	}
	return cmd
}

// pickSource returns the id of the source with a name, or whose id starts so. It returns "" for "".
func pickSource(store *cache.Store, name string) (string, error) {
	if name == "" {
		return "", nil
	}
	sources, err := store.Stats()
	if err != nil {
		return "", err
	}
	var ids []string
	for _, s := range sources {
		if s.Label == filepath.Base(name) || len(name) >= 4 && strings.HasPrefix(s.ID, name) {
			ids = append(ids, s.ID)
		}
	}
	switch len(ids) {
	case 0:
		return "", fault.Inputf("the cache has no source %s: 'nearcount cache stats' lists their names and ids", field.Quote(name))
	case 1:
		return ids[0], nil
	}
	return "", fault.Inputf("%s fits %d sources in the cache: give one of the ids %s", field.Quote(name), len(ids), strings.Join(ids, ", "))
}

func addCacheSourceFlag(cmd *cobra.Command, name *string) {
	cmd.Flags().StringVar(name, "source", "", "only the answers of the source with this `NAME` or id, as stats lists them")
}

type cacheStats struct {
	File    string        `json:"file"`
	Bytes   int64         `json:"bytes"`
	Answers int           `json:"answers"`
	Sources []sourceStats `json:"sources"`
}

type sourceStats struct {
	ID      string    `json:"id"`
	Name    string    `json:"name"`
	Answers int       `json:"answers"`
	Calls   int       `json:"calls"`
	Expired int       `json:"expired"`
	Studies int       `json:"studies"`
	Oldest  time.Time `json:"oldest"`
	Newest  time.Time `json:"newest"`
}

func newCacheStatsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "stats [FILE]",
		Short:   "Count the stored answers of each source",
		Example: "  nearcount cache stats\n  nearcount cache stats --cache study.db --json",
	}
	var asJSON bool
	addJSONFlag(cmd, &asJSON)
	return onCache(cmd, func(store *cache.Store, path string) error {
		sources, err := store.Stats()
		if err != nil {
			return err
		}
		stats := cacheStats{File: path, Bytes: cacheSize(path), Sources: []sourceStats{}}
		rows := [][]string{{"source", "id", "answers", "calls", "expired", "studies", "stored (UTC)"}}
		for _, s := range sources {
			stats.Answers += s.Answers
			stats.Sources = append(stats.Sources, sourceStats{s.ID, s.Label, s.Answers, s.Calls, s.Expired, s.Studies, s.Oldest.UTC(), s.Newest.UTC()})
			dates := s.Oldest.UTC().Format(time.DateOnly)
			if newest := s.Newest.UTC().Format(time.DateOnly); newest != dates {
				dates += " to " + newest
			}
			rows = append(rows, []string{s.Label, s.ID, figure.Count(s.Answers), figure.Count(s.Calls), figure.Count(s.Expired), figure.Count(s.Studies), dates})
		}
		w := cmd.OutOrStdout()
		if asJSON {
			return printJSON(w, stats)
		}
		fmt.Fprintf(w, "%s holds %s in %s\n", path, figure.Plural(stats.Answers, "answer"), megabytes(stats.Bytes))
		if len(sources) > 0 {
			fmt.Fprintln(w)
			printTable(w, "llrrrrl", rows)
		}
		return nil
	})
}

// cacheSize takes in the write-ahead log, which holds the latest answers.
func cacheSize(path string) (bytes int64) {
	for _, name := range []string{path, path + "-wal"} {
		if info, err := os.Stat(name); err == nil {
			bytes += info.Size()
		}
	}
	return bytes
}

func megabytes(bytes int64) string {
	size := float64(bytes) / 1e6
	return figure.Number(size, figure.Decimals(size, 2)) + " MB"
}
