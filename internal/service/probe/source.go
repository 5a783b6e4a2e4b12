package probe

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/paulmach/orb"
	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/guess"
	"github.com/nearcount/nearcount/internal/service/remote"
	"github.com/nearcount/nearcount/internal/service/secret"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

const (
	// A k that is too large can look like a passing fault, and should not be asked for many times.
	maxAttempts = 6
	// maxRawReplies bounds the search for a reply that lists some records.
	maxRawReplies = 10
	// These are what a draft is asked for, if it does not say.
	draftK      = "20"
	draftRadius = "50km"
	excerptSize = 200
)

// URL probes a service of which only the URL template is known. The report's lines are a whole source file.
func URL(ctx context.Context, template string, area *region.Region, seed uint64) (*Report, error) {
	spec, err := sourcefile.ForURL(template)
	if err != nil {
		return nil, err
	}
	report, err := File(ctx, []byte("url: "+strconv.Quote(template)), area, seed)
	if err != nil {
		return nil, err
	}
	line := "url: " + strconv.Quote(withoutKeys(template, spec.TypedKeys()))
	if len(spec.TypedKeys()) > 0 {
		line += "   # Set the key in the environment."
	}
	report.Lines = slices.Insert(report.Lines, 0, line)
	return report, nil
}

// withoutKeys puts environment variables in the place of keys typed into a URL.
func withoutKeys(template string, keys []string) string {
	for i, key := range keys {
		name := "${API_KEY}"
		if i > 0 {
			name = fmt.Sprintf("${API_KEY_%d}", i+1)
		}
		template = strings.ReplaceAll(secret.New(key).Hide(template), secret.Mask, name)
	}
	return template
}

// File probes the service of a source file. If the file has no fields yet, they are guessed from a reply.
func File(ctx context.Context, text []byte, area *region.Region, seed uint64) (*Report, error) {
	var settings map[string]yaml.Node
	spec, err := sourcefile.Parse(text)
	if err == nil {
		return Run(ctx, target(spec), area, Options{Seed: seed})
	}
	if yaml.Unmarshal(text, &settings) != nil || settings["url"].Kind == 0 || settings["fields"].Kind != 0 || settings["preset"].Kind != 0 {
		return nil, err
	}

	defaults := map[string]string{"k": draftK}
	if strings.Contains(string(text), "{radius") {
		defaults["radius"] = draftRadius
	}
	for key, value := range defaults {
		if settings[key].Kind == 0 {
			settings[key] = yaml.Node{Kind: yaml.ScalarNode, Value: value}
		}
	}
	for _, key := range []string{"format", "embedded", "results", "total"} {
		delete(settings, key)
	}
	if spec, err = parseWith(settings, []string{"fields: {id: id}"}); err != nil {
		return nil, err
	}
	layout, options, err := guessLayout(ctx, spec, Starts(area, seed))
	if err != nil {
		return nil, err
	}
	options.Seed = seed
	report, err := runGuessed(ctx, settings, layout, area, options)
	if err != nil {
		return nil, fmt.Errorf("%w\nThe reply's layout was guessed to be:\n%s", err, strings.Join(layout.Lines, "\n"))
	}
	return report, nil
}

func runGuessed(ctx context.Context, settings map[string]yaml.Node, layout guess.Layout, area *region.Region, options Options) (*Report, error) {
	spec, err := parseWith(settings, layout.Lines)
	if err != nil {
		return nil, err
	}
	// The new client knows nothing of the requests just sent.
	if err := fetch.Sleep(ctx, time.Duration(float64(time.Second)/spec.Fetch.Rate)); err != nil {
		return nil, err
	}
	report, err := Run(ctx, target(spec), area, options)
	if err != nil {
		return nil, err
	}
	report.Lines = append(report.Lines, layout.Lines...)
	// The stated limits may be our own defaults, and the lines put them right.
	report.Warnings = slices.DeleteFunc(report.Warnings, func(w sampling.Warning) bool {
		return w.Code == warning.KClamped || w.Code == warning.RadiusClamped
	})
	return report, nil
}

// parseWith reads settings, and more lines, as a source file.
func parseWith(settings map[string]yaml.Node, lines []string) (*sourcefile.Spec, error) {
	text, err := yaml.Marshal(settings)
	if err != nil {
		return nil, fault.Input(err)
	}
	return sourcefile.Parse(append(text, strings.Join(lines, "\n")...))
}

// guessLayout asks at one point after another until a reply lists records.
func guessLayout(ctx context.Context, spec *sourcefile.Spec, starts []orb.Point) (layout guess.Layout, options Options, err error) {
	service := remote.New(spec)
	var raw remote.Raw
	// A list without coordinates may only be the notices of an empty reply, so it takes a few to settle for one.
	for unlocated := 0; options.Spent < maxRawReplies && !layout.Located && unlocated < 3; {
		at := starts[options.Spent]
		options.Spent++
		reply, err := service.Raw(ctx, at)
		if status, ok := errors.AsType[*fetch.StatusError](err); ok && status.Status == http.StatusNotFound && options.Spent < 3 {
			continue // Some services say "nothing here" that way.
		}
		if err != nil {
			return layout, options, err
		}
		raw = reply
		if guessed, found := guess.From(raw.Body, at); found {
			layout, options.Start = guessed, &at
			unlocated++
		}
	}
	if options.Start == nil {
		excerpt := strings.Join(strings.Fields(string(raw.Body[:min(len(raw.Body), excerptSize)])), " ")
		return layout, options, fmt.Errorf("none of %d replies held a list of records; the last began %q. "+
			"Give a small region around a place that the service lists, or write `results` and `fields` by hand", options.Spent, excerpt)
	}
	return layout, options, nil
}

func target(spec *sourcefile.Spec) Target {
	spec.Fetch.Attempts = min(spec.Fetch.Attempts, maxAttempts)
	service := remote.New(spec)
	return Target{
		Oracle: service, WithK: func(k int) oracle.Oracle { return service.With(k, 0) },
		SendsK: spec.Uses("k"), SendsRadius: spec.Uses("radius"), MaxK: spec.MaxK, Refused: refused,
	}
}

// refused tells an objection to one request from a reason to send no more.
func refused(err error) bool {
	if status, ok := errors.AsType[*fetch.StatusError](err); ok {
		return !slices.Contains([]int{http.StatusUnauthorized, http.StatusForbidden, http.StatusTooManyRequests}, status.Status)
	}
	return !fault.IsInput(err) && !errors.Is(err, fetch.ErrQuota) && !errors.Is(err, fetch.ErrRobots)
}
