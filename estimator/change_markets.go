package estimator

import (
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/revisit"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// markets sums up the new markets that are counted record by record, and not by the sample's weights.
type markets struct {
	// members gives the chance that each has opened, by its number among the records now.
	members map[int]float64
	// presumed counts those outside the earlier area. at is a place in the largest market, which has size records.
	presumed, size int
	at             orb.Point
	// unexplored forecasts the records at their edges that were not reached.
	unexplored float64
}

// findMarkets takes a market at its listed size if it is too large to have been missed, or if the
// weights make less of it than was listed. A small one keeps its weights, since it stands for others like it.
func (x *contrast) findMarkets() {
	if x.visit == nil || x.base.Covered && x.byFresh {
		return
	}
	var numbers []int
	var places []orb.Point
	for i, record := range x.now.Records {
		if x.now.Twins[i] < 0 {
			numbers, places = append(numbers, i), append(places, record.Point)
		}
	}
	m := &x.markets
	m.members = map[int]float64{}
	if !x.byFresh {
		m.unexplored = x.visit.Unexplored()
	}
	for _, market := range x.visit.Markets(places) {
		var listed, weighed float64
		for _, member := range market.Members {
			site := x.newSite(places[member.Number])
			listed, weighed = listed+member.New, weighed+x.tally.Scale*site.Weight()
		}
		if len(market.Members) > m.size {
			m.size, m.at = len(market.Members), places[market.Members[0].Number]
		}
		whole := market.Proofs >= tuning.MarketProofs && m.unexplored < tuning.MarketSeed
		if weighed > listed && !whole {
			continue
		}
		for _, member := range market.Members {
			m.members[numbers[member.Number]] = member.New
		}
	}
}

// noteMember counts a record of a market as opened. Only one in the earlier area is known to have.
func (x *contrast) noteMember(record int, sets []*events) {
	site, chance := &revisit.Site{Earlier: 1, Again: 1 / x.tally.Scale}, x.markets.members[record]
	x.carried[record] = chance
	if x.now.Alone(record) {
		x.noteEvent(x.now.Records[record], site, sets, func(set *events) *[]revisit.Term { return &set.opened }, &x.seen.Opened)
	} else {
		x.markets.presumed++
	}
	for _, set := range sets {
		set.inMarkets++
		if !x.now.Alone(record) {
			set.presumed += chance
		}
	}
}

// marketMargin returns the openings of a set that lie in markets beyond the earlier area, with room for what the markets' edges hide.
func (x *contrast) marketMargin(set *events) margin {
	m := &x.markets
	share := 1.0
	if len(m.members) > 0 {
		share = set.inMarkets / float64(len(m.members))
	}
	below := tuning.MarketError * set.presumed
	above := tuning.MarketError*(set.presumed+set.inMarkets) + tuning.UnexploredRoom*m.unexplored*share
	return margin{set.presumed, square((below + above) / (2 * strayErrors)), below, above}
}
