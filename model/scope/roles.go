package scope

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"strings"
)

const (
	// Assume begins a scope that gains a role.
	Assume = "assume:"
	// Anonymous is the role that every request holds.
	Anonymous = "anonymous"
	// parameter stands, in a star role, for the text that the star matched.
	parameter = "<..>"
	maxSpread = 100_000
)

// Role gives its scopes to whoever holds assume:ID.
type Role struct {
	ID          string
	Scopes      []string
	Description string
}

// IsStar reports whether the role applies to every id that begins like its own.
func (r Role) IsStar() bool { return strings.HasSuffix(r.ID, "*") }

// gives fills in a star role's parameter. A star in it swallows what follows.
func (r Role) gives(argument string) []string {
	if !r.IsStar() {
		return r.Scopes
	}
	given := make([]string, len(r.Scopes))
	for i, name := range r.Scopes {
		switch before, after, found := strings.Cut(name, parameter); {
		case !found:
			given[i] = name
		case strings.HasSuffix(argument, "*"):
			given[i] = before + argument
		default:
			given[i] = before + argument + after
		}
	}
	return given
}

// RoleError is a reason for which the auth service would refuse a set of roles.
type RoleError struct {
	// Roles are those at fault: one, or all in a cycle.
	Roles []string
	// Scope is the scope at fault, if a single one is.
	Scope  string
	reason string
}

func (e *RoleError) Error() string { return e.reason }

// Roles are a deployment's roles. They never change, and are safe for concurrent use.
type Roles struct {
	// all is sorted by id.
	all  []Role
	byID map[string]int
	// stemLengths are those of the star roles' ids without the star, ascending.
	stemLengths []int
}

// NewRoles refuses what the auth service does, with a *RoleError: an ambiguous
// parameter, and a cycle. It also refuses roles whose expansion could be endless in effect.
func NewRoles(roles []Role) (*Roles, error) {
	r := &Roles{all: slices.Clone(roles), byID: make(map[string]int, len(roles))}
	slices.SortFunc(r.all, func(a, b Role) int { return cmp.Compare(a.ID, b.ID) })
	for i, role := range r.all {
		if _, repeated := r.byID[role.ID]; repeated {
			return nil, &RoleError{Roles: []string{role.ID}, reason: fmt.Sprintf("role %q is given twice", role.ID)}
		}
		if r.byID[role.ID] = i; !role.IsStar() {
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
	if cycle := r.cycle(); cycle != nil {
		return nil, &RoleError{Roles: cycle, reason: "roles form a cycle: " + strings.Join(cycle, " → ") + " → " + cycle[0]}
	}
	spreads := make([]int, len(r.all))
	for i, role := range r.all {
		if r.spread(i, spreads) > maxSpread {
			return nil, &RoleError{Roles: []string{role.ID}, reason: fmt.Sprintf("role %q could pass its %s on to more than %d scopes", role.ID, parameter, maxSpread)}
		}
	}
	return r, nil
}

// spread bounds how many scopes one argument of a role can give. Each role that
// passes its argument on twice doubles that, so thirty small ones would fill the memory.
func (r *Roles) spread(i int, known []int) int {
	if role := r.all[i]; known[i] == 0 && role.IsStar() {
		known[i] = 1
		for at, name := range role.gives("*") {
			if strings.Contains(role.Scopes[at], parameter) {
				known[i]++
				r.gained(name, func(next int, _ string) { known[i] = min(known[i]+r.spread(next, known), maxSpread+1) })
			}
		}
	}
	return known[i]
}

// cycle takes a star for each parameter, which reaches all that any argument could.
func (r *Roles) cycle() (ids []string) {
	var stack []string
	open, done := make([]bool, len(r.all)), make([]bool, len(r.all))
	var visit func(int, string)
	visit = func(i int, _ string) {
		switch {
		case done[i] || ids != nil:
		case open[i]:
			ids = slices.Clone(stack[slices.Index(stack, r.all[i].ID):])
		default:
			open[i], stack = true, append(stack, r.all[i].ID)
			for _, name := range r.all[i].gives("*") {
				r.gained(name, visit)
			}
			done[i], stack = true, stack[:len(stack)-1]
		}
	}
	for i := range r.all {
		visit(i, "")
	}
	return ids
}

// gained visits the roles that one scope gains directly, with their arguments.
func (r *Roles) gained(held string, visit func(role int, argument string)) {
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
// without those that a star covers. It does not add the anonymous role.
func (r *Roles) Expand(scopes ...string) Set { return r.Trace(scopes...).Set() }
