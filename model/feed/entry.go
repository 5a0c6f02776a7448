package feed

import (
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
)

// entry is the store's mutable record of one group. Store.mu guards all its fields but the locks and scheduler. A method whose result is
// named visible reports whether it made a change that a user would see.
type entry struct {
	// state is the group without its tasks.
	state Group
	// read has the tasks that this session has read from the queue.
	read *taskList
	// shown has the tasks in read, plus the snapshot's rows for the tasks not yet read. It is nil if there is no snapshot, and once a listing
	// has read the whole group.
	shown *taskList
	// storedAt is when the statuses of the snapshot's rows were read.
	storedAt time.Time
	// group and view are what Store.Group and Store.View hand out, or nil after a change.
	group, view *Group

	// replacedAreMarked is true while each task's Replaced field is up to date. A visible change clears it.
	replacedAreMarked bool
	visibleChanges    int

	// originVotes gathers what each task suggests about the group's origin (its repository, revision and so on), and origin is the result.
	originVotes *model.Ballot
	origin      *model.Origin

	schedule
	// keepsSnapshot is true if the group's snapshot is to be saved, and snapshotOutdated if the group has changed since the last save.
	keepsSnapshot, snapshotOutdated bool
	// users counts the holds from Store.Hold that are not yet released. The group is not evicted while it has any.
	users int
	// listingLock allows one listing at a time. It is a channel, so that a wait for it can be cancelled.
	listingLock chan struct{}
	// failuresFirstLock stops two screens from both reading all the group's statuses to find its failed tasks early.
	failuresFirstLock sync.Mutex
	scheduler         *poll.Scheduler
}

func newEntry(id model.GroupID, scheduler *poll.Scheduler) *entry {
	return &entry{
		state: Group{ID: id}, read: newTaskList(nil), originVotes: model.NewBallot(id),
		listingLock: make(chan struct{}, 1), scheduler: scheduler,
	}
}

func (e *entry) size() int {
	if e.shown != nil {
		return len(e.shown.tasks)
	}
	return len(e.read.tasks)
}

func (e *entry) put(task *model.Task) {
	e.read.put(task)
	if e.shown != nil {
		e.shown.put(task)
	}
}

// apply gives a task in e.read a newer status, and ignores an older one. A worker's renewal of its claim is applied, but is not visible.
func (e *entry) apply(status *model.Status) (visible bool) {
	old := e.read.find(status.ID)
	if old == nil || !status.After(&old.Status) {
		return false
	}
	e.put(old.Updated(*status))
	// Only a listing finds the tasks that a decision or action task made, but a large group is too costly to list after each action.
	ended := status.State().Resolved() && !old.State().Resolved()
	if ended && old.MakesTasks() && len(e.read.tasks) <= poll.FullPage {
		e.mayHaveNewTasks = true
	}
	visible = status.State() != old.State() || len(status.Runs) != len(old.Runs) || status.Priority != old.Priority
	if visible {
		e.scheduler.Announce(e.state.ID, status.ID)
	}
	return visible
}

// updateRows applies statuses to the tasks that were read, and to a snapshot's rows. Those rows stay Stored, since their definitions were not read.
func (e *entry) updateRows(statuses []model.Status) (visible bool) {
	for _, status := range statuses {
		visible = e.apply(&status) || visible
		if e.shown == nil {
			continue
		}
		if row := e.shown.find(status.ID); row != nil && row.Stored && (row.State() != status.State() || len(row.Runs) != len(status.Runs)) {
			updated := row.Updated(status)
			updated.Stored = true
			e.shown.put(updated)
			visible = true
		}
	}
	return visible
}

// add merges tasks into the group, and removes none, as pages can shift during a listing. hint is the origin that the group was found with.
func (e *entry) add(tasks []*model.Task, hint model.Origin) (visible bool) {
	countBefore := len(e.read.tasks)
	for _, task := range tasks {
		if e.read.find(task.ID) != nil {
			visible = e.apply(&task.Status) || visible
		} else {
			e.originVotes.Add(task)
			e.put(task)
		}
	}
	if len(e.read.tasks) > countBefore {
		e.setOrigins(countBefore, hint)
		return true
	}
	return visible
}

// setOrigins works out the group's origin again, and gives it to each task. The tasks before index firstNew have the previous origin already.
func (e *entry) setOrigins(firstNew int, hint model.Origin) {
	if origin := e.originVotes.Origin(hint); e.origin == nil || origin != *e.origin {
		e.origin = &origin
		firstNew = 0
	}
	for _, task := range e.read.tasks[firstNew:] {
		if task.Origin != e.origin {
			copied := *task
			copied.Origin = e.origin
			e.put(&copied)
		}
	}
}

func (e *entry) drop(gone func(*model.Task) bool) (visible bool) {
	if !slices.ContainsFunc(e.read.tasks, gone) {
		return false
	}
	e.read = newTaskList(lists.Without(e.read.tasks, gone))
	return true
}

// setError records the latest failure, which may be nil, and reports whether its text has changed.
func (e *entry) setError(err error) (visible bool) {
	old := e.state.Err
	e.state.Err = err
	return (old == nil) != (err == nil) || err != nil && err.Error() != old.Error()
}

// resetIntervals goes back to polling and listing the group at the shortest interval.
func (e *entry) resetIntervals() {
	e.quietListings = 0
	e.scheduler.Announce(e.state.ID)
}
