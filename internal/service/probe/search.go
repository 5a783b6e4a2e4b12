package probe

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/atlas"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/region"
)

const (
	maxStarts = 16
	// maxTrialPages bounds the pages of the one deep answer that tests paging.
	maxTrialPages = 6
	// polarCap is the latitude beyond which some engines refuse a query.
	polarCap = 85
)

// usualCaps are the values of k to try. Services choose round ones.
var usualCaps = []int{5, 10, 20, 50, 100, 200, 500, 1000}

// Starts returns points at which to look for records: the region's largest towns, with random points between them.
func Starts(area *region.Region, seed uint64) []orb.Point {
	var towns []atlas.Town
	bound := area.Bound()
	for _, town := range atlas.Towns() {
		if lat := town.Point.Lat(); bound.Bottom() <= lat && lat <= bound.Top() && area.Contains(town.Point) {
			towns = append(towns, town)
		}
	}
	slices.SortStableFunc(towns, func(a, b atlas.Town) int { return cmp.Compare(b.Population, a.Population) })
	rng, apart := rand.New(rand.NewPCG(seed, 1)), math.Sqrt(area.Area())/20
	var starts []orb.Point
	for len(starts) < maxStarts {
		next := slices.IndexFunc(towns, func(town atlas.Town) bool {
			return !slices.ContainsFunc(starts, func(p orb.Point) bool { return sphere.Distance(p, town.Point) < apart })
		})
		if next < 0 || len(starts)%3 == 2 {
			starts = append(starts, temperate(area.RandomPoint(rng)))
			continue
		}
		starts, towns = append(starts, towns[next].Point), towns[next+1:]
	}
	return starts
}

// temperate keeps a query out of the polar caps.
func temperate(p orb.Point) orb.Point {
	return orb.Point{p.Lon(), max(min(p.Lat(), polarCap), -polarCap)}
}

// findRecords returns the longest answer that it can soon find, or nil if all were empty.
func (p *prober) findRecords(ctx context.Context, starts []orb.Point) (best *exchange) {
	found := 0
	for _, at := range starts {
		e := p.askWithSmallerK(ctx, at)
		if e == nil || len(e.sound) == 0 {
			continue
		}
		if len(e.Records) < p.k && !p.stated.RankOnly {
			// A radius may have caught only the edge of a town.
			if nearer := p.ask(ctx, p.beside(e, 0)); nearer != nil && len(nearer.sound) > len(e.sound) {
				e = nearer
			}
		}
		if best == nil || len(e.Records) > len(best.Records) {
			best = e
		}
		if found++; found == 2 || len(best.Records) >= p.k {
			break
		}
	}
	return best
}

// askWithSmallerK lowers k until the service takes a first request. If it takes none, the first refusal ends the probe.
func (p *prober) askWithSmallerK(ctx context.Context, at orb.Point) *exchange {
	e, refusal := p.try(ctx, at, p.k, p.size)
	if refusal == nil || len(p.history) > 0 {
		return e
	}
	for _, k := range slices.Backward(usualCaps) {
		if k >= p.k || !p.SendsK {
			continue
		}
		p.refusedK, p.k = p.k, k
		if e := p.ask(ctx, at); e != nil {
			return e
		}
	}
	p.err = cmp.Or(p.err, refusal)
	return nil
}

// measureK asks for more and more records at one point, settles on the k that got most, and returns that answer.
// It climbs, because some services answer a k that is too large with their default and not their maximum.
func (p *prober) measureK(ctx context.Context, best *exchange) *exchange {
	if p.stated.Pages > 1 {
		p.measureDepth(ctx, best.at)
		return best
	}
	for _, k := range usualCaps {
		if !p.SendsK || p.seen.ignoresK || k <= len(best.Records) || k == best.asked {
			continue
		}
		if p.refusedK > 0 && k >= p.refusedK || p.MaxK > 0 && k > p.MaxK {
			break
		}
		e, refusal := p.try(ctx, best.at, k, p.size)
		if e != nil && len(e.Records) == 0 && p.repeat(ctx, e, false) {
			e = p.history[len(p.history)-1]
		}
		if refusal != nil {
			p.refusedK = k
		}
		if e == nil {
			break
		}
		if len(e.Records) <= len(best.Records) {
			e.trial = true
			break
		}
		for _, earlier := range p.history[:len(p.history)-1] {
			earlier.trial = earlier.trial || earlier.size == p.size && len(earlier.Records) > 0
		}
		if best, p.k = e, k; len(e.Records) < k {
			break
		}
	}
	return best
}

// measureDepth reads several pages, and if they run out, looks nearby for records that they should have held.
func (p *prober) measureDepth(ctx context.Context, at orb.Point) {
	k := min(p.stated.K, maxTrialPages*p.k)
	if deep, _ := p.try(ctx, at, k, p.size); deep != nil && len(deep.Records) < k {
		p.overlap(ctx, deep, 2)
	}
}

// beside returns a point very near one of an answer's records. A query exactly on a record makes some services lose it.
func (p *prober) beside(e *exchange, rank int) orb.Point {
	return temperate(sphere.Move(e.sound[rank].Point, 2*math.Pi*p.rng.Float64(), 1+e.farthest(circle)/100))
}

// overlap asks around an answer, so that each answer can be checked against the records of the others.
func (p *prober) overlap(ctx context.Context, e *exchange, queries int) {
	if e == nil || len(e.sound) == 0 {
		return
	}
	for i := range queries {
		bearing := 2 * math.Pi * p.rng.Float64()
		var at orb.Point
		switch {
		case p.stated.RankOnly:
			at = sphere.Move(e.at, bearing, math.Pow(30, float64(i)))
		case i == 0:
			at = p.beside(e, len(e.sound)-1)
		default:
			at = sphere.Move(e.at, bearing, (e.farthest(circle)+10)*(0.3+p.rng.Float64()))
		}
		p.ask(ctx, temperate(at))
	}
}

// crossCheck repeats the overlap in other parts of the region, with what calls are left.
func (p *prober) crossCheck(ctx context.Context, starts []orb.Point) {
	places := 0
	for _, at := range starts {
		if places == 3 {
			return
		}
		if !slices.ContainsFunc(p.history, func(e *exchange) bool { return e.at == at }) {
			places++
			p.overlap(ctx, p.ask(ctx, at), 3)
		}
	}
}
