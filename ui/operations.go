package ui

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// operation is a confirmed action. It outlives its Progress screen.
type operation struct {
	*action.Operation
	id       journal.ID
	settings session.Settings
	route    action.Route
	session  *session.Session
}

func (o *operation) running() bool {
	select {
	case <-o.Done():
		return false
	default:
		return true
	}
}

func (a *app) begin(current *session.Session, preview *session.Preview, note string, begun func(*operation, error)) {
	a.background(a.ctx, func(ctx context.Context) func() {
		started, err := preview.Start(ctx, session.StartOptions{Wait: true, Note: note})
		if err != nil {
			return func() { begun(nil, err) }
		}
		op := &operation{started, journal.ID(started.Report().ID), preview.Settings(), preview.Prefer, current}
		return func() {
			a.operations = append(a.operations, op)
			a.countUnfinished()
			a.background(a.ctx, func(context.Context) func() {
				<-started.Done()
				return func() { a.announce(op) }
			})
			begun(op, nil)
		}
	})
}

func (a *app) running() (n int) {
	for _, op := range a.operations {
		if op.running() {
			n++
		}
	}
	return n
}

// announce tells of an action that ended in the background.
func (a *app) announce(op *operation) {
	a.top().refresh()
	a.countUnfinished()
	if progress, ok := a.top().(*progressScreen); ok && progress.live == op {
		return
	}
	report := op.Report()
	a.say(text.Concat(text.Styled(theme.Bold, present.Capital(string(report.Verb))+" ended: "), present.Tally(report.Verb, report.Steps),
		text.Faint("  ("+a.key(keymap.Tasks, keymap.Operation)+" shows it)")))
}

// showLatest brings back the newest action that is still running, or else the newest.
func (a *app) showLatest() {
	if len(a.operations) == 0 {
		a.say(text.Plain("No action has been started yet."))
		return
	}
	shown := a.operations[len(a.operations)-1]
	for _, op := range slices.Backward(a.operations) {
		if op.running() {
			shown = op
			break
		}
	}
	a.push(newProgress(a, shown))
}

// showOperation opens an operation of the journal: live if it runs here, and otherwise as recorded.
func (a *app) showOperation(current *session.Session, recorded *journal.Operation) {
	if i := slices.IndexFunc(a.operations, func(op *operation) bool { return op.id == recorded.ID && op.running() }); i >= 0 {
		a.push(newProgress(a, a.operations[i]))
	} else {
		a.push(newRecord(a, current, recorded))
	}
}
