package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/cache"
	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/studies"
	"github.com/nearcount/nearcount/internal/text/figure"
)

// notOfChange are the flags of other studies that a change does not take.
var notOfChange = []string{"sum", "avg", "share", "median", "quantile", "reuse", "known", "match-within", "match-field"}

type change struct {
	study
	beforePath string
	before     *studies.Before
	out        recordFile
}

func newChangeCommand() *cobra.Command {
	var c change
	cmd := &cobra.Command{
		Use:   "change --source FILE --region AREA --before FILE",
		Short: "Estimate how many records have opened and closed since an earlier study",
		Long: `Estimate the count now, the net change, and the records opened and closed since
an earlier estimate, crawl, sample or change of the same source and region.

Most calls go to the area that the earlier study proved, so its error cancels,
and the change is far more precise than the difference of two estimates. After
a crawl it is exact. The earlier cache is only read. The new answers go to
another, which the next change can take as its --before.`,
		Example: `  nearcount change --source shops.yaml --region France --before march.db --cache june.db
  nearcount change --source shops.yaml --region France --before june.db --cache september.db \
    --group-by regions.geojson --out changes.csv`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if i := slices.IndexFunc(notOfChange, cmd.Flags().Changed); i >= 0 {
				return fault.Inputf("a change compares counts, and takes no --%s", notOfChange[i])
			}
			if cmd.Flags().Changed("out") {
				if err := c.out.settle(); err != nil {
					return err
				}
			}
			check := func(src *source, _ estimator.Options) error { return c.findBefore(cmd, src) }
			return c.run(cmd, job{inputs: []string{c.beforePath}, outputs: []string{c.out.path}, check: check, ask: c.ask, save: c.save})
		},
	}
	c.addQuestion(cmd)
	cmd.Flags().StringVar(&c.beforePath, "before", "", "the cache `FILE` of the earlier study, which is never altered")
	requireFlags(cmd, "before")
	c.out.addOptional(cmd, "the openings and closings seen")
	addBudgetFlag(cmd, &c.budget, 0, fmt.Sprintf("make at most `N` calls (default: the earlier study's, and at least %d; no limit after a crawl)", estimator.DefaultBudget))
	for _, name := range notOfChange {
		if flag := cmd.Flags().Lookup(name); flag != nil {
			flag.Hidden = true
		}
	}
	return cmd
}

// findBefore reads the earlier study, and settles where the new answers go.
func (c *change) findBefore(cmd *cobra.Command, src *source) (err error) {
	if src.oracle.Limits().RankOnly {
		return fault.Inputf("a change needs coordinates, and the source gives none")
	}
	subject := studies.Subject{
		Oracle: src.oracle, Keeping: c.keeping(src), IsFile: !src.isService, Region: src.region, RegionName: c.region,
		HasRun: func(store *cache.Store) (bool, error) {
			own, related, err := (&runMemory{}).earlierRuns(&source{identity: src.identity, rereader: src.rereader, store: store}, c.region)
			return len(own)+len(related) > 0, err
		},
	}
	if c.before, err = studies.ReadBefore(cmd.Context(), c.beforePath, subject); err != nil {
		return err
	}
	c.since = c.before.Name
	if src.cachePath == "" {
		return nil
	}
	reason, err := c.unfitCache(src, subject)
	switch {
	case err != nil || reason == "":
		return err
	case c.cache != "":
		return fault.Inputf("--cache %s %s: name a new file", c.cache, reason)
	}
	// The name follows from the earlier study, so that the same command resumes.
	usual, extension := src.cachePath, filepath.Ext(src.cachePath)
	src.cachePath = strings.TrimSuffix(usual, extension) + "-after-" + c.before.Name[:6] + extension
	printNotes(cmd.ErrOrStderr(), fmt.Sprintf("%s %s, so the new answers go to %s", usual, reason, src.cachePath))
	return nil
}

// unfitCache says why the new answers cannot go to the source's cache, if they cannot.
func (c *change) unfitCache(src *source, subject studies.Subject) (string, error) {
	old, errOld := os.Stat(c.beforePath)
	current, errCurrent := os.Stat(src.cachePath)
	if errOld == nil && errCurrent == nil && os.SameFile(old, current) {
		return "is the earlier study's, which is never altered", nil
	}
	if !src.isService {
		return "", nil // A file's answers are kept under its records, so they are never out of date.
	}
	stale, err := studies.Predates(src.cachePath, subject, c.before.Finished)
	if !stale {
		return "", err
	}
	return "holds answers as old as the earlier study, which would hide the change", err
}

func (c *change) ask(ctx context.Context, src *source, options estimator.Options) (*estimator.Result, error) {
	return estimator.Change(ctx, src.oracle, src.region, c.before.Result, options)
}

func (c *change) save(src *source, o *outcome) error {
	o.Since = new(c.before.Finished.UTC())
	o.facts = append([]fact{{"Before", c.describeBefore(o)}, {"Growth", describeGrowth(o)}, {"Events", describeEvents(o.Comparison)}}, o.facts...)
	if c.out.path == "" {
		return nil
	}
	records := slices.Concat(o.Comparison.Opened, o.Comparison.Closed)
	event := func(i int) any {
		if i < len(o.Comparison.Opened) {
			return "opened"
		}
		return "closed"
	}
	return c.out.write(o, src.fields, records, []column{{"event", event}, {"weight", func(i int) any { return tidyWeight(records[i].Weight) }}})
}

func (c *change) describeBefore(o *outcome) string {
	cells := figure.Cells(o.Comparison.Before)
	text := fmt.Sprintf("%s (%s), by the study of %s in %s", cells[0], cells[1], c.before.Label, filepath.Base(c.beforePath))
	if c.before.FromAnswers {
		text = fmt.Sprintf("%s (%s), from the answers alone in %s", cells[0], cells[1], filepath.Base(c.beforePath))
	}
	if age := time.Since(c.before.Finished); age >= time.Hour {
		text += ", " + formatAge(age) + " ago"
	}
	return text
}

// describeGrowth gives the change as a share of the earlier count.
func describeGrowth(o *outcome) string {
	change, before := o.Estimates[1], o.Comparison.Before.Value
	if before == 0 {
		return ""
	}
	percent := func(records float64) string {
		return strings.Replace(fmt.Sprintf("%+.1f%%", 100*records/before), "-0.0%", "+0.0%", 1)
	}
	switch {
	case change.Exact:
		return percent(change.Value)
	case !figure.Finite(change.Low) || !figure.Finite(change.High):
		return ""
	case change.Low <= 0 && change.High >= 0:
		return fmt.Sprintf("%s (%s to %s), which may be no change at all", percent(change.Value), percent(change.Low), percent(change.High))
	}
	return fmt.Sprintf("%s (%s to %s)", percent(change.Value), percent(change.Low), percent(change.High))
}

func describeEvents(c *estimator.Comparison) string {
	text := fmt.Sprintf("%s and %s seen, where %s had been", figure.Plural(c.OpeningsSeen, "opening"), figure.Plural(c.ClosingsSeen, "closing"), figure.Plural(c.Revisited, "record"))
	if c.Moved+c.Renumbered > 0 {
		text += fmt.Sprintf("\n%s moved and %s with a new id, which count as neither", figure.Count(c.Moved), figure.Count(c.Renumbered))
	}
	return text
}
