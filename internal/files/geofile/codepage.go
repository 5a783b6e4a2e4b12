package geofile

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"github.com/nearcount/nearcount/internal/files/textfile"
	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/warning"
)

// languageDrivers gives the code page for the byte in a .dbf's header that stands for one. Those for Windows-1252 are
// left out: writers set them whatever the text is, and the guess reads Windows-1252 anyway.
var languageDrivers = map[byte]string{
	0x01: "437", 0x02: "850", 0x08: "865", 0x13: "932", 0x1f: "852", 0x26: "866", 0x4d: "936", 0x4e: "949", 0x4f: "950", 0x50: "874",
	0x64: "852", 0x65: "866", 0x66: "865", 0x78: "950", 0x79: "949", 0x7a: "936", 0x7b: "932", 0x7c: "874",
	0x7d: "1255", 0x7e: "1256", 0xc8: "1250", 0xc9: "1251", 0xca: "1254", 0xcb: "1253", 0xcc: "1257",
}

var (
	codePageNames  = map[string]string{"932": "shift_jis", "936": "gbk", "949": "euc-kr", "950": "big5", "65001": "utf-8", "20866": "koi8-r"}
	codePageNumber = regexp.MustCompile(`^(?:ansi|oem|cp|windows|iso)?[-_ ]*(8859)?[-_ ]*(\d+)$`)
)

// encodingNamed understands a .cpg, which may say UTF-8, 1251, ANSI 1251, CP936, 88591 or SJIS.
func encodingNamed(name string) encoding.Encoding {
	name = strings.ToLower(name)
	names := []string{name}
	if number := codePageNumber.FindStringSubmatch(name); number != nil && number[1] != "" {
		names = []string{"iso-8859-" + number[2]}
	} else if number != nil {
		names = []string{codePageNames[number[2]], "windows-" + number[2], "ibm" + number[2]}
	}
	for _, name := range names {
		if found, err := htmlindex.Get(name); err == nil {
			return found
		}
		if found, _ := ianaindex.IANA.Encoding(name); found != nil {
			return found
		}
	}
	return nil
}

// A decoder turns a .dbf's text into UTF-8.
type decoder struct {
	// stated is nil if the file names no code page, or names UTF-8.
	stated *encoding.Decoder
	guess  textfile.Cells
}

func newDecoder(codePage string, language byte, remarks *Remarks) *decoder {
	name := field.Trim(codePage)
	if name == "" {
		name = languageDrivers[language]
	}
	stated := encodingNamed(name)
	if stated == nil {
		if name != "" {
			remarks.Note("its .cpg file names the unknown encoding %s, which is passed over", field.Quote(name))
		}
		return &decoder{}
	}
	if usual, _ := htmlindex.Name(stated); usual == "utf-8" {
		return &decoder{}
	}
	return &decoder{stated: stated.NewDecoder()}
}

func (d *decoder) decode(stored []byte) string {
	if d.stated != nil {
		if text, err := d.stated.Bytes(stored); err == nil {
			return string(text)
		}
	}
	return d.guess.Text(withoutCutLetter(stored))
}

// withoutCutLetter drops the piece of a letter that is left where UTF-8 was cut to a column's width.
func withoutCutLetter(stored []byte) []byte {
	for end := len(stored) - 1; end > max(len(stored)-utf8.UTFMax, 0); end-- {
		whole := stored[:end]
		// In text that is ASCII up to there, the byte is more likely a letter of Windows-1252.
		if !utf8.FullRune(stored[end:]) && utf8.Valid(whole) && utf8.RuneCount(whole) < len(whole) {
			return whole
		}
	}
	return stored
}

func (d *decoder) report(remarks *Remarks) {
	western, doubtful := d.guess.Guessed()
	remarks.Guessed(western, doubtful, "put the name of its encoding, such as 1251, in a .cpg file beside the .shp")
}

// Guessed remarks on text that was not UTF-8. It takes what textfile says of its guess, and the remedy.
func (r *Remarks) Guessed(western, doubtful bool, remedy string) {
	if doubtful {
		r.Warn(warning.UnknownEncoding, "it is not UTF-8 and does not read like Windows-1252, so its text may be garbled: %s", remedy)
	} else if western {
		r.Note("not UTF-8, so read as Windows-1252")
	}
}
