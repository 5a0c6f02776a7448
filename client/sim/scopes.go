package sim

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
)

// scopeSet is a list of held scopes, in which a final star is a wildcard.
type scopeSet []string

func (s scopeSet) has(required string) bool {
	return slices.ContainsFunc(s, func(held string) bool { return covers(held, required) })
}

// covers reports whether the scope held satisfies the scope required.
func covers(held, required string) bool {
	if prefix, star := strings.CutSuffix(held, "*"); star {
		return strings.HasPrefix(required, prefix)
	}
	return held == required
}

// compareScopes orders scopes so that a scope ending in a star comes just before the scopes that it covers.
func compareScopes(a, b string) int {
	return cmp.Or(strings.Compare(strings.TrimSuffix(a, "*"), strings.TrimSuffix(b, "*")), len(b)-len(a))
}

// normalize sorts scopes and drops each scope that another scope covers.
func normalize(scopes []string) scopeSet {
	out := scopeSet{}
	for _, s := range slices.SortedFunc(slices.Values(scopes), compareScopes) {
		if len(out) == 0 || !covers(out[len(out)-1], s) {
			out = append(out, s)
		}
	}
	return out
}

// expression is a requirement: a scope, an allOf or an anyOf.
type expression interface {
	// missing returns the part that the held scopes do not satisfy, or nil.
	missing(held scopeSet) expression
}

type (
	scope string
	allOf []expression
	anyOf []expression
)

func (s scope) missing(held scopeSet) expression {
	if held.has(string(s)) {
		return nil
	}
	return s
}

func (e allOf) missing(held scopeSet) expression {
	var rest allOf
	for _, part := range e {
		if m := part.missing(held); m != nil {
			rest = append(rest, m)
		}
	}
	switch len(rest) {
	case 0:
		return nil
	case 1:
		return rest[0]
	}
	return rest
}

func (e anyOf) missing(held scopeSet) expression {
	var rest anyOf
	for _, part := range e {
		m := part.missing(held)
		if m == nil {
			return nil
		}
		rest = append(rest, m)
	}
	if len(rest) == 1 {
		return rest[0]
	}
	return rest
}

func (e allOf) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct{ AllOf []expression }{e})
}

func (e anyOf) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct{ AnyOf []expression }{e})
}

// prefixedScopes requires the scope prefix+name for each of names.
func prefixedScopes(prefix string, names []string) allOf {
	return mapSlice(names, func(name string) expression { return scope(prefix + name) })
}

// allScopes requires every one of scopes.
func allScopes(scopes []string) allOf { return prefixedScopes("", scopes) }

// codeBlock renders an expression as error messages quote it: a lone scope
// bare, anything else as indented JSON.
func codeBlock(e expression) string {
	if s, ok := e.(scope); ok {
		return "```\n" + string(s) + "\n```"
	}
	text, _ := json.MarshalIndent(e, "", "  ") // strings and lists of them always encode
	return "```\n" + string(text) + "\n```"
}
