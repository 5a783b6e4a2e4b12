package table

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/warning"
)

var (
	fence = []byte("```")
	// noteLabel begins a note even if other cells follow, as they do when it has a delimiter in it.
	noteLabel = regexp.MustCompile(`(?i)^(©|(data )?(sources?|notes?|footnotes?|quelle|hinweis|anmerkung|stand|fuente|fonte|bron|(last )?updated|(exported|generated|created|printed)( \pL+)?) ?:)`)
	// noteMark begins a note that has a row to itself.
	noteMark = regexp.MustCompile(`^(#+ |// |-- |[*†‡¹²³]|\(?\d[.)] |\[\w\] |\(\d+ rows?\b|[-=_]{3})`)
)

// sentenceWords is how many make text likelier a note than a name.
const sentenceWords = 5

// A LineRange is the lines from First to Last.
type LineRange struct{ First, Last int }

func (o Options) skips(line int) bool {
	return slices.ContainsFunc(o.SkipLines, func(r LineRange) bool { return r.First <= line && line <= r.Last })
}

// isVisible is a quick test that spares most cells from being trimmed.
func isVisible(c byte) bool { return ' ' < c && c < 0x7f }

func hasText(cell []byte) bool {
	return len(cell) > 0 && (isVisible(cell[0]) || field.Trim(string(cell)) != "")
}

// isData judges the current row, and reports it if it is left out, incomplete or doubtful.
func (s *delimitedSource) isData() bool {
	r, width := s.reader, len(s.header)
	if s.isOrdinary() {
		data := s.options.KeepRows || !s.isTotal()
		s.afterGap = false
		return data
	}
	first := slices.IndexFunc(s.cells, hasText)
	switch {
	case first < 0:
		s.afterGap = true
		return false
	case s.options.skips(s.line):
		r.note("skipped as --skip-lines asks", s.line)
		return false
	case len(s.cells) > width && slices.ContainsFunc(s.cells[width:], hasText):
		r.Skip(s.line, "with more cells than there are column names, as when a delimiter in a value is not quoted")
		return false
	case len(s.cells) == 1 && bytes.Equal(s.cells[0], fence):
		return false
	case len(s.cells) == 1 && width > 2 && !s.options.KeepRows:
		r.Skip(s.line, "that have no delimiter, such as comments")
		return false
	case s.repeatsHeader() && (width > 1 || s.styles[0].numeric):
		r.note("skipped repeats of the column names", s.line)
		return false
	case !s.options.KeepRows && (s.isNote(first) || s.isTotal()):
		return false
	case len(s.cells) < width:
		r.remark(warning.ShortRows, "some rows have fewer cells than there are column names, so their last columns are read as blank", s.line)
	case s.delimiter == '\n' && s.plainHead && s.line > headRows && bytes.ContainsAny(s.cells[0], delimiters):
		r.advise(warning.DoubtfulRows, "the file is read as one column, but later rows have delimiters", "if the table begins there, pass --header", s.line)
	}
	s.afterGap = false
	return true
}

// isOrdinary is a short cut for most rows of a long file: it is true only if isData has just the arithmetic left to check.
func (s *delimitedSource) isOrdinary() bool {
	if len(s.cells) != len(s.header) || len(s.cells) < 2 || s.ended || s.options.SkipLines != nil {
		return false
	}
	first, second := s.cells[0], s.cells[1]
	return len(first) > 0 && len(second) > 0 && isVisible(first[0]) && isVisible(second[0]) && !isAside(first[0]) &&
		!s.repeatsHeader()
}

func (s *delimitedSource) repeatsHeader() bool {
	if len(s.cells) < len(s.header) {
		return false
	}
	for i, name := range s.header {
		if cell := s.cells[i]; len(cell) > 0 && isVisible(cell[0]) && (name == "" || cell[0]|' ' != name[0]|' ') || !strings.EqualFold(field.Trim(string(cell)), name) {
			return false
		}
	}
	return true
}

// leaveOut reports a row that is taken for no data. It returns false if the row must be counted all the same.
func (s *delimitedSource) leaveOut(line int, code, what string) bool {
	if s.options.Header > 0 {
		s.doubt(line, what)
		return false
	}
	s.reader.advise(code, "skipped rows "+what, "if they are data, pass --keep-rows", line)
	return true
}

func (s *delimitedSource) doubt(line int, what string) {
	s.reader.advise(warning.DoubtfulRows, "counted rows "+what, "if they are not data, pass their numbers to --skip-lines", line)
}

func (s *delimitedSource) nearEnd() bool { return s.ended && len(s.rest) < lookAhead }

// isLast reports whether only notes and totals follow the current row.
func (s *delimitedSource) isLast() bool {
	if !s.nearEnd() {
		return false
	}
	trial := splitter{rest: s.rest, ended: true, delimiter: s.delimiter}
	for trial.next() == nil {
		cells := slices.DeleteFunc(trial.cells, func(cell []byte) bool { return !hasText(cell) })
		if len(cells) == 0 {
			continue
		}
		text := field.Trim(string(cells[0]))
		alone := len(cells) == 1 && len(s.header) > 1 && !isNumber(text)
		if !alone && !noteMark.MatchString(text) && !noteLabel.MatchString(text) && !bareTotal.MatchString(text) && !meanLabel.MatchString(text) && !otherSummary.MatchString(text) {
			return false
		}
	}
	return true
}

// isNote reports whether the current row is a comment or a footnote. first is its first cell with text.
func (s *delimitedSource) isNote(first int) bool {
	alone := len(s.header) > 1 && !slices.ContainsFunc(s.cells[first+1:], hasText)
	if !alone && !isAside(s.cells[first][0]) && !s.nearEnd() {
		return false
	}
	text := field.Trim(string(s.cells[first]))
	if isNumber(text) || field.Missing(text) {
		return false
	}
	words := len(strings.Fields(text))
	afterTotal := s.adder.afterTotal()
	sure := false
	switch {
	case strings.HasPrefix(text, "# ") && !alone:
		sure = len(s.cells) != len(s.header) || s.hasWordsForNumbers()
	case !alone:
		sure = isRule(s.cells) || (noteLabel.MatchString(text) || (afterTotal || s.afterGap) && noteMark.MatchString(text)) && s.isLast()
	case text[0] >= '0' && text[0] <= '9' && !afterTotal && !s.afterGap: // A number begins a name too, as in 1. FC Köln.
	case noteLabel.MatchString(text), noteMark.MatchString(text), s.styles[first].numeric, text[0] == '#' && len(s.cells) == 1:
		sure = true
	case (afterTotal || s.afterGap && words > 1) && s.isLast():
		sure = true
	case first == 0 && len(s.cells) > 1 && !s.sparse && (len(s.header) > 2 || words >= sentenceWords):
		s.doubt(s.line, "with only a first cell, which may be headings or notes")
	}
	return sure && s.leaveOut(s.line, warning.SkippedRows, "that look like comments or footnotes")
}

// isAside reports whether a comment or a ruled line could begin with c.
func isAside(c byte) bool { return c == '#' || c == '=' || c == '_' }

// isRule reports whether a row is only dashes or the like, as a report prints above its total.
func isRule(cells [][]byte) bool {
	return !slices.ContainsFunc(cells, func(cell []byte) bool {
		return hasText(cell) && (len(bytes.TrimSpace(cell)) < len("---") || len(bytes.Trim(cell, "-=_+ ")) > 0)
	})
}

func (s *delimitedSource) hasWordsForNumbers() bool {
	for i, style := range s.styles[:min(len(s.styles), len(s.cells))] {
		if text := field.Trim(string(s.cells[i])); style.numeric && !isNumber(text) && !field.Missing(text) {
			return true
		}
	}
	return false
}

// isTotal reports whether the current row adds up others. If not, it adds the row to the sums.
func (s *delimitedSource) isTotal() bool {
	a, v := s.adder, isData
	large, nearEnd := a.read(s.cells), s.nearEnd()
	if s.line <= s.lastHeadLine {
		v = a.ahead[s.line]
	}
	if v == isData && (large || nearEnd) {
		v = a.judge(s.cells, nearEnd, s.isLast)
	}
	switch v {
	case isTotal:
		a.markBreak()
		return s.leaveOut(s.line, warning.SkippedRows, "that are totals of other rows")
	case mayBeTotal:
		s.doubt(s.line, "that equal the sum of the others, and may be totals")
	case uncheckedTotal:
		s.doubt(s.line, "that end the file with a number and no label, and may be totals")
	case isData:
		if (s.afterGap || nearEnd && a.afterTotal()) && !a.hasAmount() && s.hasWordsForNumbers() {
			s.doubt(s.line, "with words for numbers below a gap or a total, which may begin another table")
		}
	case wrongTotal:
		s.doubt(s.line, "that are labelled as totals or means, but are not those of the rows above")
	}
	a.count(s.cells, s.line)
	return false
}

// finish reports what only the end of the file shows.
func (s *delimitedSource) finish() {
	if s.adder.firstWasTotal() {
		s.doubt(s.adder.firstLine, "that equal the sum of the others, and may be totals")
	}
}
