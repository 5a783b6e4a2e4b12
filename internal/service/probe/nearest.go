package probe

import (
	"fmt"
	"slices"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/warning"
)

// A verdict of true needs at least this many chances for a record to be found missing.
const minChecks = 5

// reportNearest reports on a search for the nearest records, and returns any line for its tolerance.
func (p *prober) reportNearest(r *Report, radius float64) (lines []string) {
	auditor := p.audit(radius)
	p.reportK(r, radius)
	for _, w := range auditor.Warnings() {
		// Advertisements come from beyond the radius too, and have a warning of their own.
		if w.Code != warning.KClamped && (w.Code != warning.BeyondRadius || !p.seen.hasAds) {
			r.Warnings = append(r.Warnings, w)
		}
	}
	p.reportRanking(r, auditor.RankingFault())
	switch {
	case p.stated.RankOnly:
		r.Evidence.Search = "without coordinates, no other search can be counted"
	case p.listsAll():
		r.Evidence.Search = "it sends every match within the radius, in an order of its own"
	case r.TrueKNN != nil && !*r.TrueKNN:
		r.Evidence.Search = "the request gives a point, and no other search fits better"
	default:
		r.Evidence.Search = "it sends the nearest records first"
	}
	if tolerance := auditor.Tolerance(); tolerance > 0 {
		lines = append(lines, fmt.Sprintf("tolerance: %gm", tolerance))
	}
	return lines
}

// audit puts the answers through the checks of a run that states this radius, and the k that was found.
func (p *prober) audit(radius float64) *audit.Auditor {
	limits := p.stated
	limits.K, limits.Radius, limits.TakesDiscs = p.seen.longest, radius, false
	listsAll := p.listsAll()
	if listsAll {
		limits.K++
	}
	auditor := audit.New(limits)
	for again := true; again; {
		for _, e := range p.history {
			metres, known := p.reachOf(e, radius)
			if !known || e.flaky {
				continue
			}
			answer, as := e.Answer, limits
			as.Radius = metres
			if e.trial {
				as.K = len(e.Records)
			} else if !listsAll {
				as.K = min(p.capOn(e), as.K)
			}
			answer.Proved = as.Proves(e.at, e.Records)
			if e.heldBack {
				answer.Proved = min(answer.Proved, e.Proved)
			}
			if radius > 0 && (p.DropsOutside || p.reach.gauge != circle) {
				answer.Records = slices.DeleteFunc(slices.Clone(e.Records), func(r oracle.Record) bool { return sphere.Distance(e.at, r.Point) > as.Radius })
			}
			if listsAll {
				answer.Records = slices.SortedFunc(slices.Values(answer.Records), nearerTo(e.at))
			}
			answer.Total = 0 // It gets a verdict of its own.
			auditor.Observe(oracle.PointAt(e.at), answer)
		}
		if _, again = auditor.Revised(); again {
			auditor.Restart()
		}
	}
	return auditor
}

func (p *prober) reportRanking(r *Report, fault string) {
	if p.stated.RankOnly {
		r.Evidence.TrueKNN = "it cannot be checked without coordinates"
		return
	}
	// A record is checked each time that another answer could have shown it missing.
	checks := -len(p.seen.records)
	for _, e := range p.history {
		checks += len(e.sound)
	}
	switch {
	case fault != "":
		r.TrueKNN, r.Evidence.TrueKNN = new(false), "see the warning "+fault
	case checks >= minChecks:
		r.TrueKNN = new(true)
		r.Evidence.TrueKNN = fmt.Sprintf("%d answers agree on the %d records seen", len(p.history), len(p.seen.records))
	default:
		r.Evidence.TrueKNN = "too few answers overlapped"
	}
}
