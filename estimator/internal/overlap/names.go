package overlap

import (
	"strings"
	"unicode"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"
)

// A name has two keys, since "&" may be left out or written as "and". Both are empty for a blank name.
type name struct{ bare, spelt string }

func (n name) blank() bool { return n.bare == "" }

func (n name) agrees(other name) bool { return n.bare == other.bare || n.spelt == other.spelt }

// A namer makes keys that ignore case, accents, width, punctuation and spaces. It is not safe for concurrent use.
type namer struct {
	collator *collate.Collator
	buffer   collate.Buffer
}

func newNamer() *namer { return &namer{collator: collate.New(language.Und, collate.Loose)} }

func (n *namer) read(text string) name {
	read := name{bare: n.key(text)}
	read.spelt = read.bare
	if strings.Contains(text, "&") {
		read.spelt = n.key(strings.ReplaceAll(text, "&", "and"))
	}
	return read
}

func (n *namer) key(text string) string {
	letters := strings.Map(func(r rune) rune {
		// A modifier letter such as ʼ is often typed for an apostrophe.
		if !unicode.In(r, unicode.Letter, unicode.Number, unicode.Mark) || strings.ContainsRune("ʻʼʹ", r) {
			return -1
		}
		return r
	}, text)
	if letters == "" {
		return ""
	}
	n.buffer.Reset()
	return string(n.collator.KeyFromString(&n.buffer, letters))
}
