package cli

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/nearcount/nearcount/estimator"
	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/geofile"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/report"
)

// A study is what estimate, crawl and sample share: their flags, and the steps
// around a run. Whatever can be refused is refused before the first call.
type study struct {
	sourceFlags
	measures   measureFlags
	groupBy    string
	zoneNames  []string
	prior      priorFlags
	known      knownFlags
	budget     int
	method     string
	precision  percent
	confidence percent
	seed       seedFlag
	pages      pageFlags
	asJSON     bool
	reuse      bool
	// since names the earlier study of a change.
	since string
}

// A job is the part of a study that differs between commands.
type job struct {
	// inputs are the files that it reads beside the study's own, and outputs those that it may write.
	inputs, outputs []string
	// check, if set, refuses what the job cannot do, even from a stored result.
	check func(*source, estimator.Options) error
	// ask makes the calls.
	ask func(context.Context, *source, estimator.Options) (*estimator.Result, error)
	// save, if set, writes the outputs and says so in the outcome.
	save func(*source, *outcome) error
	// listing is true for a job that is unfinished until it has seen every record.
	listing bool
	// sampling is true for a job that writes weighted records.
	sampling bool
}

// addQuestion adds the flags that say what to find out.
func (s *study) addQuestion(cmd *cobra.Command) {
	s.add(cmd)
	s.measures.add(cmd)
	cmd.Flags().StringVar(&s.groupBy, "group-by", "", "also estimate for each value of `FIELD`, or for each feature of a file of polygons")
	cmd.Flags().StringArrayVar(&s.zoneNames, "zone-name", nil, "name the features of --group-by by this `PROPERTY` (repeatable; default: name, or the like)")
	completeWith(cmd, "zone-name")
	s.prior.add(cmd)
	addConfidenceFlag(cmd, &s.confidence)
	s.seed.add(cmd)
	cmd.Flags().BoolVar(&s.reuse, "reuse", false, "start from every stored answer about the region, and spend the budget on the rest")
	s.pages.add(cmd)
	addJSONFlag(cmd, &s.asJSON)
	sectionHelp(cmd)
	cmd.Args, cmd.ValidArgsFunction = noArguments, cobra.NoFileCompletions
}

func addBudgetFlag(cmd *cobra.Command, budget *int, value int, usage string) {
	cmd.Flags().IntVar(budget, "budget", value, usage)
	completeWith(cmd, "budget")
}

func checkBudget(cmd *cobra.Command, budget int) error {
	if budget < 1 && cmd.Flags().Changed("budget") {
		return fault.Inputf("--budget is %d: it must be at least 1", budget)
	}
	return nil
}

func (s *study) run(cmd *cobra.Command, j job) error {
	if err := checkBudget(cmd, s.budget); err != nil {
		return err
	}
	s.prior.claimSheet(&s.sourceFlags)
	src, err := s.load(cmd)
	if err != nil {
		return err
	}
	options, err := s.options(cmd, src)
	if err == nil && j.check != nil {
		err = j.check(src, options)
	}
	if err != nil {
		return err
	}
	inputs := []string{s.source, s.region, s.groupBy, s.prior.choice, s.known.path, src.cachePath}
	for i := range inputs {
		inputs[i], _ = geofile.Split(inputs[i])
	}
	if err := checkOutputs(append(j.outputs, s.known.lacking.path, s.pages.report, s.pages.geojson), append(inputs, j.inputs...)); err != nil {
		return err
	}
	if s.reuse && src.cachePath == "" {
		return fault.Inputf("--reuse starts from the answers in a cache: name one with --cache")
	}
	if err := s.attachCache(src); err != nil {
		return err
	}
	defer src.close()
	inquiry := s.newInquiry(cmd, src, j, options)
	defer inquiry.close()
	result, err := inquiry.result()
	if err != nil {
		return src.explain(err)
	}
	keepErr := inquiry.keep(result)
	result.Warnings = append(result.Warnings, src.warnings...)

	// The result is printed even if a file cannot be written, because it has been paid for.
	out := &outcome{Result: result, title: s.title(), groupedBy: cmp.Or(options.GroupBy, "area"), budget: s.budget, k: src.oracle.Limits().K, oldestReplay: src.oldestReplay}
	s.describeRegion(out, src)
	out.facts = append(out.facts, fact{"Stored", inquiry.origin})
	if j.save != nil {
		err = j.save(src, out)
	}
	err = errors.Join(err, keepErr, s.known.save(cmd, src, out), s.pages.write(out, report.Input{
		Result: result, Region: src.region, RegionName: s.region, Source: filepath.Base(s.source), Terms: src.terms,
		Where: options.Where, GroupBy: s.groupBy, Zones: options.Zones, Command: repeatCommand(cmd, result.Seed),
	}))
	if err := errors.Join(err, out.print(cmd, s.asJSON)); err != nil {
		return src.explain(err)
	}
	if j.listing && !result.Complete {
		return nil
	}
	return inquiry.memory.finish()
}

func (s *study) title() string {
	title := filepath.Base(s.source) + " in " + field.Shorten(s.region, mostLabel)
	if s.measures.Where != "" {
		title += ", where " + s.measures.Where
	}
	return title
}

func (s *study) options(cmd *cobra.Command, src *source) (estimator.Options, error) {
	o := estimator.Options{
		Method: estimator.Method(s.method), Budget: s.budget, Precision: float64(s.precision), Confidence: float64(s.confidence),
		Sum: s.measures.Sum, Avg: s.measures.Avg, Share: s.measures.Share, Median: s.measures.Median, Quantile: s.measures.Quantile,
		Where: s.measures.Where, Dates: s.measures.Dates,
		Reuse: s.reuse, KeepRecords: s.pages.wanted(), KeepMap: s.pages.wanted(),
	}
	if err := cmp.Or(s.setGroups(cmd, &o, src), s.prior.set(cmd, &o), s.known.set(cmd, &o, src)); err != nil {
		return o, err
	}
	measures, err := measure.Compile(measure.Spec(s.measures))
	if err != nil {
		return o, err
	}
	if o.GroupBy != "" {
		measures.Need(o.GroupBy)
	}
	if s.known.field != "" {
		measures.Need(s.known.field)
	}
	return o, s.checkFields(src, measures.Fields())
}

func (s *study) checkFields(src *source, names []string) error {
	for _, name := range names {
		if field.Index(src.fields, name) >= 0 {
			continue
		}
		known := "it has only ids and coordinates"
		if len(src.fields) > 0 {
			known = "its fields are " + field.List(src.fields)
		}
		if src.isService {
			known += "; add others to it under `fields`"
		}
		return fault.Inputf("%s has no field %s: %s", s.source, field.Quote(name), known)
	}
	return nil
}
