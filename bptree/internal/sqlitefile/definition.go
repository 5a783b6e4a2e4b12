package sqlitefile

import (
	"regexp"
	"strings"
)

// sqlToken matches a comment, a quoted name or text, a word, or one other character.
var sqlToken = regexp.MustCompile("(?s)--[^\n]*|/\\*.*?(?:\\*/|$)|" + `'(?:[^']|'')*'|"(?:[^"]|"")*"|\[[^\]]*\]|` + "`(?:[^`]|``)*`|" + `(?:[\w$]|[^\x00-\x7f])+|\S`)

// columnClauses are what a column's definition says that no pragma reports.
type columnClauses struct {
	// expression is that of a generated column, with its brackets.
	expression string
	collation  string
}

// clausesOf reads a CREATE TABLE that SQLite has accepted. It returns an entry for each column, and then for each constraint.
func clausesOf(definition string) []columnClauses {
	all := []columnClauses{{}}
	// previous is the last token of the column's own level, and start is where its open expression begins, if any.
	depth, previous, start := 0, "", -1
	for _, at := range sqlToken.FindAllStringIndex(definition, -1) {
		token, current := definition[at[0]:at[1]], &all[len(all)-1]
		switch {
		case strings.HasPrefix(token, "--"), strings.HasPrefix(token, "/*"):
			continue
		case token == "(":
			if depth == 1 && previous == "as" {
				start = at[0]
			}
			depth++
		case token == ")":
			depth--
			if depth == 1 && start >= 0 {
				current.expression, start = definition[start:at[1]], -1
			}
		case depth == 1 && token == ",":
			all = append(all, columnClauses{})
		case depth == 1 && previous == "collate":
			current.collation = Fold(strings.Trim(token, "'\"`[]"))
		}
		if depth == 1 {
			previous = Fold(token)
		}
	}
	return all
}
