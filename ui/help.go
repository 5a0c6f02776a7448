package ui

import (
	"taskdeck/keymap"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

func (a *app) openHelp() {
	below := a.stack.top()
	a.Push(a.sessions.current, screen.Help{
		Keys: a.options.Keys, Mode: below.Mode(),
		WhyNot: func(action keymap.Action) string { return a.whyNot(below, action) },
		Do: func(action keymap.Action) {
			switch {
			case a.stack.top() != below:
				// A screen may open another as it comes back to the top, and the action was not meant for that one.
			case action == keymap.Confirm:
				// The menu has covered the preview, and nothing is sent that the user is not looking at.
				a.status.Say(text.Plain("Read the preview, and press " + a.Key(below.Mode(), keymap.Confirm) + " to confirm it."))
			default:
				a.do(action)
			}
		},
	})
}

// whyNot says why an action is of no use on a screen now, or nothing if it may be. It adds the reasons that hold on every screen.
func (a *app) whyNot(shown screen.Screen, action keymap.Action) string {
	if explainer, ok := shown.(screen.Explainer); ok {
		if reason := explainer.WhyNot(action); reason != "" {
			return reason
		}
	}
	switch {
	case action == keymap.Operation:
		return screen.Unless(len(a.operations.started) > 0, "no action has been started yet")
	case action == keymap.Shell:
		return screen.WhyNoShell(a.sessions.current)
	case screen.OpensPreview(action):
		return screen.Unless(!a.sessions.current.ReadOnly(), "read-only, so it is only previewed")
	}
	return ""
}
