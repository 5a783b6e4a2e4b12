package workbook

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

const (
	// maxDepth is several times what the format's own elements reach.
	maxDepth = 64
	// maxToken is room for Excel's longest cell, 32,767 characters, with each one escaped.
	maxToken = 512 << 10
	// maxItem is the most XML in one row or one shared string.
	maxItem = 4 << 20
)

var errCutShort = errors.New("its XML is cut short or damaged")

// A tagScanner steps through the tags of XML, many times as fast as encoding/xml, and holds it to limits.
// It stands guard for excelize, which has no such limits and takes damaged XML for the end of a sheet.
type tagScanner struct {
	text *bufio.Reader
	// name, attributes and content, the text that follows the tag, are valid until the next tag.
	name, attributes, content []byte
	opens, closes             bool
	depth                     int
	// sinceItem counts the bytes since the caller last set it to 0.
	sinceItem int
	started   bool
}

func newTagScanner(r io.Reader) *tagScanner {
	return &tagScanner{text: bufio.NewReaderSize(r, maxToken)}
}

// chunk returns the text up to the next "<".
func (s *tagScanner) chunk() ([]byte, error) {
	chunk, err := s.text.ReadSlice('<')
	s.sinceItem += len(chunk)
	switch {
	case errors.Is(err, bufio.ErrBufferFull):
		return nil, fmt.Errorf("a cell or a tag is longer than the limit of %d KiB", maxToken>>10)
	case s.sinceItem > maxItem:
		return nil, fmt.Errorf("a row or a text takes more than the limit of %d MiB", maxItem>>20)
	case err == nil:
		return chunk[:len(chunk)-1], nil
	case errors.Is(err, io.EOF) && len(chunk) > 0:
		return chunk, nil
	case errors.Is(err, io.EOF) && s.depth > 0:
		return nil, errCutShort
	}
	return nil, err
}

// next moves to the next tag, or returns io.EOF.
func (s *tagScanner) next() error {
	for {
		chunk, err := s.chunk()
		switch {
		case err != nil:
			return err
		case !s.started:
			s.started = true
		case len(chunk) == 0:
			return errCutShort
		case chunk[0] != '!' && chunk[0] != '?':
			return s.parse(chunk)
		default:
			if err := s.skipAside(chunk); err != nil {
				return err
			}
		}
	}
}

// skipAside passes over a comment, CDATA or a declaration, any of which may hold a "<".
func (s *tagScanner) skipAside(chunk []byte) (err error) {
	var end string
	switch {
	case bytes.HasPrefix(chunk, []byte("!--")):
		end = "-->"
	case bytes.HasPrefix(chunk, []byte("![CDATA[")):
		end = "]]>"
	case chunk[0] == '?':
		end = "?>"
	default:
		return errors.New("its XML has a document type, which the format forbids")
	}
	for err == nil && !bytes.Contains(chunk, []byte(end)) {
		chunk, err = s.chunk()
	}
	return err
}

func (s *tagScanner) parse(chunk []byte) error {
	end, quote := -1, byte(0)
	for i := 0; i < len(chunk) && end < 0; i++ {
		switch c := chunk[i]; {
		case quote == 0 && c == '>':
			end = i
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case c == quote:
			quote = 0
		}
	}
	if end < 1 {
		return errCutShort
	}
	s.opens, s.closes, s.content = chunk[0] != '/', chunk[0] == '/' || chunk[end-1] == '/', chunk[end+1:]
	s.name, s.attributes = bytes.Trim(chunk[:end], "/"), nil
	for i, c := range s.name {
		if c <= ' ' {
			s.name, s.attributes = s.name[:i], s.name[i:]
			break
		}
	}
	s.name = s.name[bytes.IndexByte(s.name, ':')+1:]
	if s.opens {
		s.depth++
	}
	if s.depth > maxDepth {
		return fmt.Errorf("its XML nests deeper than the limit of %d levels", maxDepth)
	}
	if s.closes {
		s.depth--
	}
	if s.depth < 0 {
		return errCutShort
	}
	return nil
}

func (s *tagScanner) opened(name string) bool { return s.opens && string(s.name) == name }

func (s *tagScanner) closed(name string) bool { return s.closes && string(s.name) == name }

// attribute returns a value as it is written, or nothing.
func (s *tagScanner) attribute(name string) []byte {
	for rest := s.attributes; ; {
		key, after, _ := bytes.Cut(rest, []byte("="))
		after = bytes.TrimSpace(after)
		if len(after) == 0 {
			return nil
		}
		value, after, _ := bytes.Cut(after[1:], after[:1])
		if string(bytes.TrimSpace(key)) == name {
			return value
		}
		rest = after
	}
}
