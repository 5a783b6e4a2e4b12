// Package textfile opens text as people save it, gzipped or not and in any of
// the usual encodings, and gives it as UTF-8. Every file that the product takes
// comes in through it.
package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/nearcount/nearcount/internal/fault"
)

const (
	bufferSize = 64 << 10
	sniffSize  = 512
)

// A Reader gives text as UTF-8. Its errors name the file and are faults of input.
type Reader struct {
	name     string
	text     io.Reader
	fallback westernFallback
}

// Open opens a file as NewReader does, guessing its encoding.
func Open(path string) (io.ReadCloser, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fault.Input(err)
	}
	r, err := NewReader(file, path, "")
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return struct {
		io.Reader
		io.Closer
	}{r, file}, nil
}

// ReadAll returns a file's text, without any Markdown code fence around it.
// It refuses text longer than maxBytes.
func ReadAll(path string, maxBytes int64) ([]byte, error) {
	r, err := Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	return ReadShort(r, path, maxBytes)
}

// ReadShort is ReadAll for text that is already open, which errors call name.
func ReadShort(r io.Reader, name string, maxBytes int64) ([]byte, error) {
	text, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return nil, err
	}
	if int64(len(text)) > maxBytes {
		return nil, fault.Inputf("%s: the text is longer than the limit of %d bytes", name, maxBytes)
	}
	return Unfence(text), nil
}

// Unfence removes a Markdown code fence from around text, keeping its line numbers.
func Unfence(text []byte) []byte {
	fence, trimmed := []byte("```"), bytes.TrimSpace(text)
	end := bytes.IndexAny(trimmed, "\r\n")
	if end < 0 || !bytes.HasPrefix(trimmed, fence) || !bytes.HasSuffix(trimmed, fence) {
		return text
	}
	return trimmed[end : len(trimmed)-len(fence)]
}

// NewReader gunzips and decodes r, which errors call name. A byte-order mark
// settles the encoding, or else charset does. With neither, text is UTF-8 or
// UTF-16, and any byte that is not valid UTF-8 is taken for Windows-1252.
func NewReader(r io.Reader, name, charset string) (*Reader, error) {
	reader := &Reader{name: name}
	buffered, head, err := peek(r)
	if err == nil && bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		if r, err = gzip.NewReader(buffered); err == nil {
			buffered, head, err = peek(r)
		}
	}
	if err != nil {
		return nil, reader.explain(err)
	}
	for _, format := range binaryFormats {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return nil, fault.Inputf("%s is %s", name, format.advice)
		}
	}
	marked, markSize := byteOrder(head)
	if markSize == 0 && charset != "" {
		if marked, err = htmlindex.Get(charset); err != nil {
			return nil, fault.Inputf("unknown encoding %q: use a name such as utf-8, windows-1251 or shift_jis", charset)
		}
	}
	if _, err := buffered.Discard(markSize); err != nil {
		return nil, reader.explain(err)
	}
	switch {
	case marked != nil:
		reader.text = transform.NewReader(buffered, marked.NewDecoder())
	case looksBinary(head):
		return nil, fault.Inputf("%s holds binary data, not text", name)
	default:
		reader.text = transform.NewReader(buffered, &reader.fallback)
	}
	return reader, nil
}

func (r *Reader) Read(p []byte) (int, error) {
	n, err := r.text.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = r.explain(err)
	}
	return n, err
}

// Guessed reports whether any text so far was taken for Windows-1252, and
// whether that is doubtful, because Western languages seldom read like it.
func (r *Reader) Guessed() (western, doubtful bool) {
	return r.fallback.longestRun > 0, r.fallback.longestRun >= foreignRun
}

func (r *Reader) explain(err error) error {
	if errors.Is(err, context.Canceled) {
		return err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fault.Inputf("%s: the gzip data is cut short", r.name)
	}
	if !strings.Contains(err.Error(), r.name) {
		err = fmt.Errorf("%s: %w", r.name, err)
	}
	return fault.Input(err)
}

func peek(r io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(r, bufferSize)
	head, err := buffered.Peek(sniffSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return buffered, head, err
}

// ConvertWorkbook is the advice for a spreadsheet in a format that is not read.
const ConvertWorkbook = "save it as .xlsx or CSV, or run 'soffice --headless --convert-to xlsx FILE'"

var binaryFormats = []struct{ magic, advice string }{
	{"PK\x03\x04", "a zip archive or a spreadsheet workbook: unpack it, or save the sheet as CSV"},
	{"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls), or one with a password: " + ConvertWorkbook},
	{"SQLite format 3\x00", "a SQLite database, not text"},
	{"PAR1\x15", "a Parquet file: export it as CSV"},
	{"%PDF-", "a PDF document, not text"},
	{"\x00\x00\x27\x0a", "a shapefile: convert it to GeoJSON"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd: unpack it, or use gzip"},
	{"\xfd7zXZ\x00", "compressed with xz: unpack it, or use gzip"},
	{"BZh91AY&SY", "compressed with bzip2: unpack it, or use gzip"},
	{"\x1f\x8b", "gzipped twice: unpack it once"},
}

// byteOrder returns the wide encoding that head shows, if any, and the length of its mark.
func byteOrder(head []byte) (wide encoding.Encoding, markSize int) {
	little := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	big := unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	for _, m := range []struct {
		mark string
		wide encoding.Encoding
	}{
		{"\xef\xbb\xbf", nil},
		{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
		{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
		{"\xff\xfe", little},
		{"\xfe\xff", big},
	} {
		if bytes.HasPrefix(head, []byte(m.mark)) {
			return m.wide, len(m.mark)
		}
	}
	// Without a mark, UTF-16 shows as a zero in every other byte.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch quarter := len(head) / 4; {
	case zeros[1] > quarter && zeros[0] == 0:
		return little, 0
	case zeros[0] > quarter && zeros[1] == 0:
		return big, 0
	}
	return nil, 0
}

// looksBinary allows a few control characters, which exports do leave in text.
func looksBinary(head []byte) bool {
	controls := 0
	for _, b := range head {
		if b < '\t' || '\r' < b && b < ' ' {
			controls++
		}
	}
	return controls > 2+len(head)/20
}
