package probe

import (
	"fmt"
	"math"
	"slices"

	"github.com/nearcount/nearcount/internal/service/audit"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

const (
	// A verdict of true needs at least this many chances for a record to be found missing.
	minChecks = 5
)

// A Report is what a probe found.
type Report struct {
	Seed  uint64 `json:"seed"`
	Calls int    `json:"calls"`
	// K and Radius are the limits to state. Radius is in metres, and nil if none was found.
	K      int      `json:"k"`
	Radius *float64 `json:"radius"`
	// TrueKNN is nil if the answers could not be checked against each other.
	TrueKNN *bool `json:"true_knn"`
	// Total is none, believable, unverified, capped or false.
	Total    string   `json:"total"`
	Evidence Evidence `json:"evidence"`
	// Lines are for the source file.
	Lines    []string           `json:"lines"`
	Warnings []sampling.Warning `json:"warnings"`
}

// Evidence gives the grounds for each finding, in words.
type Evidence struct {
	K       string `json:"k"`
	Radius  string `json:"radius"`
	TrueKNN string `json:"true_knn"`
	Total   string `json:"total"`
}

func (p *prober) report() *Report {
	r := &Report{Calls: p.calls, Warnings: []sampling.Warning{}}
	radius, radiusText := p.reportRadius(r)
	auditor := p.audit(radius)
	p.reportK(r, auditor)
	for _, w := range auditor.Warnings() {
		if w.Code != warning.KClamped {
			r.Warnings = append(r.Warnings, w)
		}
	}
	p.reportRanking(r, auditor)
	r.Total, r.Evidence.Total = p.judgeTotal(radius)

	r.Lines = []string{fmt.Sprint("k: ", r.K)}
	if radius > 0 {
		r.Radius, r.Lines = &radius, append(r.Lines, "radius: "+radiusText)
	} else if p.stated.Radius > 0 {
		r.Lines = append(r.Lines, "# Take out the radius.")
	}
	if tolerance := auditor.Tolerance(); tolerance > 0 {
		r.Lines = append(r.Lines, fmt.Sprintf("tolerance: %gm", tolerance))
	}
	return r
}

func (r *Report) warn(code, format string, args ...any) {
	r.Warnings = append(r.Warnings, sampling.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// reportRadius returns the radius to state, or 0 for none.
func (p *prober) reportRadius(r *Report) (metres float64, text string) {
	stated := p.stated.Radius
	statedText := lengthText(stated)
	if p.stated.RankOnly {
		r.Evidence.Radius = "it cannot be measured without coordinates"
		return stated, statedText
	}
	b := p.bracket()
	// The two ends are often too close to tell apart in kilometres.
	reached := "a record came from " + figure.Number(b.low, 0) + " m away"
	r.Evidence.Radius = reached + ", and no answer showed a limit"
	if b.bounded() {
		r.Evidence.Radius = reached + ", and one " + figure.Number(b.high, 0) + " m away did not"
	}
	switch {
	case !b.fixed():
		r.Evidence.Radius = "it is not fixed: " + r.Evidence.Radius
	case !b.bounded() && !p.SendsRadius && b.low > stated*(1+modelError):
		return 0, ""
	case stated > 0 && b.high >= stated*(1-radiusPrecision) && (p.SendsRadius || b.low <= stated*(1+modelError)):
		if b.low < stated*(1-2*modelError) {
			r.Evidence.Radius += ", so the stated radius is not confirmed"
		}
	case b.bounded():
		metres, text = roundest(b)
		if metres < p.stated.Reach()*(1-modelError) {
			r.warn(warning.RadiusClamped, "%s. Put 'radius: %s' in the source file.", r.Evidence.Radius, text)
		}
		return metres, text
	}
	return stated, statedText
}

// lengthText writes a length exactly, in the unit that makes it whole.
func lengthText(metres float64) string {
	switch miles := math.Round(metres / mile); {
	case math.Mod(metres, 1000) == 0:
		return fmt.Sprintf("%.0fkm", metres/1000)
	case math.Abs(miles*mile-metres) < 1e-6:
		return fmt.Sprintf("%.0fmi", miles)
	}
	_, digits := toFigures(metres, 12)
	return digits + "m"
}

// audit puts the answers through the checks of a run that states this radius.
func (p *prober) audit(radius float64) *audit.Auditor {
	limits := p.stated
	limits.K, limits.Radius = p.longest, radius
	for _, e := range p.history {
		if !e.trial {
			limits.K = max(limits.K, e.asked)
		}
	}
	auditor := audit.New(limits)
	for again := true; again; {
		for _, e := range p.history {
			answer, as := e.Answer, limits
			if as.K = e.asked; e.trial {
				as.K = len(e.Records)
			}
			if answer.Proved = as.Proves(e.at, e.Records); p.heldBack(e) {
				answer.Proved = min(answer.Proved, e.Proved)
			}
			answer.Total = 0 // It gets a verdict of its own.
			auditor.Observe(e.at, answer)
		}
		if _, again = auditor.Revised(); again {
			auditor.Restart()
		}
	}
	return auditor
}

func (p *prober) reportK(r *Report, auditor *audit.Auditor) {
	var best *exchange // the longest answer, and of those the one that asked for most
	for _, e := range p.history {
		if len(e.Records) == p.longest && (best == nil || e.asked > best.asked) {
			best = e
		}
	}
	capped := slices.ContainsFunc(auditor.Warnings(), func(w sampling.Warning) bool { return w.Code == warning.KClamped })
	r.K, r.Evidence.K = p.longest, fmt.Sprintf("asked for %d and got %d", best.asked, p.longest)
	switch {
	case capped:
		r.Evidence.K += ", though more were in reach"
	case p.refusedK > 0:
		r.Evidence.K += fmt.Sprintf("; a request for %d was refused", p.refusedK)
	case p.longest < p.stated.K && (p.k == p.stated.K || p.stated.Pages > 1):
		r.K = p.stated.K
		r.Evidence.K += fmt.Sprintf(", so the stated %d was neither reached nor contradicted", p.stated.K)
	}
	if r.K < p.stated.K {
		r.warn(warning.KClamped, "k is stated as %d, but the probe %s. Put 'k: %d' in the source file.", p.stated.K, r.Evidence.K, r.K)
	}
}

func (p *prober) reportRanking(r *Report, auditor *audit.Auditor) {
	if p.stated.RankOnly {
		r.Evidence.TrueKNN = "it cannot be checked without coordinates"
		return
	}
	fault := auditor.RankingFault()
	// A record is checked each time that another answer could have shown it missing.
	listed, checks := map[string]bool{}, 0
	for _, e := range p.history {
		for _, record := range e.Records {
			if listed[record.ID] {
				checks++
			}
			listed[record.ID] = true
		}
	}
	switch verdict := fault == ""; {
	case !verdict:
		r.TrueKNN, r.Evidence.TrueKNN = &verdict, "see the warning "+fault
	case checks >= minChecks:
		r.TrueKNN = &verdict
		r.Evidence.TrueKNN = fmt.Sprintf("%d answers agree on the order and on all %d records seen", len(p.history), len(listed))
	default:
		r.Evidence.TrueKNN = "too few answers overlapped"
	}
}
