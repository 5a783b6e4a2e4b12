package sourcefile

import (
	"embed"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/nearcount/nearcount/internal/fault"
	"github.com/nearcount/nearcount/internal/text/spelling"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

//go:embed presets/*.yaml
var presetFiles embed.FS

// Presets returns the names of the presets, the open services first.
func Presets() []string {
	return []string{
		"mediawiki", "photon", "inaturalist", "ogc-features", "arcgis", "wp-store-locator", "salesforce-storefront", "elasticsearch",
		"open-charge-map", "algolia", "salesforce-commerce", "yext", "here", "foursquare", "yelp", "google-places",
	}
}

// PresetText returns a preset's YAML, with its comments.
func PresetText(name string) ([]byte, error) {
	if !slices.Contains(Presets(), name) {
		return nil, fault.Inputf("unknown preset %q: %s", name, spelling.Suggest(name, Presets()))
	}
	return presetFiles.ReadFile("presets/" + name + ".yaml")
}

// Preset returns a preset's settings, to be listed. Its URL is a dummy, since some presets have none.
func Preset(name string) (*Spec, error) {
	return Parse(fmt.Appendf(nil, "{preset: %q, url: 'http://preset.invalid/'}", name))
}

// applyPreset lays the user's file over the preset that it names, if any.
func applyPreset(file *yaml.Node) (*yaml.Node, error) {
	name := yamlnode.Lookup(file, "preset")
	if name == nil {
		return file, nil
	}
	text, err := PresetText(name.Value)
	if err != nil {
		return nil, yamlnode.At(name, err)
	}
	preset, err := parseYAML(text)
	if err != nil {
		return nil, fmt.Errorf("preset %s: %w", name.Value, err)
	}
	yamlnode.Walk(preset, func(n *yaml.Node) { n.Line = 0 })

	// The user's rules are tried first, and the preset's still hold.
	if own, given := yamlnode.Lookup(file, "replies"), yamlnode.Lookup(preset, "replies"); own != nil && given != nil {
		rules := own.Content
		if own.Kind != yaml.SequenceNode {
			rules = []*yaml.Node{new(*own)}
		}
		own.Kind, own.Content = yaml.SequenceNode, slices.Concat(rules, given.Content)
	}
	dropReplacedPlace(yamlnode.Lookup(preset, "fields"), yamlnode.Lookup(file, "fields"))
	return overlay(preset, file, false), nil
}

// unchosen returns a notice if a file leaves it to its preset to say what to count, where a wrong
// choice would look like a right one. The preset keeps its default, on which older files rely.
func unchosen(root *yaml.Node) string {
	preset, types := yamlnode.Lookup(root, "preset"), yamlnode.Lookup(yamlnode.Lookup(root, "params"), "entityTypes")
	if preset == nil || preset.Value != "yext" || types == nil || types.Line > 0 || strings.Contains(yamlnode.Lookup(root, "url").Value, "entityTypes=") {
		return ""
	}
	return fmt.Sprintf("Only Yext entities of the type %q are counted, and an account may keep its places as restaurant, hotel or another type. "+
		"Choose with `params: {entityTypes: TYPE}`.", types.Value)
}

// dropReplacedPlace removes the preset's coordinates if the user gives them in another form.
func dropReplacedPlace(preset, own *yaml.Node) {
	forms := [][]string{{"lat", "lon"}, {"point"}, {"latlon"}, {"lonlat"}}
	for _, form := range forms {
		if !slices.ContainsFunc(form, func(key string) bool { return yamlnode.Lookup(own, key) != nil }) {
			continue
		}
		for key, value := range yamlnode.Pairs(preset) {
			if slices.Contains(slices.Concat(forms...), key.Value) && !slices.Contains(form, key.Value) {
				value.Tag = "!!null"
			}
		}
	}
}

// overlay merges mappings key by key. Anything else replaces what is under it, and so a null removes it.
func overlay(under, over *yaml.Node, ignoreCase bool) *yaml.Node {
	if under.Kind != yaml.MappingNode || over.Kind != yaml.MappingNode {
		return over
	}
	under.Line = over.Line
	given := len(under.Content)
next:
	for key, value := range yamlnode.Pairs(over) {
		for i := 0; i < given; i += 2 {
			if name := under.Content[i].Value; name == key.Value || ignoreCase && strings.EqualFold(name, key.Value) {
				under.Content[i], under.Content[i+1] = key, overlay(under.Content[i+1], value, name == "headers")
				continue next
			}
		}
		under.Content = append(under.Content, key, value)
	}
	return under
}

// substituteVars writes each of `vars` in place of its {name}, anywhere in the file.
func substituteVars(root *yaml.Node) error {
	section := yamlnode.Lookup(root, "vars")
	if section == nil {
		return nil
	}
	if section.Kind != yaml.MappingNode {
		return yamlnode.Errorf(section, "vars: must be a mapping, such as {name: value}")
	}
	values, used := map[string]string{}, map[string]bool{}
	for key, value := range yamlnode.Pairs(section) {
		if value.Kind != yaml.ScalarNode || slices.Contains(placeholders, key.Value) {
			return yamlnode.Errorf(key, "vars: %q must have a single value, and not the name of a placeholder", key.Value)
		}
		if !yamlnode.IsNull(value) {
			values["{"+key.Value+"}"] = value.Value
		}
	}
	added := 0
	for key, value := range yamlnode.Pairs(root) {
		if key.Value == "vars" {
			continue
		}
		yamlnode.Walk(value, func(n *yaml.Node) {
			n.Value = slot.ReplaceAllStringFunc(n.Value, func(name string) string {
				text, isVar := values[name]
				if added += len(text); !isVar || added > yamlnode.MaxBytes {
					return name
				}
				used[name] = true
				return text
			})
		})
	}
	if added > yamlnode.MaxBytes {
		return yamlnode.Errorf(section, "vars: they add more than %d KiB to the file", yamlnode.MaxBytes>>10)
	}
	for key, value := range yamlnode.Pairs(section) {
		if key.Line > 0 && !yamlnode.IsNull(value) && !used["{"+key.Value+"}"] {
			return yamlnode.Errorf(key, "vars: nothing uses {%s}", yamlnode.Printable(key.Value))
		}
	}
	return nil
}
