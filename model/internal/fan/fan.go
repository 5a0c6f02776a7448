// Package fan runs work concurrently. A panic in that work becomes an error, as a crash would leave the terminal in raw mode.
package fan

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"
)

// Safely calls work and returns its error, or its panic as an error.
func Safely(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return work()
}

// Each calls work for every item, at most limit at a time. The first error cancels the rest and is returned.
func Each[T any](ctx context.Context, limit int, items []T, work func(context.Context, T) error) error {
	group, inner := errgroup.WithContext(ctx)
	group.SetLimit(max(1, limit))
	for _, item := range items {
		if inner.Err() != nil {
			break
		}
		group.Go(func() error { return Safely(func() error { return work(inner, item) }) })
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

// All runs every job concurrently, even if ctx has ended, since one job may wait for another. It returns a job's panic, or else ctx's error.
func All(ctx context.Context, jobs ...func()) error {
	var group errgroup.Group
	for _, job := range jobs {
		group.Go(func() error { return Catch(job) })
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

// Catch calls job, and returns its panic as an error.
func Catch(job func()) error {
	return Safely(func() error {
		job()
		return nil
	})
}

// Map is Each for work that has a result. It returns the results by item, even after an error.
func Map[K comparable, V any](ctx context.Context, limit int, items []K, work func(context.Context, K) (V, error)) (map[K]V, error) {
	var mu sync.Mutex
	results := make(map[K]V, len(items))
	err := Each(ctx, limit, items, func(ctx context.Context, item K) error {
		result, err := work(ctx, item)
		mu.Lock()
		defer mu.Unlock()
		results[item] = result
		return err
	})
	return results, err
}

// Together runs jobs concurrently. The first error cancels the rest and is returned.
func Together(ctx context.Context, jobs ...func(context.Context) error) error {
	return Each(ctx, len(jobs), jobs, func(ctx context.Context, job func(context.Context) error) error { return job(ctx) })
}
