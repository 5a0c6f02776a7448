package tasks

import (
	"testing"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestMarksFilterAndCursorAreKept(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Tasks{Group: screentest.Group})).Sees("4 tasks", "▌.*test-a +error: test-a broke")
		h.Press(keymap.Filter).Type("test").Press(keymap.Mark)
		h.Reopen().Sees("1 marked · 2 of 4 tasks match test", "◆.*test-a", "▌.*test-b")
		preview := screentest.Opened[screen.Preview](h.Press(keymap.Cancel))
		if tasks := preview.Choice.Tasks; preview.Change.Verb != model.Cancel || len(tasks) != 1 || tasks[0].Name != "test-a" {
			t.Errorf("it previews %+v", preview)
		}
		preview.Confirmed()
		h.Press(keymap.Copy).WasAsked("^copy " + string(h.Task("test-b").ID) + "$")
	})
}

func TestGivenTasksAreMarkedEvenOutsideTheProjects(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		given := []*model.Task{h.Task("lint"), h.Task("build")}
		shop, err := model.ParseProjectPattern("shop")
		h.Must(err)
		h.Show(New(h.Base(), screen.Tasks{Group: screentest.Group, Projects: model.ProjectFilter{shop}, Given: given}))
		h.Sees("2 marked · 4 tasks", "▌◆.*lint")
	})
}
