package guess

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/PuerkitoBio/goquery"
	"golang.org/x/net/html"

	"github.com/nearcount/nearcount/internal/text/field"
)

// maxElements bounds the elements that are read within one row.
const maxElements = 100

var cssName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_-]*$`)

// htmlTables returns a table for each kind of element that may be one record, outermost first.
func htmlTables(body []byte) (tables []*table) {
	page, err := goquery.NewDocumentFromReader(bytes.NewReader(body))
	if err != nil {
		return nil
	}
	bySelector := map[string]*table{}
	for _, element := range page.Find("body *").EachIter() {
		selector := selectorOf(element.Nodes[0])
		if bySelector[selector] == nil && len(tables) < maxTables {
			bySelector[selector] = &table{lines: []string{"format: html", "results: " + field.YAML(selector)}}
			tables = append(tables, bySelector[selector])
		}
		if t := bySelector[selector]; t != nil && t.rows < maxRows {
			t.addElement(element)
			t.rows++
		}
	}
	// Any page has elements with ids, so only coordinates can mark records here.
	return slices.DeleteFunc(tables, func(t *table) bool {
		t.columns = slices.DeleteFunc(t.columns, func(c *column) bool { return !slices.ContainsFunc(c.values, func(v string) bool { return v != "" }) })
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

func (t *table) addElement(row *goquery.Selection) {
	t.addAttributes(row.Nodes[0], "")
	elements := 0
	for n := range row.Nodes[0].Descendants() {
		if n.Type != html.ElementNode || !cssName.MatchString(n.Data) {
			continue
		}
		if elements++; elements > maxElements {
			return
		}
		selector := selectorOf(n)
		t.addAttributes(n, selector)
		if text := n.FirstChild; text != nil && text == n.LastChild && text.Type == html.TextNode && firstClass(n) != "" {
			t.set(selector, "", firstClass(n), text.Data)
		}
	}
}

func (t *table) addAttributes(n *html.Node, selector string) {
	for _, a := range n.Attr {
		if cssName.MatchString(a.Key) && a.Key != "class" && a.Key != "style" {
			t.set(selector+"@"+a.Key, selector, strings.TrimPrefix(a.Key, "data-"), a.Val)
		}
	}
}
