package scope_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"taskdeck/model/scope"
)

// parseRoles reads roles written as "id scope scope".
func parseRoles(lines ...string) (*scope.Roles, error) {
	var all []scope.Role
	for _, line := range lines {
		fields := strings.Fields(line)
		all = append(all, scope.Role{ID: fields[0], Scopes: fields[1:]})
	}
	return scope.NewRoles(all)
}

func TestExpand(t *testing.T) {
	roles, err := parseRoles("anonymous read", "team assume:p:app literal:<..>", "teams other", "p:* s:<..>/x fixed", "p:app:* deep:<..>")
	if err != nil {
		t.Fatal(err)
	}
	for held, want := range map[string]string{
		"plain":          "plain",
		"assume:nobody":  "assume:nobody",
		"assume:team":    "assume:p:app assume:team fixed literal:<..> s:app/x",
		"assume:p:":      "assume:p: fixed s:/x",
		"assume:p":       "assume:p",
		"assume:p:a*b":   "assume:p:a*b fixed s:a*b/x",
		"assume:p:a*":    "assume:p:a* deep:* fixed s:a*",
		"assume:p:app:z": "assume:p:app:z deep:z fixed s:app:z/x",
		"assume:p*":      "assume:p* deep:* fixed s:*",
		"assume:team*":   "assume:p:app assume:team* fixed literal:<..> other s:app/x",
		"as*":            "as* deep:* fixed literal:<..> other read s:*",
		":*":             ":*",
		"*":              "*",
		"a:b a:* a:** a": "a a:*",
	} {
		if got := strings.Join(roles.Expand(strings.Fields(held)...).List(), " "); got != want {
			t.Errorf("%s expands to %q, want %q", held, got, want)
		}
	}
}

func TestRefusedRoles(t *testing.T) {
	for _, c := range []struct{ roles, blamed []string }{
		{[]string{"a assume:b", "b assume:c", "c assume:b"}, []string{"b", "c"}},
		{[]string{"root *"}, []string{"root"}},
		{[]string{"a:* assume:b:<..>x", "b:y assume:a:1"}, []string{"a:*", "b:y"}},
		{[]string{"a* <..>"}, []string{"a*"}},
		{[]string{"a* s:<..>/<..>"}, []string{"a*"}},
		{[]string{"a* s:*<..>"}, []string{"a*"}},
		{[]string{"a x", "a y"}, []string{"a"}},
		{[]string{"a s:<..>/<..>", "b* s:*<..>x", "c assume:a assume:d", "d assume:a"}, nil},
	} {
		var blamed []string
		_, err := parseRoles(c.roles...)
		if refusal, ok := errors.AsType[*scope.RoleError](err); ok {
			blamed = refusal.Roles
		}
		if !slices.Equal(blamed, c.blamed) {
			t.Errorf("%q: blamed %q (%v), want %q", c.roles, blamed, err, c.blamed)
		}
	}
}

func TestRolesThatDoubleAtEachStepAreRefused(t *testing.T) {
	doubling := func(steps int) (*scope.Roles, error) {
		var lines []string
		for i := range steps {
			lines = append(lines, fmt.Sprintf("r%d:* assume:r%d:<..>a assume:r%[2]d:<..>b", i, i+1))
		}
		return parseRoles(lines...)
	}
	if roles, err := doubling(10); err != nil || len(roles.Expand("assume:r0:").List()) != 1<<11-1 {
		t.Errorf("10 steps: %v", err)
	}
	if _, err := doubling(70); !strings.Contains(fmt.Sprint(err), "more than 100000 scopes") {
		t.Errorf("70 steps: %v", err)
	}
}

// FuzzExpand checks that an expansion ends, keeps what it was given, gains nothing
// when it is expanded again, and has a true chain of roles to each scope.
func FuzzExpand(f *testing.F) {
	f.Add("team assume:p:app literal:<..>\nteams other\np:* s:<..>/x fixed\np:app:* deep:<..>", "assume:team assume:p:a*")
	f.Add("a:* assume:b:<..>x\nb:y* assume:c\nc d*", "assume:a:y as*")
	f.Fuzz(func(t *testing.T, text, held string) {
		roles, err := parseRoles(slices.DeleteFunc(strings.Split(text, "\n"), func(line string) bool { return len(strings.Fields(line)) == 0 })...)
		if err != nil {
			return
		}
		start := strings.Fields(held)
		trace := roles.Trace(start...)
		expanded := trace.Set().List()
		if again := roles.Expand(expanded...).List(); !meets(expanded, allOf(start)) || !meets(expanded, allOf(again)) {
			t.Fatalf("%q expand to %q, and those to %q", start, expanded, again)
		}
		for _, name := range expanded {
			path, ok := trace.Path(name)
			if first := append(path.Chain, scope.Link{By: name})[0].By; !ok || !slices.Contains(start, first) {
				t.Fatalf("%q comes by %+v", name, path)
			}
			for _, link := range path.Chain {
				if !meets(roles.Expand(link.By).List(), scope.One(name)) {
					t.Fatalf("%q does not lead to %q", link.By, name)
				}
			}
		}
	})
}

func TestPathsAreShortestFirst(t *testing.T) {
	roles, err := parseRoles("team assume:far assume:p:app", "far assume:p:app assume:wide", "wide run:*", "p:* run:<..>")
	if err != nil {
		t.Fatal(err)
	}
	team := scope.Link{By: "assume:team", Role: "team"}
	want := []scope.Path{
		{Scope: "run:app"},
		{Scope: "run:app", Chain: []scope.Link{team, {By: "assume:p:app", Role: "p:*"}}},
		{Scope: "run:*", Chain: []scope.Link{team, {By: "assume:far", Role: "far"}, {By: "assume:wide", Role: "wide"}}},
	}
	if diff := cmp.Diff(want, roles.Trace("assume:team", "run:app").Paths("run:app")); diff != "" {
		t.Error(diff)
	}
}

func recorded[T any](t *testing.T, name string) (value T) {
	t.Helper()
	dir := os.Getenv("TASKDECK_TEST_DATA")
	if dir == "" {
		t.Skip("TASKDECK_TEST_DATA is not set")
	}
	data, err := os.ReadFile(filepath.Join(dir, name))
	if err == nil {
		err = json.Unmarshal(data, &value)
	}
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func sameScopes(t *testing.T, got scope.Set, want []string) {
	t.Helper()
	if slices.Sort(want); !slices.Equal(got.List(), want) {
		t.Fatal(cmp.Diff(want, got.List()))
	}
}

func TestExpansionEqualsFirefoxCI(t *testing.T) {
	type entry struct {
		RoleID                 string
		Scopes, ExpandedScopes []string
	}
	var all []scope.Role
	for _, role := range recorded[[]entry](t, "data/roles/firefox-ci.json") {
		all = append(all, scope.Role{ID: role.RoleID, Scopes: role.Scopes})
	}
	roles, err := scope.NewRoles(all)
	expanded := recorded[[]entry](t, "data/scopes/firefox-ci-expanded.json")
	if err != nil || len(expanded) != 830 {
		t.Fatalf("%d roles, %v", len(expanded), err)
	}
	for _, role := range expanded {
		sameScopes(t, roles.Expand(scope.Assume+role.RoleID), role.ExpandedScopes)
	}
}

func TestExpansionEqualsCurrentScopes(t *testing.T) {
	truth := recorded[struct {
		Roles   map[string][]string
		Clients []struct{ ClientScopes, AuthorizedScopes, CurrentScopes []string }
	}](t, "truth/verdicts.json")
	var all []scope.Role
	for id, scopes := range truth.Roles {
		all = append(all, scope.Role{ID: id, Scopes: scopes})
	}
	roles, err := scope.NewRoles(all)
	if err != nil || len(truth.Clients) != 200 {
		t.Fatalf("%d clients, %v", len(truth.Clients), err)
	}
	for _, client := range truth.Clients {
		own := client.ClientScopes
		if client.AuthorizedScopes != nil {
			own = client.AuthorizedScopes
		}
		sameScopes(t, roles.Expand(append(own, scope.Assume+scope.Anonymous)...), client.CurrentScopes)
	}
}
