package bptree

import (
	"context"
	"math/bits"
	"math/rand/v2"

	"github.com/nearcount/nearcount/internal/fault"
)

// bounded is the Bounded walk.
//
// Every subtree has a bound on the rows still open in it. A walk takes each child in
// proportion to its bound. When it reads a node for the first time, the bound b falls
// to b', the sum of its children's bounds or its open rows, and the walk goes on with
// probability b'/b. The factors telescope, so each open row is reached with probability
// 1/(the root's bound), whatever earlier walks have learnt. A node can reject only once.
type bounded struct {
	*walker
	// admits, if set, says which rows may be drawn.
	admits func(ctx context.Context, leaf *Node, row rowID) (bool, error)
	// replace leaves a row open after it has been drawn.
	replace bool
	top     *branch
}

// A branch is a node that has been read.
type branch struct {
	// bounds and children are an interior node's.
	bounds   sumTree
	children map[int]*branch
	// open is a leaf's rows that may be drawn, as a bit set.
	open     []uint64
	openRows int
}

func (b *branch) bound() float64 {
	if b.bounds == nil {
		return float64(b.openRows)
	}
	return b.bounds.total()
}

// next returns one row, or none if no row is left.
func (b *bounded) next(ctx context.Context) ([]hit, error) {
	if b.top == nil {
		before := len(b.nodes)
		path, err := b.probe(ctx, b.random)
		if b.visits += len(b.nodes) - before; err != nil {
			return nil, err
		}
		if b.top, err = b.grow(ctx, b.root(), path[0]); err != nil {
			return nil, err
		}
	}
	for b.top.bound() > 0 {
		chance := 1 / b.top.bound()
		found, err := b.descend(ctx, b.root(), b.top, nil)
		if err != nil {
			return nil, err
		}
		b.attempts++
		b.chances.add(chance)
		if found != nil {
			b.accepted++
			return []hit{*found}, nil
		}
	}
	return nil, nil
}

func (b *bounded) exhausted() bool { return b.top != nil && b.top.bound() == 0 }

func (b *bounded) grow(ctx context.Context, p place, n *Node) (*branch, error) {
	if !n.isLeaf() {
		bounds := newSumTree(n.fanOut(), func(slot int) float64 { return b.bound(p.child(n, slot)) })
		return &branch{bounds: bounds, children: map[int]*branch{}}, nil
	}
	leaf := &branch{open: make([]uint64, (n.Rows+63)/64)}
	for i := range n.Rows {
		if b.admits != nil {
			if ok, err := b.admits(ctx, n, rowID{p.ID, i}); err != nil {
				return nil, err
			} else if !ok {
				continue
			}
		}
		leaf.open[i/64] |= 1 << (i % 64)
		leaf.openRows++
	}
	return leaf, nil
}

// descend returns nil for a rejection. n is the node at p, if the caller has it.
func (b *bounded) descend(ctx context.Context, p place, at *branch, n *Node) (found *hit, err error) {
	if n == nil {
		n, err = b.recall(ctx, p)
	} else if n.isLeaf() && n.Row == nil {
		n, err = b.read(ctx, p) // Only a glance has been taken.
	}
	if err != nil {
		return nil, err
	}
	if n.isLeaf() {
		i := nthBit(at.open, b.random.IntN(at.openRows))
		if i >= n.Rows {
			return nil, ErrChanged
		}
		if !b.replace {
			at.open[i/64] &^= 1 << (i % 64)
			at.openRows--
		}
		return &hit{leaf: n, row: rowID{p.ID, i}}, nil
	}

	slot := at.bounds.pick(b.random)
	p = p.child(n, slot)
	child, alive := at.children[slot], true
	if n = nil; child == nil {
		// Most leaves are rejected, and only their number of rows is ever needed.
		first := p
		first.glance = p.depth == b.height && b.admits == nil
		if n, err = b.recall(ctx, first); err != nil {
			return nil, err
		}
		if child, err = b.grow(ctx, p, n); err != nil {
			return nil, err
		}
		// The slack allows for rounding in bounds above 2^53.
		if child.bound() > at.bounds.weight(slot)*(1+1e-9) {
			return nil, fault.Inputf("%w: the bounds of page %d's children add up to more than its own", ErrFanOut, p.ID)
		}
		at.children[slot] = child
		alive = b.random.Float64()*at.bounds.weight(slot) < child.bound()
	}
	if alive {
		found, err = b.descend(ctx, p, child, n)
	}
	at.bounds.set(slot, child.bound())
	return found, err
}

// nthBit returns the position of the set bit that has n others before it.
func nthBit(set []uint64, n int) int {
	i := 0
	for ; n >= bits.OnesCount64(set[i]); i++ {
		n -= bits.OnesCount64(set[i])
	}
	word := set[i]
	for range n {
		word &= word - 1
	}
	return 64*i + bits.TrailingZeros64(word)
}

// A sumTree draws among weights that change. Entry i is the sum of entries 2i and 2i+1,
// and the second half holds the weights. Sums are added afresh, never adjusted, since a
// weight may fall from 10^20 to 10.
type sumTree []float64

func newSumTree(n int, weight func(i int) float64) sumTree {
	t := make(sumTree, 2*n)
	for i := range n {
		t[n+i] = weight(i)
	}
	for i := n - 1; i > 0; i-- {
		t[i] = t[2*i] + t[2*i+1]
	}
	return t
}

func (t sumTree) total() float64 { return t[1] }

func (t sumTree) weight(i int) float64 { return t[len(t)/2+i] }

func (t sumTree) set(i int, weight float64) {
	i += len(t) / 2
	for t[i] = weight; i > 1; {
		i /= 2
		t[i] = t[2*i] + t[2*i+1]
	}
}

func (t sumTree) pick(random *rand.Rand) int {
	i := 1
	for i < len(t)/2 {
		i *= 2
		if t[i+1] > 0 && random.Float64()*t[i/2] >= t[i] {
			i++
		}
	}
	return i - len(t)/2
}
