package tiling

import (
	"cmp"
	"math"
	"slices"

	"github.com/golang/geo/s2"

	"github.com/nearcount/nearcount/oracle"
)

// A pass is one unbiased estimate of the records unseen when it began.
type pass struct {
	// start and end are the queries made before it and planned by its end.
	start, end int
	// seen is the number of records seen before it. unseen is the forecast of the rest, and doubt its plots' doubts summed.
	seen          int
	unseen, doubt float64
	// threshold is the doubt at which a plot of weight 1 is certain to be drawn.
	threshold float64
	// variance is what the forecast's doubts imply for the pass's estimate.
	variance float64
}

// A draw is a plot that was chosen at random. While it is open, each new record on its
// ground counts in its pass with its weight. What its query leaves open is drawn from again.
type draw struct {
	index, pass int32
	parent      *draw
	// round is shared by the draws of one systematic sample.
	round int32
	// chance is the probability that it was drawn, given its parent.
	chance, weight float64
	// offset is what the forecasts add to its weighted total: those made for the ground
	// it left open, less the one made for it.
	offset float64
	// tiles is nil once it is closed.
	tiles []*tile
	// area is the open ground when it was drawn, and bounds the box round its tiles.
	area   float64
	bounds box
	// settled is true once its query is answered or waived.
	settled bool
}

// A claim links a tile to an open draw.
type claim struct {
	draw *draw
	next *claim
}

// A credit counts a record in a draw.
type credit struct{ record, draw int32 }

// credit counts a record of the region, seen for the first time, in every open draw that holds it.
func (s *Survey) credit(r oracle.Record) error {
	p := s.unwrapped(r.Point)
	for t := s.root; t != nil; t = t.kidAt(p) {
		for c := t.claims; c != nil; c = c.next {
			s.credits = append(s.credits, credit{int32(s.records), c.draw.index})
		}
	}
	s.records++
	return s.Found(r)
}

// release ends a draw's hold on its tiles.
func (d *draw) release() {
	for _, t := range d.tiles {
		for link := &t.claims; *link != nil; link = &(*link).next {
			if (*link).draw == d {
				*link = (*link).next
				break
			}
		}
	}
	d.tiles = nil
}

// dropPasses forgets all sampling so far. A sweep leaves so little unseen that it would only add noise.
func (s *Survey) dropPasses() {
	for _, d := range s.open {
		d.release()
	}
	s.passes, s.draws, s.credits, s.open, s.queue = nil, nil, nil, nil, nil
}

// openGround returns a draw's open leaves, each small enough for one answer unless its doubt is below limit.
func (s *Survey) openGround(d *draw, limit float64) (leaves []*tile) {
	for _, t := range d.tiles {
		leaves = s.refine(t, limit, leaves)
	}
	return leaves
}

// plots divides all open ground into plots, finely enough to draw n of them.
func (s *Survey) plots(n int) []plot {
	// An oversize leaf less likely than this to be drawn is split only if it is drawn.
	const leastChance = 0.2
	var leaves []*tile
	for limit := math.Inf(1); ; {
		leaves = s.refine(s.root, limit, leaves[:0])
		doubt := 0.0
		for _, t := range leaves {
			doubt += float64(t.doubt)
		}
		next := leastChance * doubt / float64(n)
		if next > limit/2 || len(leaves) == 0 {
			return group(leaves, make([]plot, 0, len(leaves)))
		}
		limit = max(next, min(limit, doubt)/8)
	}
}

// beginPass draws about n of the plots, for a pass that is to end at a given query.
func (s *Survey) beginPass(plots []plot, n float64, end int) {
	p := pass{start: s.queries, end: end, seen: s.records}
	guard := 0.0
	for i := range plots {
		plots[i].chance = plots[i].doubt()
		p.unseen += plots[i].count
		p.doubt += plots[i].chance
		guard += math.Sqrt(plots[i].chance * plots[i].area)
	}
	// A share of the draws leans towards area, in case the forecast is sure and wrong about some wide place.
	const guardShare = 0.05
	for i := range plots {
		plots[i].chance += guardShare * p.doubt * math.Sqrt(plots[i].chance*plots[i].area) / guard
	}
	p.threshold = spread(plots, n)
	for i := range plots {
		p.variance += square(plots[i].doubt()) * (1/plots[i].chance - 1)
	}
	s.passes = append(s.passes, p)
	s.drawFrom(plots)
}

// spread scales the plots' chances to sum to n with none above 1, and returns the divisor.
func spread(plots []plot, n float64) float64 {
	divisor := math.Inf(1)
	for range 50 {
		free, rest, least := n, 0.0, math.Inf(1)
		for i := range plots {
			if least = min(least, plots[i].chance); plots[i].chance >= divisor {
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
// plot at its pass's threshold, but about most in all if that is fewer, or if spend is true.
func (s *Survey) followUp(most float64, spend bool) {
	var plots []plot
	wanted, stillOpen := 0.0, s.open[:0]
	for _, d := range s.open {
		if !d.settled {
			stillOpen = append(stillOpen, d)
			continue
		}
		// A follow-up finds fewer new records than a fresh plot, and the older its pass, the less it will weigh.
		p := &s.passes[d.pass]
		threshold := 1.3 * p.threshold / d.weight * max(float64(s.queries)/float64(p.end+1), 1)
		from := len(plots)
		plots = group(s.openGround(d, threshold/2), plots)
		for i := from; i < len(plots); i++ {
			p := &plots[i]
			p.parent, p.chance = d, min(p.doubt()/threshold, 1)
			d.offset += d.weight * p.count
			wanted += p.chance
		}
		d.release()
	}
	s.open = stillOpen
	if wanted > most || spend {
		for i := range plots {
			plots[i].chance = min(plots[i].chance*min(most/wanted, 5), 1)
		}
	}
	s.drawFrom(plots)
}

// drawFrom takes a systematic sample of plots along a space-filling curve, and queues it.
func (s *Survey) drawFrom(plots []plot) {
	type stop struct {
		order s2.CellID
		plot  *plot
	}
	curve := make([]stop, len(plots))
	for i := range plots {
		curve[i] = stop{s2.CellFromPoint(s2.Point{Vector: plots[i].centre}).ID(), &plots[i]}
	}
	slices.SortFunc(curve, func(a, b stop) int { return cmp.Compare(a.order, b.order) })
	s.rounds++
	first, mark := len(s.queue), s.Random.Float64()
	for _, stop := range curve {
		p := stop.plot
		if p.chance >= 1 {
			s.keep(p)
		} else if mark -= p.chance; mark < 0 {
			mark++
			s.keep(p)
		}
	}
	// Queries under way together should lie far apart.
	queued := s.queue[first:]
	s.Random.Shuffle(len(queued), func(i, j int) { queued[i], queued[j] = queued[j], queued[i] })
}

func (s *Survey) keep(p *plot) {
	d := &draw{
		index: int32(len(s.draws)), pass: int32(len(s.passes) - 1), parent: p.parent, round: s.rounds,
		chance: p.chance, weight: 1 / p.chance, tiles: p.tiles, area: p.area,
	}
	if p.parent != nil {
		d.pass, d.weight = p.parent.pass, p.parent.weight/p.chance
	}
	d.offset = -d.weight * p.count
	if t := p.tiles[0]; t.oversize() {
		part, chance, shift := s.narrow(t)
		d.offset += d.weight * (shift - float64(part.count)/chance)
		d.chance, d.weight, d.tiles, d.area = d.chance*chance, d.weight/chance, []*tile{part}, float64(part.ground)
	}
	d.bounds = d.tiles[0].box
	for _, t := range d.tiles {
		t.claims = &claim{d, t.claims}
		d.bounds = box{min(d.bounds.west, t.west), min(d.bounds.south, t.south), max(d.bounds.east, t.east), max(d.bounds.north, t.north)}
	}
	s.draws, s.open, s.queue = append(s.draws, d), append(s.open, d), append(s.queue, d)
}
