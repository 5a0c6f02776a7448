package access

import (
	"cmp"
	"slices"
	"strings"

	"taskdeck/model/scope"
)

// Candidate is a role whose holders could make some of the calls.
type Candidate struct {
	Role string
	// Calls is how many of the calls the role allows, and SatisfiedBy lists the scopes that allow them.
	Calls       int
	SatisfiedBy []string

	// usedWidth counts how many of the deployment's scopes SatisfiedBy covers, and roleWidth how many the whole role covers. They measure
	// how narrow a role is. Counting a role's own scopes instead would make a role with a lone star seem the narrowest.
	usedWidth, roleWidth int
}

// Who lists the roles that allow any of the calls, which are given by their required scopes. Roles that allow more calls come first, and
// then narrower roles. A role whose id ends in a star is expanded with that star.
func Who(roles *scope.Roles, calls []scope.Expr) (found []Candidate) {
	all := roles.All()
	everyone := scope.Assume + scope.Anonymous
	expanded := make([]scope.Set, len(all))
	allScopes := map[string]bool{}
	for i, role := range all {
		expanded[i] = roles.Expand(scope.Assume+role.ID, everyone)
		for _, name := range expanded[i].List() {
			if !strings.HasPrefix(name, scope.Assume) {
				allScopes[name] = true
			}
		}
	}
	public := allowedCalls(roles.Expand(everyone), calls)
	for i, role := range all {
		held := expanded[i]
		candidate := allowedCalls(held, calls)
		// A role that allows only what anonymous callers may do is not worth listing.
		if candidate.Calls == 0 || candidate.Calls == public.Calls && role.ID != scope.Anonymous {
			continue
		}
		candidate.Role = role.ID
		used := scope.NewSet(candidate.SatisfiedBy...)
		for name := range allScopes {
			if _, ok := held.Holder(name); ok {
				candidate.roleWidth++
			}
			if _, ok := used.Holder(name); ok {
				candidate.usedWidth++
			}
		}
		found = append(found, candidate)
	}
	slices.SortStableFunc(found, func(a, b Candidate) int {
		return cmp.Or(cmp.Compare(b.Calls, a.Calls), cmp.Compare(a.usedWidth, b.usedWidth), cmp.Compare(a.roleWidth, b.roleWidth))
	})
	return found
}

func allowedCalls(held scope.Set, calls []scope.Expr) (c Candidate) {
	for _, call := range calls {
		if by, ok := held.Satisfies(call); ok {
			c.Calls++
			c.SatisfiedBy = append(c.SatisfiedBy, by...)
		}
	}
	c.SatisfiedBy = scope.NewSet(c.SatisfiedBy...).List()
	return c
}
