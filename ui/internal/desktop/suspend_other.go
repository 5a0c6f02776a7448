//go:build !unix

package desktop

import (
	"context"
	"errors"
)

// Suspend fails, as only Unix has job control.
func Suspend(context.Context) error { return errors.New("this system has no job control") }
