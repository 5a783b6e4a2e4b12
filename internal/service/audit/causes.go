package audit

import (
	"cmp"
	"fmt"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// warnOfHabits names the faults that changed how answers are read or queries are placed.
func (a *Auditor) warnOfHabits(all *warnings) {
	h := &a.habits
	if a.stated.Search == oracle.RadiusSearch && h.asDiscs != "" {
		all.add(warning.NotNearest, "%s. The service does not send the nearest records, so the run went on as a capped radius search, "+
			"which needs no order. Put 'search: radius' in the source file.", h.asDiscs)
	}
	if g := a.reading.grid; g.decimals > 0 {
		a.warnOfGrid(all, g)
	}
	if tolerance := a.Tolerance(); tolerance > 0 {
		all.add(warning.BlurredPositions, "%s. Positions seem to be shown up to about %s from where the service has them, and that was "+
			"allowed for. 'tolerance: %gm' in the source file states it.", a.order.first, sphere.FormatLength(a.reading.blur/2), tolerance)
	}
	if h.bounded != nil {
		all.add(warning.EmptyOutsideRegion, "the answer at %s, outside the region, is empty, though record %s is %s away. "+
			"The service seems to answer only for points in its own area, so later queries were kept inside the region. "+
			"Choose a region that lies within that area.", place(h.bounded.at), h.bounded.omitted, sphere.FormatLength(h.bounded.distance))
	}
	if h.noWrap != "" && !h.wraps {
		all.add(warning.NoWrap, "%s. The search does not wrap at the antimeridian, so queries near it were made on both sides.", h.noWrap)
	}
}

func (a *Auditor) warnOfGrid(all *warnings, g grid) {
	hidden, cells := a.hiddenInCells()
	stated := a.stated.Tolerance >= g.slack()-2*noise
	if stated && cells == 0 {
		return
	}
	text := fmt.Sprintf("%s. The order fits a query that is rounded to %s, so each answer was read from that point.",
		a.order.first, figure.Plural(g.decimals, "decimal"))
	if cells > 0 {
		text += fmt.Sprintf(" At %s the answer does not reach the next, and about %.0f records there are beyond any query: a larger k would show them.",
			figure.Plural(cells, "such point"), hidden)
	}
	if !stated {
		text += fmt.Sprintf(" Send more decimals if the request is what rounds them; otherwise 'decimals: %d' in the source file states it.", g.decimals)
	}
	all.add(warning.QueryRounded, "%s", text)
}

func (a *Auditor) warnOfStrays(all *warnings) {
	s := &a.strays
	if n := len(s.swapped) + len(s.adrift); n > 0 {
		all.add(warning.MisplacedRecords, "%s. In all, %d had latitude and longitude swapped, and were put right, and %d more were shown "+
			"in the wrong place. Each was counted where the service ranks it, and none was let stretch a disc. "+
			"The interval allows for those that are in the region by one place and not by the other.",
			cmp.Or(s.firstSwap, s.firstAdrift), len(s.swapped), len(s.adrift))
	}
	if a.tests.shy > 0 && len(s.swapped)+len(s.adrift) == 0 && !a.habits.notNearest && !a.blurred() {
		all.add(warning.MisplacedRecords, "%s came for one query, but not for another at the very place shown. "+
			"The service seems to have them elsewhere. The interval allows for that.", figure.Plural(a.tests.shy, "record"))
	}
	// One in k of the misplaced records leads its answer by chance.
	if a.stated.Search.Form() == oracle.Point && s.led > habit*len(s.adrift)/max(a.stated.K-1, 1)+min(len(s.adrift), habit) {
		all.add(warning.PromotedRecords, "%s, and %s in all led with a record from farther off, as an advertisement would. Such records "+
			"proved no area, and count only where they belong. If the request can turn promotions off, each answer will show more.",
			s.firstLead, figure.Plural(s.led, "answer"))
	}
}

// warnOfMisses names the cause of the records that answers left out.
func (a *Auditor) warnOfMisses(all *warnings) {
	m := a.misses()
	if m == nil {
		return
	}
	evidence := ""
	if i := a.findings.index(warning.MissingRecord); i >= 0 {
		evidence = a.findings[i].describe()
	}
	if m.pile != nil && !a.habits.notNearest {
		all.add(warning.PileExceedsK, "queries round %s keep getting the same %d records, which lie closer together than the ranking's error. "+
			"More may lie there unseen, so counts and sums are lower bounds. Raise k, or split the source with a filter and add the parts.", place(m.pile.Centre), a.stated.K)
	}
	changing := a.tests.gone > 0 && !a.habits.notNearest
	if changing {
		perCall := a.turnover(a.closures(), m) * a.seen()
		all.add(warning.DataChanging, "%s that had been listed could not be found again, even at the same place. The data seems to be changing: "+
			"of the records seen, about one closes in every %s calls. The interval allows for the count at any time during the run. "+
			"A higher rate, or a fresh cache, makes the run a sharper snapshot.", figure.Plural(a.tests.gone, "record"), figure.Number(max(1/perCall, 1), 0))
	}
	switch {
	case a.habits.notNearest:
		all.add(warning.MissingRecord, "%s. The service does not send the nearest records, so the true count may be much higher. If its request "+
			"takes a radius, write {radius_km} or the like there and put 'search: radius' in the source file. Otherwise make it sort by distance.",
			cmp.Or(evidence, a.order.first))
	case evidence == "", changing && a.tests.stillThere == 0:
	case m.splitByArea():
		all.add(warning.SplitByArea, "%s. The records fall into groups that are never listed together, as if each answer kept to the state of "+
			"its nearest record, so the count is a lower bound. Take each such area as a region of its own, and add the parts.", evidence)
	default:
		all.add(warning.MissingRecord, "%s. Where answers overlap, they left out %s of %s records, so about %.0f in the region were never shown. "+
			"The estimate allows for that.", evidence, figure.Number(sum(m.misses), 0), figure.Number(sum(m.trials), 0), m.hidden)
	}
}
