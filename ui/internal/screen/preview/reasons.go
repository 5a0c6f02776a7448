package preview

import (
	"strconv"

	"taskdeck/keymap"
	"taskdeck/model/action"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
)

func (s *previewScreen) WhyNot(pressed keymap.Action) string {
	if s.Mode() == keymap.DialogMode {
		return ""
	}
	switch pressed {
	case keymap.Confirm:
		return s.whyNotConfirm()
	case keymap.Guards:
		return screen.Unless(s.hasGuards, "no skipped task can be included")
	case keymap.Retrigger:
		return screen.Unless(s.offersRetrigger, "no task is too late to rerun")
	case keymap.Ask, keymap.Copy:
		return screen.Unless(s.preview.Denied(), "no scope is known to be missing")
	case keymap.Switch:
		return screen.Unless(s.widerSignIn != nil || s.mayGainBySignIn(), "signing in again would not help")
	case keymap.Note, keymap.Route, keymap.More, keymap.Less, keymap.TypeNumber, keymap.Seal:
		return s.whyNotAdjust(pressed)
	default:
		return ""
	}
}

func (s *previewScreen) whyNotConfirm() string {
	switch {
	case s.pendingChange != nil:
		return "the preview is being updated"
	case !s.startable && s.preview.Denied() && len(s.preview.Missing()) > 0:
		return "needs the scope " + s.preview.Missing()[0]
	case !s.startable:
		return "there is nothing to " + present.Imperative(s.verb())
	case s.preview.ReadOnly():
		return "read-only, so nothing can be sent"
	case s.needsCount && s.typedCount != strconv.Itoa(s.calls):
		return "type " + strconv.Itoa(s.calls) + " on the preview first"
	}
	return ""
}

func (s *previewScreen) whyNotAdjust(pressed keymap.Action) string {
	switch {
	case !s.adjustable():
		return "a resumed action stays as it was confirmed"
	case pressed == keymap.Note:
		return ""
	case pressed == keymap.Route:
		return screen.Unless(action.Hookable(s.verb()), "there is only one way to send this")
	}
	for _, parameter := range action.TraitsOf(s.verb()).Parameters {
		if pressed == keymap.TypeNumber && parameter.Kind == action.Number {
			return ""
		}
		if direction := directionOf(pressed, parameter, s.settings().Parameters); direction != 0 && parameter.Kind != action.Document {
			_, changes := parameter.Adjust(s.settings().Parameters, direction)
			return screen.Unless(changes, "it is at its limit")
		}
	}
	switch pressed {
	case keymap.Seal:
		return "only a cancel can seal a group"
	case keymap.TypeNumber:
		return "only for a retrigger"
	default:
		return "only for a retrigger or a priority"
	}
}
