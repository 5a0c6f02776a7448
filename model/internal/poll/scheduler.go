// Package poll schedules the reads that keep tasks current. Each subscriber reads
// often while there is news of its groups or tasks, and ever less often while there is none.
// Where the deployment pushes events, those say when there is news.
package poll

import (
	"context"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/pace"
)

// Pace gives the pause between reads. It is Shortest at first and after news,
// and each further read multiplies it by Growth, up to Longest.
type Pace struct {
	Shortest, Longest time.Duration
	Growth            float64
	// AfterEvent is the shortest pause when an event wakes the subscriber. If it is zero, events do not wake it.
	AfterEvent time.Duration
}

// UsualPace is the pace for a group or task that someone is looking at.
var UsualPace = Pace{Shortest: pace.Fast, Longest: pace.Slow, Growth: 1.5}

func (p Pace) nextPause(pause time.Duration) time.Duration {
	return min(p.Longest, max(p.Shortest, time.Duration(float64(pause)*p.Growth)))
}

// ReadStatuses reads the statuses of tasks, and leaves out those that the queue does not know.
type ReadStatuses func(ctx context.Context, ids []model.TaskID) ([]model.Status, error)

// Scheduler decides when each of its subscribers reads. It is safe for concurrent use.
type Scheduler struct {
	readStatuses ReadStatuses
	events       Events
	// socketSlots is a semaphore of size maxSockets. A listener takes a slot before it opens a socket.
	socketSlots chan struct{}

	// mu also guards the fields of every Subscription.
	mu        sync.Mutex
	running   map[*Subscription]bool
	listeners map[model.GroupID]*listener
}

// New makes a scheduler. Only ReadTasks uses readStatuses.
func New(readStatuses ReadStatuses) *Scheduler {
	return &Scheduler{readStatuses: readStatuses, running: map[*Subscription]bool{}, listeners: map[model.GroupID]*listener{}}
}

// Announce says that a group, or some of its tasks, have changed, and shortens the pause of their subscribers. It never blocks, and calls
// no subscriber.
func (s *Scheduler) Announce(group model.GroupID, tasks ...model.TaskID) {
	s.eachSubscriber(group, tasks, (*Subscription).shortenPause)
}

// Wake says that events have arrived for a group and some of its tasks. Their subscribers read early, as far as Pace.AfterEvent allows.
func (s *Scheduler) Wake(group model.GroupID, tasks ...model.TaskID) {
	s.eachSubscriber(group, tasks, (*Subscription).wake)
}

func (s *Scheduler) eachSubscriber(group model.GroupID, tasks []model.TaskID, tell func(*Subscription)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for sub := range s.running {
		if slices.Contains(sub.groups, group) || slices.ContainsFunc(tasks, sub.hasTask) {
			tell(sub)
		}
	}
}

// Subscription is one subscriber's schedule. Its times come from time.Now, never from the deployment.
type Subscription struct {
	scheduler *Scheduler
	pace      Pace
	groups    []model.GroupID
	// tasks are sorted. The slice is replaced whole, and never changed.
	tasks []model.TaskID

	// pause is the wait after the present or latest read.
	pause time.Duration
	// The next read begins at due, but never before notBefore.
	due, notBefore time.Time
	// woken is true if an event has come since the last read began. The next read then begins at the earlier of due and dueIfWoken.
	woken      bool
	dueIfWoken time.Time
	// suspended is true while there is nothing to read.
	suspended bool
	// timer fires when a read is due. It is reset as each wait begins, and when the times change during a wait.
	timer *time.Timer
}

// Subscribe makes a subscription that reads sooner after a change in any of the groups. It does nothing until Run.
func (s *Scheduler) Subscribe(p Pace, groups ...model.GroupID) *Subscription {
	return &Subscription{scheduler: s, pace: p, groups: groups, timer: time.NewTimer(0)}
}

// Run calls read at once, and again after each pause, until read reports that it is done or ctx ends.
func (s *Subscription) Run(ctx context.Context, read func() (done bool)) {
	s.update(func() { s.scheduler.running[s] = true })
	defer s.update(func() { delete(s.scheduler.running, s) })
	for s.wait(ctx) {
		// The pause grows before the read, so that news during the read shortens it again.
		s.update(func() { s.pause, s.woken = s.pace.nextPause(s.pause), false })
		began := time.Now()
		if read() {
			return
		}
		s.update(func() {
			s.due = time.Now().Add(s.pause)
			// An event cannot cut the pause to less than three times the length of the read.
			// So events cannot keep a subscriber reading more than a quarter of the time.
			s.dueIfWoken = time.Now().Add(max(s.pace.AfterEvent, 3*time.Since(began)))
		})
	}
}

// SetTasks replaces the tasks whose changes make the subscription read sooner. With no tasks and no groups, reading is suspended.
func (s *Subscription) SetTasks(ids ...model.TaskID) {
	sorted := lists.SortedSet(ids)
	s.update(func() {
		s.tasks = sorted
		s.suspended = len(s.tasks)+len(s.groups) == 0
		s.resetTimer()
	})
}

// ShortenPause goes back to the shortest pause, and cuts a longer one that has begun.
func (s *Subscription) ShortenPause() { s.update(s.shortenPause) }

// PauseFor sets the pause after the present read, and lets no news start a read for that long. Only the function given to Run may call it.
func (s *Subscription) PauseFor(pause time.Duration) {
	s.update(func() { s.pause = pause })
	s.NotBefore(time.Now().Add(pause))
}

// NotBefore allows no read to begin before t, even after news. Of several calls, the latest t holds.
func (s *Subscription) NotBefore(t time.Time) {
	s.update(func() {
		if t.After(s.notBefore) {
			s.notBefore = t
			s.resetTimer()
		}
	})
}

func (s *Subscription) update(change func()) {
	s.scheduler.mu.Lock()
	defer s.scheduler.mu.Unlock()
	change()
}

func (s *Subscription) hasTask(id model.TaskID) bool { return lists.InSorted(s.tasks, id) }

func (s *Subscription) shortenPause() {
	s.pause = s.pace.Shortest
	if soon := time.Now().Add(s.pause); soon.Before(s.due) {
		s.due = soon
		s.resetTimer()
	}
}

func (s *Subscription) wake() {
	if s.pace.AfterEvent > 0 {
		s.woken = true
		s.resetTimer()
	}
}

func (s *Subscription) resetTimer() {
	if s.suspended {
		s.timer.Stop()
		return
	}
	due := s.due
	if s.woken && s.dueIfWoken.Before(due) {
		due = s.dueIfWoken
	}
	s.timer.Reset(max(time.Until(due), time.Until(s.notBefore)))
}

// wait returns true when a read is due, and false when ctx has ended.
func (s *Subscription) wait(ctx context.Context) bool {
	s.update(s.resetTimer)
	select {
	case <-ctx.Done():
	case <-s.timer.C:
	}
	return ctx.Err() == nil
}

// FullPage is the most tasks that the queue lists in one reply.
const FullPage = 1000

// Result is the outcome of one request for statuses.
type Result struct {
	// IDs are the tasks that were asked for, sorted and distinct.
	IDs      []model.TaskID
	Statuses []model.Status
	Err      error
	// Began, Ended and Took are by this machine's clock. Took includes any time that the machine slept.
	Began, Ended time.Time
	Took         time.Duration
}

// Read asks for the statuses of tasks once.
func Read(ctx context.Context, readStatuses ReadStatuses, ids []model.TaskID) Result {
	r := Result{IDs: lists.SortedSet(ids), Began: time.Now()}
	r.Err = fan.Safely(func() (err error) {
		r.Statuses, err = readStatuses(ctx, r.IDs)
		return err
	})
	r.Ended, r.Took = time.Now(), pace.Age(r.Began)
	return r
}

// Covers reports whether all the tasks were asked for.
func (r Result) Covers(ids ...model.TaskID) bool {
	return !slices.ContainsFunc(ids, func(id model.TaskID) bool { return !lists.InSorted(r.IDs, id) })
}

// ByID returns the statuses by the ids of their tasks.
func (r Result) ByID() map[model.TaskID]model.Status {
	return lists.Index(r.Statuses, func(status model.Status) model.TaskID { return status.ID })
}

// ReadTasks makes a subscription, and reads the statuses of its tasks in the background until ctx ends. The subscription has no tasks until
// SetTasks is called. Each pause begins once the caller has received the previous result.
func (s *Scheduler) ReadTasks(ctx context.Context, p Pace) (*Subscription, <-chan Result) {
	sub := s.Subscribe(p)
	sub.SetTasks() // suspends it
	results := make(chan Result)
	go sub.Run(ctx, func() (done bool) {
		var ids []model.TaskID
		sub.update(func() { ids = sub.tasks })
		if len(ids) == 0 {
			return false
		}
		result := Read(ctx, s.readStatuses, ids)
		select {
		case results <- result:
		case <-ctx.Done():
		}
		return false
	})
	return sub, results
}
