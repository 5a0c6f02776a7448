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
	// A listing that passes maxPages is taken to be endless.
	maxPages = 2000
	// A listing whose pages overlap is made again, at most maxPasses times in all.
	maxPasses = 5

	// Polling starts at fastPoll, and slows to slowPoll while nothing changes.
	fastPoll = 2 * time.Second
	slowPoll = 30 * time.Second
	// Only a listing shows what others add or rerun. It comes at most every
	// relistEvery, and takes at most one part in relistShare of the time.
	relistEvery = 30 * time.Second
	relistShare = 20
	// On a queue without batches, more than singleReads statuses cost more than a listing.
	singleReads = 50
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
	began := s.queue.Now()
	if age, _ := s.listingAge(e); age < o.MaxAge {
		return s.Group(id), nil
	}
	s.edit(e, func() { e.Listing = true })
	whole, err := s.readPages(ctx, e, o)
	s.edit(e, func() {
		e.Listing = false
		if ctx.Err() == nil {
			e.Err = err
		}
		if whole {
			e.Complete, e.listedAt, e.listTook = true, e.ReadAt, e.ReadAt.Sub(began)
		}
		if model.IsFault(err, model.NotFound) {
			e.Tasks, e.index, e.Complete, e.listedAt = nil, map[model.TaskID]int{}, false, time.Time{}
			s.forget(id)
		}
	})
	if err != nil {
		return nil, err
	}
	return s.Group(id), nil
}

// listingAge is the time since the last whole listing, and the age at which the next is due.
func (s *Store) listingAge(e *entry) (age, due time.Duration) {
	now := s.queue.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	return max(0, now.Sub(e.listedAt)), max(relistEvery, relistShare*e.listTook)
}

// readPages lists until it has seen as many tasks as the queue served rows. A
// queue before v96.7.1 does not sort the listing, so its pages can repeat some
// tasks and miss others, and a growing group shifts the pages of any queue.
func (s *Store) readPages(ctx context.Context, e *entry, o ListOptions) (whole bool, err error) {
	further := func() bool { return o.Further == nil || o.Further() }
	if o.Quick {
		// The order varies with the page size too, so the listing proper starts from the top.
		if page, err := s.readPage(ctx, e, "", firstPage); err != nil || page.Next == "" || !further() {
			return err == nil && page.Next == "", err
		}
	}
	seen, before := map[model.TaskID]bool{}, 0
	for range maxPasses {
		rows, ended, err := s.readPass(ctx, e, further, seen)
		if err != nil || !ended {
			return false, err
		}
		// A group that keeps growing is whole as of the pass before.
		if len(seen) >= rows || before > 0 && rows > before && len(seen) >= before {
			return true, nil
		}
		if before = rows; !further() {
			return false, nil
		}
	}
	return false, model.Faultf(model.Unavailable, "the queue keeps leaving tasks out of its listing of group %s", e.ID).
		Advise("Try again. Queues before v96.7.1 do not sort their pages.")
}

// readPass follows the pages once, to their end or until it may go no further.
func (s *Store) readPass(ctx context.Context, e *entry, further func() bool, seen map[model.TaskID]bool) (rows int, ended bool, err error) {
	tokens := map[string]bool{}
	for token := ""; ; {
		page, err := s.readPage(ctx, e, token, fullPage)
		if err != nil {
			return rows, false, err
		}
		rows, tokens[token] = rows+len(page.Tasks), true
		for _, task := range page.Tasks {
			seen[task.ID] = true
		}
		switch token = page.Next; {
		case token == "" || !further():
			return rows, token == "", nil
		case tokens[token] || len(tokens) == maxPages:
			return rows, false, model.Faultf(model.Unavailable, "the listing of group %s does not end", e.ID).
				Advise("The deployment keeps offering further pages; tell its operators.")
		}
	}
}

func (s *Store) readPage(ctx context.Context, e *entry, token string, limit int) (model.Page, error) {
	page, err := s.queue.GroupPage(ctx, e.ID, token, limit)
	if err == nil {
		now := s.queue.Now()
		s.edit(e, func() {
			if e.add(page.Tasks) && e.Complete {
				signal(e.wake)
			}
			e.ReadAt, e.Seal = now, page.Seal
		})
	}
	return page, err
}

// Reread brings some of a group's tasks up to date, in the cheapest way that
// the deployment has.
func (s *Store) Reread(ctx context.Context, id model.GroupID, tasks []model.TaskID) error {
	if len(tasks) > singleReads && !s.queue.Batches() {
		_, err := s.List(ctx, id, ListOptions{})
		return err
	}
	statuses, err := s.queue.Statuses(ctx, tasks)
	s.Apply(statuses...)
	return err
}

// Refresh reads the statuses of a group's unresolved tasks or, when one is due,
// lists it again.
func (s *Store) Refresh(ctx context.Context, id model.GroupID, o ListOptions) error {
	e, release := s.use(id)
	defer release()
	age, due := s.listingAge(e)
	if age >= due {
		o.MaxAge = due
		_, err := s.List(ctx, id, o)
		return err
	}
	var alive []model.TaskID
	for _, task := range s.Group(id).Tasks {
		if !task.State().Resolved() {
			alive = append(alive, task.ID)
		}
	}
	if len(alive) == 0 || len(alive) > singleReads && !s.queue.Batches() && age < due/2 {
		return nil
	}
	err := s.Reread(ctx, id, alive)
	if ctx.Err() == nil {
		now := s.queue.Now()
		s.edit(e, func() {
			if e.Err = err; err == nil {
				e.ReadAt = now
			}
		})
	}
	return err
}

// Follow lists a group and keeps it fresh until ctx ends, through any outage.
// Failures show in the group's Err.
func (s *Store) Follow(ctx context.Context, id model.GroupID) {
	e, release := s.use(id)
	defer release()
	pause := fastPoll
	for first := true; ctx.Err() == nil; first = false {
		_ = s.Refresh(ctx, id, ListOptions{Quick: !s.Group(id).Complete})
		if first {
			// A failure is reported by the last Save, when the session closes.
			_ = s.Save()
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause):
			pause = min(slowPoll, pause*3/2)
		case <-e.wake:
			pause = fastPoll
			sleep(ctx, pause)
		}
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// FollowTask keeps one task fresh until ctx ends, without listing its group.
func (s *Store) FollowTask(ctx context.Context, task *model.Task) {
	_, release := s.use(task.GroupID)
	defer release()
	s.Add(task)
	for pause := fastPoll; ctx.Err() == nil; pause = min(slowPoll, pause*3/2) {
		before := s.Group(task.GroupID).Task(task.ID)
		// After a failure the last status stays, and the next turn tries again.
		_ = s.Reread(ctx, task.GroupID, []model.TaskID{task.ID})
		if s.Group(task.GroupID).Task(task.ID) != before {
			pause = fastPoll
		}
		sleep(ctx, pause)
	}
}
