package ui

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// operation is a confirmed action. It outlives its Progress screen.
type operation struct {
	*action.Operation
	preview *session.Preview
	session *session.Session
}

func (o *operation) running() bool {
	select {
	case <-o.Done():
		return false
	default:
		return true
	}
}

func (a *app) begin(current *session.Session, preview *session.Preview) (*operation, error) {
	started, err := preview.Start(a.ctx, session.StartOptions{Wait: true})
	if err != nil {
		return nil, err
	}
	op := &operation{Operation: started, preview: preview, session: current}
	a.operations = append(a.operations, op)
	a.background(a.ctx, func(context.Context) func() {
		<-started.Done()
		return func() { a.announce(op) }
	})
	return op, nil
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
	if progress, ok := a.top().(*progressScreen); ok && progress.operation == op {
		return
	}
	report := op.Report()
	a.say(text.Concat(text.Styled(theme.Bold, present.Capital(string(report.Verb))+" ended: "), present.Tally(report.Verb, report.Steps),
		text.Faint("  ("+a.key(keymap.Tasks, keymap.Operation)+" shows it)")))
}

// showOperation brings back the newest action that is still running, or else the newest.
func (a *app) showOperation() {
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
