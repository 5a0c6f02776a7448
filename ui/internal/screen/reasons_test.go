package screen_test

import (
	"testing"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

func TestReasonsNameTheStateOrTheMissingScope(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.NewSession("queue:rerun-task-in-project:tools")
		base, failed, pending := h.Base(), h.Task("test-a"), h.Task("lint")
		group, _ := h.Session.Store.Summary(screentest.Group)
		for _, c := range []struct{ got, want string }{
			{base.WhyNotOnTasks(model.Rerun), "no row is chosen"},
			{base.WhyNotOnTasks(model.Rerun, pending), "task is still pending"},
			{base.WhyNotOnTasks(model.Schedule, pending), "task is already pending"},
			{base.WhyNotOnTasks(model.Cancel, failed), "task has already finished"},
			{base.WhyNotOnTasks(model.Schedule, failed, pending), "it fits none of these 2 tasks"},
			{base.WhyNotOnTasks(model.Rerun, failed, pending), "needs the scope queue:rerun-task-in-project:shop"},
			{screen.WhyNoShell(h.Session), "needs the scope queue:get-artifact:" + model.ShellArtifact},
			{base.WhyNotOnGroups(model.Rerun, []model.Summary{group}), ""},
			{base.WhyNotOnGroups(model.Cancel, []model.Summary{group}), "needs the scope queue:cancel-task-in-project:shop"},
		} {
			if c.got != c.want {
				t.Errorf("got %q, want %q", c.got, c.want)
			}
		}
	})
}

func TestNoReasonIsGivenAgainstAChangeThatThePreviewAllows(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		for _, held := range []string{"queue:*", "queue:cancel-task-in-project:tools", "queue:rerun-task-in-project:shop"} {
			h.NewSession(held)
			for _, verb := range action.Verbs() {
				for _, task := range h.Session.Store.Group(screentest.Group).Tasks {
					settings := session.Settings{Lifted: action.GuardsOf(verb)}
					preview, err := h.Session.PreviewWith(t.Context(), verb, session.Choice{Tasks: []*model.Task{task}}, settings)
					h.Must(err)
					if reason := h.Base().WhyNotOnTasks(verb, task); preview.Startable() != (reason == "") {
						t.Errorf("with %s, %s of %s has the reason %q, and startable is %t", held, verb, task.Name, reason, preview.Startable())
					}
				}
			}
		}
	})
}
