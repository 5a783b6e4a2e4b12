package probe

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/service/guess"
	"github.com/nearcount/nearcount/internal/service/secret"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// statedUnit returns the metres that a request's radius is counted in, or 0 if it has none.
func statedUnit(spec *sourcefile.Spec) float64 {
	for _, u := range units[:2] {
		if spec.Uses("radius_" + u.name) {
			return u.metres
		}
	}
	if spec.Uses("radius") {
		return 1
	}
	return 0
}

// mendRadius rewrites a request whose radius is in another unit than its placeholder, or decides nothing.
func (j *job) mendRadius(r *Report, spec *sourcefile.Spec, stated float64) {
	switch {
	case stated == 0 || r.unit == stated:
	case r.unit == 0:
		number := numberText(spec.Radius / stated)
		j.settings.rewrite(radiusSlot, number)
		r.note("How far the service looks does not follow the request's radius in metres, kilometres or miles, so that stays at %s.", number)
	default:
		actual := unitOf(r.unit)
		j.settings.rewrite(radiusSlot, "{radius_"+actual.name+"}")
		if spec.MaxRadius > 0 {
			r.Lines = append(r.Lines, "max_radius: "+numberText(spec.MaxRadius/stated)+actual.name)
		}
		if j.layout == nil {
			r.warn(warning.RadiusUnit, "the source file sends the radius in %s, but the service reads it in %s. "+
				"Put all the probe's lines in the source file: they change the placeholder to {radius_%s}.", unitOf(stated).plural, actual.plural, actual.name)
		}
	}
}

func (j *job) reportNothing(r *Report) {
	odd := j.line.nothing
	if odd == nil {
		return
	}
	said := fmt.Sprintf("HTTP %d and %s", odd.res.Status, cmp.Or(odd.res.Excerpt(), "no body"))
	rule, err := parseNode(cmp.Or(j.line.rule, "{"))
	if err != nil {
		r.warn(warning.UnclearEmpty, "far from its records, the service answers with %s. A failure could look the same, so no rule calls that empty, "+
			"and a run will stop at the first such reply. Keep the region within the radius of some record, or ask for a larger radius.", said)
		return
	}
	j.settings.addRule(rule)
	r.note("Where no record is near, the service answers with %s. It still listed records elsewhere, so a rule calls that reply empty.", said)
}

// reportLists deals with the lists that only the later replies showed, or that the source file leaves out.
func (j *job) reportLists(r *Report, spec *sourcefile.Spec) {
	layouts := j.line.layouts
	if j.layout != nil && len(layouts) > 0 && j.mergeLists(layouts, layouts[0].List.Form) {
		r.K = min(r.K, capOfLists(layouts, j.lists))
		r.Lines[slices.IndexFunc(r.Lines, func(line string) bool { return strings.HasPrefix(line, "k:") })] = fmt.Sprint("k: ", r.K)
	}
	read := j.lists
	// The file may reach the same records by a path of its own.
	seen := guess.List{Path: read[0]}
	for _, record := range r.records {
		seen.Places = append(seen.Places, record.Point)
	}
	if spec.Layout.RankOnly() {
		return
	}
	for _, list := range otherLists(append(layouts, guess.Layout{Lists: []guess.List{seen}}), read) {
		advice := "It has its places at other paths, so the same `fields` cannot read it."
		if slices.ContainsFunc(layouts, func(l guess.Layout) bool {
			return slices.ContainsFunc(l.Lists, func(own guess.List) bool { return own.Path == read[0] && own.Form == list.Form })
		}) {
			read = append(slices.Clone(read), list.Path)
			advice = fmt.Sprintf("To count them, put '%s' in the source file, and probe again for k.", resultsLine(read))
		}
		r.warn(warning.OtherList, "replies hold another list of places, at %s, whose records are not counted. %s", field.Quote(list.Path), advice)
	}
}

// reportBlanks names the fields that no record had a value for, and leaves them out of a guessed layout.
func (j *job) reportBlanks(r *Report, spec *sourcefile.Spec) {
	var blank []string
	for _, name := range slices.Sorted(maps.Keys(spec.Layout.Fields)) {
		if !slices.ContainsFunc(r.records, func(record oracle.Record) bool { return strings.TrimSpace(field.Text(record.Fields[name])) != "" }) {
			blank = append(blank, name)
		}
	}
	switch {
	case len(blank) == 0:
	case j.layout == nil:
		r.warn(warning.BlankField, "%s had no value in any of the %d records seen. Check the path under `fields`, before a run needs it.", field.List(blank), len(r.records))
	default:
		r.note("%s had no value in any of the %d records seen, so `fields` has it only as a comment.", field.List(blank), len(r.records))
		for i, line := range j.layout {
			if slices.ContainsFunc(blank, func(name string) bool { return strings.HasPrefix(line, "  "+field.YAML(name)+":") }) {
				j.layout[i] = "  # " + strings.TrimSpace(line) + "   # always blank"
			}
		}
	}
}

// write puts the request before the measured lines, and the layout and the rest after them.
func (j *job) write(r *Report, spec *sourcefile.Spec) {
	s := j.settings
	if !s.has("keep_replies") {
		s.set("keep_replies", scalar("true"))
	}
	var request, rest []string
	for _, key := range s.changed {
		switch {
		case slices.ContainsFunc(r.Lines, func(line string) bool { return strings.HasPrefix(line, key+":") }):
		case isRequestKey(key):
			request = append(request, s.lines(key)...)
		default:
			rest = append(rest, s.lines(key)...)
		}
	}
	for i, key := range spec.TypedKeys() {
		name, hidden := "API_KEY", secret.New(key)
		if i > 0 {
			name = fmt.Sprint(name, "_", i+1)
		}
		for n, line := range request {
			if request[n] = strings.ReplaceAll(hidden.Hide(line), secret.Mask, "${"+name+"}"); request[n] != line {
				r.note("Set %s in the environment, to the key that the request had.", name)
			}
		}
	}
	// A total that is false would only raise doubts in a run.
	layout := slices.DeleteFunc(j.layout, func(line string) bool { return r.Total == totalFalse && strings.HasPrefix(line, "total:") })
	r.Lines, r.Notes = slices.Concat(request, r.Lines, layout, rest), append(append([]string{}, j.notes...), r.Notes...)
}
