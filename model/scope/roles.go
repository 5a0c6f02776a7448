package scope

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"strings"
)

const (
	// Assume is the prefix of a scope that gives a role.
	Assume = "assume:"
	// Anonymous is the role that every request holds.
	Anonymous = "anonymous"
	// parameter is the placeholder, in the scopes of a role whose id ends in a star, for the text that the star matched.
	parameter = "<..>"
	// maxExpansion is the most scopes that one argument of a star role may lead to.
	maxExpansion = 100_000
)

// Role gives its scopes to whoever holds assume:ID.
type Role struct {
	ID          string
	Scopes      []string
	Description string
}

// IsStar reports whether the role is a star role: its id ends in a star, and it applies to every id that begins in the same way. The rest
// of such an id is called the role's argument.
func (r Role) IsStar() bool { return strings.HasSuffix(r.ID, "*") }

// scopesFor puts an argument into a star role's scopes. Text after an argument such as a* is dropped, as only a final star is a wildcard.
func (r Role) scopesFor(argument string) []string {
	if !r.IsStar() {
		return r.Scopes
	}
	scopes := make([]string, len(r.Scopes))
	for i, name := range r.Scopes {
		switch before, after, found := strings.Cut(name, parameter); {
		case !found:
			scopes[i] = name
		case strings.HasSuffix(argument, "*"):
			scopes[i] = before + argument
		default:
			scopes[i] = before + argument + after
		}
	}
	return scopes
}

// RoleError is a reason for which NewRoles refuses a set of roles.
type RoleError struct {
	// Roles has the role at fault, or all the roles of a cycle.
	Roles []string
	// Scope is the scope at fault, if there is one.
	Scope  string
	reason string
}

func (e *RoleError) Error() string { return e.reason }

// Roles are a deployment's roles. They never change, and are safe for concurrent use.
type Roles struct {
	// all is sorted by id.
	all  []Role
	byID map[string]int
	// prefixLengths are the distinct lengths of the star roles' ids without the star, ascending.
	prefixLengths []int
}

// NewRoles returns a *RoleError for what the auth service refuses: a cycle, or a scope that has <..> twice or ends in *<..>. It also refuses
// an id that is given twice, and roles whose expansion could be too large to compute.
func NewRoles(roles []Role) (*Roles, error) {
	r := &Roles{all: slices.Clone(roles), byID: make(map[string]int, len(roles))}
	slices.SortFunc(r.all, func(a, b Role) int { return cmp.Compare(a.ID, b.ID) })
	for i, role := range r.all {
		if _, repeated := r.byID[role.ID]; repeated {
			return nil, &RoleError{Roles: []string{role.ID}, reason: fmt.Sprintf("role %q is given twice", role.ID)}
		}
		r.byID[role.ID] = i
		if !role.IsStar() {
			continue
		}
		r.prefixLengths = append(r.prefixLengths, len(role.ID)-1)
		for _, name := range role.Scopes {
			if strings.Count(name, parameter) > 1 || strings.HasSuffix(name, "*"+parameter) {
				return nil, &RoleError{[]string{role.ID}, name, fmt.Sprintf(
					"role %q has the scope %q, but %s may appear only once, and not at the end after a star", role.ID, name, parameter)}
			}
		}
	}
	slices.Sort(r.prefixLengths)
	r.prefixLengths = slices.Compact(r.prefixLengths)
	if cycle := r.findCycle(); cycle != nil {
		return nil, &RoleError{Roles: cycle, reason: "roles form a cycle: " + strings.Join(cycle, " → ") + " → " + cycle[0]}
	}
	sizes := make([]int, len(r.all))
	for i, role := range r.all {
		if r.expansionSize(i, sizes) > maxExpansion {
			return nil, &RoleError{Roles: []string{role.ID}, reason: fmt.Sprintf("role %q could pass its %s on to more than %d scopes", role.ID, parameter, maxExpansion)}
		}
	}
	return r, nil
}

// expansionSize is an upper bound on the number of scopes that one argument of role i can be put into, or 0 if it is not a star role. Each role
// that passes its argument on twice doubles the number, so thirty small roles could fill the memory. known caches the results by role.
func (r *Roles) expansionSize(i int, known []int) int {
	if role := r.all[i]; known[i] == 0 && role.IsStar() {
		known[i] = 1
		for at, name := range role.scopesFor("*") {
			if strings.Contains(role.Scopes[at], parameter) {
				known[i]++
				r.forEachAssumedRole(name, func(next int, _ string) { known[i] = min(known[i]+r.expansionSize(next, known), maxExpansion+1) })
			}
		}
	}
	return known[i]
}

// findCycle returns the roles of a cycle, or nil. It tries each star role with the argument *, since no other argument leads to more roles.
func (r *Roles) findCycle() (ids []string) {
	var stack []string
	onStack, done := make([]bool, len(r.all)), make([]bool, len(r.all))
	var visit func(int, string)
	visit = func(i int, _ string) {
		switch {
		case done[i] || ids != nil:
		case onStack[i]:
			ids = slices.Clone(stack[slices.Index(stack, r.all[i].ID):])
		default:
			onStack[i] = true
			stack = append(stack, r.all[i].ID)
			for _, name := range r.all[i].scopesFor("*") {
				r.forEachAssumedRole(name, visit)
			}
			done[i] = true
			stack = stack[:len(stack)-1]
		}
	}
	for i := range r.all {
		visit(i, "")
	}
	return ids
}

// forEachAssumedRole calls visit for each role that a scope gives directly, with the role's index and argument.
func (r *Roles) forEachAssumedRole(held string, visit func(role int, argument string)) {
	id, ok := strings.CutPrefix(held, Assume)
	if !ok {
		if prefix, star := strings.CutSuffix(held, "*"); !star || !strings.HasPrefix(Assume, prefix) {
			return
		}
		id = "*"
	}
	prefix, star := strings.CutSuffix(id, "*")
	if star {
		from := sort.Search(len(r.all), func(i int) bool { return r.all[i].ID >= prefix })
		for i := from; i < len(r.all) && strings.HasPrefix(r.all[i].ID, prefix); i++ {
			visit(i, "*")
		}
	} else if i, ok := r.byID[id]; ok {
		visit(i, "")
	}
	// Star roles match by prefix: assume:repo:app also gives the role repo:*, with the argument app.
	for _, n := range r.prefixLengths {
		if n > len(prefix) || star && n == len(prefix) {
			break
		}
		if i, ok := r.byID[id[:n]+"*"]; ok {
			visit(i, id[n:])
		}
	}
}

// All returns the roles, sorted by id. Their scopes must not be changed.
func (r *Roles) All() []Role { return slices.Clone(r.all) }

// Expand answers as auth.expandScopes does, so it leaves out any scope that a star scope covers. It does not add the anonymous role.
func (r *Roles) Expand(scopes ...string) Set { return r.Trace(scopes...).Set() }

// Link is one role in a chain of roles, each of which gives the next.
type Link struct {
	// By is the held scope that gives the role.
	By   string
	Role string
}

// Path is one way in which a scope is held.
type Path struct {
	// Chain leads from a starting scope to the role that gives Scope. It is empty if Scope is a starting scope.
	Chain []Link
	Scope string
}

// Trace is the expansion of some starting scopes through the roles. It remembers where each scope came from.
type Trace struct {
	// reached has every scope of the expansion, in order of distance from the starting scopes.
	reached []string
	// sources has one link for each role that gives a scope, the nearest to the start first. A zero Link marks a starting scope.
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

// Paths returns the ways in which required is satisfied, shortest first. Each role that gives a satisfying scope has a Path.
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

// path builds a shortest chain that ends with the link last, which gives the scope held.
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

// Start works out an identity's scopes before roles are expanded. held is its scopes after expansion, and own is its client's scopes.
// Normally start is own plus assume:anonymous. With temporary credentials or an unreadable client, those may not expand to held.
// Then exact is false, and start is a guess: the held scopes that no held role gives.
func (r *Roles) Start(held Set, own []string) (start []string, exact bool) {
	start = append(slices.Clone(own), Assume+Anonymous)
	if slices.Equal(r.Expand(start...).all, held.all) {
		return start, true
	}
	return slices.DeleteFunc(held.List(), r.Trace(held.all...).givenByRole), false
}
