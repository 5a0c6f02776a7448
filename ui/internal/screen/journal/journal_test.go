package journal

import (
	"testing"
	"testing/synctest"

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

func TestAnOperationThatWasLeftWhileLoadingDoesNotOpen(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		for _, name := range []string{"test-a", "test-b"} {
			preview, err := h.Session.PreviewWith(t.Context(), model.Rerun, session.Choice{Tasks: []*model.Task{h.Task(name)}}, session.Settings{})
			h.Must(err)
			op, err := screen.StartOperation(t.Context(), h.Session, preview, "")
			h.Must(err)
			<-op.Done()
		}
		s := New(h.Base()).(*journalScreen)
		h.Show(s)
		s.Handle(keymap.Open)
		// This lets the first read end, so that its result is applied first.
		synctest.Wait()
		s.Hide()
		s.Show()
		s.Handle(keymap.Down)
		wanted, _ := s.list.Current()
		if got := screentest.Opened[screen.Progress](h.Press(keymap.Open)); got.Recorded.ID != wanted.ID || len(h.Did) != 1 {
			t.Errorf("it opens %s for %s, and did %q", got.Recorded.ID, wanted.ID, h.Did)
		}
	})
}
