package probe

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/service/guess"
	"github.com/nearcount/nearcount/internal/text/field"
)

// findLists looks for more lists of records in the replies than the one in a sample, and reads them all as one.
func (j *job) findLists(ctx context.Context, first *sample) {
	j.layout, j.lists = first.Lines, []string{first.List.Path}
	if !first.Located || !first.HasEmptyList && len(otherLists([]guess.Layout{first.Layout}, j.lists)) == 0 {
		return
	}
	layouts := j.moreLayouts(ctx, first)
	if j.mergeLists(layouts, first.List.Form) {
		j.measureListCap(ctx, first, layouts)
	}
}

// moreLayouts returns the guesses at a sample and at the replies from two more places.
func (j *job) moreLayouts(ctx context.Context, first *sample) []guess.Layout {
	layouts := []guess.Layout{first.Layout}
	for _, at := range Starts(j.area, j.seed)[1:3] {
		if s, err := j.sample(ctx, j.queryAt(at), 0); err == nil && s.Located {
			layouts = append(layouts, s.Layout)
		}
	}
	return layouts
}

// measureListCap finds the k of one list. Lists that are capped one by one make a longer answer than they can vouch for.
func (j *job) measureListCap(ctx context.Context, first *sample, layouts []guess.Layout) {
	for _, k := range usualCaps {
		longest := capOfLists(layouts, j.lists)
		if k <= longest || !j.settings.requestHolds(kSlot) {
			continue
		}
		s, err := j.sample(ctx, first.query, k)
		layouts = append(layouts, s.Layout)
		if err != nil || capOfLists(layouts, j.lists) <= longest {
			break
		}
	}
	// A path of the user's may be one that no guess has.
	j.listCap = capOfLists(layouts, j.lists)
	if j.listCap > 0 {
		j.settings.values["k"] = scalar(fmt.Sprint(j.listCap))
	}
}

// mergeLists adds the lists that the same fields can read to the layout, and reports whether there were any.
func (j *job) mergeLists(layouts []guess.Layout, form string) bool {
	before := len(j.lists)
	for _, list := range otherLists(layouts, j.lists) {
		if list.Form == form {
			j.lists = append(j.lists, list.Path)
		}
	}
	if len(j.lists) == before {
		return false
	}
	for _, path := range j.lists {
		// A list that is left out when it is empty must not fail the reply.
		if slices.ContainsFunc(layouts, func(l guess.Layout) bool { return !l.HasEmptyList && rowsOf(l, path) == 0 }) && !strings.Contains(form, "format: html") {
			rule, _ := parseNode("{missing: " + field.YAML(path) + ", means: empty}") // field.YAML writes nothing that fails.
			j.settings.addRule(rule)
		}
	}
	j.layout = slices.DeleteFunc(slices.Clone(j.layout), func(line string) bool {
		return strings.HasPrefix(line, "results:") || strings.HasPrefix(line, "total:") || strings.HasPrefix(line, "  list:")
	})
	j.layout = slices.Insert(j.layout, slices.Index(j.layout, "fields:"), resultsLine(j.lists))
	j.notes = append(j.notes, fmt.Sprintf("Replies have several lists of places: %s. All are counted. "+
		"Give --group-by list to count them apart, or --where to keep one.", field.List(j.lists)))
	return true
}

func resultsLine(lists []string) string {
	var paths []string
	for _, path := range lists {
		paths = append(paths, field.YAML(path))
	}
	return "results: [" + strings.Join(paths, ", ") + "]"
}

// otherLists returns the lists that are not read, and that do not just repeat the places of those that are.
func otherLists(layouts []guess.Layout, read []string) (others []guess.List) {
	known := map[orb.Point]bool{}
	for _, layout := range layouts {
		for _, list := range layout.Lists {
			for _, p := range list.Places {
				known[p] = known[p] || slices.Contains(read, list.Path)
			}
		}
	}
	for _, layout := range layouts {
		// The longest goes first, so that an element is not taken for a list beside the one that it holds.
		for _, list := range slices.SortedStableFunc(slices.Values(layout.Lists), func(a, b guess.List) int { return b.Rows - a.Rows }) {
			fresh := slices.DeleteFunc(slices.Clone(list.Places), func(p orb.Point) bool { return known[p] })
			isListed := slices.ContainsFunc(others, func(other guess.List) bool { return other.Path == list.Path })
			if 2*len(fresh) > len(list.Places) && !isListed && !slices.Contains(read, list.Path) {
				others, isListed = append(others, list), true
			}
			for _, p := range list.Places {
				known[p] = known[p] || isListed
			}
		}
	}
	return others
}

func rowsOf(layout guess.Layout, path string) int {
	if i := slices.IndexFunc(layout.Lists, func(l guess.List) bool { return l.Path == path }); i >= 0 {
		return layout.Lists[i].Rows
	}
	return 0
}

// capOfLists returns a k that no list is capped below: the longest list, or a shorter one that often stops at its longest.
func capOfLists(layouts []guess.Layout, paths []string) int {
	var longest, caps []int
	for _, path := range paths {
		var rows []int
		for _, layout := range layouts {
			rows = append(rows, rowsOf(layout, path))
		}
		most := slices.Max(rows)
		longest = append(longest, most)
		if times := len(slices.DeleteFunc(rows, func(n int) bool { return n < most })); most >= usualCaps[0] && times >= fewRows {
			caps = append(caps, most)
		}
	}
	return slices.Min(append(caps, slices.Max(longest)))
}
