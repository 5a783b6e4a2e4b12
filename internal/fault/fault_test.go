package fault

import (
	"errors"
	"fmt"
	"io/fs"
	"testing"
)

func TestAnErrorHasOneMarkAndKeepsItsCause(t *testing.T) {
	cause := &fs.PathError{Op: "open", Path: "a", Err: fs.ErrNotExist}
	for name, c := range map[string]struct {
		err           error
		input, outage bool
	}{
		"unmarked":           {cause, false, false},
		"input":              {Input(cause), true, false},
		"outage":             {Outage(cause), false, true},
		"input over outage":  {Inputf("case a: %w", Outage(cause)), false, true},
		"outage over input":  {Outagef("gave up: %w", Input(cause)), false, true},
		"outage within both": {Input(Outage(Input(cause))), false, true},
	} {
		err := fmt.Errorf("wrapped: %w", c.err)
		if IsInput(err) != c.input || IsOutage(err) != c.outage {
			t.Errorf("%s: input is %v and outage is %v", name, IsInput(err), IsOutage(err))
		}
		if found, _ := errors.AsType[*fs.PathError](err); found != cause || !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: the cause is lost", name)
		}
	}
}
