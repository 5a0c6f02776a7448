package screen

import (
	"context"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
)

// Base is embedded in every screen. It has the methods that most of them leave empty.
type Base struct {
	Host Host
	// Session is nil until a deployment is chosen.
	Session *session.Session
	// Ctx ends when the screen closes.
	Ctx    context.Context
	cancel context.CancelFunc
}

// NewBase returns the base of one screen, which closes at the latest when ctx ends.
func NewBase(ctx context.Context, host Host, current *session.Session) Base {
	ctx, cancel := context.WithCancel(ctx)
	return Base{host, current, ctx, cancel}
}

// Status is empty.
func (Base) Status() text.Line { return text.Line{} }

// Busy is false.
func (Base) Busy() bool { return false }

// Refresh does nothing.
func (Base) Refresh() {}

// Show does nothing.
func (Base) Show() {}

// Hide does nothing.
func (Base) Hide() {}

// Save leaves the screen out, which suits a menu.
func (Base) Save() Place { return Place{} }

// Close ends the screen's background work.
func (b Base) Close() { b.cancel() }

// Open puts another screen on top, on the same session.
func (b Base) Open(r Request) { b.Host.Push(b.Session, r) }

// Background is Host.Background for work that ends with the screen.
func (b Base) Background(work func(context.Context) (apply func())) { b.Host.Background(b.Ctx, work) }

// Go is Background for work whose results arrive as changes in the session.
func (b Base) Go(work func(context.Context)) {
	b.Background(func(ctx context.Context) func() {
		work(ctx)
		return nil
	})
}

// ReloadGroup lists a group again, and says so meanwhile.
func (b Base) ReloadGroup(id model.GroupID) {
	b.Host.Say(text.Faint("Reading the group again…"))
	b.Background(func(ctx context.Context) func() {
		// A failure shows with the group.
		_, _ = b.Session.Store.List(ctx, id, feed.ListOptions{})
		return func() { b.Host.Say() }
	})
}

// ReadErrorLine finds the error in a task's log, unless it is known. The line arrives as a change in the session.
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
