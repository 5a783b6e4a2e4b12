// Package fault marks an error as the input's, which the user can mend by changing a flag or a
// file, or as an outage of a service. The command exits with 2 for the first and with 1 for all others.
//
// No error is both. What looks like a mistake while a service is failing is an outage.
package fault

import (
	"errors"
	"fmt"
)

// The marks, for errors.Is. Package oracle exports them.
var (
	ErrInput  = errors.New("the input is not valid")
	ErrOutage = errors.New("the service is not available")
)

type inputError struct{ error }

func (e inputError) Unwrap() error        { return e.error }
func (e inputError) Is(target error) bool { return target == ErrInput && !IsOutage(e.error) }

// An outageError has no Unwrap, by which errors.Is would find ErrInput beneath it.
type outageError struct{ error }

func (e outageError) As(target any) bool { return errors.As(e.error, target) }
func (e outageError) Is(target error) bool {
	return target == ErrOutage || target != ErrInput && errors.Is(e.error, target)
}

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

// Outage marks err as caused by a service that is down, blocking or out of quota. It returns nil for nil.
func Outage(err error) error {
	if err == nil {
		return nil
	}
	return outageError{err}
}

// Outagef formats an error as fmt.Errorf does and marks it as Outage does.
func Outagef(format string, args ...any) error {
	return outageError{fmt.Errorf(format, args...)}
}

// IsInput reports whether err, or any error it wraps, was marked by Input.
func IsInput(err error) bool { return errors.Is(err, ErrInput) }

// IsOutage reports whether err, or any error it wraps, was marked by Outage.
func IsOutage(err error) bool { return errors.Is(err, ErrOutage) }
