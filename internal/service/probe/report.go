package probe

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/text/figure"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// A Report is what a probe found.
type Report struct {
	Seed  uint64 `json:"seed"`
	Calls int    `json:"calls"`
	// Search is the kind of search to state.
	Search oracle.Search `json:"search"`
	// K and Radius are the limits to state. Radius is in metres, and nil if none was found.
	K      int      `json:"k"`
	Radius *float64 `json:"radius"`
	// TrueKNN is nil if the answers could not be checked against each other.
	TrueKNN *bool `json:"true_knn"`
	// Total is none, believable, unverified, capped or false.
	Total    string   `json:"total"`
	Evidence Evidence `json:"evidence"`
	// Lines are for the source file.
	Lines []string `json:"lines"`
	// Notes say what was changed or left out, and what the user must set.
	Notes    []string           `json:"notes"`
	Warnings []sampling.Warning `json:"warnings"`

	// unit is the real one of the request's radius, or 0 if the radius does not follow the request.
	unit float64
	// records are those that were seen.
	records []oracle.Record
}

// Evidence gives the grounds for each finding, in words.
type Evidence struct {
	Search  string `json:"search"`
	K       string `json:"k"`
	Radius  string `json:"radius"`
	TrueKNN string `json:"true_knn"`
	Total   string `json:"total"`
}

func (p *prober) report() *Report {
	r := &Report{Calls: p.calls, Search: p.search(), Notes: []string{}, Warnings: []sampling.Warning{}, unit: p.reach.unit, records: p.seen.records}
	var radius float64
	var limits []string
	if p.isBox() {
		limits = p.reportSpans(r)
	} else {
		radius, limits = p.reportRadius(r)
	}
	if r.Search == oracle.NearestSearch {
		limits = append(limits, p.reportNearest(r, radius)...)
	} else {
		limits = append(limits, p.reportCapped(r, radius)...)
	}
	p.reportFlaky(r)
	r.Total, r.Evidence.Total = p.judgeTotal(radius)

	if r.Search != oracle.NearestSearch || cmp.Or(p.Search, oracle.NearestSearch) != r.Search {
		r.Lines = []string{"search: " + string(r.Search)}
	}
	r.Lines = slices.Concat(r.Lines, []string{fmt.Sprint("k: ", r.K)}, limits)
	return r
}

func (r *Report) warn(code, format string, args ...any) {
	r.Warnings = append(r.Warnings, sampling.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

func (r *Report) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// reportRadius returns the radius to state, or 0 for none, and the lines about it.
func (p *prober) reportRadius(r *Report) (metres float64, lines []string) {
	var text string
	switch {
	case p.stated.RankOnly:
		r.Evidence.Radius, r.unit = "it cannot be measured without coordinates", p.Unit
		metres, text = p.stated.Radius, lengthText(p.stated.Radius)
	case p.reach.unit > 0:
		metres, text = p.size*p.reach.unit, p.sizeText(p.size)
		r.Evidence.Radius = p.requestedEvidence()
		if p.reach.unit == 1 {
			text = lengthText(metres)
		}
	default:
		metres, text = p.fixedRadius(r)
	}
	if metres == 0 {
		if p.stated.Radius > 0 {
			lines = []string{"# Take out the radius."}
		}
		return 0, lines
	}
	r.Radius, lines = &metres, []string{"radius: " + text}
	if metres < p.stated.Reach()*(1-modelError) && p.reach.unit == 0 || metres < p.reach.firstSize*p.reach.unit*(1-modelError) {
		r.warn(warning.RadiusClamped, "%s. Put 'radius: %s' in the source file.", r.Evidence.Radius, text)
	}
	if p.reach.gauge != circle {
		r.Evidence.Radius += "; it searches a box and not a disc, so what lies in the corners is dropped"
		lines = append(lines, "drop_beyond_radius: true")
	}
	return metres, lines
}

// sizeText writes a radius of the request with its unit.
func (p *prober) sizeText(size float64) string { return numberText(size) + unitOf(p.reach.unit).name }

func (b bracket) String() string {
	// The two ends are often too close to tell apart in kilometres.
	reached := "a record came from " + figure.Number(b.low, 0) + " m away"
	if !b.bounded() {
		return reached + ", and no answer showed a limit"
	}
	return reached + ", and one " + figure.Number(b.high, 0) + " m away did not"
}

// requestedEvidence describes a radius that follows the request.
func (p *prober) requestedEvidence() string {
	r := &p.reach
	text := fmt.Sprintf("the request gives it in %s: asked for %s, %s", unitOf(r.unit).plural, numberText(r.firstSize), r.first)
	if p.size != r.firstSize {
		text += "; " + numberText(p.size) + " was honoured"
	}
	if r.tooLarge > 0 {
		text += "; " + numberText(r.tooLarge) + " was not"
	}
	return text
}

// fixedRadius returns a radius that the service chooses for itself, or 0 for none.
func (p *prober) fixedRadius(r *Report) (metres float64, text string) {
	// Its ends were asked twice. A later answer that disagrees is for the checks to name.
	stated, b := p.stated.Radius, p.reach.first
	r.Evidence.Radius = b.String()
	switch share := p.narrowing(b.gauge); {
	case !b.fixed():
		r.Evidence.Radius, r.unit = "it is not fixed: "+r.Evidence.Radius, p.Unit
	case !b.bounded() && b.low > stated*(1+modelError):
		return 0, ""
	case share < 1:
		return roundest(bracket{low: b.low * share, high: math.Inf(1)})
	case stated > 0 && b.high >= stated*(1-radiusPrecision)-b.slack && b.low <= stated*(1+modelError)+b.slack:
		if b.low < stated*(1-2*modelError)-b.slack {
			r.Evidence.Radius, r.unit = r.Evidence.Radius+", so the stated radius is not confirmed", p.Unit
		}
	case b.bounded():
		return roundest(b)
	}
	return stated, lengthText(stated)
}

// reportSpans returns the line for a box search's largest box.
func (p *prober) reportSpans(r *Report) []string {
	r.Evidence.Radius = "a box search has none"
	if p.size == wholeEarth {
		r.Evidence.Search = "it takes a box of the whole earth"
		return nil
	}
	r.Evidence.Search = fmt.Sprintf("a box with sides of %s° was honoured", numberText(p.size))
	if !slices.Contains(p.reach.honoured, p.size) {
		r.Evidence.Search = fmt.Sprintf("a box with sides of %s° was taken, though no record came from its edge", numberText(p.size))
	}
	if p.reach.tooLarge > 0 {
		r.Evidence.Search += fmt.Sprintf(", and one of %s° was not", numberText(p.reach.tooLarge))
	}
	return []string{"max_span: " + numberText(p.size)}
}

// reportCapped reports on a search that sends some of the matches, and returns the lines for its smallest size and its edges.
func (p *prober) reportCapped(r *Report, radius float64) []string {
	p.reportK(r, radius)
	r.Evidence.Search = cmp.Or(r.Evidence.Search, "it sends some of the matches, which are not the nearest")
	r.TrueKNN, r.Evidence.TrueKNN = new(false), "a "+string(r.Search)+" search does not need that"
	switch {
	case p.isBox():
	case p.listsAll():
		r.Evidence.Search = "it sends the matches in no order of distance, and no cap was seen. The longest answer is taken for one, to be safe"
		r.TrueKNN, r.Evidence.TrueKNN = new(true), "no answer left out a record within its radius"
	case p.reach.unit == 0:
		r.warn(warning.MissingRecord, "answers leave out records that lie nearer than those they hold, and the request has no radius to narrow. "+
			"Wherever more than %d lie within the radius, some may never be shown. Look for a parameter that sorts by distance or sets the radius.", r.K)
	case p.Search != oracle.RadiusSearch:
		r.warn(warning.OutOfOrder, "the service does not send the nearest records first. Put 'search: radius' in the source file.")
	}
	edges := p.reportEdges(r)
	if e, record := p.firstGap(radius, func(*exchange) bool { return false }); e != nil {
		r.warn(warning.ShortAnswer, "the answer at %.6f,%.6f had room for more than its %s, but lacks the one at %.6f,%.6f. "+
			"A run asks again where answers disagree, and says if its count may be low.",
			e.at.Lat(), e.at.Lon(), figure.Plural(len(e.Records), "record"), record.Point.Lat(), record.Point.Lon())
	}
	return append(p.smallestLines(), edges...)
}

func (p *prober) smallestLines() []string {
	switch r := &p.reach; {
	case r.smallest == 0:
		return nil
	case p.isBox():
		return []string{"min_span: " + numberText(r.smallest)}
	case r.isMenu:
		var radii []string
		for _, size := range slices.Compact(slices.Sorted(slices.Values(r.honoured))) {
			if size <= p.size {
				radii = append(radii, p.sizeText(size))
			}
		}
		return []string{"radii: [" + strings.Join(radii, ", ") + "]"}
	}
	lines := []string{"min_radius: " + p.sizeText(p.reach.smallest)}
	// A service that will not take a small fraction may round every radius down.
	step := 1.0
	if p.reach.smallest < 1 {
		step = 0.1
	}
	if p.reach.unit > 1 && math.Abs(math.Remainder(p.size, step)) < 1e-9 {
		lines = append(lines, "radius_step: "+p.sizeText(step))
	}
	return lines
}

// stopsEarly reports whether a longest answer had room by its k, and yet left out a record in its reach.
func (p *prober) stopsEarly(radius float64) bool {
	return slices.ContainsFunc(p.history, func(e *exchange) bool {
		metres, known := p.reachOf(e, radius)
		if !known || len(e.Records) < p.seen.longest || e.asked <= len(e.Records) || p.stated.RankOnly && radius > 0 {
			return false
		}
		return slices.ContainsFunc(p.omitted(e), func(r oracle.Record) bool {
			return metres == 0 || p.reach.gauge.distance(e.at, r.Point) < metres*(1-unitPrecision)-p.seen.slack
		})
	})
}

// reportK says why k is what it is.
func (p *prober) reportK(r *Report, radius float64) {
	longest, asked := p.seen.longest, 0
	for _, e := range p.history {
		if len(e.Records) >= longest {
			asked = max(asked, e.asked)
		}
	}
	r.K, r.Evidence.K = longest, fmt.Sprintf("asked for %d and got %d", asked, longest)
	if !p.SendsK {
		r.Evidence.K = fmt.Sprint("the longest answer held ", longest)
	}
	isNearest := r.Search == oracle.NearestSearch
	switch {
	case p.stopsEarly(radius):
		r.Evidence.K += ", though more were in reach"
	case isNearest && p.listsAll():
		// An answer in no order proves nothing once it is full, so k must be out of reach.
		const room = 10
		roomy, _ := toFigures(float64(room*longest), 1)
		r.K = max(p.stated.K, asked)
		if r.K <= longest || !p.SendsK && r.K < 2*longest {
			r.K = min(int(roomy), reply.MaxRecords)
		}
		r.Evidence.K += ", and no cap was seen"
	case p.refusedK > 0:
		r.Evidence.K += fmt.Sprintf("; a request for %d was refused", p.refusedK)
	case longest < p.stated.K && (p.k == p.stated.K || p.stated.Pages > 1) && (isNearest || p.listsAll()):
		r.K = p.stated.K
		r.Evidence.K += fmt.Sprintf(", so the stated %d was neither reached nor contradicted", p.stated.K)
	}
	if r.K < p.stated.K {
		r.warn(warning.KClamped, "k is stated as %d, but the probe found otherwise: %s. Put 'k: %d' in the source file.", p.stated.K, r.Evidence.K, r.K)
	}
}
