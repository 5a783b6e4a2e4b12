package remote

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/warning"
)

// fewestWhenFull returns the fewest entries that a list has if it was cut at k.
func (s *Service) fewestWhenFull() int {
	return max(int(math.Ceil(s.spec.FullAt*float64(s.spec.K)-hair)), 1)
}

// mergeLists makes one list of several: the n nearest entries of them all. If no list is cut
// before n entries, these are the n nearest of the database, whether the service caps each
// list or their sum. Farther entries are dropped, since a list that was cut has gaps there.
func (a *assembly) mergeLists(entries []reply.Entry, n int) []reply.Entry {
	// An entry with no place took up room in its list, so it does here too.
	distance := func(e reply.Entry) float64 {
		place, located := a.locate(e)
		if !located {
			return -1
		}
		return sphere.Distance(a.sent.Centre, place)
	}
	a.checkOverlap(entries)
	merged := slices.SortedStableFunc(slices.Values(entries), func(e, f reply.Entry) int { return cmp.Compare(distance(e), distance(f)) })
	return merged[:min(len(merged), n)]
}

// checkOverlap doubts an answer in which two lists seem to hold one record, as a list of featured places would.
func (a *assembly) checkOverlap(entries []reply.Entry) {
	listOf := map[sighting]string{}
	for _, e := range entries {
		key := sighting{cmp.Or(e.OwnID(), e.Source()), orb.Point{}}
		key.place, _ = a.nearest(e)
		if list, seen := listOf[key]; seen && list != e.List {
			a.doubt(warning.ListsOverlap, fmt.Sprintf("a record is in both %s and %s: %s", list, e.List, e.Excerpt()))
		}
		listOf[key] = e.List
	}
}
