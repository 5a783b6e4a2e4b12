package estimator

import (
	"fmt"
	"math"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

const (
	// Another distance matters if it moves shared past its own interval, and by sharedShift of it or theirsShift of only_theirs.
	sharedShift, theirsShift = 0.02, 0.1
	// Names matter if they keep apart namesShift of the pairs that distance alone would make. Neighbours with other names explain fewer.
	namesShift = 0.2
	// With no pair among fewestAbsent places or more, the positions may be too far apart for twice the distance to show it.
	fewestAbsent = 20
)

// warnings names the cases in which the result hangs on the rule for a match.
func (o *overlapSummary) warnings(shared, onlyTheirs sampling.Estimate) (warnings []sampling.Warning) {
	within, margin := o.roster.Within, 0.0
	if shared.StdErr > 0 {
		margin = min(o.quantile(math.Inf(1))*shared.StdErr, (shared.High-shared.Low)/2)
	}
	shifted := func(shift float64) string {
		return figure.Number(min(max(shared.Value+shift, 0), float64(len(o.roster.inside))), 0)
	}
	halved, doubled, byNames := o.Shift(0.5, false), o.Shift(2, false), 0.0
	if o.roster.Field != "" {
		byNames = o.Shift(1, true)
	}
	if byNames > max(margin, namesShift*(shared.Value+byNames)) {
		warnings = append(warnings, sampling.Warning{Code: warning.NamesDiffer, Message: fmt.Sprintf(
			"shared is %s, and would be about %s if the field %s did not have to agree. If the two lists name the same places in different words, match by distance alone",
			shifted(0), shifted(byNames), field.Quote(o.roster.Field))})
	}
	switch {
	case max(-halved, doubled) > max(margin, min(sharedShift*shared.Value, theirsShift*onlyTheirs.Value)):
		warnings = append(warnings, sampling.Warning{Code: warning.MatchDistance, Message: fmt.Sprintf(
			"the overlap hangs on the matching distance, and the intervals do not allow for that: shared is about %s within %s, %s within %s and %s within %s. "+
				"Choose a distance that takes in the error of the positions, and where that also takes in neighbours, match names too",
			shifted(halved), sphere.FormatRound(within/2), shifted(0), sphere.FormatRound(within), shifted(doubled), sphere.FormatRound(2*within))})
	case o.whole.Least == 0 && byNames == 0 && len(o.PlaceOf) > 0 && float64(len(o.roster.inside))-o.whole.Most >= fewestAbsent:
		warnings = append(warnings, sampling.Warning{Code: warning.MatchDistance, Message: fmt.Sprintf(
			"no record lies within %s of a known place. If the two lists do share places, their positions differ by more: try a longer distance",
			sphere.FormatRound(within))})
	}
	return warnings
}
