package ui

import (
	"context"
	"io"
	"slices"

	"taskdeck/keymap"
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

// watching is a watch that runs in the background.
type watching struct {
	session *session.Session
	choice  session.Choice
	stop    context.CancelFunc
}

// toggleWatch follows the top screen's groups to their end, or stops that.
func (a *app) toggleWatch() {
	top, ok := a.top().(subjective)
	if !ok {
		return
	}
	current, choice := top.subject()
	if len(choice.GroupsOf()) == 0 {
		return
	}
	title := current.Title(choice)
	if i := slices.IndexFunc(a.watches, func(w *watching) bool {
		return w.session == current && slices.Equal(w.choice.GroupsOf(), choice.GroupsOf())
	}); i >= 0 {
		a.unwatch(a.watches[i])
		a.say(text.Plain("No longer watching " + title))
		return
	}
	ctx, stop := context.WithCancel(a.ctx)
	w := &watching{current, choice, stop}
	a.watches = append(a.watches, w)
	a.say(text.Plain("Watching " + title + ". The terminal rings at the end; " + a.key(keymap.Tasks, keymap.Watch) + " stops."))
	var latest []watch.Event
	a.followWatch(ctx, w, title, watch.New(current.Look(choice), func(e watch.Event) {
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
			if a.say(lines...); err != nil {
				a.complain(err)
			}
			if ended || err != nil {
				a.unwatch(w)
			} else {
				a.followWatch(ctx, w, title, watcher, alerts)
			}
		}
	})
}

func (a *app) unwatch(w *watching) {
	w.stop()
	a.watches = slices.DeleteFunc(a.watches, func(other *watching) bool { return other == w })
}
