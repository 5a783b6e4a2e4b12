package probe

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/guess"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// maxRawReplies bounds the search for a reply that lists some records.
	maxRawReplies = 10
	// fewRows are too few to tell which value is the id, or which of several points is ranked.
	fewRows     = 3
	excerptSize = 200
	// anyLayout stands in until the real one is guessed.
	anyLayout = "fields: {point: point}"
)

// A sample is a reply that has not been read by any source file, and the guess at it.
type sample struct {
	guess.Layout
	query oracle.Shape
	body  []byte
	found bool
}

func (s *sample) excerpt() string {
	return strings.Join(strings.Fields(string(s.body[:min(len(s.body), excerptSize)])), " ")
}

// sample sends one query, for k records or, if that is 0, for the source file's.
func (j *job) sample(ctx context.Context, query oracle.Shape, k int) (*sample, error) {
	j.spent++
	raw, err := j.line.service.With(k, 0).RawSearch(ctx, query)
	return (&sample{body: raw.Body}).readAt(query), err
}

// readAt returns the same reply, taken as the answer to a query.
func (s *sample) readAt(query oracle.Shape) *sample {
	layout, found := guess.From(s.body, query.Centre)
	return &sample{Layout: layout, query: query, body: s.body, found: found}
}

// useAnyLayout has the line send the request as it stands.
func (j *job) useAnyLayout() error {
	spec, err := j.settings.spec(anyLayout)
	if err == nil {
		j.line.use(spec)
	}
	return err
}

func (j *job) queryAt(at orb.Point) oracle.Shape {
	if j.line.service.Limits().Search == oracle.BoxSearch {
		return boxAround(at, j.span)
	}
	return oracle.PointAt(at)
}

// findSample asks at one point after another until a reply lists records. best, if not nil, is one to improve on.
func (j *job) findSample(ctx context.Context, best *sample) (*sample, error) {
	last, poor, notFound := best, 0, 0
	for _, at := range Starts(j.area, j.seed)[:maxRawReplies] {
		// A list without coordinates may only be the notices of an empty reply, so it takes a few to settle for one.
		if best != nil && (best.Located && best.List.Rows >= fewRows || poor == fewRows) {
			break
		}
		s, err := j.sample(ctx, j.queryAt(at), 0)
		status, _ := errors.AsType[*fetch.StatusError](err)
		switch {
		case status != nil && status.Status == http.StatusNotFound && (best != nil || notFound < fewRows):
			notFound++ // Some services say "nothing here" that way.
			continue
		case status != nil && refused(err) && (best != nil || j.askForLess()):
			continue
		case err != nil:
			return nil, err
		}
		last = s
		if s.found && (best == nil || !best.found || s.Located && (!best.Located || s.List.Rows > best.List.Rows)) {
			best = s
		}
		if best != nil && best.found {
			poor++
		}
	}
	if best != nil && best.found {
		return best, nil
	}
	if last == nil {
		last = &sample{}
	}
	return nil, fmt.Errorf("none of %d replies held a list of records; the last began %q. "+
		"Give a small region around a place that the service lists, or write `results` and `fields` by hand", j.spent, last.excerpt())
}

// askForLess moves on to the next of the smaller requests, where the first was the probe's own choice.
func (j *job) askForLess() bool {
	if len(j.smaller) == 0 {
		return false
	}
	for key, value := range j.smaller[0] {
		j.settings.values[key] = scalar(value)
	}
	j.smaller, j.span = j.smaller[1:], j.span/4
	return j.useAnyLayout() == nil
}

// findLists looks for more lists of records in the replies than the one in a sample, and reads them all as one.
func (j *job) findLists(ctx context.Context, first *sample) {
	j.layout, j.lists = first.Lines, []string{first.List.Path}
	layouts := []guess.Layout{first.Layout}
	more := func(query oracle.Shape, k int) bool {
		s, err := j.sample(ctx, query, k)
		if err == nil && s.Located {
			layouts = append(layouts, s.Layout)
		}
		return err == nil && s.Located
	}
	if !first.Located || !first.HasEmptyList && len(otherLists(layouts, j.lists)) == 0 {
		return
	}
	for _, at := range Starts(j.area, j.seed)[:2] {
		more(j.queryAt(at), 0)
	}
	if !j.mergeLists(layouts, first.List.Form) {
		return
	}
	// Lists that are capped one by one make a longer answer than they can vouch for, so k is that of one list.
	for _, k := range usualCaps {
		longest := capOfLists(layouts, j.lists)
		if k > longest && j.settings.requestHolds(kSlot) && (!more(first.query, k) || capOfLists(layouts, j.lists) == longest) {
			break
		}
	}
	j.listCap = capOfLists(layouts, j.lists)
	j.settings.values["k"] = scalar(fmt.Sprint(j.listCap))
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
	var paths []string
	for _, path := range j.lists {
		paths = append(paths, field.YAML(path))
		// A list that is left out when it is empty must not fail the reply.
		if slices.ContainsFunc(layouts, func(l guess.Layout) bool { return !l.HasEmptyList && rowsOf(l, path) == 0 }) && !strings.Contains(form, "format: html") {
			rule, _ := parseNode("{missing: " + field.YAML(path) + ", means: empty}") // field.YAML writes nothing that fails.
			j.settings.addRule(rule)
		}
	}
	j.layout = slices.DeleteFunc(slices.Clone(j.layout), func(line string) bool {
		return strings.HasPrefix(line, "results:") || strings.HasPrefix(line, "total:") || strings.HasPrefix(line, "  list:")
	})
	j.layout = slices.Insert(j.layout, slices.Index(j.layout, "fields:"), "results: ["+strings.Join(paths, ", ")+"]")
	j.notes = append(j.notes, fmt.Sprintf("Replies have several lists of places: %s. All are counted. "+
		"Give --group-by list to count them apart, or --where to keep one.", field.List(j.lists)))
	return true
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
	return slices.Min(append(caps, max(slices.Max(longest), 1)))
}
