package estimator

import (
	"fmt"
	"math"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/internal/measure"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// OutOfReach describes the ground that no text of a gazetteer can reach.
type OutOfReach struct {
	// AreaKm2 and Share, of the region, are those of the ground that the run found to be so. A run that samples finds only a part.
	AreaKm2 float64 `json:"area_km2"`
	Share   float64 `json:"share"`
	// Records is the forecast of the unseen records on all such ground, whether or not they meet Where. The
	// estimates include them. Their intervals allow for any number from none to Most.
	Records float64 `json:"records"`
	Most    float64 `json:"most"`
}

// withUnreached adds to a total the forecast for the ground out of reach, and room for it to be wrong.
// The records seen nearest to that ground stand for those on it.
func (s *summary) withUnreached(e sampling.Estimate, records []int32, term func(int32) measure.Term, all extent) sampling.Estimate {
	u := s.unreached
	if u == nil {
		return e
	}
	var count, value, size, seen float64
	for _, record := range records {
		share, x := u.Shares[record], term(record).Value
		count, value, size, seen = count+share, value+share*x, size+share*math.Abs(x), seen+x
	}
	if count > 0 {
		all.meanSize = max(all.meanSize, size/count)
	}
	most := all.worth(u.Most, s.unreachedShare(records))
	// The draws and the forecast err independently, so their upper arms add as standard errors do.
	e.Value, e.High, e.Exact = e.Value+value, e.Value+value+math.Hypot(e.High-e.Value, most-value), false
	if all.signed {
		e.Low -= most
	} else if e.Low > seen {
		e.Low -= u.Astray * (e.Low - seen)
	}
	e.StdErr = math.Hypot(e.StdErr, most/(2*strayErrors))
	return e
}

// unreachedShare returns the part of the records out of reach that may belong with some of those
// seen: their part of the records beside that ground, or of all records if that is more.
func (s *summary) unreachedShare(records []int32) float64 {
	var beside, weight float64
	for _, record := range records {
		beside, weight = beside+s.unreached.Shares[record], weight+s.tally.Weights[record]
	}
	return min(max(beside/max(s.unreached.Count, math.SmallestNonzeroFloat64), weight/max(s.tally.Total, 1)), 1)
}

// ratioWithUnreached gives a mean or a share room for the records out of reach. Those of a city's
// centre are no random draw, so their mean is allowed to differ by a standard deviation, beside chance.
func (s *summary) ratioWithUnreached(e sampling.Estimate, records []int32, base float64, all extent, share bool) sampling.Estimate {
	if s.unreached == nil {
		return e
	}
	most := s.unreached.Most * s.unreachedShare(records)
	shift := (most + strayErrors*math.Sqrt(most)) * math.Sqrt(all.variance) / (base + most)
	if share {
		shift = max(shift, 1/(base+1))
	}
	e.StdErr, e.Low, e.High, e.Exact = math.Hypot(e.StdErr, shift/strayErrors), e.Low-shift, e.High+shift, false
	if share {
		e.Low, e.High = max(e.Low, 0), min(e.High, 1)
	}
	return e
}

// noteUnreached puts the ground out of reach in a result that is otherwise finished.
func (r *run) noteUnreached(u *design.Unreached, result *Result) {
	if u == nil {
		return
	}
	if u.Empties > 0 {
		result.Warnings = append(result.Warnings, sampling.Warning{Code: warning.EmptyPlaces, Message: fmt.Sprintf(
			"the area round %s was taken to be empty because they listed nothing. A service may answer so to a place name that it does not know, "+
				"so the result is not exact, and the interval has room for that", figure.Plural(u.Empties, "place name"))})
	}
	if u.Astray > 0 {
		result.Warnings = append(result.Warnings, sampling.Warning{Code: warning.AnswersAstray, Message: fmt.Sprintf(
			"%.0f%% of the answers missed much of the area round their place name, because the records are too dense for so rough a position. "+
				"So the estimate leans on the forecast and may be biased, and the interval is widened for that. A larger k helps, and so does a crawl",
			100*u.Astray)})
	}
	if len(u.Boxes) == 0 {
		return
	}
	const squareKm = 1e6
	out := &OutOfReach{AreaKm2: u.Area / squareKm, Share: min(u.Area/r.region.Area(), 1), Records: u.Count, Most: u.Most}
	amount := "at least"
	if result.Complete {
		amount, result.CallsToHalve = "about", 0
	}
	result.OutOfReach, result.Complete, result.CallsToCrawl = out, false, 0
	result.Warnings = append(result.Warnings, sampling.Warning{Code: warning.OutOfReach, Message: fmt.Sprintf(
		"no place name can reach %s %s km², or %s%% of the region: the answers of the places round it stop short. The count includes a forecast "+
			"of %.0f unseen records there, and its interval allows for 0 to %.0f. More calls cannot narrow that, but a finer gazetteer, "+
			"a larger k or radius, or a region without that area can",
		amount, threeFigures(out.AreaKm2), threeFigures(100*out.Share), out.Records, math.Ceil(out.Most))})
	if result.Map != nil {
		result.Map.Uncovered = append(result.Map.Uncovered, u.Boxes...)
	}
}

func threeFigures(x float64) string {
	const hundreds = 100
	if x >= hundreds {
		return figure.Count(int(math.Round(x)))
	}
	return fmt.Sprintf("%.3g", x)
}
