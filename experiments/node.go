package experiments

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/text/field"
)

const maxFileBytes = 256 << 10

// A mapping is a YAML mapping whose keys are distinct and known.
type mapping struct {
	line   int
	keys   []*yaml.Node
	values map[string]*yaml.Node
}

func errorAt(line int, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", line, fmt.Errorf(format, args...))
}

func parseDocument(text []byte) (*yaml.Node, error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	var document, extra yaml.Node
	switch err := decoder.Decode(&document); {
	case errors.Is(err, io.EOF):
		return nil, errors.New("the file is empty")
	case err != nil:
		return nil, errors.New(strings.TrimPrefix(err.Error(), "yaml: "))
	case !errors.Is(decoder.Decode(&extra), io.EOF):
		return nil, errors.New("an experiment is one YAML document, and this file has more")
	}
	return document.Content[0], nil
}

// readMapping leaves the check of the keys to allow, since they may depend on one of the values.
func readMapping(n *yaml.Node, what string) (*mapping, error) {
	if n.Kind != yaml.MappingNode {
		return nil, errorAt(n.Line, "%s must be written as `key: value` lines", what)
	}
	m := &mapping{line: n.Line, values: map[string]*yaml.Node{}}
	for pair := range slices.Chunk(n.Content, 2) {
		key := pair[0]
		if m.values[key.Value] != nil {
			return nil, errorAt(key.Line, "%s is given twice", field.Quote(key.Value))
		}
		m.keys, m.values[key.Value] = append(m.keys, key), pair[1]
	}
	return m, nil
}

func (m *mapping) allow(what string, known ...string) error {
	for _, key := range m.keys {
		if slices.Contains(known, key.Value) {
			continue
		}
		hint := "its keys are " + strings.Join(known, ", ")
		if _, isNumber := field.Parse(key.Value); isNumber {
			hint = "within { }, quote a value that holds commas"
		}
		return errorAt(key.Line, "%s has no key %s: %s", what, field.Quote(key.Value), hint)
	}
	return nil
}

// each calls set with a key's value, or with each of its list of values.
func (m *mapping) each(key string, set func(text string) error) error {
	n := m.values[key]
	if n == nil {
		return nil
	}
	items := []*yaml.Node{n}
	if n.Kind == yaml.SequenceNode && len(n.Content) > 0 {
		items = n.Content
	}
	for _, item := range items {
		text := strings.TrimSpace(item.Value)
		switch {
		case item.Kind == yaml.AliasNode:
			return errorAt(item.Line, "%s: YAML aliases are not read, so write the value out", key)
		case item.Kind != yaml.ScalarNode || item.ShortTag() == "!!null" || text == "":
			return errorAt(item.Line, "%s needs a plain value", key)
		}
		if err := set(text); err != nil {
			return errorAt(item.Line, "%s: %w", key, err)
		}
	}
	return nil
}

// one is each for a key that takes no list.
func (m *mapping) one(key string, set func(text string) error) error {
	if n := m.values[key]; n != nil && n.Kind == yaml.SequenceNode {
		return errorAt(n.Line, "%s takes one value, not a list", key)
	}
	return m.each(key, set)
}

func asText(into *string) func(string) error {
	return func(text string) error {
		*into = text
		return nil
	}
}

func asList(into *[]string) func(string) error {
	return func(text string) error {
		*into = append(*into, text)
		return nil
	}
}

func asChoice(into *string, choices []string) func(string) error {
	return func(text string) error {
		if !slices.Contains(choices, text) {
			return fmt.Errorf("%s is not one of %s", field.Quote(text), strings.Join(choices, ", "))
		}
		return asText(into)(text)
	}
}

// Names go into CSV files and shell commands as they are.
var namePattern = regexp.MustCompile(`^[\pL\pN][\pL\pN_.-]{0,63}$`)

func asName(into *string) func(string) error {
	return func(text string) error {
		if !namePattern.MatchString(text) {
			return fmt.Errorf("%s is not a name: use up to 64 letters and digits, with _ . or - between them", field.Quote(text))
		}
		return asText(into)(text)
	}
}

func asWhole(into *int, least, most int) func(string) error {
	return func(text string) (err error) {
		if *into, err = strconv.Atoi(text); err != nil || *into < least || *into > most {
			return fmt.Errorf("%s is not a whole number from %d to %d", field.Quote(text), least, most)
		}
		return nil
	}
}

func asNumber(into *float64, least, most float64) func(string) error {
	return func(text string) error {
		var ok bool
		if *into, ok = field.Parse(text); !ok || *into < least || *into > most {
			return fmt.Errorf("%s is not a number from %g to %g", field.Quote(text), least, most)
		}
		return nil
	}
}

// asFraction reads 5% as exactly the number that 0.05 is.
func asFraction(into *float64) func(string) error {
	return func(text string) error {
		if asNumber(into, math.SmallestNonzeroFloat64, math.Nextafter(1, 0))(strings.Replace(text, "%", "e-2", 1)) != nil {
			return fmt.Errorf("%s is not between 0%% and 100%%: write 5%% or 0.05", field.Quote(text))
		}
		return nil
	}
}
