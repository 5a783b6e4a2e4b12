package probe

import (
	"fmt"
	"slices"

	"github.com/nearcount/nearcount/internal/geo/sphere"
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
// the matches within the radius, or the whole database.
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
	most, least, times := slices.Max(totals), slices.Min(totals), 0
	for _, total := range totals {
		if total == most {
			times++
		}
	}
	looksCapped := times > 1 && (most%100 == 0 || most == 240 || most == 250)
	constant, checked := least == most && len(totals) == len(p.history), 0
	places := p.records()
	for _, e := range p.history {
		seen := 0
		for _, at := range places {
			if !p.stated.RankOnly && (radius == 0 || constant || sphere.Distance(e.at, at) < radius*(1-modelError)) {
				seen++
			}
		}
		seen = max(seen, len(e.Records))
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
	case constant && most == p.longest && most < p.k:
		return totalBelievable, fmt.Sprintf("every reply states %d and lists them all", most)
	case constant:
		return totalUnverified, fmt.Sprintf("every reply states %d, which may be the whole database; compare it with an estimate", most)
	case checked >= 2:
		return totalBelievable, fmt.Sprintf("it counts the matches within the radius, and was right in the %d replies that listed them all", checked)
	}
	return totalUnverified, "nothing contradicts it, but too few replies listed all their matches"
}
