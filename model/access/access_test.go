package access_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/scope"
)

const rerunIn = "queue:rerun-task-in-project:"

func someRoles(t *testing.T) *scope.Roles {
	t.Helper()
	roles, err := scope.NewRoles([]scope.Role{
		{ID: "anonymous", Scopes: []string{"read"}},
		{ID: "admin:*", Scopes: []string{rerunIn + "<..>/*"}},
		{ID: "team:app", Scopes: []string{"assume:admin:app/test", "a", "b", "c", "d"}},
		{ID: "team:all", Scopes: []string{"queue:*"}},
		{ID: "chess", Scopes: []string{"secrets:get:chess"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	return roles
}

func TestOriginsStartFromTheClientsOwnScopesOnlyIfTheyExplainWhatIsHeld(t *testing.T) {
	roles := someRoles(t)
	held := roles.Expand("assume:team:app", "assume:anonymous")
	for own, want := range map[string]string{
		"assume:team:app assume:admin:app/test": "admin:*",
		"":                                      "team:app admin:*",
		"assume:team:all":                       "team:app admin:*",
	} {
		paths := access.NewOrigins(roles, held, strings.Fields(own)).Paths(rerunIn + "app/test/x")
		var got []string
		for _, path := range paths {
			for _, link := range path.Chain {
				got = append(got, link.Role)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("with own scopes %q the chain is %q, want %q", own, got, want)
		}
	}
	if paths := access.NewOrigins(roles, scope.NewSet("assume:team:all"), nil).Paths("queue:x"); len(paths) > 0 {
		t.Errorf("a role gives %v, though the deployment says that it is not held", paths)
	}
}

func TestWhoPutsTheNarrowestFirst(t *testing.T) {
	for want, calls := range map[string][]scope.Expr{
		"team:app admin:* team:all": {scope.One(rerunIn + "app/test/x")},
		"admin:* team:all team:app": {scope.One(rerunIn + "app/test/x"), scope.One(rerunIn + "web/x")},
		"anonymous":                 {scope.One("read")},
		"":                          {scope.One("unheard-of")},
	} {
		var got []string
		for _, c := range access.Who(someRoles(t), calls) {
			got = append(got, c.Role)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestRequestNeverNamesProjectNone(t *testing.T) {
	var needs []access.Need
	for id, project := range map[model.TaskID]model.ProjectID{"a": "app", "b": "app", "c": model.NoProject, "d": model.NoProject} {
		task := &model.Task{Status: model.Status{ID: id, GroupID: "G", SchedulerID: "s", ProjectID: project}}
		needs = append(needs, access.Need{Task: task, Missing: model.Holdings{Known: true}.Missing(model.Rerun.Required(&task.Status))})
	}
	got := access.NewRequest(model.Identity{}, model.Rerun, needs).Scopes
	if want := []string{rerunIn + "app", "queue:rerun-task:s/G/*"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAimChoosesTheRoleThatARequestAsksToChange(t *testing.T) {
	roles, me := someRoles(t), model.Identity{ClientID: "me", Source: "environment"}
	static, temporary := me, me
	static.ClientID, temporary.Expires = "static/me", time.Unix(1, 0)
	const wide = "assume:everybody assume:group:everybody assume:x:* assume:scheduler-id:s/G"
	for _, c := range []struct {
		who           model.Identity
		own, to, want string
		refused       bool
	}{
		{who: me, own: "assume:chess assume:team:app", want: "team:app"},
		{who: me, own: "assume:chess " + wide, want: "chess"},
		{who: me, own: wide, want: ""},
		{who: me, own: "assume:chess", to: "other", want: "other"},
		{who: me, to: "anonymous", refused: true},
		{who: me, to: "team:*", refused: true},
		{who: static, refused: true},
		{who: temporary, refused: true},
		{who: model.Identity{Source: model.NoCredentials}, refused: true},
	} {
		held := roles.Expand(append(strings.Fields(c.own), "assume:anonymous")...)
		r := access.Request{Identity: c.who, Scopes: []string{rerunIn + "app/deploy"}}
		err := r.ChooseRecipient(c.to, held, access.NewOrigins(roles, held, nil))
		if (err != nil) != c.refused || err == nil && (r.Role != c.want || r.Foreign != (c.to != "")) {
			t.Errorf("%+v: aimed at %q, foreign %t, error %v", c, r.Role, r.Foreign, err)
		}
	}
}
