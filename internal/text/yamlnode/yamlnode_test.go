package yamlnode

import (
	"reflect"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

type shop struct {
	name   string
	floors []int
	open   bool
	notes  []string
}

func readShop(text string) (s shop, err error) {
	root, err := Parse([]byte(text), "a shop", "`name: Ours`")
	if err != nil {
		return s, err
	}
	note := func(key, value *yaml.Node) error {
		s.notes = append(s.notes, key.Value)
		return Parsed(new(int), Integer(0, 1))(value)
	}
	err = Section(root, map[string]Setter{
		"name":   Parsed(&s.name, OneOf("Ours", "Theirs")),
		"floors": Appended(&s.floors, Integer(0, 9)),
		"state": func(n *yaml.Node) error {
			return OpenSection(n, map[string]Setter{"open": Parsed(&s.open, Truth)}, note)
		},
	})
	return s, err
}

func TestValuesAreStored(t *testing.T) {
	for text, want := range map[string]shop{
		"name: ours\nfloors: [1, 2]\nstate: {open: yes, busy: 1, shut: null}": {"Ours", []int{1, 2}, true, []string{"busy"}},
		"name:\nfloors: 3\n---\n": {floors: []int{3}},
	} {
		if got, err := readShop(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v", text, got, err)
		}
	}
}

func TestErrorsGiveTheLineAndTheKeys(t *testing.T) {
	for text, want := range map[string]string{
		"# nothing":                 "the file is empty",
		"- a":                       "line 1: a shop is lines of `key: value`, such as `name: Ours`",
		"name: Ours\nflors: 1":      `line 2: unknown key "flors": did you mean "floors"?`,
		"{floors: 1,2}":             `line 1: unknown key "2": within { }, quote a value that holds commas`,
		"floors:\n- 1\n- 10":        `line 3: floors: "10" is not a whole number from 0 to 9`,
		"state:\n  open: maybe":     `line 2: state: open: "maybe" is neither true nor false`,
		"state: open":               "line 1: state: must be a mapping, such as {name: value}",
		"state: {a: 1,\n a: 2}":     `line 2: "a" is given twice`,
		"name: &a Ours\nfloors: *a": "line 2: YAML aliases are not read: write the value out",
		"name: " + strings.Repeat("[", 40) + strings.Repeat("]", 40): "line 1: nested more than 32 levels deep",
	} {
		if _, err := readShop(text); err == nil || err.Error() != want {
			t.Errorf("%q:\ngot  %v\nwant %s", text, err, want)
		}
	}
}
