package demo

import (
	"slices"
	"strings"

	"taskdeck/client/sim"
)

// DefaultIdentity is the name of the identity to use when none is chosen.
const DefaultIdentity = "developer"

// Identity is someone who can sign in to the demo. The tokens are not secret:
// they open nothing but a simulated deployment.
type Identity struct {
	Name        string
	Description string
	ClientID    string // empty for "anonymous"
	AccessToken string // empty for "anonymous"

	team string // the GitHub team whose role it assumes
}

// Identities lists the demo's identities, the default first.
func Identities() []Identity {
	signedIn := func(name, githubID, team, description string) Identity {
		return Identity{
			Name:        name,
			Description: description,
			ClientID:    "github/" + githubID + "|" + name,
			AccessToken: "taskdeck-demo-access-token-" + name,
			team:        team,
		}
	}
	return []Identity{
		signedIn(DefaultIdentity, "1001", "excitement/repo-a", "may rerun, cancel, schedule and retrigger in exciting-app/repo-a"),
		signedIn("core", "1002", "excitement/core", "may do the same in all of exciting-app, and seal its groups"),
		signedIn("contributor", "1003", "excitement/contributors", "may only rerun, and only in exciting-app/repo-a/test"),
		signedIn("outsider", "2001", "forecasters/maintainers", "may act on weather-api, another team's project"),
		signedIn("hooks", "1004", "excitement/toolbox", "may act on toolbox, and only through its in-tree hooks"),
		signedIn("admin", "1000", "excitement/admins", "may act on every task, and grant that to others"),
		{Name: "anonymous", Description: "has no credentials and may only read"},
	}
}

// Lookup returns the identity with the given name.
func Lookup(name string) (Identity, bool) {
	for _, who := range Identities() {
		if who.Name == name {
			return who, true
		}
	}
	return Identity{}, false
}

// grantAccess creates the teams' roles and a client for each identity that signs in. The groups must be planted first, as coreScopes names them.
func grantAccess(d *Demo) {
	tc := d.Deployment
	tc.SetRole("project-admin:*", actionScopes("<..>", "<..>/*")...)
	tc.SetRole("project:exciting-app:repo:*", actionScopes("exciting-app/<..>/*")...)

	tc.SetRole("github-team:excitement/core", coreScopes(d)...)
	tc.SetRole("github-team:excitement/repo-a", repoAScopes()...)
	tc.SetRole("github-team:excitement/repo-b", "assume:project:exciting-app:repo:repo-b")
	tc.SetRole("github-team:excitement/contributors", "queue:rerun-task-in-project:"+repoATest)
	tc.SetRole("github-team:forecasters/maintainers", "assume:project-admin:weather-api")
	tc.SetRole("github-team:excitement/toolbox", "hooks:trigger-hook:project-toolbox/in-tree-action-*")
	// An admin holds the scopes that it grants, because the auth service lets a caller grant only what it holds.
	tc.SetRole("github-team:excitement/admins",
		"assume:project-admin:*", "assume:project:*",
		"auth:create-role:*", "auth:delete-role:*", "auth:update-role:*", "auth:get-client:*", "auth:update-client:*",
		"hooks:trigger-hook:*", repoAHookScope, "queue:*", "secrets:get:*")

	for _, who := range Identities() {
		if who.ClientID != "" {
			tc.SetClient(sim.Client{
				ID:          who.ClientID,
				AccessToken: who.AccessToken,
				Scopes:      []string{"assume:github-team:" + who.team},
			})
		}
	}
}

func repoAScopes() []string {
	return append(slices.Concat(poolScopes("proj-exciting-app/*"), manualScopes()),
		"assume:project:exciting-app:repo:repo-a",
		"queue:create-task:project:exciting-app/repo-a/*",
		"queue:route:checks",
		"queue:route:index.project.exciting-app.repo-a.*",
		"queue:scheduler-id:taskcluster-github",
		"secrets:get:project/exciting-app/repo-a/*",
	)
}

func coreScopes(d *Demo) []string {
	scopes := slices.Concat(poolScopes("proj-exciting-app/*"), poolScopes("proj-exciting-app-*"), manualScopes(), []string{
		"assume:project-admin:exciting-app",
		// The toolbox project's tasks set no projectId, so the scopes for them name the scheduler.
		"queue:cancel-task:toolbox-level-1/*",
		"queue:rerun-task:toolbox-level-1/*",
		"queue:create-task:project:exciting-app",
		"queue:create-task:project:exciting-app/*",
		"queue:route:checks",
		"queue:route:index.project.exciting-app.*",
		"queue:route:notify.email.release@example.com.*",
		"queue:scheduler-id:-",
		"queue:scheduler-id:taskcluster-github",
		"secrets:get:project/exciting-app/*",
	})
	// Each group is named, because scopes on groups cannot be granted by project, and other teams use the same scheduler.
	for _, g := range d.graphs {
		if strings.HasPrefix(g.index, "project.exciting-app.") {
			group := g.scheduler + "/" + g.id
			scopes = append(scopes, "queue:seal-task-group:"+group, "queue:cancel-task-group:"+group)
		}
	}
	return scopes
}

// manualScopes allow what a developer starts by hand in repo-a: its in-tree actions, and edited copies.
func manualScopes() []string {
	return []string{repoAHookScope, "hooks:trigger-hook:project-exciting-app/in-tree-action-*", "queue:scheduler-id:taskcluster-ui"}
}

// poolScopes returns the scopes to create tasks and change priorities in the pools that pattern matches.
func poolScopes(pattern string) []string {
	return []string{"queue:create-task:highest:" + pattern, "queue:change-task-priority-in-queue:" + pattern}
}

// actionScopes returns the scopes to cancel, rerun and schedule tasks in the given projects.
func actionScopes(projects ...string) []string {
	var scopes []string
	for _, verb := range []string{"cancel", "rerun", "schedule"} {
		for _, project := range projects {
			scopes = append(scopes, "queue:"+verb+"-task-in-project:"+project)
		}
	}
	return scopes
}
