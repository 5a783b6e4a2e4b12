package sourcefile

import (
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
)

// shield follows a brace that opens no placeholder. It is a character for private use, and is never sent.
const shield = "\ue000"

const (
	// graphSpace is white space, as itself or as escaped in JSON or in a URL.
	graphSpace = `(?:\s|\\[nrt]|%20|%0[AaDd9]|\+)`
	// graphFields opens a selection whose first field has arguments or fields, which no run of placeholders does.
	graphFields = `\{` + graphSpace + `*(?:\w+` + graphSpace + `*:` + graphSpace + `*)?\w+` + graphSpace + `*[({]`
)

var (
	// graphQuery finds a GraphQL document: a whole value, or the "query" of a JSON text, a URL or a form.
	graphQuery = regexp.MustCompile(`(^|"query"\s*:\s*"|(?:^|[?&])query=)(?:#.*\n|` + graphSpace + `)*` +
		`(?:` + graphFields + `|(?:query|mutation)(?:` + graphSpace + `+\w+)?` + graphSpace + `*(?:\(|` + graphFields + `)|fragment` + graphSpace + `+\w+` + graphSpace + `+on)`)
	jsonStringBody = regexp.MustCompile(`^(?:[^"\\]|\\.)*`)
)

// shieldSelections keeps the {name} in a GraphQL query's owner{name} from being read as a placeholder.
func shieldSelections(root *yaml.Node) error {
	walkRequest(root, shieldQueries)
	return nil
}

func shieldQueries(text string) string {
	var out strings.Builder
	for {
		m := graphQuery.FindStringSubmatchIndex(text)
		if m == nil {
			return out.String() + text
		}
		lead, query := text[m[2]:m[3]], text[m[3]:]
		if strings.HasSuffix(lead, `"`) {
			query = jsonStringBody.FindString(query)
		} else if lead != "" {
			query, _, _ = strings.Cut(query, "&")
		}
		out.WriteString(text[:m[3]] + shieldQuery(query))
		text = text[m[3]+len(query):]
	}
}

// shieldQuery leaves only the placeholders in parentheses, since GraphQL takes values nowhere else.
func shieldQuery(query string) string {
	var out strings.Builder
	parentheses := 0
	for i := range len(query) {
		out.WriteByte(query[i])
		switch c := query[i]; {
		case c == '(':
			parentheses++
		case c == ')':
			parentheses--
		case c == '{' && parentheses <= 0 && startsWithPlaceholder(query[i:]) && !strings.HasSuffix(query[:i], "$"):
			out.WriteString(shield)
		}
	}
	return out.String()
}

var leadingPlaceholder = regexp.MustCompile(`^\{[A-Za-z_]\w*\}`)

func startsWithPlaceholder(text string) bool { return leadingPlaceholder.MatchString(text) }

func unshield(text string) string { return strings.ReplaceAll(text, "{"+shield, "{") }
