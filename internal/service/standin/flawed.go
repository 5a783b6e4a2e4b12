package standin

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
)

const (
	// A misplaced record is shown between these distances from where it is, as a wrong street or a wrong town would be.
	leastMisplaced, mostMisplaced = 2e3, 200e3
	// An ad is one of this many times k nearest records, or for one in three any record at all.
	adRange = 10
	// junkReach is how far made-up records lie from a query that sets no radius.
	junkReach = 5e3
)

// A Flawed is an oracle in memory that has Flaws, and states limits as if it had none.
//
// What befalls a query depends only on the seed and the query. A block, replicas
// and churn go by the order in which requests arrive, as they do in a real service.
type Flawed struct {
	stated oracle.Limits
	flaws  Flaws
	world  *world

	mu       sync.Mutex
	requests int
	lastTrue []oracle.Record
}

// NewFlawed returns an oracle over records, whose order is their popularity and the hidden order of a radius or box search.
func NewFlawed(records []oracle.Record, stated oracle.Limits, flaws Flaws) (*Flawed, error) {
	if _, err := oracle.NewMemory(nil, stated); err != nil {
		return nil, err
	}
	nearest := stated.Search.Form() == oracle.Point
	if nearest && stated.Radius == 0 && (flaws.Popular || flaws.Uncapped || flaws.Square) {
		return nil, errors.New("the flaws popular, uncapped and square need a radius")
	}
	if !nearest && (flaws.Buckets > 0 || flaws.Popular || flaws.States > 0) {
		return nil, errors.New("the flaws buckets, popular and states need a nearest search")
	}
	return &Flawed{stated: stated, flaws: flaws, world: newWorld(records, flaws)}, nil
}

// Limits returns the stated limits.
func (f *Flawed) Limits() oracle.Limits { return f.stated }

// Nearest implements oracle.Oracle.
func (f *Flawed) Nearest(ctx context.Context, at orb.Point) (oracle.Answer, error) {
	return oracle.Func(f.stated, f.Search).Nearest(ctx, at)
}

// Requests returns the number of queries so far.
func (f *Flawed) Requests() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.requests
}

// Places returns where each record truly is after some requests, and where it is shown but for any jitter.
func (f *Flawed) Places(requests int) (actual, shown []orb.Point) {
	for i, r := range f.world.records {
		if f.world.alive(i, requests) {
			actual, shown = append(actual, r.Point), append(shown, f.world.shown[i])
		}
	}
	return actual, shown
}

// Search implements oracle.Searcher.
func (f *Flawed) Search(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
	if err := ctx.Err(); err != nil {
		return oracle.Answer{}, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	request := f.requests
	f.requests++
	random := randomFor(f.flaws.Seed, query.Centre[0], query.Centre[1], query.Radius, query.Bound.Max[0], query.Bound.Max[1])

	k := f.stated.K
	if f.flaws.MaxK > 0 {
		k = min(k, f.flaws.MaxK)
	}
	taken := f.asTaken(query)
	found, total := f.world.find(taken, k+1, request)
	if f.flaws.Uncapped {
		k = math.MaxInt
	}
	if random.Float64() < f.flaws.Skip && len(found) > 2 {
		found = slices.Delete(found, 2, 3)
	}
	if random.Float64() < f.flaws.Ads {
		found = f.leadWithAd(found, taken.Centre, request, random)
	}
	records := slices.Repeat([]oracle.Record{{Point: orb.Point{math.NaN(), math.NaN()}}}, min(f.flaws.Unplaced, k))
	for i := range records {
		records[i].ID = fmt.Sprint("unplaced-", i+1)
	}
	for _, i := range found[:min(len(found), k-len(records))] {
		records = append(records, f.show(i, request, random))
	}
	if random.Float64() < f.flaws.Short {
		records = records[:min(len(records), 1+random.IntN(max(len(records)-1, 1)))]
	}
	if random.Float64() < f.flaws.Empty || f.flaws.Area != nil && !f.flaws.Area.Contains(query.Centre) {
		records, total = nil, 0
	}
	if f.blocks(request) {
		records = f.instead(records, taken, random)
		total = len(records)
	} else if len(records) > 0 {
		f.lastTrue = records
	}
	return f.answer(query, records, total), nil
}

// asTaken returns the query that the service really runs. For a point, its Radius is the service's.
func (f *Flawed) asTaken(query oracle.Shape) oracle.Shape {
	if query.Form == oracle.Box {
		if half := f.flaws.MaxSpan / 2; half > 0 {
			b, most := query.Bound, query.Centre.Bound().Pad(half)
			return oracle.BoxOf(orb.Bound{
				Min: orb.Point{max(b.Left(), most.Left()), max(b.Bottom(), most.Bottom())},
				Max: orb.Point{min(b.Right(), most.Right()), min(b.Top(), most.Top())},
			})
		}
		return query
	}
	if query.Form == oracle.Point {
		query.Radius = f.stated.Reach()
	}
	if f.flaws.MaxRadius > 0 {
		query.Radius = min(query.Radius, f.flaws.MaxRadius)
	}
	// A float64 has no more decimals than these to lose.
	const mostDecimals = 15
	if f.flaws.Decimals > 0 {
		scale := math.Pow10(min(f.flaws.Decimals, mostDecimals))
		query.Centre = orb.Point{math.Round(query.Centre[0]*scale) / scale, math.Round(query.Centre[1]*scale) / scale}
	}
	return query
}

func (f *Flawed) leadWithAd(found []int, at orb.Point, request int, random *rand.Rand) []int {
	near := f.world.nearest(at, math.Inf(1), adRange*min(f.stated.K, len(f.world.records)), request)
	if len(near) == 0 {
		return found
	}
	ad := near[random.IntN(len(near))]
	if anywhere := random.IntN(len(f.world.records)); random.IntN(3) == 0 && f.world.alive(anywhere, request) {
		ad = anywhere
	}
	if slices.Contains(found, ad) {
		return found
	}
	return slices.Insert(found, 0, ad)
}

// show returns a record as one reply gives it.
func (f *Flawed) show(i, request int, random *rand.Rand) oracle.Record {
	r := f.world.records[i]
	r.Point = scatter(f.world.shown[i], f.flaws.Jitter, random)
	if replica := request % max(f.flaws.Replicas, 1); replica > 0 {
		r.ID = fmt.Sprintf("%s/%d", r.ID, replica+1)
	}
	return r
}

func (f *Flawed) blocks(request int) bool {
	since := request - f.flaws.BlockAfter
	return f.flaws.Block != "" && since >= 0 && (f.flaws.BlockFor == 0 || since < f.flaws.BlockFor)
}

// instead returns what a block sends in place of the true records.
func (f *Flawed) instead(records []oracle.Record, taken oracle.Shape, random *rand.Rand) []oracle.Record {
	switch f.flaws.Block {
	case ShortBlock:
		return records[:min(len(records), 1)]
	case FrozenBlock:
		return f.lastTrue
	case CannedBlock:
		return f.world.records[:min(f.stated.K, len(f.world.records))]
	case JunkBlock:
		junk := make([]oracle.Record, 1+random.IntN(f.stated.K))
		if math.IsInf(taken.Radius, 1) {
			junk = make([]oracle.Record, f.stated.K)
		}
		for i := range junk {
			out := float64(i+1) / float64(len(junk)+1)
			at := sphere.Move(taken.Centre, 2*math.Pi*random.Float64(), out*min(taken.Radius, junkReach))
			if b := taken.Bound; taken.Form == oracle.Box {
				at = orb.Point{b.Left() + out*(b.Right()-b.Left()), b.Bottom() + random.Float64()*(b.Top()-b.Bottom())}
			}
			junk[i] = oracle.Record{ID: fmt.Sprint(random.Uint64()), Point: at}
		}
		return junk
	}
	return nil
}

func (f *Flawed) answer(query oracle.Shape, records []oracle.Record, total int) oracle.Answer {
	answer := oracle.Answer{Records: slices.Clone(records), Calls: 1}
	if f.stated.Totals {
		answer.Total = total
	}
	if f.stated.RankOnly {
		for i := range answer.Records {
			answer.Records[i].Point = orb.Point{}
		}
	} else if f.flaws.Unplaced > 0 && query.Form == oracle.Point && len(records) >= f.stated.K {
		// The rows without a place fill the answer, but have no distance to prove.
		placed, full := slices.DeleteFunc(slices.Clone(records), unplaced), f.stated
		full.K = 0
		answer.Proved = full.Proves(query.Centre, placed)
		if answer.Proved == 0 {
			answer.Proved = oracle.ProvesNothing
		}
	}
	return answer
}

func unplaced(r oracle.Record) bool { return math.IsNaN(r.Point.Lat()) }

// randomFor returns random numbers that depend on nothing but a seed and some values.
func randomFor(seed uint64, values ...float64) *rand.Rand {
	var stream uint64
	for _, v := range values {
		stream = rand.NewPCG(stream, math.Float64bits(v)).Uint64()
	}
	return rand.New(rand.NewPCG(seed, stream))
}

// scatter returns a point drawn evenly from within some metres of another.
func scatter(p orb.Point, metres float64, random *rand.Rand) orb.Point {
	if metres == 0 {
		return p
	}
	return sphere.Move(p, 2*math.Pi*random.Float64(), metres*math.Sqrt(random.Float64()))
}
