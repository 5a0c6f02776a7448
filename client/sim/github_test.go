package sim_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/taskcluster/taskcluster/v44/clients/client-go/tcgithub"

	"taskdeck/client/sim"
)

const buildsPath = "github/v1/builds?"

func buildGroups(p page) (ids []string) {
	for _, b := range p.Builds {
		ids = append(ids, b.TaskGroupID)
	}
	return ids
}

func TestBuildsAreFilteredAndOldestFirst(t *testing.T) {
	f := newFixture(t, sim.Options{PageSize: 2})
	ago := func(hours time.Duration) time.Time { return time.Now().Add(-hours * time.Hour) }
	for _, b := range []sim.Build{
		{GroupID: "d", Organization: "org", Repository: "app", SHA: "abc", Created: ago(9), Updated: ago(1)},
		{GroupID: "b", Organization: "org", Repository: "app", PullRequest: 7, Created: ago(3)},
		{GroupID: "a", Organization: "org", Repository: "app2", PullRequest: 7, Created: ago(4)},
		{GroupID: "c", Organization: "other", Repository: "app", SHA: "abc", Created: ago(2)},
	} {
		f.AddBuild(b)
	}
	expect := func(query string, want ...[]string) {
		t.Helper()
		if diff := cmp.Diff(want, f.pages(buildsPath+query, buildGroups)); diff != "" {
			t.Errorf("%s:\n%s", query, diff)
		}
	}
	const app = "organization=org&repository=app"
	expect("organization=", []string{"a", "b"}, []string{"c", "d"})
	expect("organization=org", []string{"a", "b"}, []string{"d"})
	expect("organization=ORG", nil)
	expect(app, []string{"b", "d"})
	expect(app+"&sha=abc", []string{"d"})
	expect(app+"&sha=ab", nil)
	expect(app+"&pullRequest=7", []string{"b"})
	expect(app+"&pullRequest=0", nil)
	f.AddBuild(sim.Build{GroupID: "b", Organization: "org", Repository: "app", State: sim.BuildSuccess})
	expect(app, []string{"d", "b"})
}

func TestBadBuildFilters(t *testing.T) {
	f := newFixture(t, sim.Options{})
	for query, code := range map[string]string{
		"repository=app":                             "InputError",
		"organization=o&sha=abc":                     "InputError",
		"organization=o&pullRequest=1":               "InputError",
		"organization=o&repository=pdf.js":           "InvalidRequestArguments",
		"organization=o&repository=r&pullRequest=x1": "InvalidRequestArguments",
		"organization=o&repository=r&sha=":           "InvalidRequestArguments",
		"organization=o&organization=p":              "InvalidRequestArguments",
		"quarantined=true":                           "InvalidRequestArguments",
	} {
		f.expect(f.send(nil, "GET "+buildsPath+query, ""), http.StatusBadRequest, code)
	}
}

func TestARepositoryWithADotMakesItsPageOfBuildsFail(t *testing.T) {
	f := newFixture(t, sim.Options{})
	f.AddBuild(sim.Build{Organization: "org", Repository: "app", Created: time.Now().Add(-time.Hour)})
	f.AddBuild(sim.Build{Organization: "org", Repository: "app.js"})
	f.expect(f.send(nil, "GET "+buildsPath+"organization=org&limit=1", ""), http.StatusOK, `"app"`)
	f.expect(f.send(nil, "GET "+buildsPath+"organization=org", ""), http.StatusInternalServerError)
	f.expect(f.send(nil, "GET "+buildsPath+"organization=org&repository=app%25js", ""), http.StatusOK, `"builds":[]`)
}

func TestBuildsByVersion(t *testing.T) {
	const filtered = "GET " + buildsPath + "organization=org&repository=app&pullRequest=7"
	f, old := newFixture(t, sim.Options{}), newFixture(t, sim.Options{Version: sim.V44})
	b := sim.Build{Organization: "org", Repository: "app", PullRequest: 7, State: sim.BuildCancelled}
	f.AddBuild(b)
	old.AddBuild(b)
	f.expect(f.send(nil, filtered, ""), http.StatusOK, `"pullRequestNumber":7`, `"cancelled"`)
	old.expect(old.send(nil, filtered, ""), http.StatusBadRequest, "pullRequest")
	old.expect(old.send(nil, "GET "+buildsPath, ""), http.StatusOK, `Z"}]`) // the build ends with a time, not a pullRequestNumber
	got, err := (*tcgithub.Github)(old.client("github", nil)).Builds("", "", "org", "app", "")
	old.check(err)
	if len(got.Builds) != 1 || got.Builds[0].State != "failure" || len(got.Builds[0].Sha) != 40 || got.Builds[0].EventType != "pull_request.opened" {
		t.Errorf("%+v", got.Builds)
	}
}

// BenchmarkBuilds plants 50,000 builds and serves all their pages.
func BenchmarkBuilds(b *testing.B) {
	for b.Loop() {
		f := newFixture(b, sim.Options{})
		for range 50_000 {
			f.AddBuild(sim.Build{Organization: "org", Repository: "app"})
		}
		if n := len(f.pages(buildsPath+"organization=org", buildGroups)); n != 50 {
			b.Fatalf("%d pages", n)
		}
	}
}
