package revisit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
)

// A Market is a connected bunch of new records that is far denser than anything the earlier study saw there. It begins at
// openings in the earlier area. Where it runs on beyond that, its records are taken to have opened too.
type Market struct {
	Members []Member
	// Proofs is the number of earlier proofs that hold a member.
	Proofs int
}

// A Member is a record of a market. New is the chance that it has opened, which is 1 in the earlier area.
type Member struct {
	Number int
	New    float64
}

// Markets finds those among the places of records that the earlier study did not see.
func (v *Revisit) Markets(places []orb.Point) (markets []Market) {
	vectors, proofs := make([]r3.Vector, len(places)), make([]int, len(places))
	for i, p := range places {
		vectors[i], proofs[i] = sphere.Vector(p), v.Weights.proofs.first(p)
	}
	seeds := v.seedsAmong(vectors, func(i int) bool { return proofs[i] != none })
	if len(seeds) == 0 {
		return nil
	}
	links, odds := v.linkDense(vectors)
	taken := make([]bool, len(places))
	for _, seed := range seeds {
		var market Market
		holders := map[int]bool{}
		for queue := []int{seed}; len(queue) > 0; queue = queue[1:] {
			i := queue[0]
			if taken[i] {
				continue
			}
			member := Member{i, 1 - odds[i]}
			if proofs[i] != none {
				member.New, holders[proofs[i]] = 1, true
			}
			taken[i], market.Members, queue = true, append(market.Members, member), append(queue, links[i]...)
		}
		if market.Proofs = len(holders); len(market.Members) >= tuning.MarketSeed {
			markets = append(markets, market)
		}
	}
	return markets
}

// seedsAmong returns the openings that have several others nearer to them than any earlier record is.
func (v *Revisit) seedsAmong(vectors []r3.Vector, isOpening func(int) bool) (seeds []int) {
	var openings []r3.Vector
	var numbers []int
	for i, at := range vectors {
		if isOpening(i) {
			openings, numbers = append(openings, at), append(numbers, i)
		}
	}
	tree := index.NewPoints(openings)
	for i, at := range openings {
		room := math.Inf(1)
		if earlier := v.places.Nearest(at, 1, room); len(earlier) > 0 {
			room = earlier[0].Distance2
		}
		if len(tree.Nearest(at, tuning.MarketSeed, room)) == tuning.MarketSeed {
			seeds = append(seeds, numbers[i])
		}
	}
	return seeds
}

// linkDense links each point, both ways, with those of its neighbours that are dense too. It also
// returns, for each, the earlier density there over the density of the points.
func (v *Revisit) linkDense(vectors []r3.Vector) (links [][]int, odds []float64) {
	tree, near := index.NewPoints(vectors), make([][]index.Match, len(vectors))
	links, odds = make([][]int, len(vectors)), make([]float64, len(vectors))
	buffer := make([]index.Neighbour, tuning.MarketProofs)
	for i, at := range vectors {
		density := 0.0
		for _, proof := range v.Weights.proofs.balls.Nearest(at, 2*sphere.Diameter, buffer) {
			density = max(density, v.densities[proof.Index])
		}
		near[i] = tree.Nearest(at, tuning.MarketLinks, math.Inf(1))
		odds[i] = density * math.Pi * near[i][len(near[i])-1].Distance2 / float64(len(near[i]))
	}
	for i := range vectors {
		for _, other := range near[i] {
			if j := other.Index; max(odds[i], odds[j]) < tuning.MarketOdds {
				links[i], links[j] = append(links[i], j), append(links[j], i)
			}
		}
	}
	return links, odds
}

// explore lists the markets that have come to light, wherever they lie, until they end or their part of the budget does.
// A sample by the earlier weights would miss one, or count it many times over.
func (v *Revisit) explore(ctx context.Context, asker design.Asker) error {
	for {
		patches := v.marketPatches()
		v.unexplored = 0
		for _, p := range patches {
			v.unexplored += p.bunch
		}
		size := min(len(patches)/2+1, len(patches), tuning.RevisitWindow, v.marketQueries)
		if size <= 0 {
			return nil
		}
		before := v.queries
		err := v.ask(ctx, asker, patches[:size], 0)
		sent := int(v.queries - before)
		v.queries, v.marketQueries = before, v.marketQueries-sent
		if err != nil || sent == 0 {
			return err
		}
	}
}

// marketPatches returns the uncovered area beside the markets, with the most records expected first.
func (v *Revisit) marketPatches() []*patch {
	vectors := make([]r3.Vector, v.openings.Len())
	for i := range vectors {
		vectors[i] = v.openings.Centre(int32(i))
	}
	if len(v.seedsAmong(vectors, func(int) bool { return true })) == 0 {
		return nil
	}
	places := make([]orb.Point, v.novel.Len())
	for i := range places {
		places[i] = sphere.Point(v.novel.Centre(int32(i)))
	}
	whole := cover.Whole(v.Region)
	u := &unit{number: none, shape: cover.BoxShape(whole), root: whole, openings: &index.Balls{}}
	for _, market := range v.Markets(places) {
		for _, member := range market.Members {
			u.openings.Add(sphere.Vector(places[member.Number]), 0)
		}
	}
	root := &patch{unit: u, box: whole, ball: ballRound(whole), weight: 1}
	v.update(root)
	patches := slices.DeleteFunc(v.cut(root, nil), func(p *patch) bool { return p.bunch < tuning.LeastBunch })
	slices.SortStableFunc(patches, func(a, b *patch) int { return cmp.Compare(b.bunch, a.bunch) })
	return patches
}

// Unexplored forecasts the records just beyond the markets' edges that the budget did not reach.
func (v *Revisit) Unexplored() float64 { return v.unexplored }
