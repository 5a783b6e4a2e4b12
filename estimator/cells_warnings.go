package estimator

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

const (
	// minDraws is the fewest draws with records whose spread says anything about the cells not drawn.
	minDraws = 5
	// densitySample is the most records seen whose cells are bounded to look for dense places.
	densitySample = 300
)

// drawSpread describes how evenly the draws that met a record share the count.
type drawSpread struct {
	telling int
	// effective is Kish's effective number of draws.
	effective float64
	// heaviest is the largest share of the count from one draw, and unproved the share from unproved cells.
	heaviest, unproved float64
	smallestArea       float64
	// logSpread is the standard deviation of the logarithms of the weights.
	logSpread float64
}

func (s *cellSample) spread() drawSpread {
	d := drawSpread{smallestArea: math.Inf(1)}
	var sum, squares float64
	var logs, counts []float64
	for _, cell := range s.cells {
		y, hits := cell.weight*float64(len(cell.Records)), float64(cell.hits)
		sum, squares = sum+hits*y, squares+hits*y*y
		d.telling, d.heaviest, d.smallestArea = d.telling+cell.hits, max(d.heaviest, y), min(d.smallestArea, cell.Area)
		logs, counts = append(logs, math.Log(cell.weight)), append(counts, hits)
		if cell.Unproved {
			d.unproved += hits * y
		}
	}
	if sum > 0 {
		d.logSpread = stat.StdDev(logs, counts)
		d.effective, d.heaviest, d.unproved = sum*sum/squares, d.heaviest/sum, d.unproved/sum
	}
	return d
}

// doubts are the signs that a run's intervals should not be believed.
type doubts struct {
	drawSpread
	tooFew, lopsided, lowerBound bool
	// dense is the evidence that the draws missed dense places, if there is any.
	dense string
}

// unsettled reports whether there is a doubt that more draws could lift.
func (d doubts) unsettled() bool { return d.tooFew || d.lopsided || d.dense != "" }

func (s *cellSample) doubts() doubts {
	if s.census {
		return doubts{}
	}
	d := doubts{drawSpread: s.spread()}
	d.tooFew = d.telling < minDraws
	if s.finder == nil {
		return d
	}
	// These methods have no way to allow for records that answers leave out.
	faults := s.checker.Allowance(false)
	d.lowerBound = s.overfull > 0 || faults.Open || faults.Missed > 0
	// Evenly spread records give an effective number near 70% of the draws, and a logSpread near 0.55.
	// A short run cannot show the first sign, but shows the second.
	d.lopsided = !d.tooFew && (d.effective < 0.25*float64(d.telling) && d.heaviest > 0.02 || d.effective < 30 && d.logSpread > 1.05)
	if !s.blind && d.telling > 0 {
		d.dense = s.denseEvidence(d.drawSpread)
	}
	return d
}

// denseEvidence looks, among the records that the answers showed in passing, for a kind that the draws never met.
func (s *cellSample) denseEvidence(d drawSpread) string {
	count := s.estimates(s.book.matching, doubts{})[0]
	if seen := float64(len(s.places)); seen > count.Value+5*count.StdErr {
		return fmt.Sprintf("%.0f records were seen, but the draws account for only %.0f", seen, count.Value)
	}
	const smaller = 4
	tried, tiny := 0, 0
	for i := 0; i < len(s.places); i += 1 + len(s.places)/densitySample {
		if tried++; s.finder.AreaAtMost(s.places[i]) < d.smallestArea/smaller {
			tiny++
		}
	}
	// Among evenly spread records, about one in a hundred is that small, and fewer as the draws go on.
	if share := float64(tiny) / float64(tried); tiny >= 3 && share > max(0.02, 1/float64(d.telling)) {
		return fmt.Sprintf("%.0f%% of the records seen have cells under a quarter the size of the smallest drawn", 100*share)
	}
	return ""
}

func (s *cellSample) warnings(d doubts) (warnings []sampling.Warning) {
	remedy := "Use the adaptive method, which goes to where the records are"
	if s.blind {
		remedy = "Raise the budget, or estimate the towns as regions of their own"
	}
	if s.finder == nil {
		warnings = append(warnings, naiveWarning())
	}
	if d.tooFew {
		advice := "Raise the budget, or check that the region and any condition hold some"
		if d.telling > 0 || s.draws == 0 {
			advice = fmt.Sprintf("About %d calls would give 30", s.callsFor(30*float64(s.answers())/float64(max(d.telling, 1))))
		}
		warnings = append(warnings, sampling.Warning{Code: warning.BudgetTooSmall, Message: fmt.Sprintf(
			"%d draw(s) were finished and %d met a record to count, too few for an interval that can be trusted. %s", s.draws, d.telling, advice)})
	}
	if d.lopsided {
		warnings = append(warnings, sampling.Warning{Code: warning.FewDraws, Message: fmt.Sprintf(
			"a few draws carry the estimate: %d are worth only %.0f of equal weight, and one gives %.0f%% of the count. "+
				"Cells differ so much in size that the interval is likely too narrow. %s", d.telling, d.effective, 100*d.heaviest, remedy)})
	}
	if d.dense != "" {
		warnings = append(warnings, sampling.Warning{Code: warning.DensePlacesMissed, Message: fmt.Sprintf(
			"the draws missed the dense places: %s. Counts and sums are likely too low, so their intervals have no upper end, "+
				"and means lean towards isolated records. %s", d.dense, remedy)})
	}
	if s.overfull > 0 && !s.census {
		warnings = append(warnings, sampling.Warning{Code: warning.PileExceedsK, Message: fmt.Sprintf(
			"%d draw(s) met a place that fills a whole answer of %d record(s) from one point. More may lie there unseen, "+
				"so counts and sums are lower bounds, and means give those piles too little weight. Raise k, or split the source with a filter and add the parts",
			s.overfull, s.limits.K)})
	}
	// The bar is about a third of the count's standard error on evenly spread records.
	if d.unproved > 0.25/math.Sqrt(d.effective) {
		warnings = append(warnings, sampling.Warning{Code: warning.CellsUnproved, Message: fmt.Sprintf(
			"%.0f%% of the count comes from cells whose area, or whose side of the region's edge, the answers could not settle. "+
				"Check that the service ranks by distance and keeps ties in one order, or use a region that holds more records", 100*d.unproved)})
	}
	if s.options.Precision > 0 && !d.lowerBound {
		if excess := s.excess(s.estimates(s.book.matching, doubts{})); excess > 1 {
			message := fmt.Sprintf("the run ended before the precision of %g%% was met", 100*s.options.Precision)
			if !d.unsettled() && !math.IsInf(excess, 1) {
				message += fmt.Sprintf(". About %d calls would meet it", s.callsFor(excess*excess*float64(s.answers())))
			}
			warnings = append(warnings, sampling.Warning{Code: warning.PrecisionNotMet, Message: message})
		}
	}
	return warnings
}
