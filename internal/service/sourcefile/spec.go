// Package sourcefile reads the YAML files that describe a service, and holds the presets.
// docs/sources.md is the reference for their keys.
package sourcefile

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/paulmach/orb"
	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/geo/sphere"
	"github.com/nearcount/nearcount/internal/service/fetch"
	"github.com/nearcount/nearcount/internal/service/reply"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
	"github.com/nearcount/nearcount/oracle"
)

// Unset is the value of Decimals where the file states none.
const Unset = -1

// A Spec is a source file, checked and with its preset applied.
type Spec struct {
	Definition
	// Fetch holds the rate, the time-out and the like. Its Robots and Secrets are not filled.
	Fetch fetch.Options
	// Gazetteer is nil unless the request takes a place's text.
	Gazetteer *oracle.Gazetteer
	// MaxK and MaxRadius are the most that the service takes, or 0 if the file does not say.
	MaxK      int
	MaxRadius float64
	// PublishedAPI exempts the source from robots.txt.
	PublishedAPI bool
	// KeepReplies lets a cache store whole replies, so that a mended file can read them again.
	KeepReplies bool
	// MergeRepeats is true if the service may list one record several times in a reply. It only spares a warning.
	MergeRepeats bool
	// Price is the cost of one call, in Currency.
	Price    float64
	Currency string
	MaxAge   time.Duration
	About    string
	Terms    string
	// Notice, if set, asks the user to make a choice that the file leaves to its preset, or tells of rows left out of the gazetteer.
	Notice string
}

// A Definition is all that decides the answer to a query. Its JSON is hashed to
// key the cache, so a field that is added must be left out while it is unset.
type Definition struct {
	Method string `json:"method"`
	// URL has the file's params in it.
	URL     Template            `json:"url"`
	Headers map[string]Template `json:"headers,omitempty"`
	Body    Template            `json:"body,omitzero"`
	// Session is nil unless the request needs cookies or tokens from an earlier page.
	Session *Session `json:"session,omitzero"`

	// Places is a hash of the gazetteer's contents, if there is one.
	Places string `json:"places,omitzero"`

	// Search is unset for a nearest search.
	Search oracle.Search `json:"search,omitzero"`
	Sizes
	K int `json:"k"`
	// Radius and Tolerance are in metres.
	Radius    float64 `json:"radius,omitzero"`
	Tolerance float64 `json:"tolerance,omitzero"`
	// Decimals is how many decimals of a coordinate are sent.
	Decimals int `json:"decimals"`
	// FullAt is the share of K from which a reply may have been cut at K.
	FullAt           float64      `json:"full_at"`
	DropBeyondRadius bool         `json:"drop_beyond_radius,omitzero"`
	Paging           Paging       `json:"paging,omitzero"`
	Layout           reply.Layout `json:"layout"`
}

// Load reads a source file. Keys need not be in the environment yet.
func Load(path string) (*Spec, error) {
	data, err := textfile.ReadAll(path, yamlnode.MaxBytes)
	if err != nil {
		return nil, fault.Input(err)
	}
	spec, err := parseIn(filepath.Dir(path), data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return spec, nil
}

// Parse reads the text of a source file. A gazetteer's path is relative to the working directory.
func Parse(data []byte) (*Spec, error) { return parseIn("", data) }

func parseIn(folder string, data []byte) (*Spec, error) {
	root, err := parseYAML(data)
	if err == nil {
		root, err = applyPreset(root)
	}
	if err == nil {
		err = substituteVars(root)
	}
	if err != nil {
		return nil, fault.Input(err)
	}
	spec, err := decode(root, folder)
	if err == nil {
		spec.Notice = strings.TrimSpace(unchosen(root) + " " + spec.Notice)
	}
	return spec, fault.Input(err)
}

// parseYAML also mends an unquoted {lat}, which to YAML is a mapping with one key and no value.
func parseYAML(data []byte) (*yaml.Node, error) {
	root, err := yamlnode.Parse(data, "a source file", "`url: ...` and `k: 20`")
	if err != nil {
		return nil, err
	}
	yamlnode.Walk(root, func(n *yaml.Node) {
		lone := n.Kind == yaml.MappingNode && n.Style&yaml.FlowStyle != 0 && len(n.Content) == 2
		if lone && n != root && yamlnode.IsNull(n.Content[1]) && n.Content[1].Value == "" {
			*n = yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: "{" + n.Content[0].Value + "}", Line: n.Line}
		}
	})
	return root, nil
}

// ForURL returns a source of which only the URL template is known, to fetch raw replies from.
func ForURL(template string) (*Spec, error) {
	settings := map[string]any{"url": template, "k": 20, "fields": map[string]string{"id": "id"}}
	if strings.Contains(template, "{radius") {
		settings["radius"] = "50km"
	}
	if strings.Contains(template, "{west}") {
		settings["search"], settings["fields"] = "box", map[string]string{"point": "point"}
	}
	root := &yaml.Node{}
	if err := root.Encode(settings); err != nil {
		return nil, fault.Input(err)
	}
	spec, err := decode(root, "")
	return spec, fault.Input(yamlnode.WithoutLine(err)) // There is no file to have lines.
}

func (d *Definition) templates() []Template {
	all := []Template{d.URL, d.Body}
	for _, name := range slices.Sorted(maps.Keys(d.Headers)) {
		all = append(all, d.Headers[name])
	}
	return all
}

// Variables returns the environment variables that the request needs.
func (d *Definition) Variables() (names []string) {
	if d.Session != nil {
		names = d.Session.Page.Variables()
	}
	for _, t := range d.templates() {
		names = append(names, t.variables()...)
	}
	return names
}

// Uses reports whether the request holds a placeholder. "radius" stands for it in any unit.
func (d *Definition) Uses(placeholder string) bool {
	for _, t := range d.templates() {
		for _, name := range t.placeholders() {
			if name == placeholder || strings.HasPrefix(name, placeholder+"_") || name == "lng" && placeholder == "lon" {
				return true
			}
		}
	}
	return false
}

// Identity returns the host and a hash of the definition. Keys are no part of it.
func (d *Definition) Identity() string {
	bare := *d
	if d.IsNearest() {
		bare.Sizes = Sizes{} // They bear on no answer to a point.
	}
	bare.Headers = maps.Clone(d.Headers)
	delete(bare.Headers, "User-Agent")
	for name, value := range bare.Headers {
		if credentialHeader.MatchString(name) && len(value.variables()) == 0 {
			bare.Headers[name] = ""
		}
	}
	bare.Layout.Rules = slices.DeleteFunc(slices.Clone(d.Layout.Rules), func(r reply.Rule) bool { return !r.ShapesAnswers() })
	data, _ := json.Marshal(bare) // Its numbers are finite, so this cannot fail.
	sum := sha256.Sum256(data)
	return fmt.Sprintf("%s %x", d.URL.host(), sum[:8])
}

// Slack returns how far, in metres, an answer's order may depart from true distance.
//
// Rounding moves the query point by up to half a step on each axis. One record
// then seems nearer by that much and another farther, so the move counts twice.
func (d *Definition) Slack() float64 {
	if d.Decimals == Unset {
		return d.Tolerance
	}
	step := sphere.Distance(orb.Point{}, orb.Point{0, 1}) / math.Pow10(d.Decimals)
	return d.Tolerance + math.Sqrt2*step
}
