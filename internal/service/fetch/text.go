package fetch

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/html/charset"
)

const excerptRunes = 200

var (
	byteOrderMark = []byte("\xef\xbb\xbf")
	bareRows      = regexp.MustCompile(`(?i)^\s*<(tr|tbody|thead)[\s>]`)
)

// Text returns the body as UTF-8. Labels are often wrong, so a body that is
// valid UTF-8 is taken as that, and only another is decoded as labelled.
func (r *Response) Text() []byte {
	body := r.Body
	if !utf8.Valid(body) {
		encoding, _, _ := charset.DetermineEncoding(body, r.Header.Get("Content-Type"))
		if decoded, err := encoding.NewDecoder().Bytes(body); err == nil {
			body = bytes.ToValidUTF8(decoded, []byte("\uFFFD"))
		}
	}
	return bytes.TrimPrefix(body, byteOrderMark)
}

// Excerpt returns the start of the body, fit for a message.
func (r *Response) Excerpt() string { return r.Quote(string(r.Text())) }

// Quote makes a part of the reply fit for a message: one short line, with no
// keys and nothing that a terminal would obey.
func (r *Response) Quote(text string) string {
	// Keys are hidden first, or the cut could leave half of one.
	var line []rune
	for word := range strings.FieldsFuncSeq(r.secrets.Hide(text), func(c rune) bool { return c == ' ' || !unicode.IsPrint(c) }) {
		for _, c := range word + " " {
			if line = append(line, c); len(line) > excerptRunes+1 {
				return string(line[:excerptRunes]) + "..."
			}
		}
	}
	return strings.TrimSpace(string(line))
}

// wrapRows puts a fragment of table rows in a table, outside which the parser would drop their tags.
func wrapRows(page []byte) []byte {
	if bareRows.Match(page) {
		return append([]byte("<table>"), page...)
	}
	return page
}

func unclosed(page []byte) bool {
	lower := bytes.ToLower(page)
	return bytes.Contains(lower, []byte("<html")) && !bytes.Contains(lower, []byte("</html"))
}
