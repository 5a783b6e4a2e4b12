package probe

import (
	"fmt"
	"slices"

	"github.com/paulmach/orb"
)

// The verdicts on the total that replies state.
const (
	totalNone       = "none"
	totalBelievable = "believable"
	totalUnverified = "unverified"
	totalCapped     = "capped"
	totalFalse      = "false"
)

// judgeTotal compares stated totals with the records seen. A total may count
// the matches within the radius or the box, or the whole database.
func (p *prober) judgeTotal(radius float64) (verdict, reason string) {
	var totals []int
	for _, e := range p.history {
		if e.Total > 0 {
			totals = append(totals, e.Total)
		}
	}
	if len(totals) == 0 {
		return totalNone, "replies state none, or the source file has no path for it"
	}
	most, least := slices.Max(totals), slices.Min(totals)
	// Queries that are asked again, or that each hold the whole database, agree without any cap.
	places := map[orb.Point]bool{}
	for _, e := range p.history {
		if e.Total == most {
			places[e.at] = true
		}
	}
	times, isRound := len(places), most%100 == 0 || most == 240 || most == 250
	looksCapped := times > 1 && isRound
	constant, checked := least == most && len(totals) == len(p.history), 0
	for _, e := range p.history {
		metres, known := p.reachOf(e, radius)
		if !known || e.void {
			continue
		}
		seen := 0
		for _, r := range p.seen.records {
			if !p.stated.RankOnly && (metres == 0 || constant || p.reach.gauge.distance(e.at, r.Point) < metres*(1-modelError)-p.seen.slack) {
				seen++
			}
		}
		if !p.seen.unsorted { // In no order, an advertisement passes for a match.
			seen = max(seen, len(e.sound))
		}
		switch {
		case e.Total > 0 && e.Total < seen && e.Total == most && looksCapped:
			return totalCapped, fmt.Sprintf("it stops at %d, where at least %d records were seen", most, seen)
		case e.Total > 0 && e.Total < seen:
			return totalFalse, fmt.Sprintf("a reply states %d where at least %d records were seen", e.Total, seen)
		case constant || !p.short(e):
		case e.Total > len(e.Records):
			return totalFalse, fmt.Sprintf("a reply states %d but holds %d, with room for more", e.Total, len(e.Records))
		case e.Total > 0:
			checked++
		}
	}
	switch {
	case looksCapped:
		return totalCapped, fmt.Sprintf("%d replies state %d and none more, which looks like a cap", times, most)
	case constant && most == p.seen.longest && most < p.k:
		return totalBelievable, fmt.Sprintf("every reply states %d and lists them all", most)
	case constant:
		return totalUnverified, fmt.Sprintf("every reply states %d, which may be the whole database; compare it with an estimate", most)
	case isRound:
		return totalUnverified, fmt.Sprintf("the largest is %d, which may be a cap", most)
	case checked >= 2:
		return totalBelievable, fmt.Sprintf("it counts the matches of each query, and was right in the %d replies that listed them all", checked)
	}
	return totalUnverified, "nothing contradicts it, but too few replies listed all their matches"
}
