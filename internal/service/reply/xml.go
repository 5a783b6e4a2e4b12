package reply

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"github.com/tidwall/gjson"
)

// XML is read by writing it as JSON, so that paths, rules and the signs of a failure are the same
// for both. Attributes and children are members, by their names without a prefix, and a name that
// repeats is a list. An element with only text is a string. Any other has its text under textKey.
const textKey = "#text"

type element struct {
	xml.StartElement
	children []*element
	text     []byte
}

// readXML returns an XML reply as JSON, and any noise that stands around it.
func readXML(text string) (data, noise string, err error) {
	if start := strings.Index(text, "<?xml"); start > 0 && isNoise(text[:start]) {
		noise, text = text[:start], text[start:]
	}
	decoder := xml.NewDecoder(strings.NewReader(text))
	// XML that a script prints often has a bare & or an entity of HTML. The text is UTF-8 by now.
	decoder.Strict, decoder.Entity = false, xml.HTMLEntity
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	root, err := readRoot(decoder)
	if err != nil {
		return "", "", err
	}
	after := text[decoder.InputOffset():]
	if !isNoise(after) {
		return "", "", errors.New("it goes on after its root element")
	}
	written, err := json.Marshal(map[string]any{root.Name.Local: root.value()})
	return string(written), noise + "\n" + after, err
}

func readRoot(decoder *xml.Decoder) (*element, error) {
	var open []*element
	for {
		token, err := decoder.Token()
		if err != nil {
			return nil, errors.New("it is not complete XML")
		}
		switch token := token.(type) {
		case xml.StartElement:
			if len(open) == 0 && strings.EqualFold(token.Name.Local, "html") {
				return nil, errors.New("it is a web page, not XML")
			}
			if len(open) == MaxDepth {
				return nil, errTooDeep
			}
			open = append(open, &element{StartElement: token})
		case xml.CharData:
			if len(open) > 0 {
				open[len(open)-1].text = append(open[len(open)-1].text, token...)
			} else if strings.TrimSpace(string(token)) != "" {
				return nil, errors.New("it is not XML")
			}
		case xml.EndElement:
			closed := open[len(open)-1]
			if open = open[:len(open)-1]; len(open) == 0 {
				return closed, nil
			}
			open[len(open)-1].children = append(open[len(open)-1].children, closed)
		}
	}
}

func (e *element) value() any {
	members := map[string]any{}
	for _, child := range e.children {
		name := child.Name.Local
		switch earlier := members[name].(type) {
		case nil:
			members[name] = child.value()
		case []any:
			members[name] = append(earlier, child.value())
		default:
			members[name] = []any{earlier, child.value()}
		}
	}
	for _, attribute := range e.Attr {
		name := attribute.Name.Local
		if name == "xmlns" || attribute.Name.Space == "xmlns" {
			continue
		}
		if members[name] != nil {
			name = "_" + name
		}
		members[name] = attribute.Value
	}
	text := strings.TrimSpace(string(e.text))
	if len(members) == 0 {
		return text
	}
	if text != "" || len(e.children) == 0 {
		members[textKey] = text
	}
	return members
}

// elementText returns the text of an element that has attributes too. One whose attributes are a place stays whole.
func elementText(value gjson.Result) gjson.Result {
	if !value.IsObject() || member(value, "lat", "latitude").Exists() {
		return value
	}
	if text := member(value, textKey); text.Exists() {
		return text
	}
	return value
}

// inEmptyElement reports whether a path ends within an element that has no children and
// no text, as markers.marker does in <markers/>. That is how XML writes an empty list.
func inEmptyElement(root gjson.Result, path string) bool {
	last := strings.LastIndex(path, ".")
	if last < 0 {
		return false
	}
	parent := root.Get(path[:last])
	if parent.IsObject() {
		parent = member(parent, textKey)
	}
	return parent.Type == gjson.String && parent.Str == ""
}
