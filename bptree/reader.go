package bptree

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math/rand/v2"

	"golang.org/x/time/rate"

	"github.com/nearcount/nearcount/bptree/internal/pagefile"
	"github.com/nearcount/nearcount/internal/fault"
)

var (
	// ErrBudget means that the budget ended before there was anything to return.
	ErrBudget = pagefile.ErrBudget
	// ErrChanged means that a file was written to while it was being read.
	ErrChanged = pagefile.ErrChanged
	// ErrFanOut means that a node holds more than the tree's Limits or its parent's Bound allow.
	ErrFanOut = errors.New("fan-out above the stated bound")
)

const (
	// maxDepth is beyond any sound tree, which would need 2^64 leaves to reach it.
	maxDepth = 64
	// maxTraced caps the memory spent on noticing leaves that have two parents.
	maxTraced = 1 << 20
)

// Access says what reading may cost. The zero value allows any number of reads.
type Access struct {
	// Budget is the most reads in the Reader's life. In a file a read is a page, schema
	// and overflow pages included.
	Budget int
	// Rate is the most reads a second. Zero means no limit, except for a URL: see [Open].
	Rate float64
	// Progress, if set, is called at each read with the number so far.
	Progress func(reads int)
}

func (a Access) check() error {
	if a.Budget < 0 || !(a.Rate >= 0) {
		return fault.Inputf("the budget and the rate cannot be negative")
	}
	return nil
}

func (a Access) meter() *pagefile.Meter {
	m := &pagefile.Meter{Budget: a.Budget, Progress: a.Progress}
	if a.Rate > 0 {
		m.Limiter = rate.NewLimiter(rate.Limit(a.Rate), 1)
	}
	return m
}

// A Reader is the walks' only way into a tree. It counts reads, holds them to a
// budget and a rate, and refuses a tree that breaks its own rules.
type Reader struct {
	tree   Tree
	limits Limits
	meter  *pagefile.Meter
	// file, if set, meters its own pages.
	file *File
	// height is the leaves' depth, or -1 until one has been read.
	height     int
	rootFanOut int
	// parents holds the way by which each node was first reached.
	parents map[uint64]edge
}

type edge struct {
	parent uint64
	slot   int
}

// A place is a node's position in the tree.
type place struct {
	Ref
	edge
	depth int
}

func (p place) child(n *Node, slot int) place {
	return place{n.ref(slot), edge{p.ID, slot}, p.depth + 1}
}

// NewReader returns a Reader for which every call of tree.Read is one read.
func NewReader(tree Tree, access Access) (*Reader, error) {
	if err := access.check(); err != nil {
		return nil, err
	}
	if limits := tree.Limits(); limits.Children < 1 || limits.Rows < 1 {
		return nil, fault.Inputf("the tree's limits must be at least 1, not %+v", limits)
	}
	return newReader(tree, access.meter()), nil
}

func newReader(tree Tree, meter *pagefile.Meter) *Reader {
	return &Reader{tree: tree, limits: tree.Limits(), meter: meter, height: -1, parents: map[uint64]edge{}}
}

// Reads returns the number of reads made so far.
func (r *Reader) Reads() int { return r.meter.Reads }

func (r *Reader) left() int { return r.meter.Left() }

func (r *Reader) root() place { return place{Ref: r.tree.Root(), edge: edge{slot: -1}} }

func (r *Reader) read(ctx context.Context, p place) (*Node, error) {
	err := ctx.Err()
	if r.file == nil {
		err = r.meter.Spend(ctx)
	}
	if err != nil {
		return nil, err
	}
	first, traced := r.parents[p.ID]
	if traced && first != p.edge {
		return nil, twoParents(p.ID)
	}
	n, err := r.tree.Read(ctx, p.Ref)
	if err != nil {
		return nil, err
	}
	if !traced && (!n.isLeaf() || len(r.parents) < maxTraced) {
		r.parents[p.ID] = p.edge
	}
	if p.depth == 0 {
		r.rootFanOut = n.fanOut()
	}
	if n.isLeaf() && r.height < 0 {
		r.height = p.depth
	}
	if p.depth > maxDepth || r.height >= 0 && n.isLeaf() != (p.depth == r.height) {
		return nil, fault.Inputf("the tree is corrupt: its leaves are not all at one depth, as page %d shows", p.ID)
	}
	return n, r.checkBounds(p, n)
}

func twoParents(id uint64) error {
	return fault.Inputf("the tree is corrupt: page %d is reached in two ways, as in a cycle", id)
}

func (r *Reader) checkBounds(p place, n *Node) error {
	if limit := r.limit(p, n); p.depth > 0 && n.fanOut() > limit {
		return fault.Inputf("%w: page %d has %d entries, and the limit is %d", ErrFanOut, p.ID, n.fanOut(), limit)
	}
	known, whole := n.count()
	if (p.Counted || p.Bound > 0) && known > p.Bound {
		return fault.Inputf("%w: page %d has %d rows beneath it, and its parent allows %d", ErrFanOut, p.ID, known, p.Bound)
	}
	if p.Counted && whole && known < p.Bound {
		return fault.Inputf("the tree is corrupt: page %d has %d rows beneath it, and its parent counts %d", p.ID, known, p.Bound)
	}
	return nil
}

// limit returns the most that a node's fan-out could have been.
func (r *Reader) limit(p place, n *Node) int {
	switch {
	case !n.isLeaf():
		return r.limits.Children
	case p.leafRows > 0:
		return int(p.leafRows)
	}
	return r.limits.Rows
}

// capacity returns the most rows that fit beneath a place. The height must be known.
func (r *Reader) capacity(p place) float64 {
	rows := float64(cmp.Or(int(p.leafRows), r.limits.Rows))
	for range r.height - p.depth {
		rows *= float64(r.limits.Children)
	}
	return rows
}

// bound returns the most rows that can lie beneath a place that has not been read.
func (r *Reader) bound(p place) float64 {
	if p.Bound == 0 && !p.Counted {
		return r.capacity(p)
	}
	return min(float64(p.Bound), r.capacity(p))
}

// finish returns err, unless the file has changed. That voids a result, and explains what looks like corruption.
func (r *Reader) finish(ctx context.Context, err error) error {
	if r.file != nil && (err == nil || errors.Is(err, ErrBudget) || fault.IsInput(err)) {
		if changed := r.file.unchanged(ctx); changed != nil {
			return changed
		}
	}
	if errors.Is(err, ErrBudget) {
		return fault.Inputf("%w before there was a result: allow more than %d", ErrBudget, r.meter.Budget)
	}
	return err
}

// A keeper reads each interior node once. They are few.
type keeper struct {
	*Reader
	nodes map[uint64]*Node
}

func (r *Reader) keeper() keeper { return keeper{r, map[uint64]*Node{}} }

func (k keeper) read(ctx context.Context, p place) (*Node, error) {
	if n := k.nodes[p.ID]; n != nil {
		if first, traced := k.parents[p.ID]; traced && first != p.edge {
			return nil, twoParents(p.ID)
		}
		return n, ctx.Err()
	}
	n, err := k.Reader.read(ctx, p)
	if err == nil && (!n.isLeaf() || p.depth == 0) {
		k.nodes[p.ID] = n
	}
	return n, err
}

// probe learns the tree's height by reading, and keeping, a random path from the root to a leaf.
func (k keeper) probe(ctx context.Context, random *rand.Rand) ([]*Node, error) {
	var path []*Node
	for p := k.root(); ; {
		n, err := k.read(ctx, p)
		if err != nil {
			return nil, err
		}
		k.nodes[p.ID], path = n, append(path, n)
		if n.isLeaf() {
			return path, nil
		}
		p = p.child(n, random.IntN(n.fanOut()))
	}
}

func newRandom(seed uint64) *rand.Rand {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	return rand.New(rand.NewChaCha8(key))
}
