package textfile

import (
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/transform"
)

// foreignRun is a run of non-ASCII letters too long for a Western word, and usual in Cyrillic, Greek or Chinese.
const foreignRun = 4

// westernFallback passes UTF-8 through and decodes any other byte as Windows-1252.
// Deciding byte by byte needs no look-ahead, and suits files joined from both kinds.
type westernFallback struct {
	transform.NopResetter
	run, longestRun int
}

func (f *westernFallback) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	if len(src) <= len(dst) && utf8.Valid(src) {
		f.run = 0
		return copy(dst, src), len(src), nil
	}
	for read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		r, size := utf8.DecodeRune(src[read:])
		run := 0
		if r == utf8.RuneError && size == 1 {
			r, run = charmap.Windows1252.DecodeByte(src[read]), f.run+1
		}
		if len(dst)-written < utf8.RuneLen(r) {
			return written, read, transform.ErrShortDst
		}
		f.run, f.longestRun = run, max(f.longestRun, run)
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	return written, read, nil
}
