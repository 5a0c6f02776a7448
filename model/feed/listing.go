package feed

import (
	"context"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/poll"
)

const (
	// A first page of 50 tasks comes in a fifteenth of the time of a full one, so rows show sooner.
	firstPage = 50
	// maxPasses is the most times that one listing goes through a group's pages.
	maxPasses = 5
)

// listing reads all the pages of a group. Going through them once is a pass. If a pass misses any task, the listing makes another.
type listing struct {
	store *Store
	entry *entry
	// mayReadNextPage lets the caller stop the listing between pages. It is never nil.
	mayReadNextPage func() bool
	began           time.Time
	// took is the time from began until the latest page arrived.
	took time.Duration
	// seen has the ids of the tasks that any pass has returned.
	seen *model.Listing[model.TaskID]
}

func (s *Store) newListing(e *entry, further func() bool) *listing {
	if further == nil {
		further = func() bool { return true }
	}
	return &listing{store: s, entry: e, mayReadNextPage: further, began: time.Now(), seen: model.NewListing[model.TaskID]("tasks in group " + string(e.state.ID))}
}

// read makes passes until it has seen as many distinct tasks as a pass has rows. Pages can repeat some tasks and miss others, because a queue
// before v96.7.1 does not sort them, and a growing group shifts them on any queue. With quick, read starts with one small page.
func (l *listing) read(ctx context.Context, quick bool) (whole bool, err error) {
	if quick {
		page, err := l.store.queue.GroupPage(ctx, l.entry.state.ID, "", firstPage)
		if err != nil {
			return false, err
		}
		// The order also varies with the page size, so the full pages start again from the first task.
		l.addPage(page)
		if page.Next == "" || !l.mayReadNextPage() {
			return page.Next == "", nil
		}
	}
	previousRows := 0
	for range maxPasses {
		rows, ended, err := l.readPass(ctx)
		if err != nil || !ended {
			return false, err
		}
		// A group that keeps growing counts as whole once as many tasks have been seen as the previous pass had rows.
		growing := previousRows > 0 && rows > previousRows
		if seen := l.seen.Len(); seen >= rows || growing && seen >= previousRows {
			return true, nil
		}
		previousRows = rows
		if !l.mayReadNextPage() {
			return false, nil
		}
	}
	return false, model.Faultf(model.Unavailable, "the queue keeps leaving tasks out of its listing of group %s", l.entry.state.ID).
		Advise("Try again. Queues before v96.7.1 do not sort their pages.")
}

// readPass follows the pages once, to their end or until mayReadNextPage returns false.
func (l *listing) readPass(ctx context.Context) (rows int, ended bool, err error) {
	l.seen.Again()
	for token := ""; ; {
		page, err := l.store.queue.GroupPage(ctx, l.entry.state.ID, token, poll.FullPage)
		if err != nil {
			return rows, false, err
		}
		l.addPage(page)
		if err := l.seen.EndPage(page.Next); err != nil {
			return rows, false, err
		}
		rows += len(page.Tasks)
		token = page.Next
		if token == "" || !l.mayReadNextPage() {
			return rows, token == "", nil
		}
	}
}

func (l *listing) addPage(page model.Page) {
	s, e := l.store, l.entry
	now := s.queue.Now()
	l.took = time.Since(l.began)
	for _, task := range page.Tasks {
		l.seen.Add(task.ID)
	}
	s.edit(e, func() bool {
		visible := e.add(page.Tasks, s.hints[e.state.ID]) || e.state.Seal != page.Seal
		e.state.ReadAt = now
		e.state.Seal = page.Seal
		if visible && e.state.Complete {
			e.resetIntervals()
		}
		return visible
	})
}

// end records the listing's result. whole is true if the listing has seen every task.
func (l *listing) end(whole bool, err error) {
	s, e := l.store, l.entry
	now := s.queue.Now()
	s.edit(e, func() bool {
		visible := e.setError(err)
		switch {
		case whole:
			expired := e.drop(func(t *model.Task) bool { return t.Expired(now) && !l.seen.Has(t.ID) })
			visible = visible || expired || !e.state.Complete
			e.noteListing(l.took, e.state.Complete)
			e.state.Complete = true
			e.shown = nil
		case model.IsFault(err, model.NotFound):
			e.read = newTaskList(nil)
			e.originVotes = model.NewBallot(e.state.ID)
			e.state.Complete = false
			e.schedule = schedule{}
			s.dropSummary(e.state.ID)
		case err != nil:
			// The longer the failed listing took, the longer the pause, since the next listing makes the queue serve those pages again.
			e.pauseAfterRead(l.took, err)
		}
		return visible
	})
	if model.IsFault(err, model.NotFound) || model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.BadCredentials) {
		s.discardSnapshot(e)
	}
}
