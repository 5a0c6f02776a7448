package session_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/scope"
	"taskdeck/model/session"
)

func recordedFile(t *testing.T, name string) []byte {
	t.Helper()
	dir := os.Getenv("TASKDECK_TEST_DATA")
	if dir == "" {
		t.Skip("TASKDECK_TEST_DATA is not set")
	}
	data, err := os.ReadFile(filepath.Join(dir, "data", name))
	must(t, err)
	return data
}

// onFirefoxCI has the deployment's own roles, and a push of each level with autoland's actions.
func onFirefoxCI(t *testing.T, test func(*testing.T, *simtest.World)) {
	t.Helper()
	var roles []struct {
		RoleID string
		Scopes []string
	}
	must(t, json.Unmarshal(recordedFile(t, "roles/firefox-ci.json"), &roles))
	actions := string(recordedFile(t, "actions/firefox-autoland.json"))
	simulate(t, func(t *testing.T, w *simtest.World) {
		for _, role := range roles {
			w.SetRole(role.RoleID, role.Scopes...)
		}
		for level, repository := range map[string]string{"1": "try", "3": "integration/autoland"} {
			decision := simtest.Task("decision-"+level, sim.Completed)
			decision.Scopes = []string{"assume:repo:hg.mozilla.org/" + repository + ":branch:default"}
			decision.Runs[0].Artifacts = []sim.Artifact{{
				Name: sim.ActionsArtifact, Content: []byte(strings.ReplaceAll(actions, "in-tree-action-3-", "in-tree-action-"+level+"-")),
			}}
			for _, task := range []sim.Task{
				decision, simtest.Task("rerun-"+level, sim.Failed), simtest.Task("cancel-"+level, sim.Running), simtest.Task("schedule-"+level, sim.Unscheduled),
			} {
				task.GroupID, task.SchedulerID = sim.ID(decision.Name), "gecko-level-"+level
				w.Add(simtest.In("none", task))
			}
		}
		test(t, w)
	})
}

func TestFirefoxRoleTable(t *testing.T) {
	// The levels with: direct rerun, direct cancel, schedule, seal, the generic hook. Then: lists of pending and claimed tasks.
	table := map[string]string{
		"anonymous":                        "- - - - - false",
		"mozilla-group:active_scm_level_1": "1 1 - - 1 false",
		"mozilla-group:active_scm_level_3": "1 1 - - 13 false",
		"mozilla-group:sheriff":            "13 13 - - 3 false",
		"mozilla-group:shipit_firefox":     "13 13 - - - false",
		"mozilla-group:releng":             "13 13 13 13 13 true",
	}
	onFirefoxCI(t, func(t *testing.T, w *simtest.World) {
		for role, want := range table {
			s := w.Open(scope.Assume + role)
			var row []string
			column := func(holds func(level string) bool) {
				levels := strings.Map(func(level rune) rune { return map[bool]rune{true: level, false: -1}[holds(string(level))] }, "13")
				row = append(row, map[bool]string{true: "-", false: levels}[levels == ""])
			}
			preview := func(verb model.Verb, choice session.Choice) *session.Preview {
				p, err := s.Preview(t.Context(), verb, choice)
				must(t, err)
				return p
			}
			allowed := func(verb model.Verb, route action.Route) func(string) bool {
				return func(level string) bool {
					choice := session.Choice{Tasks: []*model.Task{resolve(t, s, string(verb)+"-"+level)[0].Task}, Route: route}
					return preview(verb, choice).Steps[0].Outcome == action.Planned
				}
			}
			for _, verb := range model.Verbs() {
				column(allowed(verb, action.ByQueue))
			}
			column(func(level string) bool {
				whole := session.Choice{Groups: []model.GroupID{simtest.ID("decision-" + level).AsGroup()}}
				return len(preview(model.Cancel, whole).With(session.Settings{Seal: true}).Seals) == 1
			})
			column(allowed(model.Rerun, action.ByHook))
			_, lists := s.Holdings().Scopes.Satisfies(scope.AllOf(scope.One("queue:pending-list:gecko-t/linux"), scope.One("queue:claimed-list:gecko-t/linux")))
			if got := strings.Join(row, " ") + map[bool]string{true: " true", false: " false"}[lists]; got != want {
				t.Errorf("%s: got %s, want %s", role, got, want)
			}
		}
	})
}

func TestFirefoxDevelopersRerunByHookAndSheriffsDirectly(t *testing.T) {
	onFirefoxCI(t, func(t *testing.T, w *simtest.World) {
		plan := func(role string) *session.Preview {
			s := w.Open("assume:mozilla-group:" + role)
			return simtest.Preview(t, s, model.Rerun, session.Choice{Tasks: []*model.Task{resolve(t, s, "rerun-3")[0].Task}})
		}
		if step := plan("sheriff").Steps[0]; step.Route != action.ByQueue || step.Outcome != action.Planned {
			t.Errorf("a sheriff's rerun is %s by %s", step.Outcome, step.Route)
		}
		p := plan("active_scm_level_3")
		step := p.Steps[0]
		if step.Route != action.ByHook || step.Outcome != action.Planned || step.Required(model.Rerun).Scope != "hooks:trigger-hook:project-gecko/in-tree-action-3-generic/9353e8f146" {
			t.Fatalf("a developer's rerun is %+v", step)
		}
		payload, err := p.Payload(step)
		must(t, err)
		user := `"user":{"input":{},"taskGroupId":"` + sim.ID("decision-3") + `","taskId":"` + sim.ID("rerun-3") + `"}`
		if !strings.Contains(string(payload), user) || !strings.Contains(string(payload), `"cb_name":"rerun"`) {
			t.Errorf("the payload is %s", payload)
		}
	})
}
