package experiments

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/nearcount/nearcount/internal/fault"
)

// A journal keeps each outcome as it comes, so that a kill loses only the runs under way.
// Its first line is a fingerprint of the work, and each of the rest is an entry.
type journal struct{ file *os.File }

type entry struct {
	Run     int
	Outcome *outcome
}

// openJournal fills in the outcomes that an earlier attempt at the same work left.
func openJournal(path, fingerprint string, restart bool, outcomes []*outcome) (*journal, error) {
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	header, lines, _ := bytes.Cut(text, []byte("\n"))
	j := &journal{}
	flags, opening := os.O_WRONLY|os.O_APPEND|os.O_CREATE, "\n" // The newline ends a line that a kill tore.
	switch {
	case restart || len(bytes.TrimSpace(lines)) == 0:
		flags, opening = flags|os.O_TRUNC, fingerprint+"\n"
	case string(header) != fingerprint:
		return nil, fault.Inputf("%s holds unfinished work for another experiment file, inputs, cases, seeds or build of the program: "+
			"choose another folder, or discard that work with --restart", path)
	default:
		for line := range bytes.Lines(lines) {
			var e entry
			if json.Unmarshal(line, &e) == nil && e.Run >= 0 && e.Run < len(outcomes) && e.Outcome != nil {
				outcomes[e.Run] = e.Outcome
			}
		}
	}
	if j.file, err = os.OpenFile(path, flags, 0o666); err != nil {
		return nil, err
	}
	if _, err := j.file.WriteString(opening); err != nil {
		return nil, errors.Join(err, j.file.Close())
	}
	return j, nil
}

func (j *journal) add(run int, o *outcome) error {
	if err := json.NewEncoder(j.file).Encode(entry{run, o}); err != nil {
		return fmt.Errorf("saving a run: %w", err)
	}
	return nil
}

func (j *journal) close() error { return j.file.Close() }

func (j *journal) remove() error {
	if err := os.Remove(j.file.Name()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
