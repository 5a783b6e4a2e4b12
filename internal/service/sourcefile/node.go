package sourcefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/text/spelling"
)

const (
	maxFileBytes = 256 << 10
	maxFileDepth = 32
)

// A lineError is a fault at a line of the user's file.
type lineError struct {
	error
	line int
}

func (e *lineError) Error() string { return fmt.Sprintf("line %d: %v", e.line, e.error) }

// at places an error at a node, unless it has a place already. A preset's nodes have no line.
func at(n *yaml.Node, err error) error {
	if _, placed := errors.AsType[*lineError](err); err == nil || placed || n == nil || n.Line == 0 {
		return err
	}
	return &lineError{err, n.Line}
}

func errorAt(n *yaml.Node, format string, args ...any) error {
	return at(n, fmt.Errorf(format, args...))
}

func parseYAML(data []byte) (*yaml.Node, error) {
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("a source file may have at most %d KiB", maxFileBytes>>10)
	}
	decoder := yaml.NewDecoder(bytes.NewReader(data))
	var first, second yaml.Node
	if err := decoder.Decode(&first); errors.Is(err, io.EOF) {
		return nil, errors.New("the source file is empty")
	} else if err != nil {
		return nil, fmt.Errorf("%s (in YAML, indent with spaces, and quote a value that holds { } or a colon)", strings.TrimPrefix(err.Error(), "yaml: "))
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) && (err != nil || !isNull(second.Content[0])) {
		return nil, errorAt(&second, "a source file holds one YAML document")
	}
	root := first.Content[0]
	if root.Kind != yaml.MappingNode {
		return nil, errorAt(root, "a source file is lines of `key: value`, such as `url: ...` and `k: 20`")
	}
	return root, normalise(root, 0)
}

// normalise refuses what could hide a mistake or blow up. It also mends an
// unquoted {lat}, which to YAML is a mapping with one key and no value.
func normalise(n *yaml.Node, depth int) error {
	switch {
	case depth > maxFileDepth:
		return errorAt(n, "nested more than %d levels deep", maxFileDepth)
	case n.Kind == yaml.AliasNode:
		return errorAt(n, "YAML aliases are not read: use `vars`")
	case n.Kind == yaml.MappingNode && n.Style&yaml.FlowStyle != 0 && len(n.Content) == 2 &&
		isNull(n.Content[1]) && n.Content[1].Value == "" && depth > 0:
		*n = yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: "{" + n.Content[0].Value + "}", Line: n.Line}
	}
	seen := map[string]bool{}
	for key := range pairs(n) {
		if key.Kind != yaml.ScalarNode {
			return errorAt(key, "a key must be plain text: quote it")
		}
		if seen[key.Value] {
			return errorAt(key, "%q is given twice", key.Value)
		}
		seen[key.Value] = true
	}
	for _, child := range n.Content {
		if err := normalise(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

// pairs yields a mapping's keys and values, and nothing for any other node.
func pairs(n *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		for i := 0; n != nil && n.Kind == yaml.MappingNode && i+1 < len(n.Content); i += 2 {
			if !yield(n.Content[i], n.Content[i+1]) {
				return
			}
		}
	}
}

// lookup returns the value of a key, or nil if it is absent or null.
func lookup(n *yaml.Node, name string) *yaml.Node {
	for key, value := range pairs(n) {
		if key.Value == name && !isNull(value) {
			return value
		}
	}
	return nil
}

func walk(n *yaml.Node, visit func(*yaml.Node)) {
	visit(n)
	for _, child := range n.Content {
		walk(child, visit)
	}
}

// A setter stores one value of the file.
type setter func(*yaml.Node) error

// eachPair calls set for every key that is not null, and puts the key's name and line on an error.
func eachPair(n *yaml.Node, set func(key, value *yaml.Node) error) error {
	if n.Kind != yaml.MappingNode {
		return errorAt(n, "must be a mapping, such as {name: value}")
	}
	for key, value := range pairs(n) {
		if isNull(value) {
			continue
		}
		err := at(value, set(key, value))
		if located, ok := errors.AsType[*lineError](err); ok {
			return &lineError{fmt.Errorf("%s: %w", printable(key.Value), located.error), located.line}
		}
		if err != nil {
			return fmt.Errorf("%s: %w", printable(key.Value), err)
		}
	}
	return nil
}

// section reads a mapping whose keys are fixed.
func section(n *yaml.Node, setters map[string]setter) error {
	for key := range pairs(n) {
		if setters[key.Value] == nil {
			return errorAt(key, "unknown key %q%s", key.Value, suggest(key.Value, slices.Sorted(maps.Keys(setters))))
		}
	}
	return eachPair(n, func(key, value *yaml.Node) error { return setters[key.Value](value) })
}

// oneOrMore reads a value, or each of a list of them.
func oneOrMore(set setter) setter {
	return func(n *yaml.Node) error {
		if n.Kind != yaml.SequenceNode {
			return set(n)
		}
		for _, element := range n.Content {
			if err := set(element); err != nil {
				return at(element, err)
			}
		}
		return nil
	}
}

// parsed stores a scalar, read by parse.
func parsed[T any](to *T, parse func(string) (T, error)) setter {
	return func(n *yaml.Node) (err error) {
		if n.Kind != yaml.ScalarNode {
			return errors.New("must be a single value; quote it if it holds brackets or braces")
		}
		*to, err = parse(n.Value)
		return err
	}
}

// appended stores a scalar, or a list of them.
func appended[T any](to *[]T, parse func(string) (T, error)) setter {
	return oneOrMore(func(n *yaml.Node) error {
		*to = append(*to, *new(T))
		return parsed(&(*to)[len(*to)-1], parse)(n)
	})
}

func ignored(*yaml.Node) error { return nil }

var plainName = regexp.MustCompile(`^[\w.-]{1,40}$`)

func printable(name string) string {
	if plainName.MatchString(name) {
		return name
	}
	return strconv.Quote(name)
}

// suggest names the known word that was probably meant, or else all of them.
func suggest(word string, known []string) string {
	if best := spelling.Closest(strings.ToLower(word), known); best != "" {
		return fmt.Sprintf(": did you mean %q?", best)
	}
	return ": choose from " + strings.Join(known, ", ")
}
