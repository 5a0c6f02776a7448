package ui

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// operations keeps the operations that the user has started since the UI opened, oldest first. It is the part of screen.Host that runs them.
type operations struct {
	app     *app
	started []*screen.Operation
	// unfinished counts the deployment's operations that wait to be resumed.
	unfinished int
}

// running lists the operations that have not ended, oldest first.
func (o *operations) running() (running []*screen.Operation) {
	for _, op := range o.started {
		select {
		case <-op.Done():
		default:
			running = append(running, op)
		}
	}
	return running
}

func (o *operations) Start(current *session.Session, preview *session.Preview, note string, started func(*screen.Operation, error)) {
	o.app.Background(o.app.ctx, func(ctx context.Context) func() {
		op, err := screen.StartOperation(ctx, current, preview, note)
		if err != nil {
			return func() { started(nil, err) }
		}
		return func() {
			o.started = append(o.started, op)
			o.CountUnfinished()
			o.app.Background(o.app.ctx, func(context.Context) func() {
				<-op.Done()
				return func() { o.announceEnd(op) }
			})
			started(op, nil)
		}
	})
}

func (o *operations) StartedHere(id journal.ID) *screen.Operation {
	for _, op := range slices.Backward(o.started) {
		// Another process may have resumed an operation that was stopped here, so only the journal knows its state.
		if op.ID == id && (op.Report().Running || op.Report().Finished()) {
			return op
		}
	}
	return nil
}

func (o *operations) CountUnfinished() {
	current := o.app.sessions.current
	o.app.Background(o.app.ctx, func(context.Context) func() {
		// A journal that cannot be read is reported on the Journal screen.
		unfinished, _ := journal.Summaries(current.Journal(), journal.Query{RootURL: current.Identity().RootURL, Unfinished: true}, current.Now())
		return func() {
			if current == o.app.sessions.current {
				o.unfinished = len(unfinished)
			}
		}
	})
}

// announceEnd brings the UI up to date when op ends, and tells the outcome to a user who is not already looking at op.
func (o *operations) announceEnd(op *screen.Operation) {
	o.app.stack.top().Refresh()
	o.CountUnfinished()
	if top, ok := o.app.stack.top().(interface{ Shows(*screen.Operation) bool }); ok && top.Shows(op) {
		return
	}
	report := op.Report()
	o.app.status.Say(text.Concat(text.Styled(theme.Bold, present.Capitalize(string(report.Verb))+" ended: "), present.Tally(report.Verb, report.Steps),
		text.Faint("  (press "+o.app.Key(keymap.TasksMode, keymap.Operation)+" for details)")))
}

// showLatest opens the progress screen of the newest operation that is still running, or else of the newest of all.
func (o *operations) showLatest() {
	shown := o.started[len(o.started)-1]
	if running := o.running(); len(running) > 0 {
		shown = running[len(running)-1]
	}
	o.app.Push(shown.Session, screen.Progress{Live: shown})
}
