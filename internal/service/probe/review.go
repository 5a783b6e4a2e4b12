package probe

import (
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// Positions are blurred by some hundreds of metres at most. A ranking that is off by more than maxBlur is another ranking.
	maxBlur = 500.0
	// A random order steps back at half of its places, and an advertisement or a misplaced record at one in some dozens.
	unsortedShare = 0.1
	// A search that is not for the nearest leaves out most near records, and a flaky one a few in a hundred.
	omittingShare = 0.15
	// maxAds is the most paid places that lead a reply.
	maxAds = 3
	// A record is misplaced if it lies farAway, and farTimes as far as the others in its answer.
	farAway  = 100e3
	farTimes = 10
)

// A review is what the answers show together. The limits are measured on sound records only,
// since one advertisement or one swapped pair of coordinates would stretch a radius a hundredfold.
type review struct {
	// records has each sound record once.
	records []oracle.Record
	// longest is the most records that any answer held, advertisements apart.
	longest int
	// ignoresK is true if more records came than were asked for.
	ignoresK bool
	// hasAds is true if some answer was led by a record from farther off.
	hasAds bool
	// margin is the metres by which two distances must differ for their order to tell anything.
	margin   float64
	unsorted bool
	// slack is the most metres by which a sorted answer stepped back.
	slack float64
	// misplaced has the ids of records that are shown far from where they are ranked.
	misplaced map[string]bool
}

func (p *prober) review() {
	p.seen = review{misplaced: map[string]bool{}}
	v := &p.seen
	for _, e := range p.history {
		if e.sound = e.Records; !p.stated.RankOnly {
			v.findMisplaced(e)
		}
	}
	for _, e := range p.history {
		e.sound = slices.DeleteFunc(slices.Clone(e.Records), func(r oracle.Record) bool { return v.misplaced[r.ID] })
		v.margin = max(v.margin, min(maxBlur, e.farthest(circle)/4))
	}
	v.unsorted = p.isBox() || !p.stated.RankOnly && v.stepsBack(p.history) >= unsortedShare
	known := map[string]bool{}
	for _, e := range p.history {
		ads := 0
		if !v.unsorted && !p.stated.RankOnly {
			ads = v.dropStrays(e)
		}
		v.hasAds = v.hasAds || ads > 0
		v.longest = max(v.longest, len(e.Records)-ads)
		v.ignoresK = v.ignoresK || len(e.Records) > e.asked+maxAds
		for _, r := range e.sound {
			if !known[r.ID] && !e.void {
				known[r.ID], v.records = true, append(v.records, r)
			}
		}
	}
}

func (e *exchange) distances() []float64 {
	metres := make([]float64, len(e.sound))
	for i, r := range e.sound {
		metres[i] = sphere.Distance(e.at, r.Point)
	}
	return metres
}

// farthest returns the distance to the answer's farthest sound record.
func (e *exchange) farthest(g gauge) (metres float64) {
	for _, r := range e.sound {
		metres = max(metres, g.distance(e.at, r.Point))
	}
	return metres
}

// holds reports whether an answer has a record, by its id or its place.
func (e *exchange) holds(record oracle.Record) bool {
	return slices.ContainsFunc(e.Records, func(r oracle.Record) bool { return r.ID == record.ID || r.Point == record.Point })
}

// omitted returns the known records that an answer lacks. Places are compared too, since ids may change.
func (p *prober) omitted(e *exchange) []oracle.Record {
	ids, places := map[string]bool{}, map[orb.Point]bool{}
	for _, r := range e.Records {
		ids[r.ID], places[r.Point] = true, true
	}
	return slices.DeleteFunc(slices.Clone(p.seen.records), func(r oracle.Record) bool { return ids[r.ID] || places[r.Point] && !p.stated.RankOnly })
}

func (v *review) findMisplaced(e *exchange) {
	metres := e.distances()
	if len(metres) == 0 {
		return
	}
	// Of one or two records, none can vouch for another.
	const fewest = 3
	typical := slices.Sorted(slices.Values(metres))[len(metres)*3/4]
	var swapped []string
	for i, r := range e.sound {
		if metres[i] < farAway {
			continue
		}
		if farTimes*sphere.Distance(e.at, orb.Point{r.Point.Lat(), r.Point.Lon()}) < metres[i] {
			swapped = append(swapped, r.ID)
		} else if i >= maxAds && metres[i] > farTimes*typical {
			v.misplaced[r.ID] = true
		}
	}
	// If nearly all seem swapped, the query itself lies where the mirror image of the records does.
	if len(metres) < fewest || 2*len(swapped) <= len(metres) {
		for _, id := range swapped {
			v.misplaced[id] = true
		}
	}
}

// stepsBack returns the share of the records that are clearly nearer than the one before. The first is passed over.
func (v *review) stepsBack(history []*exchange) float64 {
	back, steps := 0, 1
	for _, e := range history {
		metres := e.distances()
		for i := 2; i < len(metres); i++ {
			steps++
			if metres[i] < metres[i-1]-v.margin {
				back++
			}
		}
	}
	return float64(back) / float64(steps)
}

// dropStrays takes from a sorted answer the records that stand too early for their distance, and returns how many led it.
func (v *review) dropStrays(e *exchange) (ads int) {
	metres, kept := e.distances(), []oracle.Record(nil)
	before := 0.0
	for i, r := range e.sound {
		next := metres[i+1 : min(i+1+maxAds, len(metres))]
		leadsFromBeyond := i == 0 && len(next) > 0 && metres[0] > slices.Max(metres[1:])*(1+modelError)+roundingError
		if leadsFromBeyond || len(next) > 0 && metres[i] > slices.Min(next)+v.margin {
			if len(kept) == 0 {
				ads++
			}
			continue
		}
		if len(kept) > 1 { // The first may be an advertisement from nearby.
			v.slack = max(v.slack, min(before-metres[i], v.margin))
		}
		before, kept = metres[i], append(kept, r)
	}
	e.sound = kept
	return min(ads, maxAds)
}

// omitsNear reports whether full answers leave out many records that lie well within them.
func (p *prober) omitsNear() bool {
	omitted, listed := 0, 1
	for _, e := range p.history {
		if len(e.sound) == 0 || p.short(e) || p.stated.RankOnly {
			continue
		}
		metres := slices.Sorted(slices.Values(e.distances()))
		within := metres[len(metres)*3/4] - p.seen.margin
		nearer, _ := slices.BinarySearch(metres, within)
		listed += nearer
		for _, r := range p.omitted(e) {
			if sphere.Distance(e.at, r.Point) < within {
				omitted++
			}
		}
	}
	return omitted > maxAds && float64(omitted) >= omittingShare*float64(omitted+listed)
}

// reachesCap reports whether several answers stopped at the same length, or one left out what it should have held.
func (p *prober) reachesCap() bool {
	const several = 3
	ends := map[orb.Point]bool{}
	for _, e := range p.history {
		if len(e.Records) >= p.seen.longest && len(e.sound) > 0 {
			ends[e.sound[len(e.sound)-1].Point] = true
		}
	}
	return len(ends) >= several || p.omitsNear()
}

// search returns the kind of search to state. A radius search is sound in any order, but a nearest one is cheaper.
func (p *prober) search() oracle.Search {
	switch adjustable := p.reach.unit > 0; {
	case p.isBox():
		return oracle.BoxSearch
	case p.omitsNear() && (adjustable || p.reach.first.bounded()):
		return oracle.RadiusSearch
	case p.seen.unsorted && adjustable && (p.reachesCap() || p.seen.longest >= p.stated.K):
		return oracle.RadiusSearch
	}
	return oracle.NearestSearch
}

// listsAll reports whether the service sends every match within its radius, in an order of its own.
func (p *prober) listsAll() bool { return p.seen.unsorted && !p.isBox() && !p.reachesCap() }
