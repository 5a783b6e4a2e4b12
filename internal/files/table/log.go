package table

import (
	"fmt"
	"strings"

	"github.com/nearcount/nearcount/warning"
)

// linesListed is the most line numbers that one message gives.
const linesListed = 10

// A log gathers the lines to which each remark applies.
type log struct{ entries []*entry }

type entry struct {
	code, remark string // A note has no code.
	lines        []int
	count        int
}

// Skip reports a row that the caller left out, for a reason such as "with no coordinates".
func (l *log) Skip(line int, reason string) {
	l.remark(warning.SkippedRows, "skipped rows "+reason, line)
}

func (l *log) note(remark string, line int) { l.remark("", remark, line) }

func (l *log) remark(code, remark string, line int) {
	for _, e := range l.entries {
		if e.remark == remark {
			if e.count++; e.count <= linesListed {
				e.lines = append(e.lines, line)
			}
			return
		}
	}
	l.entries = append(l.entries, &entry{code, remark, []int{line}, 1})
}

func (e *entry) String() string {
	if e.count == 1 {
		return fmt.Sprintf("%s (line %d)", e.remark, e.lines[0])
	}
	lines := strings.ReplaceAll(strings.Trim(fmt.Sprint(e.lines), "[]"), " ", ", ")
	if e.count > len(e.lines) {
		lines += fmt.Sprintf(" and %d more", e.count-len(e.lines))
	}
	return fmt.Sprintf("%s (lines %s)", e.remark, lines)
}
