// Package fan runs work side by side. A panic in that work becomes an error,
// because one that ended the process would leave the terminal in raw mode.
package fan

import (
	"context"
	"fmt"

	"golang.org/x/sync/errgroup"
)

// Safely calls work and returns its error, or its panic as one.
func Safely(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return work()
}

// Each calls work for every item, at most limit at a time. The first error
// cancels the rest and is returned.
func Each[T any](ctx context.Context, limit int, items []T, work func(context.Context, T) error) error {
	group, inner := errgroup.WithContext(ctx)
	group.SetLimit(max(1, limit))
	for _, item := range items {
		if inner.Err() != nil {
			break
		}
		group.Go(func() error { return Safely(func() error { return work(inner, item) }) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
