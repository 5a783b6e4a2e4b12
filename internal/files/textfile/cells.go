package textfile

import (
	"unicode/utf8"

	"golang.org/x/text/transform"
)

// Cells decodes the separate texts of a binary file, with the guess that a Reader makes. The zero value is ready for use.
type Cells struct{ reader Reader }

// Text returns a cell as UTF-8.
func (c *Cells) Text(stored []byte) string {
	if utf8.Valid(stored) {
		return string(stored)
	}
	c.reader.fallback.run = 0
	text, _, _ := transform.Bytes(&c.reader.fallback, stored) // The fallback takes any bytes.
	return string(text)
}

// Guessed is as for a Reader.
func (c *Cells) Guessed() (western, doubtful bool) { return c.reader.Guessed() }
