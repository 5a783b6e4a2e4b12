package experiments

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
	"github.com/nearcount/nearcount/oracle"
)

// Every outcome is held in memory, and a slip of the pen should not start a year's work.
const (
	maxSettings = 10_000
	maxRuns     = 1_000_000
)

var errTooManyRuns = fmt.Errorf("an experiment may have at most %d settings and %d runs: split it into several files", maxSettings, maxRuns)

// A plan is an experiment with its grids laid out. Runs are numbered by setting, then by seed.
type plan struct {
	file     string
	text     []byte
	data     map[string]*dataSet
	settings []*setting
	// columns are the parameters that the outputs list, whichever cases are run.
	columns []string
}

// newPlan reads the text of an experiment. It opens no other file.
func newPlan(file string, text []byte) (*plan, error) {
	p := &plan{file: file, text: text, data: map[string]*dataSet{}}
	if err := p.read(); err != nil {
		return nil, fault.Inputf("%s: %w", file, err)
	}
	return p, nil
}

func (p *plan) read() error {
	root, err := parseYAML(p.text)
	if err != nil {
		return err
	}
	var seeds seedRange
	err = yamlnode.Section(root, map[string]yamlnode.Setter{
		"seeds": yamlnode.Parsed(&seeds, parseSeeds),
		"data":  yamlnode.Ignored, // These two are read below, in this order.
		"cases": yamlnode.Ignored,
	})
	if err != nil {
		return err
	}
	data, cases := yamlnode.Lookup(root, "data"), yamlnode.Lookup(root, "cases")
	switch {
	case data == nil || cases == nil:
		return errors.New("an experiment needs both data and cases")
	case data.Kind != yaml.MappingNode:
		return yamlnode.Errorf(data, "data must be written as `name: {...}` lines")
	}
	for key, value := range yamlnode.Pairs(data) {
		p.data[key.Value], err = readDataSet(key, value)
		if err != nil {
			return err
		}
	}
	if cases.Kind != yaml.SequenceNode || len(cases.Content) == 0 {
		return yamlnode.Errorf(cases, "cases must be a list, with each item beginning `- name: `")
	}
	for _, n := range cases.Content {
		if err := p.readCase(n, seeds); err != nil {
			return err
		}
	}
	p.columns = columnsFor(p.settings)
	return refuseBlanks(root)
}

func (p *plan) readCase(n *yaml.Node, seeds seedRange) error {
	if n.Kind != yaml.MappingNode {
		return yamlnode.Errorf(n, "a case must be written as `key: value` lines")
	}
	base := setting{kind: "estimate", line: n.Line, seeds: seeds}
	// The kind is read first, because it decides which other keys there are.
	if given := yamlnode.Lookup(n, "kind"); given != nil {
		if err := yamlnode.Parsed(&base.kind, yamlnode.OneOf(slices.Sorted(maps.Keys(kinds))...))(given); err != nil {
			return yamlnode.Errorf(given, "kind: %w", err)
		}
	}
	lists := map[string][]string{}
	if err := yamlnode.Section(n, p.caseKeys(&base, lists)); err != nil {
		return err
	}
	switch {
	case base.name == "" || lists["data"] == nil:
		return yamlnode.Errorf(n, "a case needs a name and data")
	case base.seeds.count == 0:
		return yamlnode.Errorf(n, "a case needs seeds, such as `seeds: 1..100`, here or at the top of the file")
	}
	if _, err := measure.Compile(base.Spec); err != nil {
		return yamlnode.At(n, err)
	}
	k := kinds[base.kind]
	if lists["method"] == nil {
		lists["method"] = k.methods[:1]
	}
	for _, parameter := range parameters {
		if given := yamlnode.Lookup(n, parameter); given != nil && !k.anyUses(parameter, lists["method"]) {
			return yamlnode.Errorf(given, "%s is only for the methods %s", parameter, strings.Join(k.parameters[parameter], ", "))
		}
	}
	if err := checkSearch(n, lists); err != nil {
		return err
	}
	if err := p.addGrid(base, lists); err != nil {
		return yamlnode.Errorf(n, "case %s: %w", base.name, err)
	}
	return nil
}

// checkSearch refuses a parameter that none of a case's searches uses.
func checkSearch(n *yaml.Node, lists map[string][]string) error {
	searches := lists["search"]
	if searches == nil {
		searches = []string{string(oracle.NearestSearch)}
	}
	for _, parameter := range parameters {
		uses := func(search string) bool { return searchUses(oracle.Search(strings.ToLower(search)), parameter) }
		if given := yamlnode.Lookup(n, parameter); given != nil && !slices.ContainsFunc(searches, uses) {
			return yamlnode.Errorf(given, "%s does not apply to a %s search", parameter, searches[0])
		}
	}
	return nil
}

func (k kind) anyUses(parameter string, methods []string) bool {
	return slices.ContainsFunc(methods, func(method string) bool { return k.uses(parameter, method) })
}

// caseKeys has every key of a case of base's kind. A parameter's values go to lists, each checked at its line.
func (p *plan) caseKeys(base *setting, lists map[string][]string) map[string]yamlnode.Setter {
	k := kinds[base.kind]
	keys := map[string]yamlnode.Setter{
		"kind":  yamlnode.Ignored,
		"name":  yamlnode.Parsed(&base.name, parseName),
		"seeds": yamlnode.Parsed(&base.seeds, parseSeeds),
	}
	if k.measures {
		keys["sum"] = yamlnode.Appended(&base.Sum, yamlnode.Text)
		keys["avg"] = yamlnode.Appended(&base.Avg, yamlnode.Text)
		keys["share"] = yamlnode.Appended(&base.Share, yamlnode.Text)
		keys["median"] = yamlnode.Appended(&base.Median, yamlnode.Text)
		keys["quantile"] = yamlnode.Appended(&base.Quantile, yamlnode.Text)
	}
	trial := setting{kind: base.kind, text: map[string]string{}}
	for _, parameter := range parameters {
		if !k.anyUses(parameter, k.methods) {
			continue
		}
		check := func(text string) (string, error) {
			if parameter == "data" && p.data[text] == nil {
				return "", fmt.Errorf("%s is not among the data sets, %s", field.Quote(text), field.List(slices.Sorted(maps.Keys(p.data))))
			}
			err := trial.set(parameter, text)
			if parameter == "method" {
				text = trial.method // In its own letter case.
			}
			return text, err
		}
		keys[parameter] = func(n *yaml.Node) error {
			var values []string
			err := yamlnode.Appended(&values, check)(n)
			lists[parameter] = values
			return err
		}
	}
	return keys
}

// addGrid adds a setting for each combination of values. A method is not run again for a parameter that it ignores.
func (p *plan) addGrid(base setting, lists map[string][]string) error {
	base.text = map[string]string{}
	grid := []*setting{&base}
	for _, parameter := range parameters {
		var wider []*setting
		for _, s := range grid {
			values, err := s.choices(parameter, lists[parameter])
			if err != nil {
				return err
			}
			if len(values) == 0 {
				wider = append(wider, s)
			}
			if len(p.settings)+len(wider)+len(values) > maxSettings {
				return errTooManyRuns
			}
			for _, text := range values {
				next := *s
				next.text = maps.Clone(s.text)
				if err := next.set(parameter, text); err != nil {
					return err
				}
				next.data = p.data[next.text["data"]]
				wider = append(wider, &next)
			}
		}
		grid = wider
	}
	for _, s := range grid {
		s.Dates = s.data.dates
	}
	p.settings = append(p.settings, grid...)
	if p.runs() > maxRuns {
		return errTooManyRuns
	}
	return nil
}

// choices returns the values that a parameter takes, given those before it.
func (s *setting) choices(parameter string, given []string) ([]string, error) {
	k := kinds[s.kind]
	switch {
	case parameter == "data":
		return given, nil
	case !k.uses(parameter, s.method) || !searchUses(s.search, parameter):
		return nil, nil
	case s.data.fixes(parameter) && len(given) > 0:
		return nil, fmt.Errorf("%s cannot be set for %s, whose file settles it", parameter, s.data.name)
	case s.data.fixes(parameter):
		return nil, nil
	case parameter == "prior" && s.data.towns != nil:
		if slices.Contains(given, "auto") {
			return nil, errors.New("the prior auto is made from the embedded towns, so using it on them would be looking at the answer")
		}
		if len(given) == 0 {
			return []string{none}, nil
		}
	case parameter == "region" && len(given) == 0:
		if s.data.region == "" {
			return nil, fmt.Errorf("there is no region: give one in the case or in the data set %s", s.data.name)
		}
		return []string{s.data.region}, nil
	}
	if usual, ok := k.defaults[parameter]; ok && len(given) == 0 {
		return []string{usual}, nil
	}
	return given, nil
}

func (p *plan) runs() (n int) {
	for _, s := range p.settings {
		n += s.seeds.count
	}
	return n
}

// keep narrows the plan to the cases that match any of patterns, and to their first seeds.
func (p *plan) keep(patterns []string, seeds int) error {
	var names []string
	for _, s := range p.settings {
		if seeds > 0 {
			s.seeds.count = min(s.seeds.count, seeds)
		}
		if !slices.Contains(names, s.name) {
			names = append(names, s.name)
		}
	}
	wanted := map[string]bool{}
	for _, pattern := range patterns {
		found := false
		for _, name := range names {
			if matches, _ := path.Match(pattern, name); matches { // A malformed pattern matches nothing.
				wanted[name], found = true, true
			}
		}
		if !found {
			return fault.Inputf("there is no case %s: the cases are %s", field.Quote(pattern), strings.Join(names, ", "))
		}
	}
	p.settings = slices.DeleteFunc(p.settings, func(s *setting) bool { return len(patterns) > 0 && !wanted[s.name] })
	return nil
}

// prepare loads everything before the first run, so that a bad input costs no time.
func (p *plan) prepare(ctx context.Context, l *loader) (err error) {
	for _, s := range p.settings {
		if s.trial, err = prepareWorlds(ctx, l, s); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			return fault.Inputf("%s: line %d: case %s, data %s: %w", p.file, s.line, s.name, s.data.name, err)
		}
	}
	return nil
}
