package reply

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tidwall/gjson"
)

// A jsonNode is a JSON value, or an XML element written as one.
type jsonNode struct {
	value gjson.Result
	xml   bool
}

func (n jsonNode) source() string { return n.value.Raw }

func (n jsonNode) get(f Field) gjson.Result {
	if f.Path == "" {
		return gjson.Result{}
	}
	value := find(n.value, f.Path)
	if n.xml {
		value = elementText(value)
	}
	return f.refine(value)
}

// find is value.Get(path), except that the path goes on into a string that holds JSON.
func find(value gjson.Result, path string) gjson.Result {
	if found := value.Get(path); found.Exists() {
		return found
	}
	if inner, ok := Inner(value); ok {
		return find(inner, path)
	}
	for i := 0; i < len(path); i++ {
		switch path[i] {
		case '\\':
			i++
		case '.':
			if inner, ok := Inner(value.Get(path[:i])); ok {
				return find(inner, path[i+1:])
			}
		}
	}
	return gjson.Result{}
}

// Inner returns the object or list that a string holds as JSON. Any other value comes back as it is, with false.
func Inner(value gjson.Result) (gjson.Result, bool) {
	text := strings.TrimSpace(value.Str)
	if text == "" || !strings.ContainsRune(`{["`, rune(text[0])) || checkJSON(text) != nil {
		return value, false
	}
	inner := gjson.Parse(text)
	if inner.Type == gjson.JSON {
		return inner, true
	}
	if deeper, ok := Inner(inner); ok {
		return deeper, true
	}
	return value, false
}

// AsJSON returns a reply as the JSON that the paths of a source file are for, and the
// `format` that the file must state: "json" or "xml". It returns false for any other reply.
func AsJSON(text string) (data, format string, ok bool) {
	if data, _, err := readJSON(text); err == nil {
		return data, "json", true
	}
	if data, _, err := readXML(text); err == nil {
		return data, "xml", true
	}
	return "", "", false
}

// readJSON returns the JSON in a reply, and any noise that stands around it.
func readJSON(text string) (data, noise string, err error) {
	if err = checkJSON(text); err == nil || errors.Is(err, errPastLimit) {
		return text, "", err
	}
	data, noise, found := cutNoise(text)
	if !found {
		return "", "", err
	}
	return data, noise, checkJSON(data)
}

// checkJSON measures the nesting before it validates, because validation recurses.
func checkJSON(text string) error {
	if start := strings.TrimSpace(text); strings.HasPrefix(start, "<") {
		return errors.New("it is a web page or XML, not JSON")
	}
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case !quoted && (c == '{' || c == '['):
			if depth++; depth > MaxDepth {
				return errTooDeep
			}
		case !quoted && (c == '}' || c == ']'):
			depth--
		}
	}
	if !gjson.Valid(text) {
		return errors.New("it is not complete JSON")
	}
	return nil
}

var errTooDeep = fmt.Errorf("%w: it nests more than %d levels deep", errPastLimit, MaxDepth)

// joinPath adds the name of a member to a path. Keys are hidden first, since escaping would disguise them.
func (d *document) joinPath(path, name string) string {
	return strings.TrimPrefix(path+"."+gjson.Escape(d.res.Quote(name)), ".")
}
