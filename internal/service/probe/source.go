package probe

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/draft"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// draftK is what a draft is asked for, if it does not say.
const draftK = "20"

var (
	kSlot      = regexp.MustCompile(`\{k\}`)
	edgeSlot   = regexp.MustCompile(`\{west\}`)
	radiusSlot = regexp.MustCompile(`\{radius(_m|_km|_mi)?\}`)
)

// A Plan is what every probe of a service is given.
type Plan struct {
	// Area should hold some of the service's records.
	Area *region.Region
	Seed uint64
	// Rate, if set, is the `rate` to ask at and to write, as in 5/s.
	Rate string
}

// A job is the probe of one source file, which may be no more than a request so far.
type job struct {
	area     *region.Region
	seed     uint64
	settings *settings
	line     *line
	spent    int
	notes    []string

	// layout has the guessed lines, if the file has no fields, and lists the paths that they read.
	layout, lists []string
	// listCap, if not 0, is the k of a layout that reads several lists.
	listCap int
	// span is the side of the first boxes, and smaller has the settings to fall back on if the first requests are refused.
	span    float64
	smaller []map[string]string
}

func newJob(plan Plan, s *settings, l *line) *job {
	if plan.Rate != "" {
		s.set("rate", scalar(plan.Rate))
	}
	return &job{area: plan.Area, seed: plan.Seed, settings: s, line: l, span: firstSpan}
}

// URL probes a service of which only the URL template is known. The report's lines are a whole source file.
func URL(ctx context.Context, template string, plan Plan) (*Report, error) {
	if _, err := sourcefile.ForURL(template); err != nil {
		return nil, err
	}
	s := newSettings(nil)
	s.set("url", quoted(template))
	return newJob(plan, s, newLine(nil, false)).runDraft(ctx)
}

// File probes the service of a source file. If the file has no fields yet, they are guessed from a reply.
func File(ctx context.Context, text string, plan Plan) (*Report, error) {
	spec, err := sourcefile.Parse([]byte(text))
	root, broken := yamlnode.Parse([]byte(text), "source file", "url: ...")
	if broken != nil {
		return nil, cmp.Or(err, broken)
	}
	j := newJob(plan, newSettings(root), newLine(nil, false))
	switch {
	case j.settings.has("gazetteer"):
		return nil, fault.Inputf("a probe asks at points of its own, so it cannot test a search by {place}: try `nearcount estimate --budget 30`, which checks each answer")
	case err == nil:
		return j.runWhole(ctx, spec)
	case !j.settings.has("url") || j.settings.has("fields") || j.settings.has("preset"):
		return nil, err
	}
	return j.runDraft(ctx)
}

// runWhole probes a file that is complete as it stands.
func (j *job) runWhole(ctx context.Context, stated *sourcefile.Spec) (*Report, error) {
	if err := j.checkPreset(); err != nil {
		return nil, err
	}
	j.lists = stated.Layout.Lists()
	if len(j.lists) > 1 {
		if err := j.useLayout(); err != nil {
			return nil, err
		}
		first, err := j.findSample(ctx, nil)
		if err != nil {
			return nil, err
		}
		j.measureListCap(ctx, first, j.moreLayouts(ctx, first))
	}
	r, err := j.run(ctx, oracle.Shape{})
	if err == nil && j.listCap > 0 && j.listCap < stated.K {
		r.warn(warning.KClamped, "k is stated as %d, but it must be the cap of one list, which is %d. Put 'k: %d' in the source file.", stated.K, j.listCap, r.K)
	}
	return r, err
}

// runDraft probes a request that has placeholders but no layout.
func (j *job) runDraft(ctx context.Context) (*Report, error) {
	s := j.settings
	for _, key := range []string{"format", "embedded", "within", "results", "total"} {
		delete(s.values, key)
	}
	j.assumeLimits()
	if err := cmp.Or(j.checkPreset(anyLayout), j.useLayout(anyLayout)); err != nil {
		return nil, err
	}
	return j.runGuessed(ctx, nil)
}

// assumeLimits gives a draft the limits to start from that it does not state, and smaller ones for if those are refused.
func (j *job) assumeLimits() {
	s := j.settings
	j.smaller = []map[string]string{{}, {}}
	if !s.has("k") {
		j.smaller[0]["k"] = "10"
	}
	s.assume("k", draftK)
	if s.requestHolds(edgeSlot) {
		s.assume("search", "box")
		return
	}
	if s.requestHolds(radiusSlot) && !s.has("radius") && !s.has("radii") {
		// Whole numbers are safest. Where {radius} is not in metres after all, 50,000 may be far too many.
		radii := []string{"50km", "10km", "25m"}
		if s.requestHolds(regexp.MustCompile(`\{radius_mi\}`)) {
			radii = []string{"50mi", "10mi", "5mi"}
		} else if s.requestHolds(regexp.MustCompile(`\{radius_km\}`)) {
			radii[2] = "5km"
		}
		s.assume("radius", radii[0])
		j.smaller[0]["radius"], j.smaller[1]["radius"] = radii[1], radii[2]
	}
	j.smaller = slices.DeleteFunc(j.smaller, func(less map[string]string) bool { return len(less) == 0 })
}

// checkPreset offers the preset for a service that has one, and takes out the parameters that would harm it.
func (j *job) checkPreset(layout ...string) error {
	spec, err := j.settings.spec(layout...)
	if err != nil {
		return err
	}
	zero := func(string) string { return "0" }
	preset := draft.Recognise(spec.URL.Fill(zero), spec.Body.Fill(zero))
	if preset.Name != "" && !j.settings.has("preset") {
		j.offer(preset.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(preset.Harmful)) {
		if j.settings.dropParameter(name) {
			j.notes = append(j.notes, preset.LeftOut(name))
		}
	}
	return nil
}

func (j *job) offer(preset string) {
	j.notes = append(j.notes, fmt.Sprintf("This service has a preset: 'nearcount sources %s' prints it, with its limits and terms.", preset))
}

// runGuessed guesses the layout, from a first sample if there is one, and probes with it.
func (j *job) runGuessed(ctx context.Context, first *sample) (*Report, error) {
	first, err := j.findSample(ctx, first)
	if err != nil {
		return nil, err
	}
	j.findLists(ctx, first)
	report, err := j.run(ctx, first.query)
	if err != nil && ctx.Err() == nil {
		err = fmt.Errorf("%w\nThe reply's layout was guessed to be:\n%s", err, strings.Join(j.layout, "\n"))
	}
	return report, err
}

func (j *job) run(ctx context.Context, start oracle.Shape) (*Report, error) {
	spec, err := j.settings.spec(j.layout...)
	if err != nil {
		return nil, err
	}
	j.line.use(spec)
	target := Target{
		Oracle: j.line.with(0, 0), With: j.line.with, Refused: refused,
		Search: spec.Search, SendsK: spec.Uses("k"), Unit: statedUnit(spec),
		MaxK: spec.MaxK, MaxRadius: spec.MaxRadius, ListsRadii: len(spec.Radii) > 0, DropsOutside: spec.DropBeyondRadius,
	}
	if len(spec.Layout.MoreResults) > 0 {
		target.MaxK = spec.K // A larger k would pass the cap of one list unseen.
	}
	r, err := Run(ctx, target, j.area, Options{Spent: j.spent, Start: start, Seed: j.seed})
	if err != nil {
		return nil, err
	}
	if j.layout != nil {
		// The stated limits may be our own defaults, and the lines put them right.
		r.Warnings = slices.DeleteFunc(r.Warnings, func(w sampling.Warning) bool {
			return w.Code == warning.KClamped || w.Code == warning.RadiusClamped || w.Code == warning.OutOfOrder && r.Search == oracle.RadiusSearch
		})
	}
	if slices.Contains(j.settings.changed, "url") && j.layout != nil {
		// A whole file has nothing to take out.
		r.Lines = slices.DeleteFunc(r.Lines, func(line string) bool { return strings.HasPrefix(line, "#") })
	}
	j.mendRadius(r, spec, target.Unit)
	j.reportNothing(r)
	j.reportLists(r, spec)
	j.reportBlanks(r, spec)
	j.write(r, spec)
	return r, nil
}
