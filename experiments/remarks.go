package experiments

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/nearcount/nearcount/sampling"
)

// remark passes on what was noticed in an input. A file that serves several cases may be read more than once.
func (l *loader) remark(notes []string, warnings []sampling.Warning) {
	notes = slices.DeleteFunc(slices.Clone(notes), l.said)
	warnings = slices.DeleteFunc(slices.Clone(warnings), func(w sampling.Warning) bool { return l.said(w.Message) })
	if l.remarks != nil && len(notes)+len(warnings) > 0 {
		l.remarks(notes, warnings)
	}
}

// said reports whether it has been given this text before.
func (l *loader) said(text string) bool {
	before := l.remarked[text]
	l.remarked[text] = true
	return before
}

// remarkOnData is remark for a data set's file.
func (l *loader) remarkOnData(notes []string, warnings []sampling.Warning) {
	warnings = slices.Clone(warnings)
	for i := range warnings {
		warnings[i].Message += keyFor(warnings[i].Message)
	}
	l.remark(notes, warnings)
}

var readingFlag = regexp.MustCompile(`--(sheet|delimiter|decimal|encoding|header|keep-rows|skip-lines|dates|lat|lon|id)\b`)

// keyFor returns what to add to a message that advises a flag, which an experiment does not take.
func keyFor(message string) string {
	flag := readingFlag.FindString(message)
	if flag == "" {
		return ""
	}
	return fmt.Sprintf(" (in an experiment, %s is the data set's key %s)", flag, strings.ReplaceAll(flag[2:], "-", "_"))
}

// withKey is keyFor for an error, which may be nil.
func withKey(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w%s", err, keyFor(err.Error()))
}
