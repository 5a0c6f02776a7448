package action_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"taskdeck/model"
	"taskdeck/model/action"
)

func load(t *testing.T, path string, into any) {
	t.Helper()
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestAccessAgreesWithTheRealQueue(t *testing.T) {
	dir := os.Getenv("TASKDECK_TEST_DATA")
	if dir == "" {
		t.Skip("TASKDECK_TEST_DATA is not set")
	}
	var recorded struct {
		Clients []struct {
			CurrentScopes []string
			Calls         []struct {
				TaskID      model.TaskID
				TaskGroupID model.GroupID
				SchedulerID string
				ProjectID   model.ProjectID
				Action      model.Verb
				Allowed     bool
			}
		}
	}
	load(t, filepath.Join(dir, "truth", "verdicts.json"), &recorded)
	calls := 0
	for _, client := range recorded.Clients {
		for _, call := range client.Calls {
			calls++
			target := task(call.TaskID, model.Failed)
			target.GroupID, target.SchedulerID, target.ProjectID = call.TaskGroupID, call.SchedulerID, call.ProjectID
			s := selection(call.Action, target)
			s.Holdings = holding(client.CurrentScopes...)
			if got := action.NewPlan(s, nil).Steps[0].Access; (got == model.AccessAllowed) != call.Allowed {
				t.Errorf("%+v: the preview says %s", call, got)
			}
		}
	}
	if calls != 2000 {
		t.Errorf("checked %d calls, want 2000", calls)
	}
}

func TestEachAlternativeAndItsNearMisses(t *testing.T) {
	for _, verb := range model.Verbs() {
		stem := "queue:" + string(verb) + "-task"
		for want, cases := range map[model.Access][][]string{
			model.AccessAllowed: {
				{stem + ":ci/group/t"}, {stem + ":ci/*"}, {stem + "-in-project:app"}, {stem + "-in-project:a*"},
				{stem, "assume:scheduler-id:ci/group"}, {stem, "assume:*"}, {stem + "*"}, {"*"},
			},
			model.AccessDenied: {
				{}, {stem}, {"assume:scheduler-id:ci/group"}, {stem, "assume:scheduler-id:ci/group/*"},
				{stem + ":*/group/t"}, {stem + ":ci/group"}, {stem + ":ci/group/t/*"}, {stem + "-group:*"},
				{stem + "-in-project:app/*"}, {stem + "-in-project:App"}, {stem + "-in-project:none"},
			},
		} {
			for _, held := range cases {
				s := selection(verb, task("t", model.Failed))
				s.Holdings = holding(held...)
				step := action.NewPlan(s, nil).Steps[0]
				if step.Access != want || want == model.AccessAllowed && !slices.Equal(step.SatisfiedBy, held) {
					t.Errorf("%q: %s by %q, want %s", held, step.Access, step.SatisfiedBy, want)
				}
			}
		}
	}
}

func TestPlannedExactlyWhereTheRealQueueActs(t *testing.T) {
	type status struct {
		State string
		Runs  int
	}
	var recorded struct {
		Actions []struct {
			Action        model.Verb
			Condition     string
			Before, After status
		}
	}
	load(t, "../../client/sim/testdata/outcomes.json", &recorded)
	if len(recorded.Actions) == 0 {
		t.Fatal("no rows")
	}
	for _, row := range recorded.Actions {
		state, _ := model.ParseState(row.Before.State)
		target := task("t", state)
		target.Runs = slices.Repeat(target.Runs, row.Before.Runs)
		if row.Condition == "past-deadline" {
			pastDeadline(target)
		}
		step := action.NewPlan(selection(row.Action, target), action.GuardsOf(row.Action)).Steps[0]
		if (step.Outcome == action.Planned) != (row.Before != row.After) {
			t.Errorf("%+v: %s %s", row, step.Outcome, step.Reason)
		}
	}
}
