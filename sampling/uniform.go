package sampling

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
)

// maxDraws bounds a sample with replacement, which the table's size does not.
const maxDraws = 10_000_000

// choose returns n distinct positions below total, in order, by Floyd's method.
func choose(n, total int, random *rand.Rand) []int {
	chosen := map[int]bool{}
	for last := max(total-n, 0); last < total; last++ {
		position := random.IntN(last + 1)
		if chosen[position] {
			position = last
		}
		chosen[position] = true
	}
	return slices.Sorted(maps.Keys(chosen))
}

// takeAt reads the rows at sorted positions, and shares the table's weight equally among them.
func (d *drawing[T]) takeAt(positions []int) {
	weight := float64(d.Population) / float64(len(positions))
	for i, row := range d.pass {
		for ; len(positions) > 0 && positions[0] == i; positions = positions[1:] {
			d.take(d.keep(i, row, weight))
		}
	}
}

func (d *drawing[T]) takeSimple(n int) { d.takeAt(choose(n, d.count(), d.random)) }

func (d *drawing[T]) simple() error {
	d.takeSimple(d.size())
	return nil
}

func (d *drawing[T]) withReplacement() error {
	n := d.size()
	if n > maxDraws {
		return fmt.Errorf("%d draws with replacement are more than the limit of %d", n, maxDraws)
	}
	if d.count() == 0 {
		return nil
	}
	positions := make([]int, n)
	for i := range positions {
		positions[i] = d.random.IntN(d.Population)
	}
	slices.Sort(positions)
	d.takeAt(positions)
	return nil
}

// systematic steps by Population/n, which need not be whole, so that every row has the chance n/Population.
func (d *drawing[T]) systematic() error {
	total := d.count()
	if total == 0 {
		return nil
	}
	positions := make([]int, min(d.size(), total))
	start := d.random.Int64N(int64(total))
	for i := range positions {
		positions[i] = int((start + int64(i)*int64(total)) / int64(len(positions)))
	}
	d.takeAt(positions)
	return nil
}

// reservoir is Li's Algorithm L. It draws the gap to the next row that enters, so
// only about n(1 + ln(Population/n)) rows are kept even for a while.
func (d *drawing[T]) reservoir() error {
	n := d.size()
	// Were each row given a uniform key, threshold would be the largest among the n smallest so far.
	threshold, next := 1.0, 0
	for i, row := range d.pass {
		switch {
		case i < n:
			d.take(d.keep(i, row, 0))
		case i == next:
			d.sample.Rows[d.random.IntN(n)] = d.keep(i, row, 0)
		default:
			continue
		}
		if i >= n-1 {
			threshold *= math.Exp(-d.random.ExpFloat64() / float64(n))
			next = i + 1 + gap(threshold, d.random)
		}
	}
	weighEqually(d.sample.Rows, d.Population)
	return nil
}

func weighEqually[T any](rows []Row[T], population int) {
	for i := range rows {
		rows[i].Weight = float64(population) / float64(len(rows))
	}
}

// gap returns the number of failures before a success of probability p.
func gap(p float64, random *rand.Rand) int {
	return int(min(random.ExpFloat64()/-math.Log1p(-p), math.MaxInt/2))
}

func (d *drawing[T]) bernoulli() error {
	p := d.Fraction
	if p == 0 {
		p = min(float64(d.N)/float64(d.count()), 1)
	}
	next := gap(p, d.random)
	for i, row := range d.pass {
		if i == next {
			d.take(d.keep(i, row, 1/p))
			next += 1 + gap(p, d.random)
		}
	}
	return nil
}
