package table

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/nearcount/nearcount/internal/fault"
)

// maxDepth is the deepest that a JSON row may nest.
const maxDepth = 64

var (
	jsonStart   = regexp.MustCompile(`^((#|//).*[\r\n]\s*)*(\{|\[\s*[\[{\]])`)
	markupStart = regexp.MustCompile(`(?i)^<(\?xml|!doctype|html|kml|gpx|table)`)
	esriFeature = regexp.MustCompile(`^\s*\{\s*"attributes"`)
	// collectionList is the end of a GeoJSON FeatureCollection's opening.
	collectionList = regexp.MustCompile(`"features"\s*:\s*\[$`)
)

// A jsonSource streams objects that stand one after another, in an array, or
// in a FeatureCollection. It only finds where each ends; gjson parses it.
type jsonSource struct {
	text   *bufio.Reader
	reader *Reader
	object []byte
	// line is where object starts, and nextLine where the text in hand does.
	line, nextLine int
	previous       byte
	// inList is set within an array of rows, and inCollection if that lies within an object.
	inList, inCollection bool
	columns              []string
	rows                 int
	// header is the first row, if rows are lists.
	header gjson.Result
	// unwrapped gives the rows of a table that is one object.
	unwrapped     func(int) string
	unwrappedRows int
}

func newJSONSource(text *bufio.Reader, r *Reader) *jsonSource {
	return &jsonSource{text: text, reader: r, nextLine: 1}
}

func (s *jsonSource) readByte() (byte, error) {
	c, err := s.text.ReadByte()
	if c == '\r' || c == '\n' && s.previous != '\r' {
		s.nextLine++
	}
	s.previous = c
	return c, err
}

func (s *jsonSource) next() error {
	for s.unwrapped == nil {
		c, err := s.readByte()
		switch {
		case errors.Is(err, io.EOF) && s.inList:
			return s.reader.errorf(s.nextLine, "the JSON is cut short: its list is never closed")
		case err != nil:
			return err
		case c == '{':
			isRow, err := s.readObject('{')
			if isRow && s.rows == 0 && !s.inList && s.atEnd() {
				s.unwrapped, s.unwrappedRows = s.unwrap()
			}
			if isRow && s.unwrapped == nil || err != nil {
				s.rows++
				return err
			}
		case c == '[' && s.inList:
			if isRow, err := s.readList(); isRow || err != nil {
				return err
			}
		case c == '[':
			s.inList = true
		case c == ']' && s.inList:
			if s.inList = false; s.inCollection { // Pass over the members that follow the features.
				s.inCollection = false
				if _, err := s.readObject('{'); err != nil && !errors.Is(err, errInvalidJSON) {
					return err
				}
			}
		case c == '`' || c == '#' || c == '/':
			if c != '`' {
				s.reader.note("skipped comments", s.nextLine)
			}
			for err == nil && c != '\n' && c != '\r' {
				c, err = s.readByte()
			}
		case strings.IndexByte(" \t\r\n,\x1e\ufeff", c) < 0:
			return s.reader.errorf(s.nextLine, "expected a JSON object but found %q", rune(c))
		}
	}
	return s.nextUnwrapped()
}

// atEnd reports whether only spaces or a code fence are left.
func (s *jsonSource) atEnd() bool {
	rest, err := s.text.Peek(s.text.Size())
	return errors.Is(err, io.EOF) && len(bytes.Trim(rest, " \t\r\n`")) == 0
}

// nextUnwrapped moves to the next row of a table that was one object.
func (s *jsonSource) nextUnwrapped() error {
	if s.rows == s.unwrappedRows {
		return io.EOF
	}
	s.object = []byte(s.unwrapped(s.rows))
	s.rows++
	return nil
}

// readList reads a row that is a list. The first holds the column names.
func (s *jsonSource) readList() (isRow bool, err error) {
	if _, err := s.readObject('['); err != nil {
		return false, err
	}
	list := gjson.ParseBytes(s.object)
	if s.header.Exists() {
		if len(list.Array()) != len(s.header.Array()) {
			return false, s.reader.errorf(s.line, "the list has %d values for %d column names", len(list.Array()), len(s.header.Array()))
		}
		row, _ := listRows(s.header, []gjson.Result{list})
		s.object = []byte(row(0))
		return true, nil
	}
	if slices.ContainsFunc(list.Array(), func(name gjson.Result) bool {
		return name.Type != gjson.String || isNumber(name.Str) && !isYear(name.Str)
	}) {
		return false, s.reader.errorf(s.line, "the rows are lists, so the first must hold the column names")
	}
	s.header = list
	return false, nil
}

var errInvalidJSON = errors.New("the JSON is not valid")

// readObject reads on from an opening brace or bracket. It returns false on entering a collection's features.
func (s *jsonSource) readObject(opening byte) (isRow bool, err error) {
	s.object, s.line = append(s.object[:0], opening), s.nextLine
	inString, escaped := false, false
	for depth := 1; depth > 0; {
		c, err := s.readByte()
		switch {
		case errors.Is(err, io.EOF):
			return false, s.reader.errorf(s.line, "the JSON is cut short: an object is never closed")
		case err != nil:
			return false, err
		}
		s.object = append(s.object, c)
		switch {
		case len(s.object) > maxRowSize:
			return false, s.reader.errorf(s.line, "the object is longer than the limit of %d MiB", maxRowSize>>20)
		case inString && c == '\n':
			return false, s.invalid()
		case inString:
			inString, escaped = escaped || c != '"', !escaped && c == '\\'
		case c == '"':
			inString = true
		case c == '[' && depth == 1 && !s.inList && s.opensCollection():
			s.inList, s.inCollection = true, true
			return false, nil
		case c == '{' || c == '[':
			if depth++; depth > maxDepth {
				return false, s.reader.errorf(s.line, "the JSON nests deeper than the limit of %d levels, or an object is never closed", maxDepth)
			}
		case c == '}' || c == ']':
			depth--
		}
	}
	if gjson.ValidBytes(s.object) {
		return true, nil
	}
	s.object = stringOrNonFinite.ReplaceAllFunc(s.object, quoteNonFinite)
	if !gjson.ValidBytes(s.object) {
		return false, s.invalid()
	}
	return true, nil
}

// stringOrNonFinite finds the NaN and Infinity that Python writes, and strings so as to pass over them.
var stringOrNonFinite = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)

func quoteNonFinite(match []byte) []byte {
	switch match[0] {
	case '"':
		return match
	case 'N':
		return []byte("null")
	}
	return []byte(`"` + string(match) + `"`)
}

// opensCollection tells GeoJSON's features from a row's own list of that name.
func (s *jsonSource) opensCollection() bool {
	if !collectionList.Match(s.object[max(0, len(s.object)-64):]) {
		return false
	}
	ahead, _ := s.text.Peek(s.text.Size())
	return bytes.Contains(s.object, []byte(`"FeatureCollection"`)) || bytes.Contains(ahead, []byte(`"geometry"`)) || esriFeature.Match(ahead)
}

func (s *jsonSource) invalid() error {
	err := json.Unmarshal(s.object, new(json.RawMessage))
	line := s.line
	if syntax := new(json.SyntaxError); errors.As(err, &syntax) {
		line += countLines(s.object[:max(syntax.Offset-1, 0)])
	}
	return fault.Input(fmt.Errorf("%s, line %d: %w: %w", s.reader.name, line, errInvalidJSON, err))
}

// row spreads a GeoJSON feature's properties over columns, beside its id and geometry.
func (s *jsonSource) row() Row {
	object := gjson.ParseBytes(s.object)
	columns := make([]string, 0, len(s.columns))
	cells := make([]any, 0, len(s.columns))
	add := func(key, member gjson.Result) bool {
		columns, cells = append(columns, key.Str), append(cells, jsonCell(member))
		return true
	}
	if s.inCollection || object.Get("type").Str == "Feature" && object.Get("geometry").Exists() {
		for _, name := range []string{"properties", "attributes"} { // The second is Esri's word.
			if properties := object.Get(name); properties.IsObject() {
				properties.ForEach(add)
			}
		}
		for _, name := range []string{"id", "geometry"} {
			if member := object.Get(name); member.Exists() && !slices.Contains(columns, name) {
				add(gjson.Result{Str: name}, member)
			}
		}
	} else {
		object.ForEach(add)
	}
	if !slices.Equal(columns, s.columns) {
		s.columns = columns
	}
	return Row{Line: s.line, Columns: s.columns, Cells: cells}
}

func jsonCell(member gjson.Result) any {
	switch member.Type {
	case gjson.String:
		return member.Str
	case gjson.Number:
		return json.Number(member.Raw)
	case gjson.True, gjson.False:
		return member.Bool()
	case gjson.JSON:
		return json.RawMessage(member.Raw)
	}
	return nil
}
