package guess

import (
	"regexp"
	"slices"
	"strings"

	"github.com/PuerkitoBio/goquery"
	"golang.org/x/net/html"
)

// maxElements bounds the elements that are read within one row.
const maxElements = 100

var cssName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]*$`)

var bareRows = regexp.MustCompile(`(?i)^\s*<(tr|tbody|thead)[\s>]`)

func parseHTML(text string) (*goquery.Document, error) {
	if bareRows.MatchString(text) {
		text = "<table>" + text // Outside a table, the parser would drop their tags.
	}
	return goquery.NewDocumentFromReader(strings.NewReader(text))
}

func isMarkup(text string) bool { return strings.Contains(text, "</") || strings.Contains(text, "/>") }

// htmlTables returns a table for each kind of element that may be one record, outermost first.
func htmlTables(text string, where []string) (tables []*table) {
	page, err := parseHTML(text)
	if err != nil {
		return nil
	}
	bySelector := map[string]*table{}
	for _, element := range page.Find("body *").EachIter() {
		selector := selectorOf(element.Nodes[0])
		if bySelector[selector] == nil && len(tables) < maxTables {
			bySelector[selector] = &table{where: append(slices.Clone(where), "format: html"), path: selector}
			tables = append(tables, bySelector[selector])
		}
		if t := bySelector[selector]; t != nil {
			t.addRow(func() { addElement(element.Nodes[0], t.set) })
		}
	}
	// Any page has elements with ids, so only coordinates can mark records here.
	return slices.DeleteFunc(tables, func(t *table) bool {
		t.columns = slices.DeleteFunc(t.columns, (*column).isBlank)
		return !slices.ContainsFunc(t.columns, func(c *column) bool { return latName.MatchString(c.name) || pairInText.MatchString(c.values[0]) })
	})
}

// selectorOf names an element by its tag and its first class, or else its first data attribute.
func selectorOf(n *html.Node) string {
	if class := firstClass(n); class != "" {
		return n.Data + "." + class
	}
	for _, a := range n.Attr {
		if strings.HasPrefix(a.Key, "data-") && cssName.MatchString(a.Key) {
			return n.Data + "[" + a.Key + "]"
		}
	}
	return n.Data
}

func firstClass(n *html.Node) string {
	for _, a := range n.Attr {
		if classes := strings.Fields(a.Val); a.Key == "class" && len(classes) > 0 && cssName.MatchString(classes[0]) {
			return classes[0]
		}
	}
	return ""
}

// addElement calls set for each attribute within an element, and each text that has a class.
func addElement(row *html.Node, set func(column, string)) {
	addAttributes(row, "", set)
	elements := 0
	for n := range row.Descendants() {
		if n.Type != html.ElementNode || !cssName.MatchString(n.Data) {
			continue
		}
		if elements++; elements > maxElements {
			return
		}
		selector := selectorOf(n)
		addAttributes(n, selector, set)
		if text := n.FirstChild; text != nil && text == n.LastChild && text.Type == html.TextNode && firstClass(n) != "" {
			set(column{path: selector, name: firstClass(n)}, text.Data)
		}
	}
}

func addAttributes(n *html.Node, selector string, set func(column, string)) {
	for _, a := range n.Attr {
		if cssName.MatchString(a.Key) && a.Key != "class" && a.Key != "style" {
			set(column{path: selector + "@" + a.Key, parent: selector, name: strings.TrimPrefix(a.Key, "data-")}, a.Val)
		}
	}
}
