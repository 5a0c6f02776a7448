package journal

import (
	"testing"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestAnEmptyJournalSaysSo(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Show(New(h.Base())).Sees("Nothing has been done")
	})
}

func TestAFinishedOperationOpensButDoesNotResume(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		preview, err := h.Session.PreviewWith(t.Context(), model.Rerun, session.Choice{Groups: []model.GroupID{screentest.Group}}, session.Settings{})
		h.Must(err)
		op, err := screen.StartOperation(t.Context(), h.Session, preview, "a note")
		h.Must(err)
		<-op.Done()
		h.Show(New(h.Base())).Sees("▌.*rerun.*finished", "a note")
		h.Press(keymap.Copy, keymap.Resume).WasAsked("^copy "+string(op.ID), "^complain ")
		h.Press(keymap.Open)
		if got := screentest.Opened[screen.Progress](h); got.Recorded.ID != op.ID {
			t.Errorf("it opens %+v", got)
		}
	})
}
