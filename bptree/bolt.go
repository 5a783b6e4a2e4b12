package bptree

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/boltfile"
	"github.com/nearcount/nearcount/internal/pagefile"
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
		children := make([]Ref, node.Count)
		for i := range children {
			children[i].ID = node.Child(i)
		}
		return &Node{Children: children}, nil
	}
	values := make([]int, 0, node.Count)
	for i := range node.Count {
		if !node.IsBucket(i) {
			values = append(values, i)
		}
	}
	return &Node{Rows: len(values), Row: func(ctx context.Context, i int, names []string) (map[string]any, error) {
		return boltRow(ctx, node, values[i], names)
	}}, nil
}

// boltRow gives the key, the value and their sizes. Any other name is looked for in a JSON value.
func boltRow(ctx context.Context, node *boltfile.Node, i int, names []string) (map[string]any, error) {
	if names == nil {
		names = boltColumns
	}
	row := make(map[string]any, len(names))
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
			return nil, err
		}
	}
	if paths == nil {
		return row, nil
	}
	value, err := node.Value(ctx, i)
	if err != nil {
		return nil, err
	}
	// With every field present, a misspelt name gets a list of the right ones.
	row["key_size"], row["value_size"] = keySize, valueSize
	addJSON(row, value, paths)
	return row, nil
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
