package present_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"

	"taskdeck/model"
	"taskdeck/model/scope"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

func TestVerdictsByProject(t *testing.T) {
	group := func(id model.GroupID, scheduler string, project model.ProjectID) model.Summary {
		return model.Summary{ID: id, SchedulerID: scheduler, Projects: []model.ProjectCounts{{ID: project}}}
	}
	holdings := model.Holdings{Known: true, Scopes: scope.NewSet(
		"queue:rerun-task-in-project:app/*", "queue:cancel-task:ci/two/*", "queue:rerun-task:level-1/*", "queue:schedule-task-in-project:unseen/*",
	)}
	var got []string
	for _, p := range holdings.ByProject([]model.Summary{
		group("one", "ci", "app/test"), group("two", "ci", "app/test"), group("three", "level-3", "none"), group("four", "level-1", "none"),
	}) {
		row := present.AccessColumns()[0].Cell(p)
		for _, verbColumn := range present.AccessColumns()[2:] {
			row = text.Join(" ", row, verbColumn.Cell(p))
		}
		got = append(got, row.String())
		if p.SchedulerID != "level-1" && p.Groups > 0 {
			for _, line := range present.AccessByVerb(p, func(string) text.Line { return text.Line{} }, 100) {
				got = append(got, line.String())
			}
		}
	}
	if diff := cmp.Diff([]string{
		"app/test yes some no",
		"rerun       allowed by queue:rerun-task-in-project:app/*",
		"cancel      allowed by queue:cancel-task:ci/two/*",
		"            some tasks only; all need queue:cancel-task-in-project:app/test",
		"schedule    needs queue:schedule-task-in-project:app/test",
		"none under level-1 yes no no",
		"none under level-3 no no no",
		"rerun       needs queue:rerun-task:level-3/*",
		"cancel      needs queue:cancel-task:level-3/*",
		"schedule    needs queue:schedule-task:level-3/*",
		"unseen/* no no yes",
	}, got); diff != "" {
		t.Error(diff)
	}
}
