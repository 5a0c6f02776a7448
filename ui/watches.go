package ui

import (
	"context"
	"fmt"
	"io"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// watches follow groups in the background, and ring the terminal's bell when they end.
type watches struct {
	app *app
	// active has the function that stops each watch.
	active map[watchedGroup]context.CancelFunc
}

type watchedGroup struct {
	session *session.Session
	id      model.GroupID
}

func (w *watches) Watched(current *session.Session, id model.GroupID) bool {
	return w.active[watchedGroup{current, id}] != nil
}

func (w *watches) ToggleWatch(current *session.Session, choice session.Choice) {
	ids := choice.GroupsOf()
	if len(ids) == 0 {
		return
	}
	unwatched := lists.Matching(ids, func(id model.GroupID) bool { return !w.Watched(current, id) })
	if len(unwatched) == 0 {
		for _, id := range ids {
			w.stop(watchedGroup{current, id})
		}
		w.app.status.Say(text.Plain("No longer watching " + current.Title(choice)))
		return
	}
	for _, id := range unwatched {
		w.start(watchedGroup{current, id}, choice.InGroup(id))
	}
	when := "at the end"
	if len(ids) > 1 {
		when = "as each ends"
	}
	key := w.app.Key(keymap.TasksMode, keymap.Watch)
	w.app.status.Say(text.Plain("Watching " + current.Title(choice) + ". It rings " + when + ", or for an approval. Press " + key + " to stop watching."))
}

func (w *watches) start(group watchedGroup, choice session.Choice) {
	ctx, stop := context.WithCancel(w.app.ctx)
	w.active[group] = stop
	title := group.session.Title(choice)
	var alerts []text.Line
	alert := func(news text.Line) {
		// A failure to ring is ignored, as the status line shows the alert too.
		_, _ = io.WriteString(w.app.options.Output, present.Bell(news))
		alerts = append(alerts, text.Concat(text.Styled(theme.Bold, title+": "), news))
	}
	watcher := group.session.Watch(choice, func(e watch.Event) {
		if present.NeedsAlert(e) {
			alert(present.Event(e))
		}
	})
	// A watch goes on while tasks wait for an approval, which may never come. So it also rings when only those tasks are left.
	wasOnHold := false
	hasAlert := func(report *triage.Report) bool {
		onHold := present.OnlyApprovalsLeft(report)
		if !onHold.Empty() && !wasOnHold {
			alert(onHold)
		}
		wasOnHold = !onHold.Empty()
		return len(alerts) > 0
	}
	// untilAlert runs the watcher until it has an alert for the status line, and then starts itself again.
	var untilAlert func(context.Context) func()
	untilAlert = func(ctx context.Context) func() {
		alerts = nil
		_, ended, err := watcher.Run(ctx, hasAlert)
		if err != nil {
			alerts = append(alerts, present.Problem(fmt.Errorf("no longer watching %s: %w", title, err), 0)...)
		}
		return func() {
			w.show(alerts)
			if ended || err != nil {
				w.stop(group)
			} else {
				w.app.Background(ctx, untilAlert)
			}
		}
	}
	w.app.Background(ctx, untilAlert)
}

// show adds alerts below the last few lines of the current message, as several watches can end before the next key.
func (w *watches) show(alerts []text.Line) {
	const earlierLinesKept = 4
	earlier := w.app.status.message
	w.app.status.Say(slices.Concat(earlier[max(0, len(earlier)-earlierLinesKept):], alerts)...)
}

func (w *watches) stop(group watchedGroup) {
	w.active[group]()
	delete(w.active, group)
}
