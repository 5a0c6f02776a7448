package sim

import (
	"container/heap"
	"sync"
	"time"
)

// environment is what every service shares: the options, the lock, the clock and its timers.
type environment struct {
	opts    Options
	started time.Time

	mu         sync.Mutex
	now        time.Time // read once for each request or method call
	timers     timerHeap
	logChanged chan struct{} // closed to wake the readers of live logs; nil while none waits
}

// lock takes the deployment's lock and brings its state up to the present.
func (e *environment) lock() {
	e.mu.Lock()
	e.now = e.opts.Now()
	e.settle()
}

func (e *environment) wakeReaders() {
	if e.logChanged != nil {
		close(e.logChanged)
		e.logChanged = nil
	}
}

// at arranges for fire to run once the clock has reached due.
func (e *environment) at(due time.Time, fire func()) {
	heap.Push(&e.timers, timer{due: due, fire: fire})
	e.wakeReaders()
}

// settle fires the timers that are due, each at its own time, so that the
// outcome does not depend on how often the deployment was looked at.
func (e *environment) settle() {
	now := e.now
	for len(e.timers) > 0 && !e.timers[0].due.After(now) {
		next := e.timers[0]
		heap.Pop(&e.timers)
		e.now = next.due
		next.fire()
	}
	e.now = now
}

type timer struct {
	due  time.Time
	fire func()
}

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
