package experiments

import (
	"cmp"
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
	root, err := parseDocument(p.text)
	if err != nil {
		return err
	}
	top, err := readMapping(root, "an experiment")
	if err != nil {
		return err
	}
	var seeds seedRange
	if err := cmp.Or(top.allow("an experiment", "seeds", "data", "cases"), top.one("seeds", seeds.set)); err != nil {
		return err
	}
	cases := top.values["cases"]
	if top.values["data"] == nil || cases == nil {
		return errors.New("an experiment needs both data and cases")
	}
	sets, err := readMapping(top.values["data"], "data")
	if err != nil {
		return err
	}
	for _, key := range sets.keys {
		if p.data[key.Value], err = readDataSet(key, sets.values[key.Value]); err != nil {
			return err
		}
	}
	if cases.Kind != yaml.SequenceNode || len(cases.Content) == 0 {
		return errorAt(cases.Line, "cases must be a list, with each item beginning `- name: `")
	}
	for _, n := range cases.Content {
		if err := p.readCase(n, seeds); err != nil {
			return err
		}
	}
	return nil
}

func (p *plan) readCase(n *yaml.Node, seeds seedRange) error {
	m, err := readMapping(n, "a case")
	if err != nil {
		return err
	}
	base := setting{kind: "estimate", line: m.line, seeds: seeds}
	if err := m.one("kind", asChoice(&base.kind, slices.Sorted(maps.Keys(kinds)))); err != nil {
		return err
	}
	err = cmp.Or(
		m.allow("a case of kind "+base.kind, kinds[base.kind].keys()...), m.one("name", asName(&base.name)), m.one("seeds", base.seeds.set),
		m.each("sum", asList(&base.Sum)), m.each("avg", asList(&base.Avg)), m.each("share", asList(&base.Share)),
	)
	switch {
	case err != nil:
		return err
	case base.name == "" || m.values["data"] == nil:
		return errorAt(m.line, "a case needs a name and data")
	case base.seeds.count == 0:
		return errorAt(m.line, "a case needs seeds, such as `seeds: 1..100`, here or at the top of the file")
	}
	if _, err := measure.Compile(base.Spec); err != nil {
		return errorAt(m.line, "%w", err)
	}
	lists, err := p.readLists(m, base.kind)
	if err != nil {
		return err
	}
	if err := p.addGrid(base, lists); err != nil {
		return errorAt(m.line, "case %s: %w", base.name, err)
	}
	return nil
}

func (k kind) keys() []string {
	keys := []string{"name", "kind", "seeds"}
	for _, parameter := range parameters {
		if slices.ContainsFunc(k.methods, func(method string) bool { return k.uses(parameter, method) }) {
			keys = append(keys, parameter)
		}
	}
	if k.measures {
		keys = append(keys, "sum", "avg", "share")
	}
	return keys
}

// readLists returns the values that a case gives for each parameter, having checked each at its line.
func (p *plan) readLists(m *mapping, kindName string) (map[string][]string, error) {
	k, lists := kinds[kindName], map[string][]string{}
	if m.values["method"] == nil {
		lists["method"] = k.methods[:1]
	}
	trial := setting{kind: kindName, text: map[string]string{}}
	for _, parameter := range parameters {
		err := m.each(parameter, func(text string) error {
			if parameter == "data" && p.data[text] == nil {
				return fmt.Errorf("%s is not among the data sets, %s", field.Quote(text), field.List(slices.Sorted(maps.Keys(p.data))))
			}
			lists[parameter] = append(lists[parameter], text)
			return trial.set(parameter, text)
		})
		if err != nil {
			return nil, err
		}
	}
	for _, parameter := range parameters {
		used := slices.ContainsFunc(lists["method"], func(method string) bool { return k.uses(parameter, method) })
		if n := m.values[parameter]; n != nil && !used {
			return nil, errorAt(n.Line, "%s is only for the methods %s", parameter, strings.Join(k.parameters[parameter], ", "))
		}
	}
	return lists, nil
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
	if p.settings = append(p.settings, grid...); p.runs() > maxRuns {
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
	case !k.uses(parameter, s.method):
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
		if s.trial, err = kinds[s.kind].prepare(ctx, l, s); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			return fault.Inputf("%s: line %d: case %s, data %s: %w", p.file, s.line, s.name, s.data.name, err)
		}
	}
	return nil
}
