package index

import (
	"fmt"
	"testing"

	"taskdeck/keymap"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestEveryPageIsListedAndLeadsToTasks(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		task := h.Task("test-a")
		h.Sim.Index("project.app.build", string(task.ID))
		for i := range 2500 {
			h.Sim.Index(fmt.Sprint("project.app.", i, ".build"), string(task.ID))
		}
		h.Show(New(h.Base(), screen.Index{Namespace: "project.app"})).Sees(`2,?501 names +by name, last first`, "build +"+string(task.ID), `2499 +\(a namespace\)`)
		lookup := screentest.Opened[screen.Lookup](h.Press(keymap.Open))
		if next := lookup.Then([]feed.Found{{Task: task}})[0].(screen.Tasks); lookup.Refs[0].ID != string(task.ID) || next.Groups[0] != task.GroupID || next.Given[0] != task {
			t.Errorf("it looks up %v, and opens %+v", lookup.Refs, next)
		}
		h.Press(keymap.Filter).Type("1999").Reopen().Sees("1 name with 1999").Press(keymap.Copy).WasAsked(`^copy project\.app\.1999$`)
		if below := screentest.Opened[screen.Index](h.Press(keymap.Open)); below.Namespace != "project.app.1999" {
			t.Errorf("it opens %q", below.Namespace)
		}
	})
}

func TestAnEmptyNamespaceDiffersFromARefusedOne(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Show(New(h.Base(), screen.Index{Namespace: "nothing"})).Sees("Nothing is indexed here")
		h.Sim.SetRole("anonymous")
		h.Press(keymap.Refresh).Sees("0 names so far", "index:list-")
	})
}
