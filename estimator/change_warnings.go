package estimator

import (
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// warnings names the assumptions of a change that did not hold. share is the part that the new area's sample has in the count.
func (x *contrast) warnings(share float64) []sampling.Warning {
	ofNewArea := []string{warning.BudgetTooSmall, warning.FewDraws, warning.RadiusHidesClusters, warning.SteepPeaks, warning.FromStoredAnswers}
	warnings := slices.DeleteFunc(slices.Clone(x.fresh.Warnings), func(w sampling.Warning) bool {
		return slices.Contains(ofNewArea, w.Code) && (share < 0.5 || x.fresh.Stated != nil) || w.Code == warning.CrawlIncomplete
	})
	add := func(w sampling.Warning) { warnings = append(warnings, w) }
	if reason := x.weakness(); reason != "" {
		add(sampling.Warning{Code: warning.WeakBaseline, Message: reason})
	}
	if !x.byFresh && x.tally.Draws < tuning.FewestRevisits && x.tally.Grain > tuning.LittleUnseen &&
		!slices.ContainsFunc(warnings, func(w sampling.Warning) bool { return w.Code == warning.BudgetTooSmall }) && x.base.Guess < tuning.ThinWeightError {
		add(sampling.Warning{Code: warning.BudgetTooSmall, Message: fmt.Sprintf(
			"the change rests on about %.0f random draws, which are too few for intervals that hold. Use %d calls or more in both studies",
			x.tally.Draws, max(tuning.AdvisedQueries, 2*min(x.fresh.Calls, x.before.Calls)))})
	}
	if closed, sought := float64(x.seen.ClosingsSeen), float64(x.seen.Revisited); sought >= tuning.FewestRevisits && sought-closed < tuning.LeastInCommon*sought {
		add(sampling.Warning{Code: warning.LittleInCommon, Message: fmt.Sprintf(
			"only %.0f of the %.0f earlier records that were looked for are still there. Check that both studies are of one database. "+
				"If its ids and its positions have both changed, then opened and closed are too high by the same number", sought-closed, sought)})
	}
	if m := &x.markets; m.presumed >= tuning.MarketSeed || m.unexplored >= tuning.MarketSeed {
		edge := "It was followed to its edge"
		if m.unexplored >= tuning.MarketSeed {
			edge = "The budget ended before its edge was found, so it may be far larger than the interval allows. Raise the budget"
		}
		add(sampling.Warning{Code: warning.NewMarket, Message: fmt.Sprintf(
			"there is a new market, with %d records seen near %.4f,%.4f. Of those in such markets, %d lie outside the area that the earlier study proved. "+
				"They are taken to have opened, because they lie far closer than the records there did. %s", m.size, m.at.Lat(), m.at.Lon(), m.presumed, edge)})
	}
	if x.disagreement != 0 {
		direction := map[bool]string{true: "more", false: "fewer"}[x.disagreement > 0]
		add(sampling.Warning{Code: warning.ChangeElsewhere, Message: fmt.Sprintf(
			"the new calls point to about %.0f %s records than the earlier count and the change in its area add up to. Either the change is greater "+
				"outside that area, as with a small new market, or one of the counts is far off. The intervals are widened to allow for both",
			math.Abs(x.disagreement), direction)})
	}
	return warnings
}

// weakness says why the earlier study is a poor base, if it is.
func (x *contrast) weakness() string {
	const next = " This run is a better base for the next change"
	doubted := slices.IndexFunc(x.before.Warnings, func(w sampling.Warning) bool {
		return slices.Contains([]string{warning.BudgetTooSmall, warning.RadiusHidesClusters, warning.AnswersAstray}, w.Code)
	})
	switch {
	case x.base.Guess >= tuning.ThinWeightError:
		return "the earlier study took its count from stated totals, and listed records in only a few places. " +
			"So opened, closed and the figures of groups are rough, and their intervals may not hold." + next
	case x.base.Guess >= tuning.ForecastWeightError && x.before.Stated == nil:
		return "the earlier study kept only its answers, so the weights of its area are a forecast and not a sample's. " +
			"The intervals are wider for that, and less sure." + next
	case x.base.Faults > 0:
		return "the service had faults in the earlier study, and a record that was missed then seems to have opened. The intervals have room for that"
	case doubted >= 0 && x.before.Stated == nil:
		return fmt.Sprintf("the earlier study warned %s, and the change rests on its weights", x.before.Warnings[doubted].Code)
	}
	return ""
}
