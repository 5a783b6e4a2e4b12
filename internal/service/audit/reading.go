package audit

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// The order is judged on the first orderSamples answers, and on as many later ones that do not fit, each up to sampleLength records.
	orderSamples, sampleLength = 300, 60
	// In a shuffled list, half of the pairs that lie half a list apart are in the wrong order.
	unorderedShare = 0.3
	// Blur swaps nearly half of the neighbours that are closer than it. A few stray records swap very few.
	blurredShare = 0.2
	// Fewer than clearInversions are put down to blur only if they are under smallInversion of their distance, or coarseBlur.
	clearInversions, smallInversion = 4, 0.05
	// Under a blur of radius b, the median inversion is b/3 to b/2, and none passes 2b.
	blurTail = 6
	// A crowded answer is believed to this share of its reach.
	crowdedShare = 1.0 / 3
	// lastFew records together give a blurred answer's reach.
	lastFew = 3
)

// A reading is what the service's order is taken to mean. The zero reading is a true nearest search.
type reading struct {
	// grid is that to which it rounds a query.
	grid grid
	// blur is how far, in metres, two records' distances may disagree with their order: twice a position's error.
	blur float64
	// strays is true if some records are wholly out of place.
	strays bool
	// unordered is true if the order says nothing of distance.
	unordered bool
}

// differs reports whether answers read in one way had better be read again in the other.
func (r reading) differs(was reading) bool {
	return r.grid != was.grid || r.strays != was.strays || r.unordered != was.unordered ||
		r.blur > materialChange*was.blur || r.blur < was.blur/2
}

// orderEvidence holds answers in the service's own order.
type orderEvidence struct {
	samples []orderSample
	// first describes the first inversion beyond the slack. Until there is one, there is nothing to fit.
	first string
	// fitted is the number of samples at the last fit.
	fitted int
	// stretched describes an answer whose last record proved to be far beyond its place.
	stretched string
	// overshoots are the metres by which records lay outside the disc or box asked for.
	overshoots []float64
}

type orderSample struct {
	at     orb.Point
	places []orb.Point
}

// weighOrder adds an answer to the evidence, and fits the reading again if that has grown or has a surprise.
func (a *Auditor) weighOrder(r *reply) {
	e := &a.order
	ahead, behind, excess := r.worstInversion()
	a.flat.weigh(r, excess > a.stated.Tolerance, a.stated.Tolerance)
	if excess > 0 && e.first == "" {
		e.first = r.describeInversion(ahead, behind)
	}
	surprise := excess > 2*a.reading.blur && !a.reading.strays && !a.reading.unordered && a.reading.grid.decimals == 0 && !a.flat.established()
	if len(r.records) > 1 && (len(e.samples) < orderSamples || excess > 0 && len(e.samples) < 2*orderSamples) {
		sample := orderSample{at: r.at}
		for _, l := range r.records[:min(len(r.records), sampleLength)] {
			sample.places = append(sample.places, l.Point)
		}
		e.samples = append(e.samples, sample)
	}
	if surprise || len(e.samples) > e.fitted+e.fitted/2 || a.flat.established() {
		a.fitReading()
	}
}

// fitReading finds the simplest reading that explains the order of the answers so far.
func (a *Auditor) fitReading() {
	e := &a.order
	switch {
	case a.stated.Search.Form() != oracle.Point:
		a.reading = reading{}
		// A stated tolerance stands until a record lies farther out than that.
		if slices.ContainsFunc(e.overshoots, func(by float64) bool { return by > a.stated.Tolerance }) {
			a.reading.blur = 2 * overshoot(e.overshoots)
		}
		return
	case a.flat.established():
		a.reading = reading{}
		return
	case e.first == "":
		a.reading = reading{strays: e.stretched != ""}
		return
	}
	e.fitted = len(e.samples)
	now, best := reading{}, e.pairs(grid{})
	plain := len(best.inversions)
	for _, g := range grids {
		if p := e.pairs(g); len(p.inversions) < len(best.inversions) && 2*len(p.inversions)+clearInversions <= plain {
			now.grid, best = g, p
		}
	}
	if now.unordered = best.farInverted >= 2 && float64(best.farInverted) >= unorderedShare*float64(best.far); !now.unordered {
		now.blur = best.blur()
		now.strays = e.stretched != "" || slices.ContainsFunc(best.inversions, func(i inversion) bool { return i.size > 2*now.blur })
	}
	a.reading = now
}

// pairs compares the distances of records with their order.
type pairs struct {
	// steps are the differences between neighbours in a list, and inversions those that go backwards, smallest first.
	steps      []float64
	inversions []inversion
	// far counts the pairs that are half a list apart.
	far, farInverted int
}

type inversion struct{ size, distance float64 }

func (e *orderEvidence) pairs(g grid) (p pairs) {
	var distances []float64
	for _, s := range e.samples {
		centre := sphere.Vector(g.snap(s.at))
		distances = distances[:0]
		for _, place := range s.places {
			distances = append(distances, sphere.Between(centre, sphere.Vector(place)))
		}
		half := (len(distances) + 1) / 2
		for i, d := range distances[1:] {
			step := d - distances[i]
			if math.Abs(step) > slack(d) {
				p.steps = append(p.steps, math.Abs(step))
			}
			if -step > slack(d) {
				p.inversions = append(p.inversions, inversion{-step, d})
			}
		}
		for i, d := range distances[half:] {
			p.far++
			if distances[i]-d > slack(d) {
				p.farInverted++
			}
		}
	}
	slices.SortFunc(p.inversions, func(x, y inversion) int { return cmp.Compare(x.size, y.size) })
	return p
}

// blur returns the disagreement that all records share, as against the large one of a few strays. It is 0 if there is none.
func (p *pairs) blur() float64 {
	if len(p.inversions) == 0 {
		return 0
	}
	quartile := p.inversions[len(p.inversions)/4]
	near := 0
	for _, step := range p.steps {
		if step <= quartile.size {
			near++
		}
	}
	common := p.upTo(2 * blurTail * quartile.size)
	if float64(len(p.inversions)/4+1) < blurredShare*float64(near) || len(common) < clearInversions && quartile.size > max(smallInversion*quartile.distance, coarseBlur) {
		return 0
	}
	// The 98th percentile is about 1.55 b, and is steady where a few strays are mixed in.
	const toWorst = 1.3
	common = p.upTo(blurTail * common[len(common)/2].size)
	return toWorst * common[len(common)*49/50].size
}

func (p *pairs) upTo(size float64) []inversion {
	if end := slices.IndexFunc(p.inversions, func(i inversion) bool { return i.size > size }); end >= 0 {
		return p.inversions[:end]
	}
	return p.inversions
}

// tolerance is the stated one, less the part that a known grid accounts for.
func (a *Auditor) tolerance() float64 {
	return max(a.stated.Tolerance-a.reading.grid.slack(), 0)
}

// blurred reports whether the ranking is off by more than the source states.
func (a *Auditor) blurred() bool {
	const noiseOfFit = 1.25
	return a.reading.blur > noiseOfFit*a.tolerance()
}

// margin is what comes off a radius.
func (a *Auditor) margin() float64 { return max(a.tolerance(), a.reading.blur/2) }

// leeway is the largest disagreement, beyond the slack, that is no news.
func (a *Auditor) leeway() float64 { return max(a.tolerance(), 2*a.reading.blur) }

// Tolerance returns the tolerance in metres that the source should state, or 0 if the one that it has will do.
func (a *Auditor) Tolerance() float64 {
	if !a.blurred() || a.habits.notNearest {
		return 0
	}
	const step = 5
	return math.Ceil((a.reading.blur+roundingSlack)/step) * step
}

// measureClaim works out what an answer proves from the records that are in place, still in the service's order.
//
// Ground counts as proved if every record that truly lies there was listed. So a blurred answer
// loses only one position's error, and not two: the last records, on average, are shown where they are.
func (a *Auditor) measureClaim(r *reply, ceiling float64) {
	if r.short {
		r.claim = min(max(a.stated.Reach()-a.margin(), 0), ceiling)
		return
	}
	var reach, sum, n float64
	for _, l := range slices.Backward(r.records) {
		if l.fit != fits {
			continue
		}
		if reach = max(reach, l.distance); n < min(lastFew, float64(r.length/lastFew+1)) {
			sum, n = sum+l.distance, n+1
		}
	}
	if a.blurred() && n > 0 {
		reach = sum / n
	}
	reach = min(reach, a.stated.Reach())
	r.crowded = reach-a.margin() < crowdedShare*reach
	r.claim = min(max(reach-a.margin(), crowdedShare*reach), ceiling)
}
