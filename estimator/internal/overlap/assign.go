package overlap

import (
	"container/heap"
	"math"
	"slices"
)

// An edge joins a row to a column, at a cost from 0 to mostCost.
type edge struct {
	column int32
	cost   float32
}

const mostCost = 2

// assign pairs as many rows with columns as it can, and among such pairings takes the cheapest. It returns each row's column, or None.
//
// It is the Hungarian method on a sparse graph: each row in turn takes the shortest augmenting path, found by
// Dijkstra's search over costs less prices. Each row also has a column of its own, dearer than any path, that stands for no mate.
func assign(rows [][]edge, columns int) []int32 {
	a := &assignment{
		rows: rows, columns: columns, alone: float64(mostCost * (len(rows) + 1)),
		columnOf: slices.Repeat([]int32{None}, len(rows)), paid: make([]float64, len(rows)),
		slots: slices.Repeat([]slot{{row: None, distance: math.Inf(1)}}, columns+len(rows)),
	}
	for row := range rows {
		if len(rows[row]) > 0 {
			a.augment(int32(row))
		}
	}
	for row, column := range a.columnOf {
		if int(column) >= columns {
			a.columnOf[row] = None
		}
	}
	return a.columnOf
}

type assignment struct {
	rows    [][]edge
	columns int
	// alone is the cost of leaving a row without a mate.
	alone float64
	// columnOf and paid are each row's column and the cost of its edge to it.
	columnOf []int32
	paid     []float64
	slots    []slot

	// queue and touched belong to the search under way.
	queue   frontier
	touched []int32
}

// A slot is a column: its row and its price, and how the search under way has reached it.
type slot struct {
	row, from             int32
	price, distance, cost float64
	settled               bool
}

// augment gives a row a column, and moves other rows along as it must.
func (a *assignment) augment(row int32) {
	a.reach(row, 0)
	var end int32
	for {
		end = heap.Pop(&a.queue).(step).column
		s := &a.slots[end]
		if s.settled {
			continue
		}
		s.settled = true
		if s.row == None {
			break
		}
		a.reach(s.row, s.distance-a.paid[s.row]-s.price)
	}
	length := a.slots[end].distance
	for column := end; column != None; {
		s := &a.slots[column]
		s.row, a.paid[s.from] = s.from, s.cost
		column, a.columnOf[s.from] = a.columnOf[s.from], column
	}
	// Raising the prices keeps every row at its cheapest column, so that no later step is negative.
	for _, column := range a.touched {
		s := &a.slots[column]
		if s.settled {
			s.price += length - s.distance
		}
		s.distance, s.settled = math.Inf(1), false
	}
	a.queue, a.touched = a.queue[:0], a.touched[:0]
}

// reach offers the search each column of a row that lies at some distance.
func (a *assignment) reach(row int32, distance float64) {
	offer := func(column int32, cost float64) {
		s := &a.slots[column]
		further := distance + cost + s.price
		if s.settled || further >= s.distance {
			return
		}
		if math.IsInf(s.distance, 1) {
			a.touched = append(a.touched, column)
		}
		s.distance, s.from, s.cost = further, row, cost
		heap.Push(&a.queue, step{further, column, s.row == None})
	}
	for _, e := range a.rows[row] {
		offer(e.column, float64(e.cost))
	}
	offer(int32(a.columns)+row, a.alone)
}

type step struct {
	distance float64
	column   int32
	free     bool
}

// A frontier is a heap of steps. A free column wins a tie, which ends the search at once in a pile.
type frontier []step

func (f frontier) Len() int      { return len(f) }
func (f frontier) Swap(i, j int) { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(x any)   { *f = append(*f, x.(step)) }

func (f frontier) Less(i, j int) bool {
	return f[i].distance < f[j].distance || f[i].distance == f[j].distance && f[i].free && !f[j].free
}

func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}
