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
	e.fireDueTimers()
}

func (e *environment) wakeReaders() {
	if e.logChanged != nil {
		close(e.logChanged)
		e.logChanged = nil
	}
}

func (e *environment) runAt(due time.Time, fire func()) {
	heap.Push(&e.timers, timer{due: due, fire: fire})
	e.wakeReaders()
}

// fireDueTimers fires each timer with the clock set to the time that it was due, so that the outcome does not depend
// on how often the deployment is called.
func (e *environment) fireDueTimers() {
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
