package bptree

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/bptree/internal/boltfile"
	"github.com/nearcount/nearcount/bptree/internal/pagefile"
)

var boltColumns = []string{"key", "value"}

// boltTree is a bbolt bucket as a Tree. Its rows are its values; nested buckets are passed over.
type boltTree struct {
	db     *boltfile.DB
	bucket boltfile.Bucket
}

func (t boltTree) Root() Ref { return Ref{ID: t.bucket.Page} }

func (t boltTree) Limits() Limits {
	return Limits{Children: t.db.MaxElements(), Rows: t.db.MaxElements()}
}

func (t boltTree) Read(ctx context.Context, ref Ref) (*Node, error) {
	var node *boltfile.Node
	var err error
	if ref.ID == t.bucket.Page {
		node, err = t.db.Top(ctx, t.bucket)
	} else if node, err = t.db.Node(ctx, ref.ID); err == nil && node.Count == 0 {
		err = pagefile.Corrupt(ref.ID, "is empty")
	}
	if err != nil {
		return nil, err
	}
	if !node.Leaf {
		return boltBranch(ctx, node)
	}
	values := make([]int, 0, node.Count)
	for i := range node.Count {
		if !node.IsBucket(i) {
			values = append(values, i)
		}
	}
	return &Node{Rows: len(values), Row: func(ctx context.Context, i int, names []string, row map[string]any) error {
		return boltRow(ctx, node, values[i], names, row)
	}}, nil
}

func boltBranch(ctx context.Context, node *boltfile.Node) (*Node, error) {
	children := make([]Ref, node.Count)
	var previous []byte
	for i := range children {
		children[i].ID = node.Child(i)
		if node.Spills() {
			continue // A hint is not worth a read.
		}
		key, err := node.Key(ctx, i)
		if err != nil {
			return nil, err
		}
		if i > 0 {
			children[i-1].keyGap = keyGap(previous, key)
		}
		previous = key
	}
	return &Node{Children: children}, nil
}

// keyGap returns how far apart two keys are, if they look like numbers: text that
// ends in digits, or binary read as big-endian. Otherwise it returns 0.
func keyGap(low, high []byte) float32 {
	const digits = "0123456789"
	var from, to uint64
	lowStem, highStem := bytes.TrimRight(low, digits), bytes.TrimRight(high, digits)
	binary := func(r rune) bool { return r < ' ' || r == utf8.RuneError }
	switch {
	case len(low) != len(high):
	case bytes.ContainsFunc(low, binary) || bytes.ContainsFunc(high, binary):
		for i := range min(len(low), 8) {
			from, to = from<<8|uint64(low[i]), to<<8|uint64(high[i])
		}
	case bytes.Equal(lowStem, highStem):
		// Too many digits give the greatest value for both, and so no gap.
		from, _ = strconv.ParseUint(string(low[len(lowStem):]), 10, 64)
		to, _ = strconv.ParseUint(string(high[len(highStem):]), 10, 64)
	}
	return float32(max(to, from) - from)
}

// boltRow gives the key, the value and their sizes. Any other name is looked for in a JSON value.
func boltRow(ctx context.Context, node *boltfile.Node, i int, names []string, row map[string]any) error {
	if names == nil {
		names = boltColumns
	}
	keySize, valueSize := node.Sizes(i)
	var paths []string
	for _, name := range names {
		var err error
		switch name {
		case "key":
			row[name], err = node.Key(ctx, i)
		case "value":
			row[name], err = node.Value(ctx, i)
		case "key_size":
			row[name] = keySize
		case "value_size":
			row[name] = valueSize
		default:
			paths = append(paths, name)
		}
		if err != nil {
			return err
		}
	}
	if paths == nil {
		return nil
	}
	value, err := node.Value(ctx, i)
	if err != nil {
		return err
	}
	// With every field present, a misspelt name gets a list of the right ones.
	row["key_size"], row["value_size"] = keySize, valueSize
	addJSON(row, value, paths)
	return nil
}

func addJSON(row map[string]any, value []byte, paths []string) {
	// json.Valid has a limit on nesting, which gjson's check lacks.
	if !json.Valid(value) {
		return
	}
	document := gjson.ParseBytes(value)
	if document.IsObject() {
		for name, member := range document.ForEach {
			if _, taken := row[name.Str]; !taken && !slices.Contains(boltColumns, name.Str) {
				row[name.Str] = jsonValue(member)
			}
		}
	}
	for _, path := range paths {
		if member := document.Get(strings.TrimPrefix(path, "value.")); member.Exists() {
			row[path] = jsonValue(member)
		}
	}
}

func jsonValue(member gjson.Result) any {
	if whole, err := strconv.ParseInt(member.Raw, 10, 64); err == nil {
		return whole
	}
	if member.Type == gjson.JSON {
		return member.Raw
	}
	return member.Value()
}
