package geofile

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/nearcount/nearcount/internal/files/textfile"
)

const (
	// maxElementDepth leaves room for folders within folders, and for HTML in a description.
	maxElementDepth = 100
	// The decoder holds a whole tag or run of text in memory, and a tag's attributes at many times their size.
	maxTagBytes  = 1 << 20
	maxTextBytes = 64 << 20
	// tokenBytes is the least that a token counts for against the limit on a file, so that a swarm of tiny ones ends soon.
	tokenBytes = 12
)

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*encoding\s*=\s*["']([^"']+)`)

// An xmlReader gives the tokens of a document within limits. It forgives a bare & and HTML's entities.
type xmlReader struct {
	decoder *xml.Decoder
	text    *textfile.Reader
	input   *meteredText
	depth   int
}

// newXMLReader takes what it reads out of left, a number of bytes that several documents may share.
func newXMLReader(content io.Reader, name string, left *int64) (*xmlReader, error) {
	buffered := bufio.NewReader(content)
	head, _ := buffered.Peek(buffered.Size()) // A failure comes again at the next read.
	charset := ""
	// UTF-8 is often declared of text that is not, and UTF-16 shows itself.
	if declared := declaredEncoding.FindSubmatch(head); declared != nil && !strings.HasPrefix(strings.ToLower(string(declared[1])), "utf") {
		charset = string(declared[1])
	}
	text, err := textfile.NewReader(buffered, name, charset)
	if err != nil {
		return nil, err
	}
	x := &xmlReader{text: text, input: &meteredText{Reader: bufio.NewReader(text), left: left}}
	x.decoder = xml.NewDecoder(x.input)
	x.decoder.Strict, x.decoder.Entity = false, xml.HTMLEntity
	x.decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	return x, nil
}

func (x *xmlReader) token() (xml.Token, error) {
	x.input.read, x.input.inTag = 0, false
	token, err := x.decoder.Token()
	*x.input.left -= int64(max(tokenBytes-x.input.read, 0))
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok && strings.Contains(syntax.Msg, "unexpected EOF") {
		return nil, errors.New("the XML is cut short")
	} else if ok {
		return nil, fmt.Errorf("the XML is not valid: %.100s", syntax.Msg)
	}
	switch token.(type) {
	case xml.StartElement:
		x.depth++
	case xml.EndElement:
		x.depth--
	}
	if x.depth > maxElementDepth {
		return nil, fmt.Errorf("elements are nested more than %d deep", maxElementDepth)
	}
	return token, err
}

// children calls visit for each element within the current one, or within the document. What visit leaves unread is passed over.
func (x *xmlReader) children(visit func(xml.StartElement) error) error {
	for depth := x.depth; x.depth >= depth; {
		token, err := x.token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if start, ok := token.(xml.StartElement); ok && x.depth == depth+1 {
			if err := visit(start); err != nil {
				return err
			}
		}
	}
	return nil
}

// content returns all the text within the current element.
func (x *xmlReader) content() (string, error) {
	var text strings.Builder
	for depth := x.depth; x.depth >= depth; {
		token, err := x.token()
		if err != nil {
			return "", err
		}
		if data, ok := token.(xml.CharData); ok {
			text.Write(data)
		}
		if text.Len() > maxTextBytes {
			return "", errLongText
		}
	}
	return strings.TrimSpace(text.String()), nil
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

var errLongText = fmt.Errorf("an element's text is longer than the limit of %d MiB", maxTextBytes>>20)

// A meteredText stops the decoder, which reads byte by byte, within a token or a file that is too long.
type meteredText struct {
	*bufio.Reader
	left *int64
	// read counts the bytes of the current token.
	read     int
	previous byte
	inTag    bool
}

func (m *meteredText) ReadByte() (byte, error) {
	c, err := m.Reader.ReadByte()
	// A tag's "<" may have been read already, as the end of the text before it.
	if m.read <= 1 && m.previous == '<' && c != '!' {
		m.inTag = true
	}
	m.previous = c
	m.read++
	*m.left--
	switch {
	case *m.left < 0:
		return 0, errLongKML
	case m.inTag && m.read > maxTagBytes:
		return 0, fmt.Errorf("a tag is longer than the limit of %d MiB", maxTagBytes>>20)
	case m.read > maxTextBytes:
		return 0, errLongText
	}
	return c, err
}
