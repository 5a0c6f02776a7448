// Package access says where a permission comes from, who has it, and what
// would give it. It is pure, and decides no verdict: the held scopes do that.
package access

import (
	"slices"

	"taskdeck/model/scope"
)

// Origins trace an identity's scopes back through the roles.
type Origins struct {
	roles *scope.Roles
	held  scope.Set
	start []string
	trace *scope.Trace
}

// NewOrigins starts from the client's own scopes if they account for exactly
// what is held. Under a certificate, or where the client cannot be read, they
// do not, and the start is those held scopes that no held role gives.
func NewOrigins(roles *scope.Roles, held scope.Set, own []string) *Origins {
	o := &Origins{roles: roles, held: held, start: append(slices.Clone(own), scope.Assume+scope.Anonymous)}
	if o.trace = roles.Trace(o.start...); slices.Equal(o.trace.Set().List(), held.List()) {
		return o
	}
	whole := roles.Trace(held.List()...)
	o.start = slices.DeleteFunc(held.List(), whole.Given)
	o.trace = roles.Trace(o.start...)
	return o
}

// Path returns a shortest way to one of the held scopes.
func (o *Origins) Path(held string) (scope.Path, bool) { return o.trace.Path(held) }

// Paths returns the ways in which a scope is satisfied, the shortest first. The
// roles may have changed since they were read, so only what is held counts.
func (o *Origins) Paths(required string) []scope.Path {
	return slices.DeleteFunc(o.trace.Paths(required), func(path scope.Path) bool {
		_, held := o.held.Holder(path.Scope)
		return !held
	})
}
