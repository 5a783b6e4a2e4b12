package workbook

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"
	"testing"
)

const firstSheet = "xl/worksheets/sheet1.xml"

func sheetOf(rows string) string { return "<worksheet><sheetData>" + rows + "</sheetData></worksheet>" }

// bookOf zips the least that makes a workbook, with some parts changed. An empty one is left out.
func bookOf(changed map[string]string) []byte {
	parts := map[string]string{
		workbookPart: `<workbook xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" ` +
			`xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><workbookPr date1904="1"/>` +
			`<sheets><sheet name="S" sheetId="1" r:id="a"/></sheets></workbook>`,
		relationsPart: `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` +
			`<Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="/` + firstSheet + `"/></Relationships>`,
		"_rels/.rels": `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` +
			`<Relationship Id="a" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
		"xl/styles.xml": `<styleSheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><numFmts><numFmt numFmtId="164" formatCode="[>5][h]:mm"/>` +
			`<numFmt numFmtId="165" formatCode="00000"/><numFmt numFmtId="166" formatCode="00000\-0000"/></numFmts>` +
			`<cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/><xf numFmtId="166"/></cellXfs></styleSheet>`,
		firstSheet: sheetOf(`<row><c><v>1</v></c></row>`),
	}
	maps.Copy(parts, changed)
	var out bytes.Buffer
	zipped := zip.NewWriter(&out)
	for name, text := range parts {
		if text != "" {
			w, _ := zipped.CreateHeader(&zip.FileHeader{Name: name})
			_, _ = io.WriteString(w, text)
		}
	}
	_ = zipped.Close()
	return out.Bytes()
}

func readAll(ctx context.Context, book []byte) (rows [][]string, s *Sheet, err error) {
	s, err = Open(ctx, bytes.NewReader(book), int64(len(book)), "")
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = s.Close() }()
	for {
		row, err := s.Next()
		if errors.Is(err, io.EOF) {
			return rows, s, nil
		}
		if err != nil {
			return nil, s, err
		}
		if row != nil {
			rows = append(rows, row)
		}
	}
}

const oddRows = `<!-- <row> --><row r="2" hidden="1"><c r="B2" s="1"><v>1</v></c><c s='2'><v>1.5</v></c><c t="inlineStr"><is><t><![CDATA[<a>]]></t></is></c></row>` +
	`<row r="3"/><row r="7"><c r="B7"><v>4.4000000000000004</v></c><c><f>A1</f><v></v></c><c t="e"><v>#N/A</v></c></row>` +
	`<x:row><x:c r="C8"><x:v>12345678901234567</x:v></x:c></x:row>`

func TestWhatOtherWritersWrite(t *testing.T) {
	rows, s, err := readAll(t.Context(), bookOf(map[string]string{firstSheet: sheetOf(oddRows)}))
	if got := fmt.Sprintf("%q", rows); err != nil || got != `[["1904-01-02" "1.5" "<a>"] ["4.4" "" "#N/A"] ["" "12345678901234567" ""]]` {
		t.Fatalf("got %s, %v", got, err)
	}
	if s.HiddenRows != 1 || s.Uncomputed != 1 {
		t.Errorf("got %d hidden rows and %d formulas with no result", s.HiddenRows, s.Uncomputed)
	}
}

func TestPostcodesKeepTheZerosOfTheirFormat(t *testing.T) {
	const row = `<row><c s="3"><v>501</v></c><c s="3"><v>1001.0</v></c><c s="4"><v>10011234</v></c><c s="3"><v>123456</v></c><c s="3"><v>1.5</v></c><c s="3"><v>-7</v></c></row>`
	rows, _, err := readAll(t.Context(), bookOf(map[string]string{firstSheet: sheetOf(row)}))
	if got := fmt.Sprint(rows); err != nil || got != "[[00501 01001 01001-1234 123456 1.5 -7]]" {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	const good = `<row><c><v>1</v></c></row>`
	many := map[string]string{}
	for i := range 5000 {
		many[fmt.Sprintf("%01000d", i)] = "x"
	}
	for want, changed := range map[string]map[string]string{
		"convert-to xlsx":         {workbookPart: "", "content.xml": "<a/>"},
		"no .xlsx workbook":       {workbookPart: ""},
		"list of files is longer": many,
		"lacks its part":          {firstSheet: ""},
		"sheets are empty":        {firstSheet: sheetOf("")},
		"cut short":               {firstSheet: "<worksheet><sheetData>" + good},
		"row 2 is damaged":        {firstSheet: sheetOf(good + `<row><c><v>&bad;</v></c></row>` + good)},
		"nests deeper":            {firstSheet: sheetOf(strings.Repeat("<a>", 1e4))},
		"document type":           {firstSheet: "<!DOCTYPE a>" + sheetOf(good)},
		"a tag is longer":         {firstSheet: sheetOf(strings.Repeat(" ", maxToken+1))},
		"takes more than":         {firstSheet: sheetOf("<row>" + strings.Repeat("<a/>", maxItem/4+1) + "</row>")},
		"past the limit of 16384": {firstSheet: sheetOf(`<row><c r="ZZZZ1"/></row>`)},
		"row 2000000":             {firstSheet: sheetOf(`<row r="2000000"/>`)},
		"text that the workbook":  {firstSheet: sheetOf(`<row><c t="s"><v>0</v></c></row>`)},
		"more elements":           {"xl/styles.xml": strings.Repeat("<xf/>", maxHeldTags+1)},
		"unpacks to more":         {"xl/styles.xml": strings.Repeat(" ", maxHeldPart+1)},
		"could hold more text": {
			stringsPart: "<sst><si><t>" + strings.Repeat("x", 30_000) + "</t></si></sst>",
			firstSheet:  sheetOf("<row>" + strings.Repeat(`<c t="s"><v>0</v></c>`, 3000) + "</row>"),
		},
	} {
		if _, _, err := readAll(t.Context(), bookOf(changed)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestASheetThatSwellsIsRefusedUnread(t *testing.T) {
	small := bookOf(map[string]string{firstSheet: ""})
	parts, err := zip.NewReader(bytes.NewReader(small), int64(len(small)))
	if err != nil {
		t.Fatal(err)
	}
	var book bytes.Buffer
	zipped := zip.NewWriter(&book)
	for _, part := range parts.File {
		err = errors.Join(err, zipped.Copy(part))
	}
	sheet, _ := zipped.Create(firstSheet)
	_, _ = io.WriteString(sheet, sheetOf(strings.Repeat("<a/>", 5<<20)))
	if err := errors.Join(err, zipped.Close()); err != nil {
		t.Fatal(err)
	}
	if _, _, err := readAll(t.Context(), book.Bytes()); err == nil || !strings.Contains(err.Error(), "200 times its size") {
		t.Errorf("got %v", err)
	}
}

func TestAReadCanBeInterrupted(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	stop()
	if _, _, err := readAll(ctx, bookOf(nil)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// The fuzzer changes the XML and not the zip around it, whose checksums would stop it.
func FuzzSheet(f *testing.F) {
	f.Add(sheetOf(oddRows), "", "")
	f.Add(`<worksheet><sheetData><row><c t="s"><v>0</v></c></row><row><c r="B2" t="b"><v>1</v></c></row></sheetData><mergeCell ref="A1:A2"/></worksheet>`,
		"<sst><si><r><t>a</t></r></si></sst>", "<styleSheet><cellXfs><xf/></cellXfs></styleSheet>")
	f.Fuzz(func(t *testing.T, sheet, shared, styles string) {
		changed := map[string]string{firstSheet: sheet, "xl/sharedStrings.xml": shared}
		if styles != "" {
			changed["xl/styles.xml"] = styles
		}
		rows, _, _ := readAll(t.Context(), bookOf(changed))
		for _, row := range rows {
			if len(row) != len(rows[0]) {
				t.Errorf("the rows differ in width: %q", rows)
			}
		}
	})
}
