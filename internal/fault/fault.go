// Package fault marks errors that the user can mend by changing a flag or a file.
// The command exits with 2 for those and with 1 for all others.
package fault

import (
	"errors"
	"fmt"
)

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// Input marks err as caused by bad usage or input. It returns nil for nil.
func Input(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

// Inputf formats an error as fmt.Errorf does and marks it as Input does.
func Inputf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}

// IsInput reports whether err, or any error it wraps, was marked.
func IsInput(err error) bool {
	return errors.As(err, new(inputError))
}
