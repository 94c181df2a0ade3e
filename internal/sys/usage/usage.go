// Package usage marks the errors that mean a wrong call, for which a command
// exits with 2.
package usage

import (
	"errors"
	"fmt"
)

type wrongCall struct{ error }

func (e wrongCall) Unwrap() error { return e.error }

// Wrap marks err as a wrong call.
func Wrap(err error) error { return wrongCall{err} }

// Errorf returns a new error that is marked as a wrong call.
func Errorf(format string, args ...any) error { return Wrap(fmt.Errorf(format, args...)) }

// Is reports whether err, or one that it wraps, is marked as a wrong call.
func Is(err error) bool { return errors.As(err, new(wrongCall)) }
