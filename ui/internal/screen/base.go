package screen

import (
	"context"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
)

// Base is embedded in every screen.
type Base struct {
	defaults
	Host Host
	// Session is nil until a deployment is chosen.
	Session *session.Session
	// Ctx ends when the screen closes.
	Ctx    context.Context
	cancel context.CancelFunc
}

// defaults are the methods that most screens leave empty.
type defaults struct{}

func (defaults) Status() text.Line { return text.Line{} }
func (defaults) Busy() bool        { return false }
func (defaults) Refresh()          {}
func (defaults) Show()             {}
func (defaults) Hide()             {}
func (defaults) Save() Place       { return Place{} }

// NewBase returns the base of one screen, which closes at the latest when ctx ends.
func NewBase(ctx context.Context, host Host, current *session.Session) Base {
	ctx, cancel := context.WithCancel(ctx)
	return Base{Host: host, Session: current, Ctx: ctx, cancel: cancel}
}

// Close ends the screen's background work.
func (b Base) Close() { b.cancel() }

// Open puts another screen on top, on the same session.
func (b Base) Open(r Request) { b.Host.Push(b.Session, r) }

// Background is Host.Background for work that ends with the screen.
func (b Base) Background(work func(context.Context) (apply func())) { b.Host.Background(b.Ctx, work) }

// Go is Background for work that returns nothing. It updates the session, and that redraws the screen.
func (b Base) Go(work func(context.Context)) {
	b.Background(func(ctx context.Context) func() {
		work(ctx)
		return nil
	})
}

// FollowTask keeps a task current until the screen closes, even if nobody follows its group.
func (b Base) FollowTask(task *model.Task) {
	b.Go(func(ctx context.Context) { b.Session.Store.FollowTask(ctx, task) })
}

// Latest returns a task with all that the session has learned of it since.
func (b Base) Latest(task *model.Task) *model.Task {
	if known := b.Session.Store.Group(task.GroupID).Task(task.ID); known != nil {
		return known.Updated(task.Status)
	}
	return task
}

// ReloadGroup lists a group again, and says so meanwhile.
func (b Base) ReloadGroup(id model.GroupID) {
	b.Host.Say(text.Faint("Reading the group again…"))
	b.Background(func(ctx context.Context) func() {
		// The store keeps any error with the group, where the screen finds it.
		_, _ = b.Session.Store.List(ctx, id, feed.ListOptions{})
		return func() { b.Host.Say() }
	})
}

// ReadErrorLine finds the error in a task's log, unless it is known. The session keeps the line, and the screen is redrawn.
func (b Base) ReadErrorLine(ctx context.Context, task *model.Task) {
	if _, known := b.Session.KnownError(task); known {
		return
	}
	b.Host.Background(ctx, func(ctx context.Context) func() {
		// It fails only when it is cancelled.
		_ = b.Session.ReadErrors(ctx, []*model.Task{task})
		return nil
	})
}

// CopyIDs copies ids, one a line.
func CopyIDs[ID ~string](h Host, noun string, ids ...ID) {
	what := model.Count(len(ids), noun)
	if len(ids) == 1 {
		what = noun + " " + string(ids[0])
	}
	h.Copy(what, model.Join(ids, "\n"))
}
