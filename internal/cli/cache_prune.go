package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
)

const day = 24 * time.Hour

func newCachePruneCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prune [FILE]",
		Short: "Delete stored answers, and shrink the file",
		Long: `Delete stored answers, and shrink the file. With no flag it deletes only those
past their source's max_age. With both --source and --older-than it deletes
those that meet both. A stored study goes with the oldest answer that it used.`,
		Example: `  nearcount cache prune
  nearcount cache prune --older-than 30d --dry-run
  nearcount cache prune --source shops.yaml`,
	}
	var (
		name        string
		olderThan   age
		all, dryRun bool
	)
	addCacheSourceFlag(cmd, &name)
	cmd.Flags().Var(&olderThan, "older-than", "only the answers stored longer ago than this, such as 30d or 12h")
	cmd.Flags().BoolVar(&all, "all", false, "delete every answer")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "say how many would go, and delete none")
	cmd.MarkFlagsMutuallyExclusive("all", "source")
	cmd.MarkFlagsMutuallyExclusive("all", "older-than")
	completeWith(cmd, "older-than", "1d", "7d", "30d", "365d")
	return onCache(cmd, func(store *cache.Store, path string) error {
		// An unset shell variable must not widen what is deleted.
		if name == "" && cmd.Flags().Changed("source") {
			return fault.Inputf("--source is empty: give a name or an id from 'nearcount cache stats'")
		}
		id, err := pickSource(store, name)
		if err != nil {
			return err
		}
		filter := cache.Filter{SourceID: id, OlderThan: time.Duration(olderThan)}
		noun := "answer"
		if filter.Expired = !all && id == "" && !cmd.Flags().Changed("older-than"); filter.Expired {
			noun = "expired answer"
		}
		if dryRun {
			doomed, err := store.Count(filter)
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "Would delete %s from %s\n", figure.Plural(doomed, noun), path)
			}
			return err
		}
		deleted, err := store.Prune(filter)
		if err != nil {
			return err
		}
		left, err := store.Count(cache.Filter{})
		if err == nil {
			fmt.Fprintf(cmd.OutOrStdout(), "Deleted %s; %s now holds %s in %s\n",
				figure.Plural(deleted, noun), path, figure.Count(left), megabytes(cacheSize(path)))
		}
		return err
	})
}

// age is a flag value that is a Go duration or a number of days.
type age time.Duration

func (a *age) Set(text string) error {
	span, ok := field.Duration(text)
	if !ok {
		return errors.New("write a number of days, such as 30d, or a time, such as 12h or 90m")
	}
	*a = age(span)
	return nil
}

func (a *age) String() string {
	if *a == 0 {
		return ""
	}
	return time.Duration(*a).String()
}

func (*age) Type() string { return "AGE" }
