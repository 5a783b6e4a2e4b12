package table

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

// shops was written by LibreOffice 7.4, from shops.fods.
const shops = "testdata/shops.xlsx"

func TestAWorkbookIsReadAsStored(t *testing.T) {
	const sales = "area=North zip=01234 opened=1962-07-01 seen=2021-01-31 09:00:00 opens=09:30:00 sales=1234.567 share=0.125 open=TRUE double=2469.134 | " +
		"area=North zip=10001 opened=2004-03-02 seen=2021-02-01 00:00:00 opens=18:00:00 sales=1.234 share=0.875 open=FALSE double=2.468"
	piped, err := os.ReadFile(shops)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		sheet, rows string
		warnings    []string
	}{
		{"", sales, []string{`sheet "Sales": only this sheet was read, and not "Places"`, "totals of other rows (row 6)", "footnotes (row 8)"}},
		{"sales", sales, []string{"totals", "footnotes"}},
		{"Lookup", "key=a n=1", nil},
		{"4", "name=Gent lat=51.05 lon=3.72 weight=2 | name=Liège lat=50.63 lon=5.57 weight=1", nil},
	} {
		t.Setenv("TMPDIR", t.TempDir())
		r, err := Open(shops, Options{Sheet: c.sheet})
		if c.sheet == "sales" {
			_ = r.Close()
			r, err = NewReader(bytes.NewReader(piped), "t", Options{Sheet: c.sheet})
		}
		if err != nil {
			t.Fatal(err)
		}
		rows, warnings, _, err := dump(r)
		if rows != c.rows || err != nil || strings.Count(warnings, "\n") != len(c.warnings) {
			t.Errorf("%q: got %s\n%s%v", c.sheet, rows, warnings, err)
		}
		for _, want := range c.warnings {
			if !strings.Contains(warnings, want) {
				t.Errorf("%q: %q lacks %q", c.sheet, warnings, want)
			}
		}
		err = r.Close()
		if left, _ := os.ReadDir(os.TempDir()); len(left) > 0 || err != nil {
			t.Errorf("%q: closing left %v, %v", c.sheet, left, err)
		}
	}
	for sheet, want := range map[string]string{"Empty": "it is empty", "5": `the sheets are "Empty", "Lookup", "Sales", "Places"`} {
		if _, err := Open(shops, Options{Sheet: sheet}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", sheet, err)
		}
	}
}

func TestTextInASheetIsReadAsInAFileOfText(t *testing.T) {
	for _, c := range []struct {
		cells   []any
		decimal byte
		want    string
		warns   bool
	}{
		{[]any{"1.234,5", "15.000", 410, 2.125}, 0, "1234.5 15000 410 2.125", false},
		{[]any{"15.000", "1.250.000", 2.125}, 0, "15000 1250000 2.125", false},
		{[]any{"15.000", "4.210", 75}, 0, "15.000? 4.210? 75", false},
		{[]any{"15.000", "4.210", 2.125}, ',', "15000 4210 2.125", false},
		{[]any{"15.000", "4.210"}, 0, "15.000 4.210", true},
		{[]any{"15.000", "4.21", 75}, 0, "15.000 4.21 75", false},
		{[]any{15.125, 4.215, 75}, 0, "15.125 4.215 75", false},
	} {
		// The table starts at B3, and one cell has a line break, so that neither rows nor columns are numbered as in the text.
		file := excelize.NewFile()
		_ = file.SetSheetCol("Sheet1", "B3", &[]any{"inn", "The\nFox", "Oak", "Elm", "Ash"})
		column := append([]any{"sales"}, c.cells...)
		_ = file.SetSheetCol("Sheet1", "C3", &column)
		saved, err := file.WriteToBuffer()
		if err != nil {
			t.Fatal(err)
		}
		r, err := NewReader(saved, "t", Options{Decimal: c.decimal, Measured: []string{"sales"}})
		if err != nil {
			t.Fatal(err)
		}
		rows, warnings, _, err := dump(r)
		var got []string
		for _, match := range regexp.MustCompile(`sales=(\S+)`).FindAllStringSubmatch(rows, -1) {
			got = append(got, match[1])
		}
		if strings.Join(got, " ") != c.want || err != nil || strings.Contains(warnings, "--decimal") != c.warns {
			t.Errorf("%v: got %v, %q, %v", c.cells, got, warnings, err)
		}
		_ = r.Close()
	}
}

func TestAWrittenWorkbookKeepsTextAsText(t *testing.T) {
	var out bytes.Buffer
	w := NewWriter(&out, XLSX, []string{"=name", "zip", "price", "code", "id", "open"}, WriterOptions{Untyped: func(i int) bool { return i < 3 }})
	for _, row := range [][]any{
		{"=1+1", "01234", "1.50", "7", int64(1<<60 + 1), true},
		{" a\n_x0041_<", "10001", "NA", "8", json.Number("2.5"), Absent{}},
	} {
		if err := w.Write(row); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Flush(); err != nil || w.Warnings() != nil {
		t.Fatal(err, w.Warnings())
	}
	file, err := excelize.OpenReader(&out)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, cell := range strings.Fields("A1 A2 A3 B2 B3 C2 C3 D2 E2 E3 F2") {
		value, _ := file.GetCellValue("Sheet1", cell)
		if kind, _ := file.GetCellType("Sheet1", cell); kind == excelize.CellTypeInlineString {
			value = fmt.Sprintf("%q", value)
		}
		got = append(got, value)
	}
	if want := `["=name" "=1+1" " a\n_x0041_<" "01234" "10001" 1.5 "NA" "7" "1152921504606846977" 2.5 TRUE]`; fmt.Sprint(got) != want {
		t.Errorf("got %s", got)
	}
	w = NewWriter(&out, XLSX, []string{"essay"}, WriterOptions{})
	_ = w.Write([]any{strings.Repeat("\x01", 40_000)})
	if len(w.Warnings()) != 1 {
		t.Errorf("control characters: got %v", w.Warnings())
	}
	if err := w.Flush(); err == nil || !strings.Contains(err.Error(), "write CSV instead") {
		t.Errorf("a cell too long for a sheet: got %v", err)
	}
}
