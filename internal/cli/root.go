// Package cli is the nearcount command: flags in, text or JSON out.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/internal/fault"
)

// Main runs the command and returns its exit code: 0 with a result, 2 for bad usage or input, and 1 otherwise.
func Main(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // A second Ctrl-C ends the process at once.
	return run(ctx, args, stdin, stdout, stderr)
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	root := newRootCommand(stdout)
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetErr(stderr)

	// Whatever fails before a command starts is a fault of usage.
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := checkRequiredFlags(cmd); err != nil {
			return err
		}
		err := cmd.ValidateFlagGroups()
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) && strings.HasSuffix(err.Error(), context.Canceled.Error()) {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(stderr, "nearcount:", err)
	if !started {
		fmt.Fprintf(stderr, "See '%s --help'.\n", cmd.CommandPath())
	}
	if !started || fault.IsInput(err) {
		return 2
	}
	return 1
}

func newRootCommand(stdout io.Writer) *cobra.Command {
	root := &cobra.Command{
		Use:   "nearcount",
		Short: "Estimate the size, sums, means and shares of a hidden database",
		Long: `nearcount tells how big a database is, and its sums, means and shares, when the
only way in is a capped search of a map, or a B+-tree read page by page.
Every result comes with an interval and with what it cost.`,
		Example: `  nearcount demo
  nearcount estimate --source shops.yaml --region California --avg rating`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	section := func(heading string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: heading, Title: heading + ":"})
		for _, cmd := range commands {
			cmd.GroupID = heading
			root.AddCommand(cmd)
		}
	}
	section("Try it with no network", newDemoCommand(), newServeCommand())
	section("Ask a service that searches by place", newEstimateCommand(), newCrawlCommand(), newSampleCommand(), newChangeCommand())
	section("Set up a service, and look after its answers", newSourcesCommand(), newProbeCommand(), newCacheCommand())
	section("Count and sample a file", newBtreeCommand(), newTableCommand())
	section("Compare methods", newExperimentCommand())
	root.AddCommand(newVersionCommand())

	root.SetVersionTemplate(versionLine())
	root.SetFlagErrorFunc(explainFlagError)
	root.SetOut(stdout) // The completion command takes its writer when it is made.
	root.InitDefaultCompletionCmd()
	completion, _, err := root.Find([]string{"completion"})
	must(err)
	completion.Short = "Print the script that makes a shell complete commands, flags and place names"
	completion.Example = `  source <(nearcount completion bash)
  nearcount completion fish > ~/.config/fish/completions/nearcount.fish`
	withSubcommands(completion)
	return root
}
