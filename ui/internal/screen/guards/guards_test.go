package guards

import (
	"slices"
	"testing"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestAGuardIsLiftedAndRestored(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		choice := session.Choice{Tasks: []*model.Task{h.Task("build")}}
		preview, err := h.Session.PreviewWith(t.Context(), model.Rerun, choice, session.Settings{})
		h.Must(err)
		var calls []int
		h.Show(New(h.Base(), screen.Guards{Preview: preview, Changed: func(next *session.Preview) { calls = append(calls, next.Calls()) }}))
		h.Sees(`▌ +\[ \] succeeded · 1 task`).Press(keymap.Mark).Sees("succeeded is lifted").Press(keymap.Mark)
		if !slices.Equal(calls, []int{1, 0}) {
			t.Errorf("the plans have %v calls", calls)
		}
	})
}
