package progress

import (
	"reflect"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestALiveOperationLeadsToItsTasks(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		preview, err := h.Session.PreviewWith(t.Context(), model.Rerun, session.Choice{Groups: []model.GroupID{screentest.Group}}, session.Settings{})
		h.Must(err)
		op, err := screen.StartOperation(t.Context(), h.Session, preview, "a note")
		h.Must(err)
		h.Show(New(h.Base(), screen.Progress{Live: op})).Sees("2 rerun", "▌.*test-a")
		h.Press(keymap.Down).Reopen().Sees("2 rerun", "▌.*test-b")
		h.Refuses(keymap.Retry, "nothing").Press(keymap.Watch).WasAsked("^watch " + string(screentest.Group))
		task := h.Task("test-b")
		lookup := screentest.Opened[screen.Lookup](h.Press(keymap.ShowLog))
		if next := lookup.Then([]feed.Found{{Task: task}}); lookup.Refs[0].ID != string(task.ID) || !reflect.DeepEqual(next[0], screen.LastLog(task)) {
			t.Errorf("it looks up %v, and then opens %+v", lookup.Refs, next)
		}
	})
}

func TestALiveOperationShowsHowItsRerunsEnd(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		preview, err := h.Session.PreviewWith(t.Context(), model.Rerun, session.Choice{Groups: []model.GroupID{screentest.Group}}, session.Settings{})
		h.Must(err)
		op, err := screen.StartOperation(t.Context(), h.Session, preview, "")
		h.Must(err)
		h.Show(New(h.Base(), screen.Progress{Live: op})).Sees("test-a .*pending", "test-b .*pending")
		h.Must(h.Sim.Finish(string(h.Task("test-a").ID), sim.Failed))
		time.Sleep(time.Minute)
		h.Press(keymap.Down).Sees("test-a .*failed", "test-b .*pending")
	})
}

func TestARecordedOperationIsShownAsItEnded(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		preview, err := h.Session.PreviewWith(t.Context(), model.Rerun, session.Choice{Groups: []model.GroupID{screentest.Group}}, session.Settings{})
		h.Must(err)
		op, err := screen.StartOperation(t.Context(), h.Session, preview, "a note")
		h.Must(err)
		<-op.Done()
		recorded, err := journal.Load(h.Session.Journal(), op.ID, h.Session.Now())
		h.Must(err)
		h.Show(New(h.Base(), screen.Progress{Recorded: recorded})).Sees("a note", "2 rerun", "sent +test-b")
	})
}
