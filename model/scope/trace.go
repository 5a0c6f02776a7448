package scope

import (
	"cmp"
	"slices"
	"strings"
)

// Link is one role in a chain.
type Link struct {
	// By is the held scope that gives the role.
	By   string
	Role string
}

// Path is one way in which a scope is held.
type Path struct {
	// Chain leads from a starting scope to the role that gives Scope. It is
	// empty if Scope is a starting scope.
	Chain []Link
	Scope string
}

// Trace is an expansion that remembers where each scope came from.
type Trace struct {
	// reached has every scope of the expansion, in order of distance from the starting scopes.
	reached []string
	// sources has the links that give each scope, the nearest to the start first. A zero Link marks a starting scope.
	sources map[string][]Link
}

// Trace expands scopes breadth first, so that each chain is a shortest one.
func (r *Roles) Trace(scopes ...string) *Trace {
	t := &Trace{sources: map[string][]Link{}}
	for _, name := range scopes {
		t.add(name, Link{})
	}
	for next := 0; next < len(t.reached); next++ {
		held := t.reached[next]
		r.forEachAssumedRole(held, func(i int, argument string) {
			for _, name := range r.all[i].scopesFor(argument) {
				t.add(name, Link{By: held, Role: r.all[i].ID})
			}
		})
	}
	return t
}

func (t *Trace) add(name string, from Link) {
	known := t.sources[name]
	if known == nil {
		t.reached = append(t.reached, name)
	}
	if !slices.ContainsFunc(known, func(l Link) bool { return l.Role == from.Role }) {
		t.sources[name] = append(known, from)
	}
}

// Set is the whole expansion, without the scopes that a star covers.
func (t *Trace) Set() Set { return Normalized(t.reached...) }

// Path returns a shortest way to exactly this scope.
func (t *Trace) Path(held string) (Path, bool) {
	if sources := t.sources[held]; sources != nil {
		return t.path(held, sources[0]), true
	}
	return Path{}, false
}

// Paths returns a way for each role that gives a scope satisfying required, the shortest first.
func (t *Trace) Paths(required string) (paths []Path) {
	for _, held := range t.reached {
		if prefix, star := strings.CutSuffix(held, "*"); held == required || star && strings.HasPrefix(required, prefix) {
			for _, last := range t.sources[held] {
				paths = append(paths, t.path(held, last))
			}
		}
	}
	slices.SortStableFunc(paths, func(a, b Path) int { return cmp.Compare(len(a.Chain), len(b.Chain)) })
	return paths
}

func (t *Trace) path(held string, last Link) Path {
	path := Path{Scope: held}
	for link := last; link != (Link{}); link = t.sources[link.By][0] {
		path.Chain = append(path.Chain, link)
	}
	slices.Reverse(path.Chain)
	return path
}

// givenByRole reports whether a role gave exactly this scope, even if it is a starting scope too.
func (t *Trace) givenByRole(name string) bool {
	return slices.ContainsFunc(t.sources[name], func(l Link) bool { return l != Link{} })
}

// Start returns an identity's scopes before expansion. If its own scopes expand to exactly the held scopes, Start returns
// the own scopes with the anonymous role, and exact is true. That fails with a certificate, or if the client cannot be
// read. Start then returns the held scopes that no held role gives.
func (r *Roles) Start(held Set, own []string) (start []string, exact bool) {
	start = append(slices.Clone(own), Assume+Anonymous)
	if slices.Equal(r.Expand(start...).all, held.all) {
		return start, true
	}
	return slices.DeleteFunc(held.List(), r.Trace(held.all...).givenByRole), false
}
