// Package access explains where a permission comes from, who has it, and what would give it. It does no I/O. It never decides whether a
// call is allowed, which follows from the held scopes alone.
package access

import (
	"slices"

	"taskdeck/model/scope"
)

// Origins says through which roles an identity got each of its scopes.
type Origins struct {
	roles *scope.Roles
	held  scope.Set
	start []string // the identity's scopes before roles are expanded
	trace *scope.Trace
}

// NewOrigins traces the held scopes. own is the client's scopes before roles are expanded, or nil if they cannot be read.
func NewOrigins(roles *scope.Roles, held scope.Set, own []string) *Origins {
	start, _ := roles.Start(held, own)
	return &Origins{roles: roles, held: held, start: start, trace: roles.Trace(start...)}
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
