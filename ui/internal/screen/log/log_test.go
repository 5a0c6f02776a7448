package log

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestItOpensAtTheErrorAndKeepsItsSearch(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.LastLog(h.Task("test-a")))).Sees("error 1 of 1", "▌.*test-a broke")
		h.Press(keymap.Search).Type("start").Sees("▌.*starting").WasAsked("went round the end")
		h.Reopen().Sees("/start", "▌.*starting")
		h.Press(keymap.NextError).Sees("▌.*test-a broke").Refuses(keymap.EarlierRun, "this is the first run")
		if got := screentest.Opened[screen.Preview](h.Press(keymap.Rerun)); got.Change.Verb != model.Rerun || got.Choice.Tasks[0].Name != "test-a" {
			t.Errorf("it previews %+v", got)
		}
		if got := screentest.Opened[screen.Preview](h.Press(keymap.Retrigger)); got.Change.Verb != model.Retrigger {
			t.Errorf("it previews %+v", got)
		}
	})
}

func TestALogFromAHistoryNamesItsPush(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		task := h.Task("test-a")
		lookup := screen.LogOfRun(task, model.Push{Origin: model.Origin{Branch: "main", Revision: "df811dd0a1"}})
		h.Show(New(h.Base(), lookup.Then([]feed.Found{{Task: task}})[0].(screen.Log))).Sees("failed · on main at df811dd")
	})
}

func TestSavingAsksBeforeOverwriting(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		file := filepath.Join(t.TempDir(), "saved.log")
		h.Must(os.WriteFile(file, []byte("mine"), 0o600))
		h.Show(New(h.Base(), screen.LastLog(h.Task("test-a")))).Press(keymap.Save).Type(file)
		before, _ := os.ReadFile(file)
		h.Press(keymap.Confirm).WasAsked("Saved the log")
		if after, _ := os.ReadFile(file); string(before) != "mine" || !strings.Contains(string(after), "test-a broke") {
			t.Errorf("the file has %q, and then %q", before, after)
		}
	})
}

func TestOneKeyGoesToTheNextFailure(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.LastLog(h.Task("test-a")))).Refuses(keymap.EarlierFailure, "no failed task comes before")
		next := screentest.Opened[screen.Log](h.Press(keymap.NextFailure))
		if next.Task.Name != "test-b" {
			t.Errorf("went to %s", next.Task.Name)
		}
		h.Show(New(h.Base(), next)).Refuses(keymap.NextFailure, "no failed task comes after")
	})
}
