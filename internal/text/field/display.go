package field

import (
	"regexp"
	"strconv"
	"strings"
)

// Shorten cuts text to at most so many characters, and marks the cut.
func Shorten(text string, most int) string {
	if len(text) <= most {
		return text
	}
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most]) + "…"
	}
	return text
}

var (
	plainWord   = regexp.MustCompile(`^[A-Za-z_][\w.]*$`)
	yamlKeyword = regexp.MustCompile(`^(?i:null|true|false)$`)
)

// YAML writes outside text as a key or a value, in quotes if it needs them. Go's escapes are all valid in YAML.
func YAML(text string) string {
	if plainWord.MatchString(text) && !yamlKeyword.MatchString(text) {
		return text
	}
	return strconv.Quote(strings.ToValidUTF8(text, "\uFFFD"))
}

var shellSafe = regexp.MustCompile(`^[\w%+,./:@-]+$`)

// Shell makes text one word to a POSIX shell.
func Shell(word string) string {
	if shellSafe.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
