package poll

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/pace"
)

const (
	// Each group has a socket of its own, and at most maxSockets are open. Further groups are polled until a socket is free.
	maxSockets = 8
	// In each group, at most maxUnhandledEvents tasks can have an event waiting for Handle. Events for further tasks are dropped.
	maxUnhandledEvents = 20_000
	// eventPause lets the events of a busy group gather, so that one request reads many tasks.
	eventPause = 100 * time.Millisecond

	// A closed socket is opened again after reconnectPause, or after refusalPause if it has never worked. Each further failure
	// doubles the pause. After a socket has lasted for stableSocketAge, the pause is reconnectPause again.
	reconnectPause        = time.Second
	refusalPause          = time.Minute
	longestReconnectPause = 5 * time.Minute
	stableSocketAge       = 30 * time.Second
)

// EventSource is a deployment that pushes the statuses of a group's tasks as they change.
type EventSource interface {
	// ReceiveEvents runs until its socket fails or ctx ends. It calls subscribed when events may begin to arrive.
	ReceiveEvents(ctx context.Context, group model.GroupID, subscribed func(), receive func(model.Status)) error
}

// Events says where a scheduler's events come from, and who is told of them.
type Events struct {
	Source EventSource
	// Handle is given the latest status that events have reported for each task. An event may be late, repeated
	// or wrong, so it is only a reason to read the task. For each group, only one call runs at a time.
	Handle func(ctx context.Context, group model.GroupID, reported []model.Status)
	// LiveChanged is called when a group's socket has opened or closed, or is no longer wanted. It must not block.
	LiveChanged func()
}

// UseEvents makes Listen open sockets. It must be called before the scheduler is used.
func (s *Scheduler) UseEvents(events Events) {
	s.events = events
	s.socketSlots = make(chan struct{}, maxSockets)
}

// Listen receives the events of groups until stop is called. Unless UseEvents was called, it does nothing, and subscribers only poll.
func (s *Scheduler) Listen(groups ...model.GroupID) (stop func()) {
	if s.events.Source == nil {
		return func() {}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, group := range groups {
		if s.listeners[group] == nil {
			s.listeners[group] = s.startListener(group)
		}
		s.listeners[group].users++
	}
	return sync.OnceFunc(func() {
		for _, unused := range s.releaseListeners(groups) {
			unused.cancel()
			unused.running.Wait()
			s.events.LiveChanged()
		}
	})
}

// releaseListeners takes one user off each group's listener. It removes and returns the listeners that have no user left.
func (s *Scheduler) releaseListeners(groups []model.GroupID) (unused []*listener) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, group := range groups {
		l := s.listeners[group]
		l.users--
		if l.users == 0 {
			delete(s.listeners, group)
			unused = append(unused, l)
		}
	}
	return unused
}

// ListenedGroups lists the groups that someone is listening to, even those without an open socket.
func (s *Scheduler) ListenedGroups() []model.GroupID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.listeners))
}

// LiveSince is when a group's present socket was opened. It is zero while the group has none.
func (s *Scheduler) LiveSince(group model.GroupID) time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.listeners[group]; l != nil {
		return l.liveSince
	}
	return time.Time{}
}

// listener receives the events of one group. Scheduler.mu guards users, liveSince and unhandled.
type listener struct {
	scheduler *Scheduler
	group     model.GroupID
	cancel    context.CancelFunc
	running   sync.WaitGroup
	// arrived signals that unhandled has events.
	arrived chan struct{}

	// users counts the calls of Listen for the group that have not been stopped.
	users     int
	liveSince time.Time
	// unhandled has the newest status that events have given for each task, until Handle gets it.
	unhandled map[model.TaskID]model.Status
}

func (s *Scheduler) startListener(group model.GroupID) *listener {
	ctx, cancel := context.WithCancel(context.Background())
	l := &listener{scheduler: s, group: group, cancel: cancel, arrived: make(chan struct{}, 1), unhandled: map[model.TaskID]model.Status{}}
	l.running.Go(func() { l.stayConnected(ctx) })
	l.running.Go(func() { l.handleEvents(ctx) })
	return l
}

func (l *listener) stayConnected(ctx context.Context) {
	s := l.scheduler
	select {
	case s.socketSlots <- struct{}{}:
		defer func() { <-s.socketSlots }()
	case <-ctx.Done():
		return
	}
	everLive := false
	for pause := refusalPause; ctx.Err() == nil; pause = min(2*pause, longestReconnectPause) {
		began, wasLive := time.Now(), false
		// The error is not reported, because polling keeps the group current without a socket.
		_ = fan.Safely(func() error {
			return s.events.Source.ReceiveEvents(ctx, l.group, func() {
				wasLive = true
				l.setLiveSince(time.Now())
			}, l.receive)
		})
		if wasLive {
			l.setLiveSince(time.Time{})
			if !everLive || time.Since(began) >= stableSocketAge {
				pause = reconnectPause
			}
			everLive = true
		}
		// The random part keeps the users of a restarted service from all coming back at once.
		pace.Sleep(ctx, pause+rand.N(pause/2))
	}
}

// setLiveSince notes that the socket has opened or closed. It makes the group's subscribers read soon, since a closed socket misses events.
func (l *listener) setLiveSince(since time.Time) {
	l.scheduler.mu.Lock()
	l.liveSince = since
	l.scheduler.mu.Unlock()
	l.scheduler.Announce(l.group)
	l.scheduler.events.LiveChanged()
}

func (l *listener) receive(reported model.Status) {
	l.scheduler.mu.Lock()
	defer l.scheduler.mu.Unlock()
	if earlier, known := l.unhandled[reported.ID]; known && reported.After(&earlier) || !known && len(l.unhandled) < maxUnhandledEvents {
		l.unhandled[reported.ID] = reported
	}
	select {
	case l.arrived <- struct{}{}:
	default:
	}
}

func (l *listener) handleEvents(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.arrived:
		}
		l.scheduler.mu.Lock()
		reported := slices.Collect(maps.Values(l.unhandled))
		clear(l.unhandled)
		l.scheduler.mu.Unlock()
		// If Handle panics, these events are lost, and polling finds their changes.
		_ = fan.Catch(func() { l.scheduler.events.Handle(ctx, l.group, reported) })
		pace.Sleep(ctx, eventPause)
	}
}
