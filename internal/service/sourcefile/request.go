package sourcefile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"golang.org/x/net/http/httpguts"

	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

const (
	jsonType = "application/json"
	formType = "application/x-www-form-urlencoded"
	// minTypedKey tells a key typed into a URL from an ordinary value, as in key=amenity.
	minTypedKey = 12
)

var (
	credentialHeader = regexp.MustCompile(`(?i)authorization$|(api|access|subscription)-?key$|token$|secret$`)
	credentialParam  = regexp.MustCompile(`(?i)[?&][\w-]*(?:key|token|secret|password|signature)=([^&]+)`)
	jsonStart        = regexp.MustCompile(`^\s*(\[|\{\s*")`)
)

// TypedKeys returns what look like keys written straight into the file, so that they too can be hidden.
func (d *Definition) TypedKeys() (keys []string) {
	if d.Session != nil {
		keys = d.Session.Page.TypedKeys()
	}
	for name, value := range d.Headers {
		if words := strings.Fields(string(value)); credentialHeader.MatchString(name) && len(words) > 0 && !slot.MatchString(string(value)) {
			keys = append(keys, words[len(words)-1])
		}
	}
	for _, m := range credentialParam.FindAllStringSubmatch(string(d.URL)+"&"+string(d.Body), -1) {
		if value, err := url.QueryUnescape(m[1]); err == nil && len(value) >= minTypedKey && !slot.MatchString(value) {
			keys = append(keys, value)
		}
	}
	if u, err := url.Parse(d.URL.Fill(func(string) string { return "" })); err == nil {
		if password, _ := u.User.Password(); password != "" {
			keys = append(keys, password)
		}
	}
	return keys
}

func (d *decoder) headers(n *yaml.Node) error {
	return yamlnode.EachPair(n, func(key, value *yaml.Node) error {
		var t Template
		if err := yamlnode.Parsed(&t, parseTemplate)(value); err != nil {
			return err
		}
		if !httpguts.ValidHeaderFieldName(key.Value) || !httpguts.ValidHeaderFieldValue(string(t)) {
			return errors.New("is not a valid HTTP header")
		}
		d.Headers[http.CanonicalHeaderKey(key.Value)] = t
		return nil
	})
}

// encodePairs reads a mapping as name=value pairs. A list repeats its name.
func encodePairs(to *[]string) yamlnode.Setter {
	return func(n *yaml.Node) error {
		return yamlnode.EachPair(n, func(key, value *yaml.Node) error {
			var values []Template
			err := yamlnode.Appended(&values, parseTemplate)(value)
			for _, t := range values {
				*to = append(*to, EscapeURL(key.Value)+"="+t.escapeLiterals())
			}
			return err
		})
	}
}

func (d *decoder) body(n *yaml.Node) (err error) {
	d.contentType = jsonType
	if n.Kind != yaml.ScalarNode {
		text, err := encodeJSON(n)
		d.Body = Template(text)
		return err
	}
	if !jsonStart.MatchString(n.Value) {
		d.contentType = formType
	}
	d.Body, err = parseTemplate(strings.TrimSpace(n.Value))
	return err
}

// encodeJSON writes YAML as a JSON template. A value that is just a numeric placeholder is sent as a number.
func encodeJSON(n *yaml.Node) (string, error) {
	var members []string
	switch n.Kind {
	case yaml.MappingNode:
		err := yamlnode.EachPair(n, func(key, value *yaml.Node) error {
			text, err := encodeJSON(value)
			members = append(members, QuoteJSON(key.Value)+":"+text)
			return err
		})
		return "{" + strings.Join(members, ",") + "}", err
	case yaml.SequenceNode:
		err := yamlnode.OneOrMore(func(element *yaml.Node) error {
			text, err := encodeJSON(element)
			members = append(members, text)
			return err
		})(n)
		return "[" + strings.Join(members, ",") + "]", err
	}
	t, err := parseTemplate(n.Value)
	names := t.placeholders()
	switch {
	case yamlnode.IsNull(n):
		return "null", nil
	case len(names) == 1 && n.Value == "{"+names[0]+"}" && names[0] != "token" && names[0] != placeSlot && !strings.HasPrefix(names[0], takenPrefix):
		return n.Value, nil
	case slices.Contains([]string{"!!int", "!!float", "!!bool"}, n.ShortTag()) && json.Valid([]byte(strings.ToLower(n.Value))):
		return strings.ToLower(n.Value), nil
	}
	return QuoteJSON(n.Value), err
}

// QuoteJSON returns text as a JSON string.
func QuoteJSON(text string) string {
	quoted, _ := json.Marshal(text) // A string always encodes.
	return string(quoted)
}

// SendsJSON reports whether values are to be escaped for JSON in the body, and not for a form.
func (d *Definition) SendsJSON() bool { return jsonStart.MatchString(string(d.Body)) }

// finishRequest joins the parts of the request.
func (d *decoder) finishRequest(root *yaml.Node) error {
	if d.URL == "" {
		if preset := yamlnode.Lookup(root, "preset"); preset != nil {
			return yamlnode.Errorf(preset, "this preset needs your own `url`: see `nearcount sources %s`", preset.Value)
		}
		return errors.New("`url` is missing")
	}
	d.addParams()
	if d.form != nil {
		if d.Body != "" {
			return yamlnode.Errorf(yamlnode.Lookup(root, "form"), "give `body` or `form`, not both")
		}
		d.Body, d.contentType = Template(strings.Join(d.form, "&")), formType
	}
	if d.Body != "" {
		d.Headers["Content-Type"] = cmp.Or(d.Headers["Content-Type"], Template(d.contentType))
		if d.Method == http.MethodGet {
			return yamlnode.Errorf(yamlnode.Lookup(root, "method"), "a GET request has no body: use `method: POST`, or `params`")
		}
		d.Method = http.MethodPost
	}
	d.Method = cmp.Or(d.Method, http.MethodGet)
	if d.SendsJSON() && !json.Valid([]byte(d.Body.Fill(func(string) string { return "0" }))) {
		return yamlnode.Errorf(yamlnode.Lookup(root, "body"), "`body` is not valid JSON")
	}
	return nil
}

// addParams appends the params that the URL does not give itself.
func (d *decoder) addParams() {
	_, query, hasQuery := strings.Cut(string(d.URL), "?")
	separator := "?"
	if hasQuery {
		separator = "&"
	}
	for _, pair := range d.params {
		if name, _, _ := strings.Cut(pair, "="); !strings.Contains("&"+query, fmt.Sprintf("&%s=", name)) {
			d.URL, separator = d.URL+Template(separator+pair), "&"
		}
	}
}
