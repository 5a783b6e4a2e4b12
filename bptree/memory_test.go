package bptree_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/nearcount/nearcount/bptree"
)

// scan returns the keys beneath ref in order, and checks every rule of a B+-tree on the way.
func scan(t *testing.T, tree bptree.Tree, ref bptree.Ref, isRoot bool) (keys []int64, height int) {
	node, err := tree.Read(t.Context(), ref)
	must(t, err)
	size, limit := len(node.Children), tree.Limits().Children
	if size == 0 {
		size, limit = node.Rows, tree.Limits().Rows
	}
	if size > limit || !isRoot && 2*size < limit || len(node.Children) == 1 {
		t.Fatalf("node %d has %d entries of %d", ref.ID, size, limit)
	}
	for i := range node.Rows {
		row := map[string]any{}
		must(t, node.Row(t.Context(), i, nil, row))
		keys = append(keys, row["key"].(int64))
	}
	for i, child := range node.Children {
		below, childHeight := scan(t, tree, child, false)
		if i > 0 && childHeight+1 != height {
			t.Fatalf("node %d has children of different heights", ref.ID)
		}
		keys, height = append(keys, below...), childHeight+1
	}
	if n := uint64(len(keys)); ref.Counted && n != ref.Bound || ref.Bound > 0 && n > ref.Bound {
		t.Fatalf("node %d has %d rows, and its parent says %+v", ref.ID, n, ref)
	}
	return keys, height
}

func TestMemoryAgreesWithAMap(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		limits := bptree.Limits{Children: 3 + random.IntN(4), Rows: 3 + random.IntN(4)}
		tree, err := bptree.NewMemory(bptree.MemoryOptions{Limits: limits, Counted: seed%2 == 0, KeyBounds: true})
		must(t, err)
		model := map[int64]bool{}
		for step := range 4000 {
			key := random.Int64N(400) - 200
			if random.IntN(50) == 0 {
				key = []int64{math.MinInt64, math.MaxInt64}[random.IntN(2)]
			}
			// The tree grows, drains almost to nothing, and grows again.
			if step < 1000 || step > 3500 || random.IntN(100) == 0 {
				tree.Insert(key, nil)
				model[key] = true
			} else if found := tree.Delete(key); found != model[key] {
				t.Fatalf("seed %d: Delete(%d) = %v", seed, key, found)
			} else {
				delete(model, key)
			}
			if step%40 != 0 {
				continue
			}
			if keys, _ := scan(t, tree, tree.Root(), true); tree.Len() != len(model) || !slices.Equal(keys, slices.Sorted(maps.Keys(model))) {
				t.Fatalf("seed %d, step %d: the tree holds %v", seed, step, keys)
			}
		}
	}
}

// lopsided returns a tree whose low keys lie in nodes that are nearly full, and whose
// high keys, thinned by deletes, in nodes that are nearly as empty as they may be.
func lopsided(tb testing.TB, keys int, options bptree.MemoryOptions) *bptree.Memory {
	tree, err := bptree.NewMemory(options)
	must(tb, err)
	random := rand.New(rand.NewPCG(1, 2))
	for _, key := range random.Perm(keys) {
		tree.Insert(int64(key), map[string]any{"parity": key % 2})
	}
	for key := keys / 3; key < keys; key++ {
		if random.IntN(4) > 0 {
			tree.Delete(int64(key))
		}
	}
	return tree
}

func reader(tb testing.TB, tree bptree.Tree, budget int) *bptree.Reader {
	r, err := bptree.NewReader(tree, bptree.Access{Budget: budget})
	must(tb, err)
	return r
}
