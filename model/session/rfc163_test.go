package session_test

import (
	"slices"
	"testing"

	"taskdeck/client"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/session"
)

// The permission use cases of Taskcluster's RFC 163: a team in its own
// repository, a project's core in all of it, and contributors in its tests alone.
func TestWhoMayActWhere(t *testing.T) {
	repoA := []model.ProjectID{"exciting-app/repo-a/test", "exciting-app/repo-a/deploy"}
	app := append([]model.ProjectID{"exciting-app", "exciting-app/repo-b/test", "exciting-app/repo-b/release"}, repoA...)
	for who, may := range map[string]struct {
		projects []model.ProjectID
		verbs    []model.Verb
	}{
		"developer":   {repoA, model.Verbs()},
		"core":        {app, model.Verbs()},
		"contributor": {repoA[:1], []model.Verb{model.Rerun}},
		"outsider":    {[]model.ProjectID{"weather-api/test", "weather-api/deploy"}, model.Verbs()},
		"anonymous":   {},
	} {
		t.Run(who, func(t *testing.T) {
			t.Parallel()
			s, err := client.NewConnector(client.Options{Getenv: func(string) string { return "" }})(session.Target{Demo: who})
			must(t, err)
			defer func() { must(t, s.Close()) }()
			search := s.Finder.Search(feed.Query{})
			must(t, search.Run(t.Context()))
			var everything session.Choice
			for _, group := range search.Groups() {
				everything.Groups = append(everything.Groups, group.ID)
			}
			for _, verb := range model.Verbs() {
				p, err := s.Preview(t.Context(), verb, everything)
				must(t, err)
				for _, step := range p.Steps {
					want := slices.Contains(may.verbs, verb) && slices.Contains(may.projects, step.Task.ProjectID)
					want = want || who == "core" && step.Task.SchedulerID == "toolbox-level-1" && verb != model.Schedule
					if (step.Access == model.AccessAllowed) != want {
						t.Fatalf("%s in %s is %s", verb, step.Task.ProjectID, step.Access)
					}
				}
				if verb == model.Rerun {
					expectReruns(t, p, len(may.verbs) > 0)
				}
			}
		})
	}
}

// expectReruns checks that the queue takes each call that the preview allowed.
func expectReruns(t *testing.T, p *session.Preview, some bool) {
	t.Helper()
	op, err := p.Start(t.Context(), session.StartOptions{})
	must(t, err)
	<-op.Done()
	counts := action.Tally(op.Report().Steps)
	// The demo's failed summary waits for the rerun of its dependency.
	if counts[action.Done]+counts[action.Waiting] != p.Calls() || counts[action.Waiting] > 1 || (p.Calls() > 0) != some || counts[action.Denied] == 0 {
		t.Errorf("%d calls planned, outcomes %v", p.Calls(), counts)
	}
}
