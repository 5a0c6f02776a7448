// Package pace has the intervals of polling, and measures waits. It uses this machine's clock, since the deployment's time comes from Date
// headers and can jump with any reply.
package pace

import (
	"context"
	"time"
)

const (
	// Fast is the pause between reads while tasks are changing.
	Fast = 2 * time.Second
	// Slow is the pause once nothing has changed for a while.
	Slow = 30 * time.Second
	// Longest limits every pause, even if the deployment is failing or its Retry-After asks for more.
	Longest = 15 * time.Minute
)

// Age returns the time since readAt, which must come from time.Now. The monotonic clock stands still while a laptop sleeps, so Age uses the
// wall clock if that gives more.
func Age(readAt time.Time) time.Duration {
	return max(time.Since(readAt), time.Since(readAt.Round(0)))
}

// Sleep waits for d, or until ctx ends.
func Sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
