package bptree

import (
	"context"
	"math/rand/v2"

	"github.com/nearcount/nearcount/internal/fault"
)

// A Walk is a way to get from the root to random rows. Below, f is a node's fan-out
// and fmax its limit. The zero Walk is Stratified for Estimate and Bounded for Sample.
type Walk string

// The walks.
const (
	// Stratified is for Estimate only. It reads whole levels while they are cheap, then
	// draws one path from each of many runs of neighbouring nodes.
	Stratified Walk = "stratified"
	// Bounded is exactly uniform, and rejects the least. It chooses children in proportion to
	// the most rows that they can hold, and tightens those bounds with every node it reads.
	Bounded Walk = "bounded"
	// RandomPath takes a uniform child at every node. It is biased towards rows in emptier
	// nodes, and is kept to show that.
	RandomPath Walk = "random-path"
	// AcceptReject is exactly uniform. It accepts a random path with probability Π f/fmax
	// over the nodes below the root.
	AcceptReject Walk = "accept-reject"
	// EarlyAbort makes the same test one node at a time, so that a doomed walk stops reading.
	EarlyAbort Walk = "early-abort"
	// Batch sends many EarlyAbort walks down together, so that they share their reads.
	Batch Walk = "batch"
	// Counted is exactly uniform with no rejection. It needs a tree that counts its subtrees.
	Counted Walk = "counted"
	// Weighted takes a random path, and weighs what it finds by Π f, which makes totals unbiased.
	Weighted Walk = "weighted"
)

// maxFailures is the run of rejections at which a walk with fixed bounds is given up as hopeless.
const maxFailures = 5_000_000

// A hit is a row that a walk accepted.
type hit struct {
	leaf *Node
	row  rowID
	// weight is the product of the fan-outs on the way to it.
	weight float64
}

type rowID struct {
	leaf  uint64
	index int
}

// A walker holds what all walks of one sample share.
type walker struct {
	keeper
	random *rand.Rand

	attempts, accepted, visits int
	// chances holds, for the uniform walks, each attempt's probability of ending at any one given row.
	chances chances
}

// chances sum up a sequence of probabilities.
type chances struct {
	// expected is their sum, and atLeastOnce is 1 - Π(1 - p).
	expected, atLeastOnce float64
}

func (c *chances) add(p float64) {
	c.expected += p
	c.atLeastOnce += p * (1 - c.atLeastOnce)
}

// visit reads a node as a walk with no memory does. A file's pages are kept all the same.
func (w *walker) visit(ctx context.Context, p place) (*Node, error) {
	w.visits++
	if w.file != nil {
		return w.read(ctx, p)
	}
	return w.Reader.read(ctx, p)
}

// recall reads a node unless it has been kept.
func (w *walker) recall(ctx context.Context, p place) (*Node, error) {
	if w.nodes[p.ID] == nil {
		w.visits++
	}
	return w.read(ctx, p)
}

// survives makes the test of f/fmax, which the root is spared.
func (w *walker) survives(p place, n *Node) bool {
	return p.depth == 0 || w.random.IntN(w.textbookLimit(n)) < n.fanOut()
}

func (w *walker) textbookLimit(n *Node) int {
	if n.isLeaf() {
		return w.limits.Rows
	}
	return w.limits.Children
}

// slots returns the number of rows in a full tree with this root. The tests of f/fmax
// give every row one chance in that many. A leaf must have been read.
func (w *walker) slots() float64 {
	if w.height == 0 {
		return float64(w.rootFanOut)
	}
	return float64(w.rootFanOut) * w.capacity(place{depth: 1})
}

// single repeats one of the path walks until it accepts a row. It returns none if the tree is empty.
func (w *walker) single(ctx context.Context, walk Walk) ([]hit, error) {
	for range maxFailures {
		p, weight, alive := w.root(), 1.0, true
		for {
			n, err := w.visit(ctx, p)
			if err != nil || p.depth == 0 && n.fanOut() == 0 {
				return nil, err
			}
			if walk == AcceptReject || walk == EarlyAbort {
				alive = w.survives(p, n) && alive
			}
			if n.fanOut() == 0 || !alive && (walk == EarlyAbort || n.isLeaf()) {
				w.attempts++
				break
			}
			slot := w.random.IntN(n.fanOut())
			weight *= float64(n.fanOut())
			if n.isLeaf() {
				w.attempts, w.accepted = w.attempts+1, w.accepted+1
				return []hit{{n, rowID{p.ID, slot}, weight}}, nil
			}
			p = p.child(n, slot)
		}
	}
	return nil, hopeless(walk)
}

func hopeless(walk Walk) error {
	return fault.Inputf("the %s walk failed %d times in a row, because the tree is far emptier than its limits: use the %s walk", walk, maxFailures, Bounded)
}

// counted descends to the row of a uniform rank.
func (w *walker) counted(ctx context.Context) ([]hit, error) {
	for p := w.root(); ; {
		n, err := w.visit(ctx, p)
		if err != nil {
			return nil, err
		}
		rows, ok := n.count()
		if !ok {
			return nil, fault.Inputf("the %s walk needs subtree counts, which this tree lacks, as SQLite and bbolt files do: use the %s walk", Counted, Bounded)
		}
		if rows == 0 {
			return nil, nil
		}
		if p.depth == 0 {
			w.chances.add(1 / float64(rows))
		}
		rank := w.random.Uint64N(rows)
		if n.isLeaf() {
			w.attempts, w.accepted = w.attempts+1, w.accepted+1
			return []hit{{leaf: n, row: rowID{p.ID, int(rank)}}}, nil
		}
		slot := 0
		for ; rank >= n.Children[slot].Bound; slot++ {
			rank -= n.Children[slot].Bound
		}
		p = p.child(n, slot)
	}
}

// batch returns, in random order, the rows that one round of walks accepts. A round
// aims a little short of want: a surplus is reads wasted, while another round finds
// the interior nodes already kept.
func (w *walker) batch(ctx context.Context, want int) ([]hit, error) {
	const aim, maxRound = 0.9, 1 << 20
	for start := w.attempts; w.attempts-start < maxFailures; {
		root, err := w.recall(ctx, w.root())
		if err != nil || root.fanOut() == 0 {
			return nil, err
		}
		// Adding to the successes keeps a rate measured on few of them from being too low.
		walks := min(max(aim*float64(want)*float64(w.attempts+3)/float64(w.accepted+3), 1), maxRound)
		hits, err := w.spread(ctx, w.root(), int(walks), nil)
		if err != nil {
			return nil, err // Part of a round would hold only the lowest keys.
		}
		w.attempts, w.accepted = w.attempts+int(walks), w.accepted+len(hits)
		if len(hits) > 0 {
			w.random.Shuffle(len(hits), func(i, j int) { hits[i], hits[j] = hits[j], hits[i] })
			return hits, nil
		}
	}
	return nil, hopeless(Batch)
}

// spread sends some walks on from a place, and appends the rows that they reach.
func (w *walker) spread(ctx context.Context, p place, walks int, hits []hit) ([]hit, error) {
	n, err := w.recall(ctx, p)
	if err != nil {
		return nil, err
	}
	arrivals := make([]int, n.fanOut())
	for range walks {
		if w.survives(p, n) {
			arrivals[w.random.IntN(len(arrivals))]++
		}
	}
	for slot, count := range arrivals {
		if n.isLeaf() {
			for range count {
				hits = append(hits, hit{leaf: n, row: rowID{p.ID, slot}})
			}
		} else if count > 0 {
			if hits, err = w.spread(ctx, p.child(n, slot), count, hits); err != nil {
				return nil, err
			}
		}
	}
	return hits, nil
}
