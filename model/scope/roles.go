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

// IsStar reports whether the role applies to every id that begins like its own.
func (r Role) IsStar() bool { return strings.HasSuffix(r.ID, "*") }

// scopesFor fills in a star role's parameter. An argument that ends in a star drops the rest of the scope, as a star
// is a wildcard only at the end.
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

// RoleError is a reason for which the auth service would refuse a set of roles.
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
	// stemLengths are the distinct lengths of the star roles' ids without the star, ascending.
	stemLengths []int
}

// NewRoles returns a *RoleError for what the auth service refuses: an ambiguous
// parameter, and a cycle. It also refuses roles whose expansion could be too large to compute.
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
		r.stemLengths = append(r.stemLengths, len(role.ID)-1)
		for _, name := range role.Scopes {
			if strings.Count(name, parameter) > 1 || strings.HasSuffix(name, "*"+parameter) {
				return nil, &RoleError{[]string{role.ID}, name, fmt.Sprintf(
					"role %q has the scope %q, but %s may appear only once, and not at the end after a star", role.ID, name, parameter)}
			}
		}
	}
	slices.Sort(r.stemLengths)
	r.stemLengths = slices.Compact(r.stemLengths)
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

// expansionSize is an upper bound on the scopes that one argument of a role can give. Each role that passes its
// argument on twice doubles the number, so thirty small roles could fill the memory. known caches the results by role.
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

// findCycle returns the roles of a cycle, or nil. It gives each star role the argument *, which leads to every role that any argument
// could.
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
	stem, star := strings.CutSuffix(id, "*")
	if star {
		from := sort.Search(len(r.all), func(i int) bool { return r.all[i].ID >= stem })
		for i := from; i < len(r.all) && strings.HasPrefix(r.all[i].ID, stem); i++ {
			visit(i, "*")
		}
	} else if i, ok := r.byID[id]; ok {
		visit(i, "")
	}
	// A star role is gained too if its stem begins the id. The rest of the id is its argument.
	for _, n := range r.stemLengths {
		if n > len(stem) || star && n == len(stem) {
			break
		}
		if i, ok := r.byID[id[:n]+"*"]; ok {
			visit(i, id[n:])
		}
	}
}

// All returns the roles, sorted by id. Their scopes must not be changed.
func (r *Roles) All() []Role { return slices.Clone(r.all) }

// Expand answers as auth.expandScopes does: the scopes and all that they gain,
// without any scope that a star scope covers. It does not add the anonymous role.
func (r *Roles) Expand(scopes ...string) Set { return r.Trace(scopes...).Set() }
