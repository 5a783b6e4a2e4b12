package measure

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/parser"

	"github.com/nearcount/nearcount/internal/text/date"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	wordToken
	numberToken
	markToken
	// textToken is in single quotes, nameToken in backquotes, and quotedToken, which may be either, in double quotes.
	textToken
	nameToken
	quotedToken
)

type token struct {
	kind tokenKind
	text string
	// at is the position in characters, from 1.
	at int
}

// is reports whether the token is one of some marks, or of some words in any case.
func (t token) is(texts ...string) bool {
	for _, text := range texts {
		if t.kind == markToken && t.text == text || t.kind == wordToken && strings.EqualFold(t.text, text) {
			return true
		}
	}
	return false
}

var (
	wordStart   = regexp.MustCompile(`^[\pL_$][\pL\pN\pM_$]*(\.[\pL_$][\pL\pN\pM_$]*)*`)
	numberStart = regexp.MustCompile(`^(\d[\d_]*(\.\d+)?|\.\d+)([eE][-+]?\d+)?`)
	markStart   = regexp.MustCompile(`^(<>|[<>=!]=|&&|\|\||\?\?|\*\*|\.\.|[-+*/%^<>=!(),\[\]])`)
	dateStart   = regexp.MustCompile(`^(\d{4}-\d\d?-\d\d?|\d\d?/\d\d?/\d{4}|\d{4}/\d\d?/\d\d?)\b`)
	// bracketStart is a name as SQL Server and Access write it.
	bracketStart = regexp.MustCompile(`^\[[^\]]+\]`)

	errBareDate = errors.New("a date needs quotes")
)

// closingQuotes also has the curly quotes that a word processor puts in.
var closingQuotes = map[rune]struct {
	mark string
	kind tokenKind
}{
	'\'': {"'", textToken}, '‘': {"’", textToken}, '"': {`"`, quotedToken}, '“': {"”", quotedToken}, '`': {"`", nameToken},
}

// tokenize cuts up a condition. A backslash in single quotes is plain text, as in SQL, unless escapes is set.
func tokenize(text string, escapes bool) ([]token, error) {
	var tokens []token
	var previous token
	text = strings.TrimRight(text, "; \t\r\n")
	for rest := text; ; {
		rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		t := token{at: 1 + utf8.RuneCountInString(text[:len(text)-len(rest)])}
		if rest == "" {
			return append(tokens, t), nil
		}
		if _, isDate := date.Parse(dateStart.FindString(rest)); isDate {
			return nil, fmt.Errorf("%w, as in '%s'", errBareDate, dateStart.FindString(rest))
		}
		first, _ := utf8.DecodeRuneInString(rest)
		length := 0
		switch _, quoted := closingQuotes[first]; {
		case quoted:
			t.kind = closingQuotes[first].kind
			t.text, length = unquote(rest, first == '"' || first == '\'' && (escapes || previous.is("matches")))
		case !previous.is("in") && bracketStart.MatchString(rest):
			length = len(bracketStart.FindString(rest))
			t.kind, t.text = nameToken, rest[1:length-1]
		default:
			t.kind, t.text = plainToken(rest)
			length = len(t.text)
		}
		switch {
		case length == 0 && t.kind != endToken:
			return nil, fmt.Errorf("the quote at character %d is never closed", t.at)
		case length == 0:
			return nil, fmt.Errorf("unexpected %q at character %d", first, t.at)
		}
		tokens, previous, rest = append(tokens, t), t, rest[length:]
	}
}

func plainToken(rest string) (tokenKind, string) {
	if text := wordStart.FindString(rest); text != "" {
		return wordToken, text
	}
	if text := numberStart.FindString(rest); text != "" {
		return numberToken, text
	}
	if text := markStart.FindString(rest); text != "" {
		return markToken, text
	}
	return endToken, ""
}

// unquote returns the content of the quotes that begin text, and their length, which is 0 if they are never closed.
// A doubled quote stands for one. If escapes is set, so do the escapes that expr knows.
func unquote(text string, escapes bool) (content string, length int) {
	first, start := utf8.DecodeRuneInString(text)
	mark := closingQuotes[first].mark
	for at := start; at < len(text); at++ {
		switch {
		case escapes && text[at] == '\\':
			at++
		case strings.HasPrefix(text[at:], mark+mark):
			at += 2*len(mark) - 1
		case strings.HasPrefix(text[at:], mark):
			length = at + len(mark)
			if tree, err := parser.Parse(text[:length]); escapes && err == nil {
				if literal, ok := tree.Node.(*ast.StringNode); ok {
					return literal.Value, length
				}
			}
			return strings.ReplaceAll(text[start:at], mark+mark, mark), length
		}
	}
	return "", 0
}
