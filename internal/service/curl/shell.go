package curl

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"
)

// An editor may leave spaces after the backslash or caret that joins two lines.
var paddedJoin = regexp.MustCompile(`( [\\^])[ \t]+\n`)

// The parser recurses at each opener, with no limit of its own.
const maxOpeners = 5000

var opener = regexp.MustCompile("[({[`!]|\\b(if|while|until|for|select|case|time|coproc|function)\\s")

// splitBash returns the words of each command. A variable is kept, as ${NAME}.
func splitBash(text string) (commands [][]string, err error) {
	if len(opener.FindAllStringIndex(text, maxOpeners+1)) > maxOpeners {
		return nil, fmt.Errorf("it has more than %d brackets and keywords, which no search does", maxOpeners)
	}
	script, err := syntax.NewParser().Parse(strings.NewReader(paddedJoin.ReplaceAllString(text, "$1\n")), "")
	if broken, ok := errors.AsType[syntax.ParseError](err); ok {
		return nil, fmt.Errorf("line %d has a quote that is not closed, or a mark that needs quotes: copy it again, whole", broken.Pos.Line())
	} else if err != nil {
		return nil, errors.New("it is not a command for bash: copy it again, whole")
	}
	for _, statement := range script.Stmts {
		for { // What follows a pipe only shows the reply.
			pipe, ok := statement.Cmd.(*syntax.BinaryCmd)
			if !ok {
				break
			}
			statement = pipe.X
		}
		call, ok := statement.Cmd.(*syntax.CallExpr)
		if !ok {
			continue
		}
		if statement.Background {
			return nil, fmt.Errorf("line %d has an & outside quotes: put the address in quotes", statement.End().Line())
		}
		words := make([]string, len(call.Args))
		for i, word := range call.Args {
			if words[i], err = unquote(word.Parts, bareEscape); err != nil {
				return nil, err
			}
		}
		commands = append(commands, words)
	}
	return commands, nil
}

var (
	bareEscape   = regexp.MustCompile(`(?s)\\(.)`)
	quotedEscape = regexp.MustCompile("\\\\([$`\"\\\\])")
)

func unquote(parts []syntax.WordPart, escape *regexp.Regexp) (string, error) {
	var word strings.Builder
	for _, part := range parts {
		var text string
		var err error
		switch p := part.(type) {
		case *syntax.Lit:
			text = escape.ReplaceAllString(p.Value, "$1")
		case *syntax.SglQuoted:
			text, err = expand.Literal(&expand.Config{}, &syntax.Word{Parts: []syntax.WordPart{p}})
			text = fromLatin1(text)
		case *syntax.DblQuoted:
			text, err = unquote(p.Parts, quotedEscape)
		case *syntax.ParamExp:
			if p.Param == nil {
				return "", fmt.Errorf("line %d has a variable with no name", p.Pos().Line())
			}
			text = "${" + p.Param.Value + "}"
		default:
			err = fmt.Errorf("line %d would run another command, and none is run: put its result there", p.Pos().Line())
		}
		if err != nil {
			return "", err
		}
		word.WriteString(text)
	}
	return word.String(), nil
}

// fromLatin1 mends what Firefox and Safari write for é: \xe9, which bash takes for one byte.
func fromLatin1(text string) string {
	var mended strings.Builder
	for text != "" {
		c, size := utf8.DecodeRuneInString(text)
		if size == 1 {
			c = rune(text[0])
		}
		mended.WriteRune(c)
		text = text[size:]
	}
	return mended.String()
}

// splitCmd undoes two layers of quoting: cmd's carets, and then the quotes of the C runtime.
func splitCmd(text string) (commands [][]string, err error) {
	for _, line := range cmdLines(paddedJoin.ReplaceAllString(text, "$1\n")) {
		words, closed := runtimeWords(line)
		if !closed {
			return nil, errors.New("it has a quote that is not closed: copy it again, whole")
		}
		commands = append(commands, words)
	}
	return commands, nil
}

// cmdLines returns each command without its carets. One before a line break joins the lines, and escapes what follows.
// Browsers write carets between quotes too, where cmd itself would keep them.
func cmdLines(text string) []string {
	var lines []string
	var line []byte
	for i := 0; i < len(text); i++ {
		switch c := text[i]; c {
		case '^':
			i++
			if strings.HasPrefix(text[i:], "\n") {
				i++
			}
			line = append(line, text[i:min(i+1, len(text))]...)
		case '\n':
			lines, line = append(lines, string(line)), nil
		default:
			line = append(line, c)
		}
	}
	return append(lines, string(line))
}

// runtimeWords reads backslashes as browsers mean them, which double every one. Windows halves only those before a quote.
func runtimeWords(line string) (words []string, closed bool) {
	var word []byte
	quoted, started := false, false
	for i := 0; i < len(line); i++ {
		c, rest := line[i], line[i+1:]
		switch {
		case c == '\\' && strings.IndexAny(rest[:min(1, len(rest))], "\\\"$`") == 0, c == '"' && quoted && strings.HasPrefix(rest, `"`):
			word = append(word, rest[0])
			i++
		case c == '"':
			quoted = !quoted
		case !quoted && (c == ' ' || c == '\t'):
			if started {
				words, word, started = append(words, string(word)), nil, false
			}
			continue
		default:
			word = append(word, c)
		}
		started = true
	}
	if started {
		words = append(words, string(word))
	}
	return words, !quoted
}
