// Package access explains where a permission comes from, who has it, and what would give it. It does no I/O. It never decides whether a
// call is allowed: that follows from the held scopes alone, which are the user's scopes with all roles expanded.
package access

import (
	"cmp"
	"slices"
	"strings"

	"taskdeck/model/scope"
)

// Origins says through which roles an identity got each of its scopes.
type Origins struct {
	roles      *scope.Roles
	held       scope.Set
	unexpanded []string // the identity's scopes before roles are expanded
	trace      *scope.Trace
}

// NewOrigins traces the held scopes. own is the client's scopes before roles are expanded, or nil if they cannot be read.
func NewOrigins(roles *scope.Roles, held scope.Set, own []string) *Origins {
	unexpanded, _ := roles.Start(held, own)
	return &Origins{roles: roles, held: held, unexpanded: unexpanded, trace: roles.Trace(unexpanded...)}
}

// Path returns a shortest chain of roles that leads to a held scope.
func (o *Origins) Path(held string) (scope.Path, bool) { return o.trace.Path(held) }

// Paths returns the ways in which a scope is satisfied, the shortest first. The roles may have changed since they were read, so a path is
// left out if its scope is not held.
func (o *Origins) Paths(required string) []scope.Path {
	return slices.DeleteFunc(o.trace.Paths(required), func(path scope.Path) bool {
		_, held := o.held.Holder(path.Scope)
		return !held
	})
}

// Candidate is a role whose holders could make some of the API calls that Who was asked about.
type Candidate struct {
	Role string
	// Calls is how many of the calls the role allows, and SatisfiedBy lists the scopes that allow them.
	Calls       int
	SatisfiedBy []string

	// usedWidth measures how broad SatisfiedBy is, and roleWidth how broad the whole role is. A width is the number of scopes covered, out
	// of all that any role gives (except assume: scopes). Counting a role's own scopes would make a role with only "*" seem the narrowest.
	usedWidth, roleWidth int
}

// Who lists the roles that allow any of the calls, which are given by their required scopes. Roles that allow more calls come first, and
// then narrower roles. A role such as repo:* is judged by all that assume:repo:* gives.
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
	public := candidateHolding(roles.Expand(everyone), calls)
	for i, role := range all {
		held := expanded[i]
		candidate := candidateHolding(held, calls)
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

// candidateHolding returns a Candidate with only Calls and SatisfiedBy set.
func candidateHolding(held scope.Set, calls []scope.Expr) (c Candidate) {
	for _, call := range calls {
		if by, ok := held.Satisfies(call); ok {
			c.Calls++
			c.SatisfiedBy = append(c.SatisfiedBy, by...)
		}
	}
	c.SatisfiedBy = scope.NewSet(c.SatisfiedBy...).List()
	return c
}
