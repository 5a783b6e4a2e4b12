package table

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/nearcount/nearcount/sampling"
	"github.com/nearcount/nearcount/warning"
)

// linesListed is the most line numbers that one message gives.
const linesListed = 10

// noLine is the line of a remark about the whole table.
const noLine = 0

// A log gathers the lines to which each remark applies.
type log struct {
	entries []*entry
	// unit is what a row's number counts, if not lines.
	unit string
}

type entry struct {
	code, remark string // A note has no code.
	advice       string
	lines        []int
	count        int
	unit         string
}

// Skip reports a row that the caller left out, for a reason such as "with no coordinates".
func (l *log) Skip(line int, reason string) {
	l.remark(warning.SkippedRows, "skipped rows "+reason, line)
}

// CountIn makes messages call a row's number by another word than "line".
func (l *log) CountIn(unit string) { l.unit = unit }

// Relay adds what the maker of the rows has to say of the whole file.
func (l *log) Relay(notes []string, warnings []sampling.Warning) {
	for _, note := range notes {
		l.entries = append(l.entries, &entry{remark: note})
	}
	for _, w := range warnings {
		l.entries = append(l.entries, &entry{code: w.Code, remark: w.Message})
	}
}

func (l *log) note(remark string, line int) { l.remark("", remark, line) }

func (l *log) remark(code, remark string, line int) { l.advise(code, remark, "", line) }

func (l *log) advise(code, remark, advice string, line int) {
	for _, e := range l.entries {
		if e.remark == remark {
			if e.count++; e.count <= linesListed {
				e.lines = append(e.lines, line)
			}
			return
		}
	}
	l.entries = append(l.entries, &entry{code, remark, advice, []int{line}, 1, cmp.Or(l.unit, "line")})
}

func (e *entry) String() string {
	if e.advice == "" {
		return e.finding()
	}
	return e.finding() + "; " + e.advice
}

func (e *entry) finding() string {
	switch {
	case e.count == 0 || e.lines[0] == noLine:
		return e.remark
	case e.count == 1:
		return fmt.Sprintf("%s (%s %d)", e.remark, e.unit, e.lines[0])
	}
	lines := strings.ReplaceAll(strings.Trim(fmt.Sprint(e.lines), "[]"), " ", ", ")
	if e.count > len(e.lines) {
		lines += fmt.Sprintf(" and %d more", e.count-len(e.lines))
	}
	return fmt.Sprintf("%s (%ss %s)", e.remark, e.unit, lines)
}
