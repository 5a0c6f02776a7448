package task

import (
	"cmp"

	"taskdeck/keymap"
	"taskdeck/ui/internal/screen"
)

func (s *taskScreen) WhyNot(pressed keymap.Action) string {
	target := cmp.Or(s.currentRelated(), s.task)
	_, hasArtifact := s.artifacts.Current()
	onArtifact := hasArtifact && s.pane == artifactsPane
	change, isChange := screen.ChangeOf(pressed)
	switch {
	case isChange:
		return s.WhyNotOnTasks(change.Verb, target)
	case pressed == keymap.ShowLog:
		return screen.WhyNoLog(target)
	case pressed == keymap.Save && s.transfer != nil:
		return "a download is still running"
	case pressed == keymap.Save:
		return screen.Unless(onArtifact, "choose a file on the Artifacts tab")
	}
	return screen.NeedsRow(onArtifact || s.currentRelated() != nil, pressed, keymap.Open)
}
