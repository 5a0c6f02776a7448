package sim

import (
	"container/heap"
	"context"
	"sync"
	"time"
)

// environment is what every service shares: the options, the lock, the clock and its timers.
type environment struct {
	opts    Options
	started time.Time

	mu      sync.Mutex
	now     time.Time // read once for each request or method call
	timers  timerHeap
	changed chan struct{} // made by waitUntil; closed and set to nil by wakeReaders
}

// lockAndCatchUp takes the deployment's lock, reads the clock, and fires the timers that are due.
func (e *environment) lockAndCatchUp() {
	e.mu.Lock()
	e.now = e.opts.Now()
	e.fireDueTimers()
}

// wakeReaders wakes the goroutines in waitUntil, each of which is reading a live log or events.
func (e *environment) wakeReaders() {
	if e.changed != nil {
		close(e.changed)
		e.changed = nil
	}
}

// minReaderWait keeps waitUntil from spinning when Options.Now stands still.
const minReaderWait = 10 * time.Millisecond

// waitUntil calls ready, with the lock held, now and after each wakeReaders or timer, until ready returns true. It fails only if ctx ends.
func (e *environment) waitUntil(ctx context.Context, ready func() bool) error {
	for ctx.Err() == nil {
		e.lockAndCatchUp()
		if ready() {
			e.mu.Unlock()
			return nil
		}
		if e.changed == nil {
			e.changed = make(chan struct{})
		}
		changed := e.changed
		// Timers fire only when the lock is taken, so this loop takes the lock again when the next timer is due.
		untilNextTimer := time.Hour
		if len(e.timers) > 0 {
			untilNextTimer = max(e.timers[0].due.Sub(e.now), minReaderWait)
		}
		e.mu.Unlock()
		select {
		case <-ctx.Done():
		case <-changed:
		case <-time.After(untilNextTimer):
		}
	}
	return ctx.Err()
}

// runAt sets a timer. It wakes the goroutines in waitUntil, which could otherwise sleep past the new timer.
func (e *environment) runAt(due time.Time, fire func()) {
	heap.Push(&e.timers, timer{due: due, fire: fire})
	e.wakeReaders()
}

// fireDueTimers fires each timer with the clock set to the time that it was due, so that the outcome does not depend
// on how often the deployment is called.
func (e *environment) fireDueTimers() {
	now := e.now
	for len(e.timers) > 0 && !e.timers[0].due.After(now) {
		next := heap.Pop(&e.timers).(timer)
		e.now = next.due
		next.fire()
	}
	e.now = now
}

type timer struct {
	due  time.Time
	fire func()
}

// timerHeap is a container/heap of timers, with the earliest first.
type timerHeap []timer

func (h *timerHeap) Len() int           { return len(*h) }
func (h *timerHeap) Less(i, j int) bool { return (*h)[i].due.Before((*h)[j].due) }
func (h *timerHeap) Swap(i, j int)      { (*h)[i], (*h)[j] = (*h)[j], (*h)[i] }
func (h *timerHeap) Push(x any)         { *h = append(*h, x.(timer)) }

func (h *timerHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
