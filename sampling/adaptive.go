package sampling

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	usualPilot = 200
	// leastRows is the smallest sample whose spread is trusted to set a size.
	leastRows = 30
	// pilotMargin allows for a pilot that understates the variance.
	pilotMargin = 1.25
	// scoutMargin makes it uncommon for a sequential design's second walk to have to go on.
	scoutMargin = 1.4
	// tiedExcess stands for a quantile that ties have pinned to one value. That shows a size to be enough, but no smaller one.
	tiedExcess = 0.99
	// firstCapacity is the rows held on a sequential design's first pass. Each later pass holds at least four times more.
	firstCapacity = 1024
)

// cvAdaptive takes 10% of the rows at a coefficient of variation of 0.1 or less, 90% at 1 or more, and pro rata between.
func (d *drawing[T]) cvAdaptive() error {
	var values spread
	for _, row := range d.pass {
		if x := d.Value(row); !math.IsNaN(x) {
			values.add(x)
		}
	}
	if values.n == 0 && d.Population > 0 {
		return errors.New("no row has a value to take the coefficient of variation from")
	}
	rate := 0.9
	if cv := values.deviation() / math.Abs(values.mean); cv < 1 {
		rate = 0.1 + 0.8*max(cv-0.1, 0)/0.9
	}
	d.takeSimple(max(int(math.Round(rate*float64(d.Population))), 2))
	return nil
}

// leastSize keeps a design from stopping on rows that merely happen to agree: in this many,
// any kind of row that makes up Precision of the table shows up at the query's confidence.
func (d *drawing[T]) leastSize() int {
	rare := -math.Log1p(-d.Query.level()) / d.Precision
	return max(leastRows, int(math.Ceil(min(rare, float64(d.Population)))))
}

// assess returns the size of simple random sample that rows suggest is needed.
func (d *drawing[T]) assess(rows []Row[T], terms termTable) (needed float64, err error) {
	weighEqually(rows, d.Population)
	f, err := newFrame(&Sample[T]{Design: SRS, Rows: rows, Population: d.Population})
	if err != nil {
		return 0, err
	}
	worst := 0.0
	for i, m := range d.Query.Measures {
		e := f.estimate(m, terms.column(i), !d.Query.Filtered, d.Query.level())
		excess := (e.High - e.Low) / 2 / math.Abs(e.Value) / d.Precision
		if e.isQuantile && e.Low == e.High {
			excess = tiedExcess
		}
		if math.IsNaN(excess) {
			excess = math.Inf(1)
		}
		worst = max(worst, excess)
	}
	// The variance is in proportion to 1/n - 1/Population.
	n, total := float64(len(rows)), float64(d.Population)
	return 1 / ((1/n-1/total)/(worst*worst) + 1/total), nil
}

// twoStage sets the pilot's rows aside, since a sample whose size depends on its own values is biased.
// A pilot that shows nothing to go by, as when no row meets a condition, is drawn again four times as large.
func (d *drawing[T]) twoStage() error {
	total := d.count()
	for pilot := max(cmp.Or(d.size(), usualPilot), 2); pilot < total; pilot *= 4 {
		d.takeSimple(pilot)
		rows := d.sample.Rows
		d.sample.Rows = nil
		terms, err := d.Query.tabulate(rows)
		if err != nil || d.changed != nil {
			return err
		}
		needed, err := d.assess(rows, terms)
		if err != nil {
			return err
		}
		if needed < float64(total)-0.5 {
			d.takeSimple(max(d.withMargin(needed, pilotMargin), d.leastSize()))
			return nil
		}
	}
	d.takeSimple(total)
	return nil
}

// sequential walks until it is precise enough, twice. A walk stops soonest when it has missed the
// largest values, which biases it. So the first only sets the size below which the second may not stop.
func (d *drawing[T]) sequential() error {
	scouted, err := d.walk(d.size())
	if err == nil && len(scouted) < d.Population {
		scouted, err = d.walk(d.withMargin(float64(len(scouted)), scoutMargin))
	}
	d.sample.Rows = scouted
	return err
}

// withMargin returns the size that divides the variance at size n by margin.
func (d *drawing[T]) withMargin(n, margin float64) int {
	total := float64(d.Population)
	return int(math.Ceil(1 / ((1/n-1/total)/margin + 1/total)))
}

// walk takes at least n rows in a random order, and more until they meet the precision. It holds
// only the start of that order, and reads the table again for a longer start if that is not enough.
func (d *drawing[T]) walk(n int) ([]Row[T], error) {
	seed, batch := d.random.Uint64(), max(d.Batch, 1)
	for capacity := max(firstCapacity, 2*n); ; capacity = max(4*capacity, n) {
		order := d.shuffledStart(capacity, rand.New(rand.NewPCG(seed, 0)))
		terms, err := d.Query.tabulate(order)
		if err != nil || d.changed != nil {
			return nil, cmp.Or(err, d.changed)
		}
		for n = max(n, d.leastSize()); ; {
			if step := min(batch, d.Population+1); n < d.Population {
				n = (n + step - 1) / step * step
			}
			if n = min(n, d.Population); n > len(order) {
				break
			}
			needed, err := d.assess(order[:n], terms)
			if err != nil || n == d.Population || needed <= float64(n) {
				return order[:n], err
			}
			// A check costs a pass over the sample, so none is made where stopping is still far off.
			n += max(int(min(needed-float64(n), float64(n))/4), 1)
		}
	}
}

// shuffledStart gives every row a random key, and returns the rows with the n largest, largest first.
func (d *drawing[T]) shuffledStart(n int, keys *rand.Rand) []Row[T] {
	var largest minHeap[Row[T]]
	for i, row := range d.pass {
		key := keys.Float64()
		if len(largest) == n {
			if key <= largest[0].key {
				continue
			}
			largest.pop()
		}
		largest.push(key, d.keep(i, row, 0))
	}
	order := make([]Row[T], 0, len(largest))
	for len(largest) > 0 {
		order = append(order, largest.pop().item)
	}
	slices.Reverse(order)
	return order
}
