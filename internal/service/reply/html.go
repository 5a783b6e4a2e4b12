package reply

import (
	"fmt"
	"html"
	"regexp"
	"strings"

	"github.com/PuerkitoBio/goquery"
	"github.com/andybalholm/cascadia"
	"github.com/gocolly/colly/v2"
	"github.com/tidwall/gjson"
)

var (
	attributeSuffix = regexp.MustCompile(`^(.*)@([A-Za-z_:][-A-Za-z0-9_:.]*)$`)
	bareRows        = regexp.MustCompile(`(?i)^\s*<(tr|tbody|thead)[\s>]`)
	cdata           = regexp.MustCompile(`(?is)<script\b.*?</script>|<!\[CDATA\[(.*?)\]\]>`)
)

// An htmlNode is a web page or one of its elements.
type htmlNode struct{ element *colly.HTMLElement }

// parseHTML returns the root of a page, or of a part of one.
func parseHTML(text string) (htmlNode, error) {
	if bareRows.MatchString(text) {
		text = "<table>" + text // Outside a table, the parser would drop their tags.
	}
	if strings.Contains(text, "<![CDATA[") {
		text = cdata.ReplaceAllStringFunc(text, escapeCDATA)
	}
	page, err := goquery.NewDocumentFromReader(strings.NewReader(text))
	if err != nil {
		return htmlNode{}, fmt.Errorf("%w: its HTML nests too deeply to parse", errPastLimit)
	}
	root := page.Children() // The parser supplies <html> where it is missing.
	return htmlNode{colly.NewHTMLElementFromSelectionNode(&colly.Response{}, root, root.Nodes[0], 0)}, nil
}

// escapeCDATA turns a CDATA section, which to HTML is a comment, into text. A script stays as it is.
func escapeCDATA(match string) string {
	if content, found := strings.CutPrefix(match, "<![CDATA["); found {
		return html.EscapeString(strings.TrimSuffix(content, "]]>"))
	}
	return match
}

// visibleText returns the page's words, without its scripts and styles.
func (n htmlNode) visibleText() string {
	var words []string
	for _, node := range n.element.DOM.Find(":not(script, style)").Contents().EachIter() {
		if goquery.NodeName(node) == "#text" {
			words = append(words, strings.Fields(node.Text())...)
		}
	}
	return strings.Join(words, " ")
}

func (n htmlNode) source() string {
	html, _ := goquery.OuterHtml(n.element.DOM) // Rendering a parsed tree to memory does not fail.
	return html
}

func (n htmlNode) get(f Field) gjson.Result {
	if f.Path == "" {
		return gjson.Result{}
	}
	values := n.all(f.Path)
	if len(values) == 0 {
		return gjson.Result{}
	}
	return f.refine(stringValue(strings.Join(strings.Fields(values[0]), " ")))
}

// all returns the text, or the attribute, of each element that a path picks.
func (n htmlNode) all(path string) []string {
	selector, attribute := splitSelector(path)
	switch {
	case selector != "" && attribute != "":
		return n.element.ChildAttrs(selector, attribute)
	case selector != "":
		return n.element.ChildTexts(selector)
	case attribute == "":
		return []string{n.element.Text}
	}
	if value, found := n.element.DOM.Attr(attribute); found {
		return []string{value}
	}
	return nil
}

// splitSelector parts "a.map@href" at the @. The selector "." is the element itself, as is none.
func splitSelector(path string) (selector, attribute string) {
	selector = path
	if m := attributeSuffix.FindStringSubmatch(path); m != nil {
		selector, attribute = m[1], strings.ToLower(m[2])
	}
	if selector = strings.TrimSpace(selector); selector == "." {
		selector = ""
	}
	return selector, attribute
}

// CheckSelector refuses a CSS selector that would silently match nothing.
// If value is true, it is for a value, and may end in @attribute.
func CheckSelector(path string, value bool) error {
	selector := path
	if value {
		if selector, _ = splitSelector(path); selector == "" {
			return nil
		}
	}
	if _, err := cascadia.Compile(selector); err != nil {
		return fmt.Errorf("%q is not a CSS selector: %w", path, err)
	}
	return nil
}
