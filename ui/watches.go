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

// watches follow groups in the background. They ring the terminal's bell when a group ends, or needs an approval.
type watches struct {
	app *app
	// active has the function that stops each watch.
	active map[watchedGroup]context.CancelFunc
	// onHold has the watched groups in which nothing more runs until someone approves a task by scheduling it.
	onHold map[watchedGroup]bool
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
	// A group may never end if an approval never comes. So the bell also rings once every remaining task waits for an approval.
	isOnHold := false
	checkForNews := func(report *triage.Report) (hasNews bool) {
		holdNotice := present.OnlyApprovalsLeft(report)
		wasOnHold := isOnHold
		isOnHold = !holdNotice.Empty()
		changed := isOnHold != wasOnHold
		if changed && isOnHold {
			alert(holdNotice)
		}
		return changed || len(alerts) > 0
	}
	// untilNews runs the watcher until there is news for the status line or the header. It then starts again, unless the watch has ended.
	var untilNews func(context.Context) func()
	untilNews = func(ctx context.Context) func() {
		alerts = nil
		_, ended, err := watcher.Run(ctx, checkForNews)
		if err != nil {
			alerts = append(alerts, present.Problem(fmt.Errorf("no longer watching %s: %w", title, err), 0)...)
		}
		return func() {
			w.show(alerts)
			delete(w.onHold, group)
			if isOnHold {
				w.onHold[group] = true
			}
			if ended || err != nil {
				w.stop(group)
			} else {
				w.app.Background(ctx, untilNews)
			}
		}
	}
	w.app.Background(ctx, untilNews)
}

// show adds alerts to the status line. It keeps the last few lines there, as several watches can end before the user looks.
func (w *watches) show(alerts []text.Line) {
	const earlierLinesKept = 4
	earlier := w.app.status.message
	w.app.status.Say(slices.Concat(earlier[max(0, len(earlier)-earlierLinesKept):], alerts)...)
}

func (w *watches) stop(group watchedGroup) {
	w.active[group]()
	delete(w.active, group)
	delete(w.onHold, group)
}
