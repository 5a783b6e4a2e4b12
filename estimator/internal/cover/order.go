package cover

import "math"

// perRound, in degrees, ranks a tile that has been put off behind the northernmost of the round before.
const perRound = 360

// Round is the number of times that a leaf has been put off.
func (t *Tile[T]) Round() uint8 { return t.round }

// Lowest returns the free leaf of the earliest round that reaches farthest south, or nil.
// It looks at a later round, while an earlier one is unfinished, only if ahead is true.
func (tree *Tree[T]) Lowest(free func(*Tile[T]) bool, ahead bool) *Tile[T] {
	limit := &Tile[T]{lowest: math.Inf(1)}
	if !ahead {
		limit.lowest = (math.Round(tree.Root.lowest/perRound) + 0.5) * perRound
	}
	if best := tree.Root.lowerThan(limit, free); best != limit {
		return best
	}
	return nil
}

func (t *Tile[T]) lowerThan(best *Tile[T], free func(*Tile[T]) bool) *Tile[T] {
	if t == nil || t.closed || t.lowest >= best.lowest {
		return best
	}
	if t.kids == nil {
		if free(t) {
			return t
		}
		return best
	}
	first := 0
	for i, kid := range t.kids {
		if kid != nil && kid.lowest == t.lowest {
			first = i
		}
	}
	for i := range t.kids {
		best = t.kids[(first+i)%len(t.kids)].lowerThan(best, free)
	}
	return best
}

// PutOff moves a leaf to the next round, with the others of its round whose corners lie in a circle.
func (tree *Tree[T]) PutOff(leaf *Tile[T], near Circle) {
	round := leaf.round
	tree.Walk(tree.Root, func(t *Tile[T]) bool {
		if t.kids != nil {
			return t.Holds(leaf.Centre()) || near.Touches(t.Box)
		}
		if t == leaf || t.round == round && near.Holds(t.Corner()) {
			t.round, t.lowest = round+1, t.lowest+perRound
		}
		return false
	})
}
