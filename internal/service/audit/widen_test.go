package audit

import (
	"context"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/oracle"
	"github.com/nearcount/nearcount/region"
)

// tiles cuts a box at random into parts that meet edge to edge.
func tiles(rng *rand.Rand, b orb.Bound, cuts int) []orb.Bound {
	if cuts == 0 {
		return []orb.Bound{b}
	}
	axis, low, high := cuts%2, b, b
	low.Max[axis] = b.Min[axis] + (0.3+0.4*rng.Float64())*(b.Max[axis]-b.Min[axis])
	high.Min[axis] = low.Max[axis]
	return append(tiles(rng, low, cuts-1), tiles(rng, high, cuts-1)...)
}

func TestAWidenedBoxGetsTheSameAnswerFromASoundService(t *testing.T) {
	ground := county.centre.Bound().Pad(0.4)
	area, err := region.Box(ground.Left(), ground.Bottom(), ground.Right(), ground.Top())
	if err != nil {
		t.Fatal(err)
	}
	asked, widened := 0, 0
	for seed := range 10 {
		rng := seeded(seed)
		limits := oracle.Limits{Search: oracle.BoxSearch, K: 20, MaxSpan: 0.3}
		memory, err := oracle.NewMemory(county.towns(rng, 500), limits)
		if err != nil {
			t.Fatal(err)
		}
		var sent []oracle.Shape
		c := NewChecker(Config{Region: area, Budget: 1000, Tiled: true, Oracle: oracle.Func(limits, func(ctx context.Context, query oracle.Shape) (oracle.Answer, error) {
			sent = append(sent, query)
			return oracle.Ask(ctx, memory, query)
		})})
		boxes := tiles(rng, ground, 6)
		rng.Shuffle(len(boxes), func(i, j int) { boxes[i], boxes[j] = boxes[j], boxes[i] })
		for _, b := range boxes {
			query := oracle.BoxOf(b)
			if err := c.Send(t.Context(), query); err != nil {
				t.Fatal(err)
			}
			got, err := c.Receive(t.Context())
			want, _ := oracle.Ask(t.Context(), memory, query)
			if err != nil || got.Searched != query || got.Proof() != want.Proof() || !reflect.DeepEqual(got.Records, want.Records) {
				t.Fatalf("seed %d, %s: got %+v, %v, want %+v", seed, query, got, err, want)
			}
			if asked++; !slices.Contains(sent, query) {
				widened++
			}
		}
		if slices.ContainsFunc(sent, func(s oracle.Shape) bool { return longerSide(s.Bound) > limits.MaxSpan*sphere.MetresPerDegree }) || len(c.Warnings()) > 0 {
			t.Errorf("seed %d: a box is too large, or %v", seed, c.Warnings())
		}
	}
	if 3*widened < asked {
		t.Errorf("%d of %d boxes were widened", widened, asked)
	}
}

func TestAWidenedBoxStopsAtAKnownRecordOrAtUnprovedGround(t *testing.T) {
	box := func(west, south, east, north float64) oracle.Shape {
		return oracle.BoxOf(orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{east, north}})
	}
	c := &Checker{config: Config{Tiled: true}, auditor: New(oracle.Limits{Search: oracle.BoxSearch, K: 3})}
	for query, places := range map[oracle.Shape][]orb.Point{
		box(-9, -9, -1, -8): {{-9, -9}, {-1, -9}}, // It shows that large boxes are searched.
		box(1, 0, 2, 0.5):   nil,
		box(1, 0.5, 2, 1):   nil,
		box(2, 0, 3, 1):     {{2.5, 0.2}},
		box(-1, 0, 0, 0.9):  nil,
		box(0, -1, 3, 0):    {{0, -1}, {1, -1}, {2, -1}},
	} {
		var answer oracle.Answer
		for _, at := range places {
			answer.Records = append(answer.Records, oracle.Record{ID: place(at), Point: at})
		}
		c.auditor.Observe(query, c.auditor.stated.Settle(query, answer))
	}
	got := c.widen(box(0, 0, 1, 1)).Bound
	if got.Min != (orb.Point{}) || got.Top() != 1 || got.Right() < 2.49 || got.Right() >= 2.5 {
		t.Errorf("got %v", got)
	}
}
