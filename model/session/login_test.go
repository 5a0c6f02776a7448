package session

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"taskdeck/model/scope"
)

func TestAWiderSignInCoversWhatIsMissingWithinTheWebUIsLimit(t *testing.T) {
	missing := []string{
		"queue:create-task:project:app", "queue:scheduler-id:taskcluster-ui", "queue:create-task:lowest:proj-app/ci",
		"secrets:get:project/app/a", "secrets:get:project/app/b", "assume:repo:github.com/acme/app:branch:main",
	}
	for n := 1; n <= len(missing); n++ {
		wider := WiderLoginScopes(missing[:n])
		asked := scope.NewSet(wider...)
		for _, name := range append(LoginScopes(), missing[:n]...) {
			if _, covered := asked.Holder(name); !covered || len(wider) > MaxLoginScopes {
				t.Errorf("for %d missing scopes, %s is not in %v", n, name, wider)
			}
		}
		for _, name := range []string{"auth:create-client:x", "assume:repo:github.com/acme/other", "secrets:get:project/other/a"} {
			if holder, covered := asked.Holder(name); covered {
				t.Errorf("%s also asks for %s", holder, name)
			}
		}
	}
	if wider := WiderLoginScopes(missing[:2]); slices.ContainsFunc(wider, func(name string) bool { return name == "queue:c*" }) || len(wider) != len(LoginScopes())+2 {
		t.Errorf("two scopes fit as they are, but gave %v", wider)
	}
}

func TestNoWiderSignInIsOfferedWhereItCannotHelp(t *testing.T) {
	var roles []string
	for i := range MaxLoginScopes {
		roles = append(roles, fmt.Sprint("assume:role-", i))
	}
	for _, missing := range [][]string{nil, {"queue:rerun-task-in-project:app"}, roles} {
		if wider := WiderLoginScopes(missing); wider != nil {
			t.Errorf("%v gave %s", missing, strings.Join(wider, " "))
		}
	}
}
