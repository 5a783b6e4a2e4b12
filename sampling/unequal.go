package sampling

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/nearcount/nearcount/warning"
)

// sizedRows ranges over the rows that have a size above zero, and warns of the others.
func (d *drawing[T]) sizedRows(visit func(position int, row T, size float64)) error {
	unreachable, total := 0, 0.0
	for i, row := range d.pass {
		size := math.Abs(d.Value(row))
		if !(size > 0) {
			unreachable++
			continue
		}
		if total += size; math.IsInf(total, 1) {
			return fmt.Errorf("row %d: the sizes add up to more than a number can hold", i+1)
		}
		visit(i, row, size)
	}
	if unreachable > 0 && unreachable == d.Population {
		return errors.New("no row can be drawn: every size or probability is zero or blank")
	}
	if unreachable > 0 {
		d.sample.Warnings = []Warning{{Code: warning.UnreachableRows, Message: fmt.Sprintf(
			"%d of %d rows have a zero or blank size or probability, so they cannot be drawn and the estimates leave them out; "+
				"to cover them, use a design with equal chances", unreachable, d.Population)}}
	}
	return nil
}

func (d *drawing[T]) poisson() error {
	scale := 1.0
	if d.sized() {
		sizes := varOpt[struct{}]{n: d.size(), random: d.random}
		if err := d.sizedRows(func(_ int, _ T, size float64) { sizes.add(size, func() struct{} { return struct{}{} }) }); err != nil {
			return err
		}
		scale = sizes.threshold
	}
	var invalid error
	err := d.sizedRows(func(i int, row T, size float64) {
		if !d.sized() && invalid == nil {
			if p := d.Value(row); p < 0 || p > 1 {
				invalid = fmt.Errorf("row %d has the probability %v: it must lie between 0 and 1", i+1, p)
			}
		}
		if d.random.Float64()*scale < size {
			d.take(d.keep(i, row, max(scale/size, 1)))
		}
	})
	return errors.Join(invalid, err)
}

func (d *drawing[T]) weighted() error {
	pool := varOpt[Row[T]]{n: d.size(), random: d.random}
	err := d.sizedRows(func(i int, row T, size float64) {
		pool.add(size, func() Row[T] { return d.keep(i, row, 0) })
	})
	for _, held := range append(pool.light, pool.heavy...) {
		held.item.Weight = max(pool.threshold/held.key, 1)
		d.take(held.item)
	}
	return err
}

// A varOpt holds exactly n of the items seen, each with probability min(1, size/threshold),
// where the threshold makes those add up to n. It is Chao's procedure, in the form given by
// Cohen, Duffield, Kaplan, Lund and Thorup. Keeping the n largest of u^(1/size), the usual
// weighted reservoir, would not do: its inclusion probabilities are not proportional to size.
type varOpt[T any] struct {
	n         int
	random    *rand.Rand
	threshold float64
	// heavy items are certain so far. Each light one stands for a size of threshold.
	heavy minHeap[T]
	light []keyed[T]
}

// add offers an item, and calls get only if it may stay.
func (v *varOpt[T]) add(size float64, get func() T) {
	if len(v.heavy)+len(v.light) < v.n {
		v.heavy.push(size, get())
		return
	}
	old := len(v.light)
	mass := v.threshold * float64(old)
	// Mostly the newcomer is light, and raises the threshold past no heavy item.
	if raised := (mass + size) / float64(old); old > 0 && size <= raised && (len(v.heavy) == 0 || v.heavy[0].key >= raised) {
		if v.threshold = raised; v.random.Float64()*raised < size {
			v.light[v.random.IntN(old)] = keyed[T]{size, get()}
		}
		return
	}
	v.heavy.push(size, get())
	for len(v.heavy) > 0 && mass >= float64(len(v.light)-1)*v.heavy[0].key {
		lightest := v.heavy.pop()
		v.light, mass = append(v.light, lightest), mass+lightest.key
	}
	last := len(v.light) - 1
	v.threshold = mass / float64(last)
	// One light item goes: a newly light one with probability 1 - size/threshold, or else any of the old.
	dropped, chance := -1, v.random.Float64()
	for i := old; i <= last && dropped < 0; i++ {
		if chance -= 1 - v.light[i].key/v.threshold; chance < 0 || old == 0 && i == last {
			dropped = i
		}
	}
	if dropped < 0 {
		dropped = v.random.IntN(old)
	}
	v.light[dropped] = v.light[last]
	v.light = v.light[:last]
}
