package design

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s2"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/forecast"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// A sample is the random part of a survey: its passes, their draws, and the records that each draw found.
type sample struct {
	model  *forecast.Model
	random *rand.Rand
	// records counts those seen in the region.
	records int

	passes  []pass
	draws   []*draw
	credits []credit
	claims  claims
	rounds  int32
	// drops counts the times that the passes were dropped.
	drops int
	// open draws still hold ground, and those in queue await their query.
	open, queue []*draw
}

func newSample(model *forecast.Model, random *rand.Rand) *sample {
	return &sample{model: model, random: random, claims: claims{}}
}

// A pass is one unbiased estimate of the records unseen when it began.
type pass struct {
	// start and end are the queries made before it and planned by its end.
	// horizon is the run's last query, as the budget gave it when the pass began.
	start, end, horizon int
	// seen is the number of records seen before it. unseen is the forecast of the rest, and doubt its plots' doubts summed.
	seen          int
	unseen, doubt float64
	// threshold is τ, the doubt at which a plot of weight 1 is certain to be drawn.
	threshold float64
	// variance is the foreseen variance of the pass's estimate, Σ s² (1/p - 1).
	variance float64
	search   *tuning.Search
}

// A credit counts a record in a draw.
type credit struct{ record, draw int32 }

// credit counts a record of the region, seen for the first time, in every open draw that holds it.
func (s *sample) credit(at orb.Point) {
	tree := s.model.Tree
	at = tree.Unwrapped(at)
	for t := tree.Root; t != nil && len(s.claims) > 0; t = t.KidAt(at) {
		for _, d := range slices.Backward(s.claims[t]) {
			s.credits = append(s.credits, credit{int32(s.records), d.index})
		}
	}
	s.records++
}

// dropPasses forgets all sampling so far. A sweep leaves so little unseen that it would only add noise.
func (s *sample) dropPasses() {
	s.passes, s.draws, s.credits, s.open, s.queue, s.claims = nil, nil, nil, nil, nil, claims{}
	s.drops++
}

// beginPass draws about n of the plots, for a pass whose start, end and horizon are set.
func (s *sample) beginPass(plots []plot, n float64, p pass) {
	p.seen, p.search = s.records, s.model.Search
	guard := 0.0
	for i := range plots {
		plots[i].chance = max(plots[i].doubt(), s.model.Search.LeastDoubt)
		p.unseen += plots[i].count
		p.doubt += plots[i].chance
		guard += math.Sqrt(plots[i].chance * plots[i].area)
	}
	for i := range plots {
		plots[i].chance += tuning.GuardShare * p.doubt * math.Sqrt(plots[i].chance*plots[i].area) / guard
	}
	p.threshold = scaleChances(plots, n)
	for i := range plots {
		p.variance += square(plots[i].doubt()) * (1/plots[i].chance - 1)
	}
	s.passes = append(s.passes, p)
	s.drawFrom(plots)
}

// standIn adds a pass that draws nothing, so that the forecast alone is the estimate.
func (s *sample) standIn(queries int) {
	p := pass{start: queries, end: queries, seen: s.records, search: s.model.Search}
	for _, plot := range plotsOf(s.model, 1) {
		p.unseen += plot.count
		p.doubt += plot.doubt()
	}
	p.variance = p.doubt * p.doubt
	s.passes = append(s.passes, p)
}

// scaleChances makes the plots' chances sum to n with none above 1, and returns the divisor.
func scaleChances(plots []plot, n float64) float64 {
	const mostRounds = 50
	divisor := math.Inf(1)
	for range mostRounds {
		free, rest, least := n, 0.0, math.Inf(1)
		for i := range plots {
			least = min(least, plots[i].chance)
			if plots[i].chance >= divisor {
				free--
			} else {
				rest += plots[i].chance
			}
		}
		if n >= float64(len(plots)) {
			divisor = least
			break
		}
		if free <= 0 || rest/free >= divisor {
			break
		}
		divisor = rest / free
	}
	for i := range plots {
		plots[i].chance = min(plots[i].chance/divisor, 1)
	}
	return divisor
}

// followUp closes the settled draws, and draws from the ground that they left open: each
// plot at its pass's threshold, but about most in all if that is fewer, or if spend is true. It returns all the plots.
func (s *sample) followUp(queries int, most float64, spend bool) (plots []plot) {
	wanted, stillOpen := 0.0, s.open[:0]
	for _, d := range s.open {
		if !d.settled {
			stillOpen = append(stillOpen, d)
			continue
		}
		// The older its pass, the less a follow-up will weigh.
		p := &s.passes[d.pass]
		threshold := s.model.Search.FollowUpThreshold * p.threshold / d.weight * max(float64(queries)/float64(p.end+1), 1)
		from := len(plots)
		plots = group(s.model, d.openGround(s.model, threshold/2), plots)
		for i := from; i < len(plots); i++ {
			p := &plots[i]
			p.parent, p.chance = d, max(p.doubt(), s.model.Search.LeastDoubt)/threshold
			d.offset += d.weight * p.count
			wanted += min(p.chance, 1)
		}
		s.claims.release(d)
	}
	s.open = stillOpen
	factor := 1.0
	if wanted > most || spend {
		factor = min(most/wanted, tuning.MostFollowUpBoost)
	}
	// A short budget raises the threshold. Lowering all chances alike, round after round, would give a dense place an enormous weight.
	if factor < 1 {
		scaleChances(plots, most)
	} else {
		for i := range plots {
			plots[i].chance = min(min(plots[i].chance, 1)*factor, 1)
		}
	}
	s.drawFrom(plots)
	return plots
}

// weightsOf returns what the leaves of some follow-ups stand for, beside a leaf of the latest pass.
func (s *sample) weightsOf(plots []plot) map[*forecast.Tile]float64 {
	weights := map[*forecast.Tile]float64{}
	for _, p := range plots {
		for _, t := range p.tiles {
			weights[t] += p.parent.weight * float64(s.passes[p.parent.pass].end) / float64(s.passes[len(s.passes)-1].end)
		}
	}
	return weights
}

// drawFrom takes a systematic sample of plots along a Hilbert curve, and queues it.
func (s *sample) drawFrom(plots []plot) {
	type stop struct {
		order s2.CellID
		plot  *plot
	}
	curve := make([]stop, len(plots))
	for i := range plots {
		curve[i] = stop{alongCurve(plots[i].centre), &plots[i]}
	}
	slices.SortFunc(curve, func(a, b stop) int { return cmp.Compare(a.order, b.order) })
	s.rounds++
	first, mark := len(s.queue), s.random.Float64()
	for _, stop := range curve {
		p := stop.plot
		if p.chance >= 1 {
			s.keep(p)
			continue
		}
		mark -= p.chance
		if mark < 0 {
			mark++
			s.keep(p)
		}
	}
	// Queries under way together should lie far apart.
	queued := s.queue[first:]
	s.random.Shuffle(len(queued), func(i, j int) { queued[i], queued[j] = queued[j], queued[i] })
}

// alongCurve returns a point's place on a Hilbert curve, which keeps neighbours together.
func alongCurve(v r3.Vector) s2.CellID { return s2.CellFromPoint(s2.Point{Vector: v}).ID() }

func (s *sample) keep(p *plot) {
	d := &draw{
		index: int32(len(s.draws)), pass: int32(len(s.passes) - 1), parent: p.parent, round: s.rounds,
		chance: p.chance, weight: 1 / p.chance, tiles: p.tiles, area: p.area,
	}
	if p.parent != nil {
		d.pass, d.weight = p.parent.pass, p.parent.weight/p.chance
	}
	d.offset = -d.weight * p.count
	if t := p.tiles[0]; oversize(s.model, t) {
		n := Narrow(s.model, t, s.random)
		d.offset += d.weight * (n.Shift - n.Count/n.Chance)
		d.chance, d.weight, d.tiles, d.area = d.chance*n.Chance, d.weight/n.Chance, []*forecast.Tile{n.Part}, n.Part.Data.Area()
	}
	d.bounds = d.tiles[0].Box
	for _, t := range d.tiles {
		d.bounds = d.bounds.Union(t.Box)
	}
	s.claims.stake(d)
	s.draws, s.open, s.queue = append(s.draws, d), append(s.open, d), append(s.queue, d)
}

// nextDraw takes from the queue a draw that still needs its query, with its open leaves.
// It waives those of which other answers have covered half. It returns nil if there is none.
func (s *sample) nextDraw() (*draw, []*forecast.Tile) {
	for len(s.queue) > 0 {
		d := s.queue[0]
		s.queue = s.queue[1:]
		leaves, area := d.openGround(s.model, math.Inf(1)), 0.0
		for _, t := range leaves {
			area += t.Data.Area()
		}
		if area > d.area/2 {
			return d, leaves
		}
		d.settled = true
	}
	return nil, nil
}
