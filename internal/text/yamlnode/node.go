// Package yamlnode reads the YAML files that users write: source files and
// experiments. It refuses what could hide a mistake, and puts a line on every error.
package yamlnode

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/text/field"
)

// These are far beyond any file that a person writes.
const (
	// MaxBytes is the size of the largest file that is read.
	MaxBytes = 256 << 10
	maxDepth = 32
)

// A lineError is a fault at a line of the user's file.
type lineError struct {
	error
	line int
}

func (e *lineError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.error) }
func (e *lineError) Unwrap() error { return e.error }

// At places an error at a node, unless it has a place already or the node has no line.
func At(n *yaml.Node, err error) error {
	if _, placed := errors.AsType[*lineError](err); err == nil || placed || n == nil || n.Line == 0 {
		return err
	}
	return &lineError{err, n.Line}
}

// Errorf returns a new error, placed at a node.
func Errorf(n *yaml.Node, format string, args ...any) error {
	return At(n, fmt.Errorf(format, args...))
}

// WithoutLine takes the place off an error, for nodes that came from no file.
func WithoutLine(err error) error {
	if placed, ok := errors.AsType[*lineError](err); ok {
		return placed.error
	}
	return err
}

// Parse returns the mapping at the top of a file. what names the kind of file, as in "a source file",
// and example shows a line or two of one.
func Parse(data []byte, what, example string) (*yaml.Node, error) {
	if len(data) > MaxBytes {
		return nil, fmt.Errorf("%s may have at most %d KiB", what, MaxBytes>>10)
	}
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	var first, second yaml.Node
	switch err := decoder.Decode(&first); {
	case errors.Is(err, io.EOF):
		return nil, errors.New("the file is empty")
	case err != nil:
		return nil, fmt.Errorf("%s (in YAML, indent with spaces, and quote a value that holds { } or a colon)", strings.TrimPrefix(err.Error(), "yaml: "))
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) && (err != nil || !IsNull(second.Content[0])) {
		return nil, Errorf(&second, "%s holds one YAML document", what)
	}
	root := first.Content[0]
	if root.Kind != yaml.MappingNode {
		return nil, Errorf(root, "%s is lines of `key: value`, such as %s", what, example)
	}
	return root, check(root, 0)
}

// check refuses what could hide a mistake or blow up.
func check(n *yaml.Node, depth int) error {
	switch {
	case depth > maxDepth:
		return Errorf(n, "nested more than %d levels deep", maxDepth)
	case n.Kind == yaml.AliasNode:
		return Errorf(n, "YAML aliases are not read: write the value out")
	}
	seen := map[string]bool{}
	for key := range Pairs(n) {
		if key.Kind != yaml.ScalarNode {
			return Errorf(key, "a key must be plain text: quote it")
		}
		if seen[key.Value] {
			return Errorf(key, "%s is given twice", field.Quote(key.Value))
		}
		seen[key.Value] = true
	}
	for _, child := range n.Content {
		if err := check(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// IsNull reports whether a value is null or left blank.
func IsNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

// Pairs yields a mapping's keys and values, and nothing for any other node.
func Pairs(n *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		for i := 0; n != nil && n.Kind == yaml.MappingNode && i+1 < len(n.Content); i += 2 {
			if !yield(n.Content[i], n.Content[i+1]) {
				return
			}
		}
	}
}

// Lookup returns the value of a key, or nil if it is absent or null.
func Lookup(n *yaml.Node, name string) *yaml.Node {
	for key, value := range Pairs(n) {
		if key.Value == name && !IsNull(value) {
			return value
		}
	}
	return nil
}

// Walk visits a node, and then all that is under it.
func Walk(n *yaml.Node, visit func(*yaml.Node)) {
	visit(n)
	for _, child := range n.Content {
		Walk(child, visit)
	}
}
