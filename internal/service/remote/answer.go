package remote

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// nullIslandReach is the distance from 0°, 0° within which a record there is
// always believed. The nearest land is some 570 km away.
const nullIslandReach = 500e3

// An assembly turns the entries of an answer's pages into records.
type assembly struct {
	oracle.Answer
	sent                   oracle.Shape
	rankOnly, mergeRepeats bool
	// plausible is the distance up to which a record at 0°, 0° is believed.
	plausible float64
	pageOf    map[sighting]int
	piles     map[orb.Point]int
	// sound is the number of records before the first page that repeats an earlier one, or -1.
	sound int
}

// A sighting tells entries apart: by id and place, or without an id by all their text.
type sighting struct {
	name  string
	place orb.Point
}

func (s *Service) answer(sent oracle.Shape, l listing) oracle.Answer {
	if l.pages[0].Rejected != "" {
		return s.rejection(sent, l)
	}
	limits, at := s.Limits(), sent.Centre
	a := assembly{sent: sent, rankOnly: limits.RankOnly, pageOf: map[sighting]int{}, piles: map[orb.Point]int{}, sound: -1}
	a.Calls, a.Retries, a.Total = len(l.pages), l.retries, l.pages[0].Total
	a.mergeRepeats = s.spec.MergeRepeats
	a.measure(l.pages, limits.Reach())
	if len(s.spec.Layout.MoreResults) > 0 {
		l.pages[0].Entries = a.mergeLists(l.pages[0].Entries, s.fewestWhenFull())
	}
	listed, partial := 0, ""
	for number, page := range l.pages {
		before := len(a.Records)
		for _, entry := range page.Entries {
			if repeatsEarlier := a.add(entry, number); repeatsEarlier && a.sound < 0 {
				a.sound = before
			}
		}
		listed, partial = listed+len(page.Entries), page.Partial
	}

	// Entries that were dropped took up places, so the reply is full by what it listed.
	full := l.more || s.isFull(listed)
	switch {
	case partial != "":
		a.doubt(warning.PartialReply, partial)
	case sent.Form != oracle.Point && (full || a.sound >= 0):
		// The records are any of the matches, so no ground is proved.
	case sent.Form == oracle.Box:
		a.Proved = math.Inf(1)
	case sent.Form == oracle.Disc:
		a.Proved = max(sent.Radius-s.spec.Tolerance, 0)
	case a.sound >= 0:
		// The list moved between pages, and may have skipped a record as it repeated one.
		a.Proved = provesFarthest(limits, at, a.Records[:a.sound])
	case full:
		a.Proved = provesFarthest(limits, at, a.Records)
	default:
		a.Proved = limits.Proves(at, nil)
	}
	if s.spec.DropBeyondRadius && s.spec.Gazetteer == nil { // The radius is round a point that only the checks work out.
		a.Records = slices.DeleteFunc(a.Records, func(r oracle.Record) bool { return s.isOutside(sent, r.Point) })
	}
	if sent.Form != oracle.Point {
		a.Searched = sent
	}
	if a.Proved == 0 && len(a.Doubts) == 0 && len(a.Records) < limits.K {
		a.Proved = oracle.ProvesNothing // Left at 0, it would pass for a short answer.
	}
	return a.Answer
}

// isFull reports whether a reply of so many entries may have been cut at k.
func (s *Service) isFull(entries int) bool {
	return float64(entries) >= s.spec.FullAt*float64(s.spec.K)-hair
}

func (s *Service) isOutside(sent oracle.Shape, p orb.Point) bool {
	if sent.Form == oracle.Point {
		sent = oracle.DiscAt(sent.Centre, s.spec.Radius)
	}
	return !sent.Contains(p)
}

// provesFarthest returns what records prove if more may lie just past them.
func provesFarthest(limits oracle.Limits, at orb.Point, records []oracle.Record) float64 {
	limits.K = 0
	return limits.Proves(at, records)
}

// measure sets plausible, from how far the other entries lie.
func (a *assembly) measure(pages []reply.Page, reach float64) {
	farthest := -1.0
	for _, page := range pages {
		for _, entry := range page.Entries {
			if place, found := a.nearest(entry); found && place != (orb.Point{}) {
				farthest = max(farthest, sphere.Distance(a.sent.Centre, place))
			}
		}
	}
	if farthest < 0 {
		farthest = math.Inf(1)
	}
	a.plausible = max(nullIslandReach, min(2*farthest, reach))
}

// nearest returns the place by which a service would match or rank the entry.
func (a *assembly) nearest(entry reply.Entry) (orb.Point, bool) {
	if len(entry.Places) == 0 {
		return orb.Point{}, false
	}
	if i := slices.IndexFunc(entry.Places, a.sent.Contains); i >= 0 && a.sent.Form == oracle.Box {
		return entry.Places[i], true
	}
	return slices.MinFunc(entry.Places, func(p, q orb.Point) int {
		return cmp.Compare(sphere.Distance(a.sent.Centre, p), sphere.Distance(a.sent.Centre, q))
	}), true
}

// locate returns the entry's place, if it has one that can be believed.
func (a *assembly) locate(entry reply.Entry) (orb.Point, bool) {
	place, located := a.nearest(entry)
	if located && place == (orb.Point{}) {
		// Many services write 0 for a coordinate that they lack.
		located = a.sent.Contains(place) || a.sent.Form == oracle.Point && sphere.Distance(a.sent.Centre, place) <= a.plausible
	}
	return place, located
}

// add takes in an entry, and reports whether an earlier page had it too.
func (a *assembly) add(entry reply.Entry, page int) bool {
	place, located := a.locate(entry)
	if a.rankOnly && entry.ID == "" {
		a.doubt(warning.MissingID, "a record has no id: "+entry.Excerpt())
		return false
	}
	if !a.rankOnly && !located {
		a.doubt(warning.MissingCoordinates, "a record has no usable coordinates: "+entry.Excerpt())
		return false
	}

	key := sighting{entry.ID, place}
	if entry.ID == "" {
		key.name = entry.Source()
	}
	// Two entries without ids that read alike on one page are twins, not a repeat.
	if first, seen := a.pageOf[key]; seen && (entry.ID != "" || first < page) {
		if a.mergeRepeats && first == page {
			return false
		}
		where := "a record comes twice in one reply"
		if first < page {
			where = fmt.Sprintf("a record on page %d comes again on page %d", first+1, page+1)
		}
		a.doubt(warning.RepeatedRecord, where+": "+entry.Excerpt())
		return first < page
	}
	a.pageOf[key] = page
	record := oracle.Record{ID: entry.ID, Point: place, Fields: entry.Fields}
	if record.ID == "" {
		record.ID = a.placeID(place)
	}
	a.Records = append(a.Records, record)
	return false
}

// placeID names a record by its place and its rank in the pile there. Its other
// fields are left out, because some, such as a distance, change with the query.
func (a *assembly) placeID(place orb.Point) string {
	id := plain(place.Lat(), -1) + "," + plain(place.Lon(), -1)
	if a.piles[place]++; a.piles[place] > 1 {
		id += fmt.Sprintf("#%d", a.piles[place])
	}
	return id
}

// doubt keeps the first evidence for each code.
func (a *assembly) doubt(code, evidence string) {
	if !slices.ContainsFunc(a.Doubts, func(d oracle.Doubt) bool { return d.Code == code }) {
		a.Doubts = append(a.Doubts, oracle.Doubt{Code: code, Evidence: evidence})
	}
}
