package access

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/screentest"
)

func TestProjectsAndHeldScopes(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Show(New(h.Base())).Sees("▌.*shop", "tools")
		h.Press(keymap.Filter).Type("queue").Sees(`\[Held scopes\]`, "1 scope for queue", `▌.*queue:\*`)
		h.Reopen().Sees(`\[Held scopes\]`, "1 scope for queue")
		h.Press(keymap.Back).Sees("auth:current-scopes")
	})
}

func TestAGroupWithManyProjectsLeavesRoomForOthers(t *testing.T) {
	wide := model.Summary{ID: "wide", Created: time.Unix(2, 0)}
	for i := range 20 {
		wide.Projects = append(wide.Projects, model.ProjectCounts{ID: model.ProjectID(fmt.Sprint("project-", i))})
	}
	covered := model.Summary{ID: "covered", Created: time.Unix(1, 0), Projects: wide.Projects[19:]}
	other := model.Summary{ID: "other", Projects: []model.ProjectCounts{{ID: "shop"}}}
	if got := groupsToReadHooksOf([]model.Summary{other, covered, wide}); !slices.Equal(got, []model.GroupID{"wide", "other"}) {
		t.Errorf("it reads %v", got)
	}
}
