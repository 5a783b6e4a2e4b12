package experiments

import (
	"fmt"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

func parseYAML(text []byte) (*yaml.Node, error) {
	root, err := yamlnode.Parse(text, "an experiment", "`seeds: 1..100`")
	if err != nil {
		return nil, err
	}
	yamlnode.Walk(root, func(n *yaml.Node) { n.Value = strings.TrimSpace(n.Value) })
	return root, nil
}

// refuseBlanks refuses a value that is null or empty, which would quietly run the default.
func refuseBlanks(n *yaml.Node) error {
	for key, value := range yamlnode.Pairs(n) {
		items := []*yaml.Node{value}
		if value.Kind == yaml.SequenceNode && len(value.Content) > 0 {
			items = value.Content
		}
		for _, item := range items {
			if item.Kind != yaml.MappingNode && (item.Value == "" || yamlnode.IsNull(item)) {
				return yamlnode.Errorf(item, "%s needs a plain value", yamlnode.Printable(key.Value))
			}
			if err := refuseBlanks(item); err != nil {
				return err
			}
		}
	}
	return nil
}

// Names go into CSV files and shell commands as they are.
var namePattern = regexp.MustCompile(`^[\pL\pN][\pL\pN_.-]{0,63}$`)

func parseName(text string) (string, error) {
	if !namePattern.MatchString(text) {
		return "", fmt.Errorf("%s is not a name: use up to 64 letters and digits, with _ . or - between them", field.Quote(text))
	}
	return text, nil
}

func parseFraction(text string) (float64, error) {
	x, ok := field.Fraction(text)
	if !ok {
		return 0, fmt.Errorf("%s is not between 0%% and 100%%: write 5%% or 0.05", field.Quote(text))
	}
	return x, nil
}
