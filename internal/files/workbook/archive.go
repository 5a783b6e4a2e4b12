package workbook

import (
	"archive/zip"
	"cmp"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path"
	"strings"

	"github.com/nearcount/nearcount/internal/files/textfile"
)

const (
	// MaxBytes is the largest workbook.
	MaxBytes = 256 << 20
	// maxStreamedPart is the most that a sheet or the shared strings may unpack to: a full sheet of some twenty columns.
	maxStreamedPart = 1 << 30
	// maxHeldPart and maxHeldTags bound a part that is held in memory, such as the styles.
	maxHeldPart = 32 << 20
	maxHeldTags = 500_000
	// maxDirectory bounds the zip's list of files, which is held too.
	maxDirectory = 4 << 20
	// maxStringTags bounds the shared strings, which take two tags each.
	maxStringTags = 10_000_000
)

const (
	workbookPart  = "xl/workbook.xml"
	relationsPart = "xl/_rels/workbook.xml.rels"
	stringsPart   = "xl/sharedstrings.xml"
)

// heldParts are those that excelize needs, beside a sheet and the shared strings.
var heldParts = []string{"[content_types].xml", "_rels/.rels", workbookPart, relationsPart, "xl/styles.xml"}

// An archive is a workbook's zip file.
type archive struct {
	ctx context.Context
	// parts holds each file by its name in lower case.
	parts map[string]*zip.File
}

// A meteredFile fails once it has given so many bytes.
type meteredFile struct {
	io.ReaderAt
	left int64
}

func (m *meteredFile) ReadAt(p []byte, offset int64) (int, error) {
	m.left -= int64(len(p))
	if m.left < 0 {
		return 0, fmt.Errorf("its list of files is longer than the limit of %d MiB", maxDirectory>>20)
	}
	return m.ReaderAt.ReadAt(p, offset)
}

func openArchive(ctx context.Context, file io.ReaderAt, size int64) (*archive, error) {
	if size > MaxBytes {
		return nil, fmt.Errorf("it is larger than the limit of %d MiB for a workbook: save the sheet as CSV", MaxBytes>>20)
	}
	metered := &meteredFile{file, maxDirectory}
	zipped, err := zip.NewReader(metered, size)
	if err != nil {
		return nil, fmt.Errorf("it begins as a workbook or a zip archive, but cannot be opened: %w", err)
	}
	metered.left = math.MaxInt64
	a := &archive{ctx: ctx, parts: map[string]*zip.File{}}
	for _, part := range zipped.File {
		a.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	switch {
	case a.parts[workbookPart] != nil:
		return a, nil
	case a.parts["content.xml"] != nil:
		return nil, errors.New("it is an OpenDocument file (.ods): " + textfile.ConvertWorkbook)
	case a.parts["xl/workbook.bin"] != nil:
		return nil, errors.New("it is a binary workbook (.xlsb): " + textfile.ConvertWorkbook)
	}
	return nil, errors.New("it is a zip archive with no .xlsx workbook in it: unpack it, and name one of its files")
}

// open returns a part's XML. The zip package holds a part to the size that it declares.
func (a *archive) open(name string, most uint64) (io.Reader, error) {
	part := a.parts[name]
	switch {
	case part == nil:
		return nil, fmt.Errorf("it lacks its part %.80q", name)
	case part.UncompressedSize64 > most:
		return nil, fmt.Errorf("its part %.80q unpacks to more than the limit of %d MiB: save the sheet as CSV", name, most>>20)
	}
	if err := textfile.CheckSwell(part); err != nil {
		return nil, fmt.Errorf("its part %.80q: %w: save the sheet as CSV", name, err)
	}
	text, err := part.Open()
	return textfile.Interruptible(a.ctx, text), err
}

// check holds a part to the limits. It returns how many shared strings the part has, and the length of the longest.
func (a *archive) check(name string, mostBytes uint64, mostTags int) (texts, longest int, err error) {
	if a.parts[name] == nil {
		return 0, 0, nil
	}
	text, err := a.open(name, mostBytes)
	if err != nil {
		return 0, 0, err
	}
	for tags, opened := newTagScanner(text), 0; opened <= mostTags; {
		if err := tags.next(); errors.Is(err, io.EOF) {
			return texts, longest, nil
		} else if err != nil {
			return 0, 0, err
		}
		if tags.opens {
			opened++
		}
		if tags.closed("si") {
			texts, longest = texts+1, max(longest, tags.sinceItem)
		}
		if tags.closed("si") || name != stringsPart {
			tags.sinceItem = 0
		}
	}
	return 0, 0, fmt.Errorf("its part %q has more elements than the limit of %d", name, mostTags)
}

// A tab is one sheet as the workbook lists it.
type tab struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	ID    string `xml:"id,attr"`
	part  string
}

func (t tab) hidden() bool { return t.State != "" && t.State != "visible" }

// tabs lists the worksheets, and leaves out charts.
func (a *archive) tabs() (tabs []tab, err error) {
	var book struct {
		Tabs []tab `xml:"sheets>sheet"`
	}
	var relations struct {
		List []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		} `xml:"Relationship"`
	}
	if err := cmp.Or(a.decode(workbookPart, &book), a.decode(relationsPart, &relations)); err != nil {
		return nil, err
	}
	parts := map[string]string{}
	for _, r := range relations.List {
		if target, absolute := strings.CutPrefix(strings.ToLower(r.Target), "/"); path.Base(r.Type) == "worksheet" {
			parts[r.ID] = path.Join("xl", target)
			if absolute {
				parts[r.ID] = target
			}
		}
	}
	for _, t := range book.Tabs {
		if t.part = parts[t.ID]; t.part != "" {
			tabs = append(tabs, t)
		}
	}
	return tabs, nil
}

func (a *archive) decode(name string, into any) error {
	text, err := a.open(name, maxHeldPart)
	if err != nil {
		return err
	}
	return xml.NewDecoder(text).Decode(into)
}

// extract writes a workbook with only one sheet's parts. Excelize unpacks every part that it is given.
func (a *archive) extract(sheet, to string) (err error) {
	file, err := os.Create(to)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	zipped := zip.NewWriter(file)
	for _, name := range append([]string{sheet, stringsPart}, heldParts...) {
		if part := a.parts[name]; part != nil {
			if err := zipped.Copy(part); err != nil {
				return err
			}
		}
	}
	return zipped.Close()
}
