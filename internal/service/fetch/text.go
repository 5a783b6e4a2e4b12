package fetch

import (
	"bytes"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding/charmap"
)

const excerptRunes = 200

var (
	byteOrderMark = []byte("\xef\xbb\xbf")
	xmlLabel      = regexp.MustCompile(`^\s*<\?xml[^>]{0,100}\bencoding=["']([\w.:-]+)`)
)

// Text returns the body as UTF-8. Labels are often wrong, so a body that is valid
// UTF-8 is taken as that, and only another is decoded as labelled.
func (r *Response) Text() []byte {
	body := r.Body
	if !utf8.Valid(body) {
		body = decode(body, r.Header.Get("Content-Type"))
	}
	return bytes.TrimPrefix(body, byteOrderMark)
}

// decode reads a body that is not valid UTF-8. One bad byte must not change how the rest is read,
// or a value would be spelt one way in this reply and another way in the next.
func decode(body []byte, contentType string) []byte {
	encoding, name, _ := charset.DetermineEncoding(body, contentType)
	// These two are what a server claims by default, and what is guessed when nothing is claimed.
	isDefault := func() bool { return name == "utf-8" || name == "windows-1252" }
	if m := xmlLabel.FindSubmatch(body); m != nil && isDefault() {
		if declared, declaredName := charset.Lookup(string(m[1])); declared != nil {
			encoding, name = declared, declaredName
		}
	}
	if isDefault() {
		return mendUTF8(body)
	}
	decoded, err := encoding.NewDecoder().Bytes(body)
	if err != nil {
		return mendUTF8(body)
	}
	return bytes.ToValidUTF8(decoded, []byte("\uFFFD"))
}

// mendUTF8 keeps what is UTF-8, and reads each other byte as Windows-1252. Text in that
// encoding is thus read whole, since its letters hardly ever form a UTF-8 sequence.
func mendUTF8(body []byte) []byte {
	mended := make([]byte, 0, len(body)+len(body)/8)
	for len(body) > 0 {
		c, size := utf8.DecodeRune(body)
		if c == utf8.RuneError && size == 1 {
			c = charmap.Windows1252.DecodeByte(body[0])
		}
		mended, body = utf8.AppendRune(mended, c), body[size:]
	}
	return mended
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

func unclosed(page []byte) bool {
	lower := bytes.ToLower(page)
	return bytes.Contains(lower, []byte("<html")) && !bytes.Contains(lower, []byte("</html"))
}
