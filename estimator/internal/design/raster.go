package design

import (
	"slices"
	"sort"

	"github.com/paulmach/orb"

	"github.com/nearcount/nearcount/estimator/internal/cover"
	"github.com/nearcount/nearcount/estimator/internal/tuning"
)

// An axis lists, in rising order, where a box's sides may lie.
type axis struct {
	cuts []float64
	// shortest and longest bound the length of a side.
	shortest, longest float64
}

func (x *axis) first() float64 { return x.cuts[0] }
func (x *axis) last() float64  { return x.cuts[len(x.cuts)-1] }

// cellAt returns the number of the gap between two cuts that holds a coordinate, or the nearest such.
func (x *axis) cellAt(at float64) int {
	return sort.Search(len(x.cuts)-2, func(i int) bool { return x.cuts[i+1] > at })
}

// stopAt ends the axis at a line that no box may cross, on the side of a coordinate.
func (x *axis) stopAt(line, side float64) {
	if line <= x.first() || line >= x.last() {
		return
	}
	x.cuts = append(slices.DeleteFunc(x.cuts, func(cut float64) bool { return cut == line || (cut < line) != (side < line) }), line)
	slices.Sort(x.cuts)
	x.shortest = min(x.shortest, x.last()-x.first())
}

// flank lets a box end on either side of a narrow stretch, and nowhere in it.
func (x *axis) flank(low, high float64) {
	first, last := x.first(), x.last()
	x.cuts = slices.DeleteFunc(x.cuts, func(cut float64) bool { return cut > max(low, first) && cut < min(high, last) })
	x.cuts = append(x.cuts, max(low, first), min(high, last))
	slices.Sort(x.cuts)
	x.cuts = slices.Compact(x.cuts)
}

// spread calls visit with each gap that a stretch overlaps, and the share of the stretch that lies in it.
func (x *axis) spread(low, high float64, visit func(cell int, share float64)) {
	for i := x.cellAt(low); i < len(x.cuts)-1 && x.cuts[i] < high; i++ {
		if overlap := min(high, x.cuts[i+1]) - max(low, x.cuts[i]); overlap > 0 {
			visit(i, overlap/(high-low))
		}
	}
}

// A load is what lies on some ground: records that use up an answer's k, and the worth of proving it.
type load struct{ known, unseen, worth float64 }

func (l load) plus(m load) load {
	return load{l.known + m.known, l.unseen + m.unseen, l.worth + m.worth}
}
func (l load) minus(m load) load {
	return load{l.known - m.known, l.unseen - m.unseen, l.worth - m.worth}
}

// A raster holds the loads on the ground round a planned box, so that every box on its cuts can be weighed.
type raster struct {
	across, up axis
	// loads has an entry for each crossing of two cuts: first the load of the cell south-west of it, then that of all such cells.
	loads []load
}

func (r *raster) reset(across, up axis) {
	n := len(across.cuts) * len(up.cuts)
	r.across, r.up, r.loads = across, up, slices.Grow(r.loads[:0], n)[:n]
	clear(r.loads)
}

func (r *raster) at(column, row int) *load { return &r.loads[row*len(r.across.cuts)+column] }

func (r *raster) addKnown(p orb.Point) { r.at(r.across.cellAt(p[0])+1, r.up.cellAt(p[1])+1).known++ }

func (r *raster) addGround(b cover.Box, records, worth float64) {
	r.up.spread(b.South, b.North, func(row int, height float64) {
		r.across.spread(b.West, b.East, func(column int, width float64) {
			l := r.at(column+1, row+1)
			*l = l.plus(load{unseen: records * width * height, worth: worth * width * height})
		})
	})
}

func (r *raster) accumulate() {
	for row := 1; row < len(r.up.cuts); row++ {
		var sum load
		for column := 1; column < len(r.across.cuts); column++ {
			sum = sum.plus(*r.at(column, row))
			*r.at(column, row) = sum.plus(*r.at(column, row-1))
		}
	}
}

// best returns the box round a point whose worth, times its chance of coming back short, is greatest, and that chance.
func (r *raster) best(at orb.Point, room, doubt float64) (best cover.Box, bestChance float64) {
	r.accumulate()
	xs, ys, most := r.across.cuts, r.up.cuts, 0.0
	column, row := r.across.cellAt(at[0]), r.up.cellAt(at[1])
	for south := row; south >= 0; south-- {
		for north := row + 1; north < len(ys) && ys[north]-ys[south] <= r.up.longest; north++ {
			if ys[north]-ys[south] < r.up.shortest {
				continue
			}
			for west := column; west >= 0; west-- {
				before := r.at(west, north).minus(*r.at(west, south))
				for east := column + 1; east < len(xs) && xs[east]-xs[west] <= r.across.longest; east++ {
					l := r.at(east, north).minus(*r.at(east, south)).minus(before)
					if l.known >= room {
						break
					}
					worth := max(l.worth, 0) + tiny
					if worth <= most || xs[east]-xs[west] < r.across.shortest {
						continue
					}
					chance := chanceOfRoom(room-l.known, max(l.unseen, tiny)*tuning.Daring, doubt)
					if chance*worth > most {
						most, bestChance = chance*worth, chance
						best = cover.Box{West: xs[west], South: ys[south], East: xs[east], North: ys[north]}
					}
				}
			}
		}
	}
	return best, bestChance
}
