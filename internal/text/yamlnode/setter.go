package yamlnode

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/spelling"
)

// A Setter stores one value of the file.
type Setter func(*yaml.Node) error

// A KeysError is a fault in a section, with the keys that the section knows.
type KeysError struct {
	error
	Known []string
}

var errNoMapping = errors.New("must be a mapping, such as {name: value}")

// EachPair calls set for every key that is not null, and puts the key's name and line on an error.
func EachPair(n *yaml.Node, set func(key, value *yaml.Node) error) error {
	if n.Kind != yaml.MappingNode {
		return At(n, errNoMapping)
	}
	for key, value := range Pairs(n) {
		if IsNull(value) {
			continue
		}
		err := At(value, set(key, value))
		if placed, ok := errors.AsType[*lineError](err); ok {
			return &lineError{fmt.Errorf("%s: %w", Printable(key.Value), placed.error), placed.line}
		}
		if err != nil {
			return fmt.Errorf("%s: %w", Printable(key.Value), err)
		}
	}
	return nil
}

// Section reads a mapping whose keys are fixed.
func Section(n *yaml.Node, setters map[string]Setter) error {
	for key := range Pairs(n) {
		if setters[key.Value] != nil {
			continue
		}
		known := slices.Sorted(maps.Keys(setters))
		hint := spelling.Suggest(key.Value, known)
		if _, isNumber := field.Parse(key.Value); isNumber {
			hint = "within { }, quote a value that holds commas"
		}
		return At(key, &KeysError{fmt.Errorf("unknown key %s: %s", field.Quote(key.Value), hint), known})
	}
	return EachPair(n, func(key, value *yaml.Node) error { return setters[key.Value](value) })
}

// OpenSection reads a mapping in which some keys are fixed, and the others are the user's own names.
func OpenSection(n *yaml.Node, setters map[string]Setter, other func(key, value *yaml.Node) error) error {
	if n.Kind != yaml.MappingNode {
		return At(n, &KeysError{errNoMapping, slices.Sorted(maps.Keys(setters))})
	}
	return EachPair(n, func(key, value *yaml.Node) error {
		if set := setters[key.Value]; set != nil {
			return set(value)
		}
		return other(key, value)
	})
}

// OneOrMore reads a value, or each of a list of them.
func OneOrMore(set Setter) Setter {
	return func(n *yaml.Node) error {
		if n.Kind != yaml.SequenceNode {
			return set(n)
		}
		for _, element := range n.Content {
			if err := set(element); err != nil {
				return At(element, err)
			}
		}
		return nil
	}
}

// Parsed stores a scalar, read by parse.
func Parsed[T any](to *T, parse func(string) (T, error)) Setter {
	return func(n *yaml.Node) (err error) {
		if n.Kind != yaml.ScalarNode {
			return errors.New("must be a single value; quote it if it holds brackets or braces")
		}
		*to, err = parse(n.Value)
		return err
	}
}

// Appended stores a scalar, or a list of them.
func Appended[T any](to *[]T, parse func(string) (T, error)) Setter {
	return OneOrMore(func(n *yaml.Node) error {
		*to = append(*to, *new(T))
		return Parsed(&(*to)[len(*to)-1], parse)(n)
	})
}

// Ignored is the Setter of a key that is read elsewhere.
func Ignored(*yaml.Node) error { return nil }

var plainName = regexp.MustCompile(`^[\w.-]{1,40}$`)

// Printable returns a key for a message, in quotes unless it is a plain name.
func Printable(name string) string {
	if plainName.MatchString(name) {
		return name
	}
	return field.Quote(name)
}
