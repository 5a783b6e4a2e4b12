package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/experiments"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
)

func newExperimentCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "experiment",
		Short: "Measure methods over many seeds, in a way that others can repeat",
		Long: `An experiment is a YAML file that names data sets, methods, budgets and seeds.
Its results are the same to the byte on any number of cores. See
docs/experiments.md, and the files in experiments/.`,
		Example: `  nearcount experiment run experiments/quick.yaml --out quick
  nearcount experiment verify quick`,
	}
	return withSubcommands(cmd, newExperimentRunCommand(), newExperimentVerifyCommand())
}

func newExperimentRunCommand() *cobra.Command {
	var options experiments.Options
	var out string
	cmd := &cobra.Command{
		Use:   "run FILE.yaml --out DIR",
		Short: "Run an experiment, and write its results, summary and manifest",
		Long: `Run every setting of an experiment with every seed. Write DIR/results.csv, with
a row for each run; DIR/summary.csv, which is also printed; and DIR/manifest.json.
If it is stopped or killed, the same command goes on from where it was.`,
		Example: `  nearcount experiment run experiments/quick.yaml --out quick
  nearcount experiment run experiments/benchmark.yaml --data ~/data --case headline --seeds 20 --out trial`,
		Args:              oneExperimentArgument("the experiment's YAML file"),
		ValidArgsFunction: cobra.FixedCompletions([]string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(cmd *cobra.Command, args []string) error {
			erase := showRuns(cmd.ErrOrStderr(), &options)
			scores, err := experiments.Run(cmd.Context(), args[0], out, options)
			if erase(); errors.Is(err, context.Canceled) {
				return fmt.Errorf("interrupted\nThe runs so far are kept in %s. To go on, give the same command again%s", out, withoutRestart(options))
			} else if err != nil {
				return err
			}
			printScores(cmd.OutOrStdout(), scores)
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote results.csv, summary.csv and manifest.json in %s\n", out)
			return nil
		},
	}
	cmd.Flags().StringVar(&out, "out", "", "write into the folder `DIR`, which is made if need be")
	cmd.Flags().BoolVar(&options.Restart, "restart", false, "discard any unfinished work in the folder")
	requireFlags(cmd, "out")
	must(cmd.MarkFlagDirname("out"))
	addExperimentFlags(cmd, &options)
	return cmd
}

func withoutRestart(options experiments.Options) string {
	if options.Restart {
		return ", without --restart"
	}
	return ""
}

func newExperimentVerifyCommand() *cobra.Command {
	var options experiments.Options
	cmd := &cobra.Command{
		Use:   "verify DIR|MANIFEST",
		Short: "Repeat an experiment from its manifest, and compare",
		Long: `Check that the experiment's file, inputs and outputs are as its manifest says,
then run it again and compare every digit. Exit with 1 if anything differs.
--case and --seeds make it a spot check.`,
		Example: `  nearcount experiment verify quick
  nearcount experiment verify benchmark/manifest.json --data ~/data --seeds 3`,
		Args: oneExperimentArgument("the folder of the results, or its manifest.json"),
		RunE: func(cmd *cobra.Command, args []string) error {
			erase := showRuns(cmd.ErrOrStderr(), &options)
			repeated, total, err := experiments.Verify(cmd.Context(), args[0], options)
			if erase(); errors.Is(err, context.Canceled) {
				return errors.New("interrupted")
			} else if err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Verified: no input has changed, and %s of the %s were repeated with the same digits.\n",
				figure.Count(repeated), figure.Plural(total, "run"))
			return nil
		},
	}
	addExperimentFlags(cmd, &options)
	return cmd
}

func oneExperimentArgument(what string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("give one argument: %s", what)
		}
		return nil
	}
}

func addExperimentFlags(cmd *cobra.Command, options *experiments.Options) {
	flags := cmd.Flags()
	flags.StringVar(&options.Data, "data", "", "look in the folder `DIR` for the files that the experiment names, before its own")
	flags.StringSliceVar(&options.Cases, "case", nil, "take only the cases with this `NAME`, in which * is any text (repeatable)")
	flags.IntVar(&options.Seeds, "seeds", 0, "take only the first `N` seeds of each case (default: all)")
	flags.IntVar(&options.Workers, "workers", 0, "do `N` runs at once (default: one for each core)")
	must(cmd.MarkFlagDirname("data"))
	for _, name := range []string{"case", "seeds", "workers"} {
		completeWith(cmd, name)
	}
}

// showRuns sets options.Remarks and options.Progress. It draws a bar on a terminal, and elsewhere writes a line now and then, for a log.
func showRuns(w io.Writer, options *experiments.Options) (erase func()) {
	const logEvery = 30 * time.Second
	var (
		logged           time.Time
		before           int
		update, eraseBar = func(int) {}, func() {}
	)
	logs := !canRedraw(w)
	options.Remarks = func(notes []string, warnings []sampling.Warning) {
		printNotes(w, notes...)
		printWarnings(w, warnings)
	}
	options.Progress = func(done, total int) {
		switch {
		case logged.IsZero():
			logged, before = time.Now(), done
			if done > 0 {
				fmt.Fprintf(w, "Going on from %s of %s.\n", figure.Count(done), figure.Plural(total, "run"))
			}
			update, eraseBar = showProgress(w, "experiment", "runs", total-before)
		case logs && time.Since(logged) >= logEvery:
			logged = time.Now()
			fmt.Fprintf(w, "%s of %s done\n", figure.Count(done), figure.Plural(total, "run"))
		default:
			update(done - before)
		}
	}
	return func() { eraseBar() }
}
