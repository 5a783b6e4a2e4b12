package textfile

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/nearcount/nearcount/internal/fault"
)

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func gzipped(text string) string {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return zipped.String()
}

func readSaved(t *testing.T, saved string, limit int64) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "saved.txt")
	if err := os.WriteFile(path, []byte(saved), 0o600); err != nil {
		t.Fatal(err)
	}
	text, err := ReadAll(path, limit)
	return string(text), err
}

func TestSavedForms(t *testing.T) {
	want := strings.Repeat("name,price\nGröße café,5 €\n", 5000) // Long enough to split letters between buffers.
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":              unicode.UTF8,
		"UTF-8 with a mark":  unicode.UTF8BOM,
		"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE, unmarked": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE, unmarked": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE":           utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"Windows-1252":       charmap.Windows1252,
	} {
		for _, saved := range []string{encode(t, e, want), gzipped(encode(t, e, want))} {
			if got, err := readSaved(t, saved, int64(len(want))); got != want {
				t.Errorf("%s: got %.40q, %v", name, got, err)
			}
		}
	}
	if got, err := readSaved(t, "```yaml\nk: 5\n```\n", 99); got != "\nk: 5\n" {
		t.Errorf("fenced: got %q, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	zipped := gzipped("a,b\n1,2\n")
	for want, saved := range map[string]string{
		"save the sheet as CSV": "PK\x03\x04rest",
		"binary data":           "\x89PNG\r\n\x1a\n\x00\x00\x00\x0dIHDR\x00\x00\x01",
		"cut short":             zipped[:len(zipped)-6],
		"invalid checksum":      zipped[:len(zipped)-8] + "12345678",
		"gzipped twice":         gzipped(zipped),
		"limit of 100 bytes":    gzipped(strings.Repeat("x", 1e6)),
	} {
		if _, err := readSaved(t, saved, 100); !fault.IsInput(err) || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "saved.txt") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOtherCodePages(t *testing.T) {
	russian := encode(t, charmap.Windows1251, "Москва")
	for _, c := range []struct {
		saved, charset, want string
		western, doubtful    bool
	}{
		{"Zürich", "", "Zürich", false, false},
		{"Zürich Gr\xf6\xdfe", "", "Zürich Größe", true, false},
		{russian, "", "Ìîñêâà", true, true},
		{russian, "windows-1251", "Москва", false, false},
	} {
		r, err := NewReader(strings.NewReader(c.saved), "test", c.charset)
		if err != nil {
			t.Fatal(err)
		}
		got, _ := io.ReadAll(r)
		if western, doubtful := r.Guessed(); string(got) != c.want || western != c.western || doubtful != c.doubtful {
			t.Errorf("%+v: got %q, %v, %v", c, got, western, doubtful)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, seed := range []string{"é\xe9\xc3", "\xff\xfea\x00\x00\xd8", gzipped("a"), strings.Repeat("€", 300)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, saved string) {
		read := func(stream io.Reader) (string, error) {
			r, err := NewReader(stream, "test", "")
			if err != nil {
				return "", err
			}
			text, err := io.ReadAll(io.LimitReader(r, 1<<24))
			return string(text), err
		}
		whole, err := read(strings.NewReader(saved))
		if err != nil {
			return
		}
		if slow, _ := read(iotest.OneByteReader(strings.NewReader(saved))); slow != whole || !utf8.ValidString(whole) {
			t.Errorf("got %q at once and %q byte by byte", whole, slow)
		}
	})
}
