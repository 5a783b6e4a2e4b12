// Package bptree counts and samples the rows of a B+-tree that can only be read one
// node at a time, starting from its root: a SQLite table or a bbolt bucket in a huge
// or remote file, or any [Tree] of your own.
//
// [Open] and [NewReader] give a [Reader], which counts reads and holds them to a
// budget. [Estimate] returns the count, sums, means and shares with intervals, and
// [Sample] returns random rows. The walks follow Olken, "Random Sampling from
// Databases" (1993).
//
// Nothing here is safe for concurrent use.
package bptree

import (
	"context"
	"math"

	"github.com/nearcount/nearcount/bptree/internal/sqlitefile"
)

// A Tree is a B+-tree behind restricted access. All of its leaves lie at one depth.
type Tree interface {
	// Root refers to the top node without reading it.
	Root() Ref
	// Read returns the node that Root, or an earlier Read, referred to.
	Read(ctx context.Context, ref Ref) (*Node, error)
	// Limits returns bounds that hold for every node but the root.
	Limits() Limits
}

// Limits must be true bounds, never the largest values seen so far, or samples would
// be biased. A node that breaks them is an [ErrFanOut].
type Limits struct {
	// Children bounds an interior node's children, and Rows a leaf's rows.
	Children, Rows int
}

// A Ref is what a parent knows of a child.
type Ref struct {
	// ID is the child's own: a page number, say.
	ID uint64
	// Bound, unless it is 0, is the most rows that can lie beneath the child, such as
	// the number of integer keys between its separators. If children have bounds
	// and their parent has too, theirs must not add up to more.
	Bound uint64
	// Counted says that there are exactly Bound rows.
	Counted bool

	// glance says that a leaf's Rows would do without its Row, if that is quicker.
	glance bool
	// leafRows, unless it is 0, tightens Limits.Rows for the leaves beneath.
	leafRows int32
	// keyGap and likelyFanOut, unless they are 0, are unproved hints at the subtree's size: how far
	// apart its separators are as numbers, and how many rows like its last would fill a page.
	keyGap, likelyFanOut float32
	// firstKey is the least key beneath, where Bound counts integer keys.
	firstKey int64
	// carried is the row that a WITHOUT ROWID table keeps just after this subtree.
	carried *sqlitefile.Cell
}

// keyRange returns the integer keys that may lie beneath. With no Bound that is all of them.
func (r Ref) keyRange() (first, last int64) {
	if r.Bound == 0 {
		return math.MinInt64, math.MaxInt64
	}
	return r.firstKey, r.firstKey + int64(r.Bound-1)
}

// keysIn is the inverse of keyRange.
func keysIn(first, last int64) uint64 { return uint64(last-first) + 1 }

// A Node is an interior node, with Children, or else a leaf, with Rows.
type Node struct {
	Children []Ref
	Rows     int
	// Row puts into fields at least those of the named ones that row i has, or all of them
	// if names is nil. In a file this may cost further reads.
	Row func(ctx context.Context, i int, names []string, fields map[string]any) error

	// packed stands in for Children in a SQLite rowid table, where spelling out the
	// Refs of every page would take longer than the rest of a sample.
	packed *keyedChildren
}

func (n *Node) isLeaf() bool { return len(n.Children) == 0 && n.packed == nil }

// fanOut is the number of ways onward from a node.
func (n *Node) fanOut() int {
	switch {
	case n.packed != nil:
		return len(n.packed.pages)
	case n.isLeaf():
		return n.Rows
	}
	return len(n.Children)
}

func (n *Node) ref(slot int) Ref {
	if n.packed != nil {
		return n.packed.ref(slot)
	}
	return n.Children[slot]
}

// count returns the rows known to lie beneath a node, and whether that is all of them.
func (n *Node) count() (rows uint64, whole bool) {
	rows, whole = uint64(n.Rows), n.packed == nil
	for _, child := range n.Children {
		if child.Counted {
			rows += child.Bound
		}
		whole = whole && child.Counted
	}
	return rows, whole
}
