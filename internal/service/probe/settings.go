package probe

import (
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

// requestKeys are the settings that may hold a placeholder.
var requestKeys = []string{"url", "params", "headers", "body", "form"}

func isRequestKey(key string) bool {
	return slices.Contains(requestKeys, key) || key == "method" || key == "session"
}

// settings are the keys at the top of a source file, as a probe changes them.
type settings struct {
	values map[string]*yaml.Node
	// changed has the keys that the user's file lacks or has otherwise, in order.
	changed []string
}

func newSettings(root *yaml.Node) *settings {
	s := &settings{values: map[string]*yaml.Node{}}
	for key, value := range yamlnode.Pairs(root) {
		s.values[key.Value] = value
	}
	return s
}

func (s *settings) has(key string) bool {
	return s.values[key] != nil && !yamlnode.IsNull(s.values[key])
}

func scalar(text string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: text} }

// quoted returns outside text as a node that YAML takes for nothing but text.
func quoted(text string) *yaml.Node {
	n := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Style: yaml.DoubleQuotedStyle}
	if strings.Contains(text, `"`) && !strings.ContainsAny(text, "\r\n") {
		n.Style = yaml.SingleQuotedStyle
	}
	return n
}

// parseNode reads YAML that the probe itself wrote.
func parseNode(text string) (*yaml.Node, error) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		return nil, err
	}
	return document.Content[0], nil
}

// set changes a key, and has it printed.
func (s *settings) set(key string, value *yaml.Node) {
	s.values[key] = value
	if !slices.Contains(s.changed, key) {
		s.changed = append(s.changed, key)
	}
}

// assume gives a key a value to start from, unless it has one.
func (s *settings) assume(key, value string) {
	if !s.has(key) {
		s.values[key] = scalar(value)
	}
}

// requestHolds reports whether the file's own request matches a pattern.
func (s *settings) requestHolds(pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(requestKeys, func(key string) bool { return holds(s.values[key], pattern) })
}

func holds(n *yaml.Node, pattern *regexp.Regexp) (found bool) {
	if n != nil {
		yamlnode.Walk(n, func(n *yaml.Node) { found = found || pattern.MatchString(n.Value) })
	}
	return found
}

// rewrite replaces a pattern all through the request. What the file has from a preset becomes its own.
func (s *settings) rewrite(pattern *regexp.Regexp, with string) {
	preset := s.preset()
	for _, key := range requestKeys {
		own := s.values[key]
		for name, value := range yamlnode.Pairs(yamlnode.Lookup(preset, key)) {
			if own == nil {
				own = &yaml.Node{Kind: yaml.MappingNode}
			}
			if own.Kind == yaml.MappingNode && yamlnode.Lookup(own, name.Value) == nil && holds(value, pattern) {
				own.Content = append(own.Content, name, value)
			}
		}
		if !holds(own, pattern) {
			continue
		}
		yamlnode.Walk(own, func(n *yaml.Node) {
			if pattern.FindString(n.Value) == n.Value && n.Value != "" && !strings.Contains(with, "{") {
				n.Tag, n.Style = "", 0 // A number in a JSON body stays one.
			}
			n.Value = pattern.ReplaceAllString(n.Value, with)
		})
		s.set(key, own)
	}
}

// dropParameter takes a parameter out of the request, and reports whether it was there.
func (s *settings) dropParameter(name string) bool {
	inText := regexp.MustCompile(`([?&]|^)` + regexp.QuoteMeta(name) + `=[^&]*&|[?&]` + regexp.QuoteMeta(name) + `=[^&]*$`)
	found := s.requestHolds(inText)
	s.rewrite(inText, "$1")
	for _, key := range []string{"params", "form"} {
		if value := yamlnode.Lookup(s.values[key], name); value != nil {
			at := slices.Index(s.values[key].Content, value)
			s.values[key].Content, found = slices.Delete(s.values[key].Content, at-1, at+1), true
			s.set(key, s.values[key])
		}
	}
	return found
}

// preset returns the settings of the file's preset, or nil.
func (s *settings) preset() *yaml.Node {
	if !s.has("preset") {
		return nil
	}
	return presetSettings(s.values["preset"].Value)
}

// presetSettings returns nil if there is no such preset.
func presetSettings(name string) *yaml.Node {
	text, err := sourcefile.PresetText(name)
	if err != nil {
		return nil
	}
	root, _ := parseNode(string(text)) // The presets' own tests show that they parse.
	return root
}

// addRule puts a rule after the file's own.
func (s *settings) addRule(rule *yaml.Node) {
	rules := &yaml.Node{Kind: yaml.SequenceNode}
	if own := s.values["replies"]; s.has("replies") && own.Kind == yaml.SequenceNode {
		rules.Content = own.Content
	} else if s.has("replies") {
		rules.Content = []*yaml.Node{own}
	}
	rules.Content = append(rules.Content, rule)
	s.set("replies", rules)
}

// spec reads the settings, and more lines, as a source file.
func (s *settings) spec(lines ...string) (*sourcefile.Spec, error) {
	text, err := yaml.Marshal(s.values)
	if err != nil {
		return nil, fault.Input(err)
	}
	return sourcefile.Parse(append(text, strings.Join(lines, "\n")...))
}

// lines returns some of the settings as YAML.
func (s *settings) lines(keys ...string) (lines []string) {
	for _, key := range keys {
		yamlnode.Walk(s.values[key], func(n *yaml.Node) { n.HeadComment, n.LineComment, n.FootComment = "", "", "" })
		var text strings.Builder
		encoder := yaml.NewEncoder(&text)
		encoder.SetIndent(2)
		_ = encoder.Encode(map[string]*yaml.Node{key: s.values[key]}) // spec has encoded it already.
		lines = append(lines, strings.Split(strings.TrimSpace(text.String()), "\n")...)
	}
	return lines
}
