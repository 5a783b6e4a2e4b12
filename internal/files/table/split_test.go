package table

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// The text is several buffers long, so that rows, quotes and line ends fall across their edges.
func TestSplitterAgreesWithEncodingCSV(t *testing.T) {
	cell := rapid.StringOfN(rapid.RuneFrom([]rune("ab ,;\"\né")), 0, 12, -1)
	var rows [][]string
	for seed := range 501 {
		rows = append(rows, rapid.SliceOfN(cell, 2, 5).Example(seed))
	}
	rows = append(slices.Repeat(rows, 200), []string{string(bytes.Repeat([]byte("\"\n"), headSize)), ""})
	for _, crlf := range []bool{false, true} {
		var text bytes.Buffer
		w := csv.NewWriter(&text)
		w.UseCRLF = crlf
		if err := w.WriteAll(rows); err != nil {
			t.Fatal(err)
		}
		reference := csv.NewReader(bytes.NewReader(text.Bytes()))
		reference.FieldsPerRecord = -1
		s := splitter{stream: &text, delimiter: ',', nextLine: 1}
		for range rows {
			want, err := reference.Read()
			if err = errors.Join(err, s.next()); err != nil {
				t.Fatal(err)
			}
			line, _ := reference.FieldPos(0)
			if s.line != line || !slices.EqualFunc(s.cells, want, func(got []byte, want string) bool {
				return string(bytes.ReplaceAll(got, []byte("\r\n"), []byte("\n"))) == want
			}) {
				t.Fatalf("got %q on line %d, want %q on line %d", s.cells, s.line, want, line)
			}
		}
		if err := s.next(); !errors.Is(err, io.EOF) {
			t.Errorf("after the last row: got %v", err)
		}
	}
}
