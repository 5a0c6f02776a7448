package scope_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"taskdeck/model/scope"
)

func nested(depth int) string {
	return strings.Repeat(`{"AllOf":[`, depth) + `"a"` + strings.Repeat(`]}`, depth)
}

func TestNestingIsBounded(t *testing.T) {
	var e scope.Expr
	if err := json.Unmarshal([]byte(nested(32)), &e); err != nil || !slices.Equal(e.Scopes(), []string{"a"}) {
		t.Errorf("32 deep: %v, %v", e.Scopes(), err)
	}
	for _, depth := range []int{33, 4000} {
		if err := json.Unmarshal([]byte(nested(depth)), &e); !strings.Contains(fmt.Sprint(err), "more than 32 deep") {
			t.Errorf("%d deep: %v", depth, err)
		}
	}
}

// FuzzExpr checks that an expression reads back as itself, and that what is said to satisfy it does.
func FuzzExpr(f *testing.F) {
	for _, seed := range []string{`"a"`, `{"AnyOf":[]}`, `{"AllOf":["a:b",{"AnyOf":["c","a:*"]}]}`, `{"AnyOf":[null]}`, nested(33)} {
		f.Add(seed, "a:* c")
	}
	f.Fuzz(func(t *testing.T, text, held string) {
		var e, again scope.Expr
		if json.Unmarshal([]byte(text), &e) != nil {
			return
		}
		written, err := json.Marshal(e)
		if err != nil || json.Unmarshal(written, &again) != nil || !cmp.Equal(e, again) {
			t.Fatalf("%s reads back as %v, %v", written, again, err)
		}
		scopes := strings.Fields(held)
		by, ok := scope.NewSet(scopes...).Satisfies(e)
		if ok != meets(scopes, e) || ok && !meets(by, e) || slices.ContainsFunc(by, func(s string) bool { return !slices.Contains(scopes, s) }) {
			t.Fatalf("%q satisfy %s: %t, by %q", scopes, written, ok, by)
		}
	})
}

// meets is a simple, slow implementation of Satisfies to compare with.
func meets(held []string, e scope.Expr) bool {
	switch e.Kind {
	case scope.KindAnyOf:
		return slices.ContainsFunc(e.Terms, func(term scope.Expr) bool { return meets(held, term) })
	case scope.KindAllOf:
		return !slices.ContainsFunc(e.Terms, func(term scope.Expr) bool { return !meets(held, term) })
	default:
		return slices.ContainsFunc(held, func(s string) bool {
			return s == e.Scope || strings.HasSuffix(s, "*") && strings.HasPrefix(e.Scope, s[:len(s)-1])
		})
	}
}

// An empty value means that the file is accepted.
var roleFiles = map[string]string{
	`[{"roleId": "a", "scopes": ["b"], "description": "c"}]`:      "",
	"\n\t{\"Roles\": [{\"RoleID\": \"a\", \"Scopes\": [\"b\"]}]}": "",
	"": "line 1 is not JSON",
	"[\n{\"roleId\": \"a\", \"scopes\": []},\n]":  "line 3 is not JSON",
	"[\n{\"roleId\": \"a\",\n\"scopes\": \"b\"}]": "line 3 has an unexpected string",
	`{"clients": []}`:                         "no list of roles",
	`{"roles": [], "continuationToken": "x"}`: "only one page",
	`[{"roleId": "a", "scopes": []}, {}]`:     "role number 2 lacks",
	strings.Repeat("[", 20_000):               "exceeded max depth",
}

func TestParseRoles(t *testing.T) {
	for text, want := range roleFiles {
		roles, err := scope.ParseRoles(text)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		} else if err == nil {
			sameScopes(t, roles.Expand("assume:a"), []string{"assume:a", "b"})
		}
	}
}

func FuzzParseRoles(f *testing.F) {
	for text := range roleFiles {
		f.Add(text[:min(len(text), 100)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		roles, err := scope.ParseRoles(text)
		if err != nil {
			return
		}
		for _, role := range roles.All() {
			if role.ID == "" || !role.IsStar() && !meets(roles.Expand(scope.Assume+role.ID).List(), allOf(role.Scopes)) {
				t.Fatalf("%+v does not give its own scopes", role)
			}
		}
	})
}

func allOf(scopes []string) scope.Expr {
	e := scope.AllOf()
	for _, name := range scopes {
		e.Terms = append(e.Terms, scope.One(name))
	}
	return e
}
