package bptree

import (
	"context"
	"maps"
	"slices"

	"github.com/nearcount/nearcount/internal/fault"
)

// MemoryOptions shape a [Memory] tree.
type MemoryOptions struct {
	// Limits are the nodes' capacities, each at least 3. A node other than the root stays half full.
	Limits Limits
	// Counted makes the tree tell how many rows lie beneath each child.
	Counted bool
	// KeyBounds makes it tell how many keys lie between a child's separators, as a SQLite rowid table does.
	KeyBounds bool
}

// Memory is a B+-tree in memory, from integer keys to fields. Each row also has the
// field "key". After a change to the tree, take a new Reader.
type Memory struct {
	options MemoryOptions
	root    *memoryNode
	nodes   map[uint64]*memoryNode
	lastID  uint64
}

// In a leaf, keys[i] is that of rows[i]. In an interior node no key beneath
// children[i] is less than keys[i], and all are less than keys[i+1]; keys[0] is
// the same as the parent's key for this node, and is ignored along the left edge.
type memoryNode struct {
	id       uint64
	keys     []int64
	rows     []map[string]any
	children []*memoryNode
	count    int
}

// NewMemory returns an empty tree.
func NewMemory(options MemoryOptions) (*Memory, error) {
	if options.Limits.Children < 3 || options.Limits.Rows < 3 {
		return nil, fault.Inputf("a node must have room for at least 3 entries, not %+v", options.Limits)
	}
	m := &Memory{options: options, nodes: map[uint64]*memoryNode{}}
	m.root = m.newNode()
	return m, nil
}

func (m *Memory) newNode() *memoryNode {
	m.lastID++
	n := &memoryNode{id: m.lastID}
	m.nodes[n.id] = n
	return n
}

// Len returns the number of rows.
func (m *Memory) Len() int { return m.root.count }

// Insert adds a row, or replaces the one that has its key. fields may be nil.
func (m *Memory) Insert(key int64, fields map[string]any) {
	m.insert(m.root, key, fields)
	if old := m.root; len(old.keys) > m.capacity(old) {
		m.root = m.newNode()
		m.root.keys, m.root.children, m.root.count = []int64{old.keys[0]}, []*memoryNode{old}, old.count
		m.split(m.root, 0)
	}
}

func (m *Memory) insert(n *memoryNode, key int64, fields map[string]any) (added bool) {
	if n.children == nil {
		i, found := slices.BinarySearch(n.keys, key)
		if found {
			n.rows[i] = fields
			return false
		}
		n.keys, n.rows = slices.Insert(n.keys, i, key), slices.Insert(n.rows, i, fields)
	} else {
		i := n.childFor(key)
		if !m.insert(n.children[i], key, fields) {
			return false
		}
		if len(n.children[i].keys) > m.capacity(n.children[i]) {
			m.split(n, i)
		}
	}
	n.count++
	return true
}

// Delete removes a row, and reports whether there was one.
func (m *Memory) Delete(key int64) bool {
	found := m.remove(m.root, key)
	if len(m.root.children) == 1 {
		delete(m.nodes, m.root.id)
		m.root = m.root.children[0]
	}
	return found
}

func (m *Memory) remove(n *memoryNode, key int64) bool {
	if n.children == nil {
		i, found := slices.BinarySearch(n.keys, key)
		if !found {
			return false
		}
		n.keys, n.rows = slices.Delete(n.keys, i, i+1), slices.Delete(n.rows, i, i+1)
	} else {
		i := n.childFor(key)
		if !m.remove(n.children[i], key) {
			return false
		}
		if child := n.children[i]; 2*len(child.keys) < m.capacity(child) {
			m.merge(n, max(i-1, 0))
		}
	}
	n.count--
	return true
}

func (m *Memory) capacity(n *memoryNode) int {
	if n.children == nil {
		return m.options.Limits.Rows
	}
	return m.options.Limits.Children
}

func (n *memoryNode) childFor(key int64) int {
	i, found := slices.BinarySearch(n.keys[1:], key)
	if found {
		i++
	}
	return i
}

// split moves the upper half of child i into a new child after it.
func (m *Memory) split(parent *memoryNode, i int) {
	left, right := parent.children[i], m.newNode()
	half := len(left.keys) / 2
	left.keys, right.keys = cut(left.keys, half)
	if left.children == nil {
		left.rows, right.rows = cut(left.rows, half)
	} else {
		left.children, right.children = cut(left.children, half)
	}
	right.count = len(right.rows)
	for _, child := range right.children {
		right.count += child.count
	}
	left.count -= right.count
	parent.keys = slices.Insert(parent.keys, i+1, right.keys[0])
	parent.children = slices.Insert(parent.children, i+1, right)
}

func cut[T any](s []T, at int) (before, after []T) {
	after = slices.Clone(s[at:])
	return slices.Delete(s, at, len(s)), after
}

// merge joins children i and i+1, and shares their entries out again if one node cannot hold them.
func (m *Memory) merge(parent *memoryNode, i int) {
	left, right := parent.children[i], parent.children[i+1]
	left.keys = append(left.keys, right.keys...)
	left.rows = append(left.rows, right.rows...)
	left.children = append(left.children, right.children...)
	left.count += right.count
	delete(m.nodes, right.id)
	parent.keys, parent.children = slices.Delete(parent.keys, i+1, i+2), slices.Delete(parent.children, i+1, i+2)
	if len(left.keys) > m.capacity(left) {
		m.split(parent, i)
	}
}

// Root implements Tree.
func (m *Memory) Root() Ref { return Ref{ID: m.root.id} }

// Limits implements Tree.
func (m *Memory) Limits() Limits { return m.options.Limits }

// Read implements Tree. Any number of Readers may use it at once while nothing changes the tree.
func (m *Memory) Read(_ context.Context, ref Ref) (*Node, error) {
	n := m.nodes[ref.ID]
	if n == nil {
		return nil, fault.Inputf("the tree has no node %d", ref.ID)
	}
	if n.children == nil {
		return &Node{Rows: len(n.rows), Row: n.row}, nil
	}
	children := make([]Ref, len(n.children))
	for i, child := range n.children {
		children[i].ID = child.id
		if m.options.Counted {
			children[i].Bound, children[i].Counted = uint64(child.count), true
		} else if m.options.KeyBounds {
			children[i].firstKey, children[i].Bound = n.keyRange(ref, i)
		}
	}
	return &Node{Children: children}, nil
}

// keyRange returns child i's least possible key and its number of possible keys, given the node's own.
func (n *memoryNode) keyRange(own Ref, i int) (first int64, keys uint64) {
	first, last := own.keyRange()
	if i > 0 {
		first = n.keys[i]
	}
	if i+1 < len(n.keys) {
		last = n.keys[i+1] - 1
	}
	return first, keysIn(first, last)
}

func (n *memoryNode) row(_ context.Context, i int, _ []string, fields map[string]any) error {
	fields["key"] = n.keys[i]
	maps.Copy(fields, n.rows[i])
	return nil
}
