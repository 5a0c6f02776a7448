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
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// subjective is a screen that is about some groups.
type subjective interface {
	subject() (*session.Session, session.Choice)
}

// watchGlyph stands before a watched group, and before their count.
const watchGlyph = "◎"

// watching is the watch of one group, which runs in the background.
type watching struct {
	session *session.Session
	group   model.GroupID
	stop    context.CancelFunc
}

// watchOf is nil if the group is not watched.
func (a *app) watchOf(current *session.Session, id model.GroupID) *watching {
	for _, w := range a.watches {
		if w.session == current && w.group == id {
			return w
		}
	}
	return nil
}

func (a *app) watched(current *session.Session, id model.GroupID) bool {
	return a.watchOf(current, id) != nil
}

// toggleWatch follows each of the top screen's groups to its end. If all of them are watched, it stops that.
func (a *app) toggleWatch() {
	top, ok := a.top().(subjective)
	if !ok {
		return
	}
	current, choice := top.subject()
	ids := choice.GroupsOf()
	if len(ids) == 0 {
		return
	}
	unwatched := slices.DeleteFunc(slices.Clone(ids), func(id model.GroupID) bool { return a.watched(current, id) })
	if len(unwatched) == 0 {
		for _, id := range ids {
			a.unwatch(a.watchOf(current, id))
		}
		a.say(text.Plain("No longer watching " + current.Title(choice)))
		return
	}
	for _, id := range unwatched {
		a.startWatch(current, id, partIn(id, choice))
	}
	when := "at the end"
	if len(ids) > 1 {
		when = "as each ends"
	}
	a.say(text.Plain("Watching " + current.Title(choice) + ". The terminal rings " + when + "; " + a.key(keymap.Tasks, keymap.Watch) + " stops."))
}

// partIn narrows a choice to one of its groups.
func partIn(id model.GroupID, choice session.Choice) session.Choice {
	choice.Groups = slices.DeleteFunc(slices.Clone(choice.Groups), func(other model.GroupID) bool { return other != id })
	choice.Tasks = slices.DeleteFunc(slices.Clone(choice.Tasks), func(task *model.Task) bool { return task.GroupID != id })
	return choice
}

func (a *app) startWatch(current *session.Session, id model.GroupID, choice session.Choice) {
	ctx, stop := context.WithCancel(a.ctx)
	w := &watching{current, id, stop}
	a.watches = append(a.watches, w)
	var latest []watch.Event
	a.followWatch(ctx, w, current.Title(choice), watch.New(current.Look(choice), func(e watch.Event) {
		if present.Alert(e) != "" {
			latest = append(latest, e)
		}
	}), &latest)
}

// followWatch runs a watch up to its next alert, shows that, and goes on.
func (a *app) followWatch(ctx context.Context, w *watching, title string, watcher *watch.Watcher, alerts *[]watch.Event) {
	a.background(ctx, func(ctx context.Context) func() {
		_, ended, err := watcher.Run(ctx, func(*triage.Report) bool { return len(*alerts) > 0 })
		var lines []text.Line
		for _, e := range *alerts {
			// The message says the same, should the terminal not take it.
			_, _ = io.WriteString(a.options.Output, present.Alert(e))
			lines = append(lines, text.Concat(text.Styled(theme.Bold, title+": "), present.Event(e)))
		}
		*alerts = nil
		return func() {
			if err != nil {
				lines = append(lines, present.Problem(fmt.Errorf("no longer watching %s: %w", title, err), 0)...)
			}
			a.addAlerts(lines)
			if ended || err != nil {
				a.unwatch(w)
			} else {
				a.followWatch(ctx, w, title, watcher, alerts)
			}
		}
	})
}

// addAlerts keeps the last few lines of the message, as several watches can end before the next key.
func (a *app) addAlerts(lines []text.Line) {
	const kept = 4
	a.say(slices.Concat(a.message[max(0, len(a.message)-kept):], lines)...)
}

func (a *app) unwatch(w *watching) {
	w.stop()
	a.watches = slices.DeleteFunc(a.watches, func(other *watching) bool { return other == w })
}
