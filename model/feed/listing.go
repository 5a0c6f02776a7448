package feed

import (
	"context"
	"time"

	"taskdeck/model"
)

const (
	// A page of 50 answers in a fifteenth of the time of a full one, so rows show sooner.
	firstPage = 50
	fullPage  = 1000
	// A listing whose pages overlap is made again, at most maxPasses times in all.
	maxPasses = 5
)

// ListOptions tune one listing.
type ListOptions struct {
	// MaxAge accepts a whole listing that ended this recently.
	MaxAge time.Duration
	// Further is asked before each page but the first. A no leaves the group
	// incomplete. Without it, all pages are read.
	Further func() bool
	// Quick asks for a small first page, for someone who is watching.
	Quick bool
}

// List reads a group page by page. Each page is visible to others as it arrives.
func (s *Store) List(ctx context.Context, id model.GroupID, o ListOptions) (*Group, error) {
	e, release := s.use(id)
	defer release()
	select {
	case e.turn <- struct{}{}:
		defer func() { <-e.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	l := s.newListing(e, o.Further)
	if s.scheduleOf(e).age() < o.MaxAge {
		return s.Group(id), nil
	}
	whole, err := l.read(ctx, o.Quick)
	if whole {
		err = l.readCopiesElsewhere(ctx)
		whole = err == nil
	}
	if err != nil && ctx.Err() != nil {
		return nil, err
	}
	if l.end(whole, err); err != nil {
		return nil, err
	}
	return s.Group(id), nil
}

// glimpse reads a group's first few tasks. It leaves no trace of an id that is no group.
func (s *Store) glimpse(ctx context.Context, id model.GroupID) (model.Page, error) {
	began := time.Now()
	page, err := s.queue.GroupPage(ctx, id, "", firstPage)
	if err != nil {
		return page, err
	}
	e, release := s.use(id)
	defer release()
	l := s.newListing(e, nil)
	l.began = began
	l.take(page)
	// After a failure to read the copies the group is not whole, so the next listing tries again.
	l.end(page.Next == "" && l.readCopiesElsewhere(ctx) == nil, nil)
	return page, nil
}

// listing is one reading of a group, in as many passes as it takes.
type listing struct {
	store   *Store
	entry   *entry
	further func() bool
	began   time.Time
	// took is the time until the latest page.
	took time.Duration
	seen *model.Listing[model.TaskID]
}

func (s *Store) newListing(e *entry, further func() bool) *listing {
	if further == nil {
		further = func() bool { return true }
	}
	return &listing{store: s, entry: e, further: further, began: time.Now(), seen: model.NewListing[model.TaskID]("tasks in group " + string(e.state.ID))}
}

// read lists until it has seen as many tasks as the queue served rows. A queue
// before v96.7.1 does not sort the listing, so its pages can repeat some tasks
// and miss others, and a growing group shifts the pages of any queue.
func (l *listing) read(ctx context.Context, quick bool) (whole bool, err error) {
	if quick {
		page, err := l.page(ctx, "", firstPage)
		if err != nil {
			return false, err
		}
		// The order varies with the page size too, so the listing proper starts from the top.
		if l.take(page); page.Next == "" || !l.further() {
			return page.Next == "", nil
		}
	}
	before := 0
	for range maxPasses {
		rows, ended, err := l.pass(ctx)
		if err != nil || !ended {
			return false, err
		}
		// A group that keeps growing is whole as of the pass before.
		if seen := l.seen.Len(); seen >= rows || before > 0 && rows > before && seen >= before {
			return true, nil
		}
		if before = rows; !l.further() {
			return false, nil
		}
	}
	return false, model.Faultf(model.Unavailable, "the queue keeps leaving tasks out of its listing of group %s", l.entry.state.ID).
		Advise("Try again. Queues before v96.7.1 do not sort their pages.")
}

// pass follows the pages once, to their end or until it may go no further.
func (l *listing) pass(ctx context.Context) (rows int, ended bool, err error) {
	l.seen.Again()
	for token := ""; ; {
		page, err := l.page(ctx, token, fullPage)
		if err != nil {
			return rows, false, err
		}
		l.take(page)
		if err := l.seen.EndPage(page.Next); err != nil {
			return rows, false, err
		}
		if rows, token = rows+len(page.Tasks), page.Next; token == "" || !l.further() {
			return rows, token == "", nil
		}
	}
}

func (l *listing) page(ctx context.Context, token string, limit int) (model.Page, error) {
	return l.store.queue.GroupPage(ctx, l.entry.state.ID, token, limit)
}

func (l *listing) take(page model.Page) {
	s, e, now := l.store, l.entry, l.store.queue.Now()
	l.took = time.Since(l.began)
	for _, task := range page.Tasks {
		l.seen.Add(task.ID)
	}
	s.edit(e, func() bool {
		news := e.add(page.Tasks, s.hints[e.state.ID]) || e.state.Seal != page.Seal
		if e.state.ReadAt, e.state.Seal = now, page.Seal; news && e.state.Complete {
			e.noteNews()
		}
		return news
	})
}

// end records how the listing went.
func (l *listing) end(whole bool, err error) {
	s, e, now := l.store, l.entry, l.store.queue.Now()
	s.edit(e, func() bool {
		news := e.fail(err)
		switch {
		case whole:
			expired := e.drop(func(t *model.Task) bool { return t.Expired(now) && !l.seen.Has(t.ID) })
			news = news || expired || !e.state.Complete
			e.listed(l.took, e.state.Complete)
			e.state.Complete, e.shown = true, nil
		case model.IsFault(err, model.NotFound):
			e.read, e.ballot, e.state.Complete, e.schedule = newRoster(nil), model.NewBallot(e.state.ID), false, schedule{}
			s.forget(e.state.ID)
		case err != nil:
			// The further it got, the more it would cost the queue to begin again.
			e.rest(l.took, err)
		}
		return news
	})
	if model.IsFault(err, model.NotFound) || model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.BadCredentials) {
		s.discardSnapshot(e)
	}
}
