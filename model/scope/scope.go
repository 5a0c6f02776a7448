// Package scope decides whether the Taskcluster scopes that someone holds satisfy a scope expression, and expands scopes through roles.
package scope

import (
	"slices"
	"sort"
	"strings"

	"taskdeck/model/internal/lists"
)

// Kind tells the three forms of an expression apart.
type Kind uint8

// The forms of an expression.
const (
	KindScope Kind = iota
	KindAnyOf
	KindAllOf
)

// Expr is a scope expression: one scope, or a list of terms.
type Expr struct {
	Kind  Kind
	Scope string
	Terms []Expr
}

// One requires a single scope.
func One(scope string) Expr { return Expr{Scope: scope} }

// AnyOf requires one of its terms. With none it cannot be met.
func AnyOf(terms ...Expr) Expr { return Expr{Kind: KindAnyOf, Terms: terms} }

// AllOf requires each of its terms. With none it is always met.
func AllOf(terms ...Expr) Expr { return Expr{Kind: KindAllOf, Terms: terms} }

// Scopes lists every scope that e names, in order.
func (e Expr) Scopes() []string {
	if e.Kind == KindScope {
		return []string{e.Scope}
	}
	return lists.FlatMap(e.Terms, Expr.Scopes)
}

// Set is a set of held scopes. The zero Set holds nothing.
type Set struct {
	all []string
	// prefixes are the scopes that end in a star, without the star. They are sorted and none begins with another, so at most one can match
	// a given scope.
	prefixes []string
}

// NewSet holds the given scopes as they are: it expands no role.
func NewSet(scopes ...string) Set {
	all := slices.Compact(slices.Sorted(slices.Values(scopes)))
	var prefixes []string
	for _, s := range all {
		if prefix, ok := strings.CutSuffix(s, "*"); ok {
			prefixes = append(prefixes, prefix)
		}
	}
	slices.Sort(prefixes)
	widest := prefixes[:0]
	for _, prefix := range prefixes {
		if len(widest) == 0 || !strings.HasPrefix(prefix, widest[len(widest)-1]) {
			widest = append(widest, prefix)
		}
	}
	return Set{all: all, prefixes: widest}
}

// Normalized holds the given scopes, except any that another of them covers with a star.
func Normalized(scopes ...string) Set {
	s := NewSet(scopes...)
	stars := Set{prefixes: s.prefixes}
	s.all = slices.DeleteFunc(s.all, func(name string) bool {
		holder, covered := stars.Holder(name)
		return covered && holder != name
	})
	return s
}

// Valid reports whether a scope, or the id of a role, is printable ASCII and not empty.
func Valid(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r > '~' })
}

// List returns the held scopes, sorted.
func (s Set) List() []string { return slices.Clone(s.all) }

// Holder returns the held scope that satisfies required: either that same scope, or a scope with a final star that covers it.
func (s Set) Holder(required string) (held string, found bool) {
	if _, ok := slices.BinarySearch(s.all, required); ok {
		return required, true
	}
	i := sort.Search(len(s.prefixes), func(i int) bool { return s.prefixes[i] > required })
	if i > 0 && strings.HasPrefix(required, s.prefixes[i-1]) {
		return s.prefixes[i-1] + "*", true
	}
	return "", false
}

// WithPrefix returns the held scopes that begin with prefix.
func (s Set) WithPrefix(prefix string) []string {
	from, _ := slices.BinarySearch(s.all, prefix)
	to := from
	for to < len(s.all) && strings.HasPrefix(s.all[to], prefix) {
		to++
	}
	return slices.Clone(s.all[from:to])
}

// Satisfies reports whether s satisfies e, and returns the held scopes that do so. An AnyOf uses its first term that is satisfied.
func (s Set) Satisfies(e Expr) (by []string, ok bool) {
	switch e.Kind {
	case KindAnyOf:
		for _, term := range e.Terms {
			if by, ok := s.Satisfies(term); ok {
				return by, true
			}
		}
		return nil, false
	case KindAllOf:
		for _, term := range e.Terms {
			more, ok := s.Satisfies(term)
			if !ok {
				return nil, false
			}
			for _, held := range more {
				if !slices.Contains(by, held) {
					by = append(by, held)
				}
			}
		}
		return by, true
	default:
		if held, ok := s.Holder(e.Scope); ok {
			return []string{held}, true
		}
		return nil, false
	}
}

// Nearest returns the candidate that shares most of its start and end with a scope of e, or "" if none shares anything.
func Nearest(e Expr, candidates []string) string {
	nearest, best := "", 0
	for _, required := range e.Scopes() {
		for _, candidate := range candidates {
			if n := sharedEnds(required, candidate); n > best {
				nearest, best = candidate, n
			}
		}
	}
	return nearest
}

// sharedEnds counts the bytes that a and b share at their start and end. It ignores case, as a wrong case is a likely mistake.
func sharedEnds(a, b string) int {
	a, b = strings.ToLower(a), strings.ToLower(b)
	limit := min(len(a), len(b))
	start := 0
	for start < limit && a[start] == b[start] {
		start++
	}
	end := 0
	for start+end < limit && a[len(a)-1-end] == b[len(b)-1-end] {
		end++
	}
	return start + end
}
