package revisit

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/golang/geo/r3"
	"github.com/golang/geo/s2"

	"github.com/nearcount/nearcount/estimator/internal/design"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
	"github.com/nearcount/nearcount/internal/geo/index"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// A Record is one of the earlier study's, with the weight at which it counts if it has closed.
type Record struct {
	oracle.Record
	Weight float64
}

// Config sets up a Revisit.
type Config struct {
	Region *region.Region
	// Limits may be changed between runs.
	Limits oracle.Limits
	Random *rand.Rand
	// Texts is needed if Limits has a Gazetteer.
	Texts design.Texts
	// Weights and Records are the earlier study's.
	Weights *Weights
	Records []Record
}

// A Revisit proves the earlier area again, the patches of most doubt first. When the calls left would not
// reach them all, it keeps a random few and raises their weights, so that every point keeps a mean weight of 1.
type Revisit struct {
	Config
	trail *trailIndex
	live  []*patch
	asked map[oracle.Shape]bool

	// places indexes the earlier records. units and times run beside them: the proof that each
	// belongs to, and the number of thinnings made before it was looked for, or none.
	places       *index.Points
	units, times []int
	// density is that of the region's records, by steradian, and densities has that of each earlier proof.
	density   float64
	densities []float64
	// seen holds the ids of the new answers. novel holds their records that stand where no earlier one did, and openings those in the earlier area.
	seen            map[string]bool
	novel, openings index.Balls

	// least is the lowest threshold allowed.
	least float64
	// queries counts those sent, and followUps the calls that what they left is expected to take.
	queries, followUps float64
	// abandoned sums the squared priorities of the patches that no query could prove.
	abandoned float64
	// marketQueries is how many more may go to exploring markets. unexplored is what the last look at those left.
	marketQueries int
	unexplored    float64
}

// New prepares a revisit.
func New(config Config) *Revisit {
	v := &Revisit{Config: config, trail: indexTrail(&Trail{}), asked: map[oracle.Shape]bool{}, seen: map[string]bool{}}
	vectors := make([]r3.Vector, len(v.Records))
	for i, record := range v.Records {
		vectors[i] = sphere.Vector(record.Point)
		v.units, v.times = append(v.units, v.Weights.proofs.owner(record.Point)), append(v.times, none)
		v.density += record.Weight * sphere.Radius * sphere.Radius / v.Region.Area()
	}
	v.places = index.NewPoints(vectors)
	v.live = v.firstPatches()
	v.refresh(math.Inf(1))
	for _, p := range v.live {
		v.least += tuning.LeastThreshold * p.doubt / float64(len(v.live))
	}
	return v
}

// Take takes in an answer, whoever asked for it.
func (v *Revisit) Take(answer oracle.Answer) {
	for _, record := range answer.Records {
		if !v.seen[record.ID] {
			v.seen[record.ID] = true
			v.sight(record)
		}
	}
	area := design.ProofOf(answer, v.Limits)
	if area.Form == 0 {
		return
	}
	v.trail.prove(area)
	shape := v.trail.areas.all[len(v.trail.Areas)-1]
	v.places.Within(shape.Vector, shape.Span().Squared(), func(i int) {
		if at := v.Records[i].Point; v.times[i] == none && shape.Holds(at, sphere.Vector(at)) {
			v.times[i] = len(v.trail.Thinnings)
		}
	})
}

// sight settles the earlier record that a new one plainly is. The k-th of an answer is seen, though its place is not proved.
func (v *Revisit) sight(record oracle.Record) {
	at := sphere.Vector(record.Point)
	var here []int
	v.places.Within(at, sphere.Chord2(tuning.SamePlace), func(i int) { here = append(here, i) })
	for _, i := range here {
		if v.times[i] == none && (len(here) == 1 || v.Records[i].ID == record.ID) {
			v.times[i] = len(v.trail.Thinnings)
		}
	}
	if len(here) > 0 {
		return
	}
	v.novel.Add(at, 0)
	if v.Region.Contains(record.Point) && v.Weights.Proved(record.Point) {
		v.openings.Add(at, 0)
	}
}

// Run asks until no patch is left, and plans to leave some queries spare. After an error it may be run again.
func (v *Revisit) Run(ctx context.Context, asker design.Asker, spare int) error {
	threshold := math.Inf(1)
	v.marketQueries = int(tuning.MarketShare * float64(asker.QueriesLeft()))
	for {
		if err := v.explore(ctx, asker); err != nil {
			return err
		}
		v.refresh(threshold)
		if len(v.live) == 0 || !asker.CanSend() {
			return nil
		}
		left := float64(asker.QueriesLeft())
		planned := max(left-float64(spare), tuning.Overrun*left)
		share := min((v.followUps+tuning.FirstFollowUps*tuning.FollowUpPull)/(v.queries+tuning.FollowUpPull), tuning.MostFollowUps)
		slices.SortStableFunc(v.live, func(a, b *patch) int { return cmp.Compare(b.priority(), a.priority()) })
		threshold = max(thresholdFor(v.live, max(planned*(1-share), 1)), v.least)

		// A thinning cannot be undone, so it waits until the patches that are sure to be kept run short.
		size := min(int(min(planned, float64(len(v.live)))/tuning.RevisitRounds)+1, len(v.live))
		if v.live[size/2].priority() < threshold {
			v.thin(threshold)
		}
		if err := v.ask(ctx, asker, v.live[:min(size, len(v.live))], threshold); err != nil {
			return err
		}
	}
}

// refresh brings the patches up to date, and notes what the last round's queries, made at some threshold, have left.
func (v *Revisit) refresh(threshold float64) {
	var live []*patch
	for _, p := range v.live {
		before := p.area
		v.update(p)
		if p.asked && p.area > before/2 {
			p.failures++
		}
		live = v.cut(p, live)
	}
	for _, p := range live {
		if p.asked {
			v.followUps += min(p.priority()/threshold, 1)
		}
		p.asked = false
	}
	v.live = live
}

// thresholdFor returns τ, at which the chances min(1, r·s/τ) of some patches, the heaviest first, sum to n. It is 0 if there are no more than n.
func thresholdFor(patches []*patch, n float64) float64 {
	rest := make([]float64, len(patches)+1)
	for i, p := range slices.Backward(patches) {
		rest[i] = rest[i+1] + p.priority()
	}
	for i, p := range patches {
		if threshold := rest[i] / (n - float64(i)); p.priority() <= threshold {
			return threshold
		}
	}
	return 0
}

// thin takes a systematic sample, along a Hilbert curve, of the patches below a threshold. Those kept go last, in a random order.
func (v *Revisit) thin(threshold float64) {
	v.least = max(v.least, tuning.ThresholdFall*threshold)
	sure := slices.IndexFunc(v.live, func(p *patch) bool { return p.priority() < threshold })
	type stop struct {
		order s2.CellID
		*patch
	}
	var curve []stop
	for _, p := range v.live[sure:] {
		curve = append(curve, stop{s2.CellFromPoint(s2.Point{Vector: p.ball.Vector}).ID(), p})
	}
	slices.SortStableFunc(curve, func(a, b stop) int { return cmp.Compare(a.order, b.order) })
	v.live = v.live[:sure]
	mark := v.Random.Float64()
	for _, p := range curve {
		chance := p.priority() / threshold
		mark -= chance
		v.trail.thin(Thinning{Proof: p.number, Root: p.root, Box: p.box, Chance: chance, Kept: mark < 0})
		if mark < 0 {
			mark, p.weight, v.live = mark+1, p.weight/chance, append(v.live, p.patch)
		}
	}
	kept := v.live[sure:]
	v.Random.Shuffle(len(kept), func(i, j int) { kept[i], kept[j] = kept[j], kept[i] })
}

// ask makes a query for each patch that is still worth one, and leaves none under way.
func (v *Revisit) ask(ctx context.Context, asker design.Asker, patches []*patch, threshold float64) error {
	window, flying := tuning.RevisitWindow, 0
	if v.Limits.Gazetteer != nil {
		window = 1 // The checks may send a place name too, and none is sent twice.
	}
	const rounding = 1e-9
	patches = slices.DeleteFunc(slices.Clone(patches), func(p *patch) bool { return p.priority() < threshold*(1-rounding) })
	for {
		for ; len(patches) > 0 && flying < window && asker.CanSend(); patches = patches[1:] {
			query, ok := v.next(patches[0], threshold)
			if !ok {
				continue
			}
			if err := asker.SendQuery(ctx, query); err != nil {
				return err
			}
			flying++
		}
		if flying == 0 {
			return nil
		}
		answer, err := asker.Receive()
		if err != nil {
			return err
		}
		flying--
		v.Take(answer)
	}
}

// next returns a patch's query, unless other answers have done half of its work. It gives up a patch that no query can prove.
func (v *Revisit) next(p *patch, threshold float64) (oracle.Shape, bool) {
	v.update(p)
	if p.done() || p.priority() < threshold/2 || !v.fits(p) {
		return oracle.Shape{}, false
	}
	query, ok := v.queryFor(p)
	switch {
	case ok:
		v.asked[query], p.asked = true, true
		v.queries++
	case !p.untouched && p.number != none:
		v.abandoned, p.abandoned = v.abandoned+square(p.priority()), true
	}
	p.untouched = false
	return query, ok
}

// Trail returns the record of the revisit so far.
func (v *Revisit) Trail() Trail { return *v.trail.Trail }

// Unfinished forecasts the variance of the change in the patches that were never proved again, for want of calls or of a query.
func (v *Revisit) Unfinished() float64 {
	variance := v.abandoned
	for _, p := range v.live {
		variance += square(p.priority())
	}
	return variance
}
