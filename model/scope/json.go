package scope

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// listJSON is Taskcluster's JSON form of an expression that is not a single scope.
type listJSON[T any] struct {
	AnyOf []T `json:"AnyOf,omitzero"`
	AllOf []T `json:"AllOf,omitzero"`
}

// MarshalJSON writes the expression as Taskcluster does.
func (e Expr) MarshalJSON() ([]byte, error) {
	terms := append([]Expr{}, e.Terms...) // never nil, or omitzero would drop an empty list
	switch e.Kind {
	case KindAnyOf:
		return json.Marshal(listJSON[Expr]{AnyOf: terms})
	case KindAllOf:
		return json.Marshal(listJSON[Expr]{AllOf: terms})
	default:
		return json.Marshal(e.Scope)
	}
}

// maxNesting is the deepest expression that is read. Taskcluster's own expressions have three levels.
const maxNesting = 32

// UnmarshalJSON reads what MarshalJSON writes.
func (e *Expr) UnmarshalJSON(data []byte) error { return e.decode(data, 0) }

func (e *Expr) decode(data []byte, depth int) error {
	*e = Expr{}
	if bytes.HasPrefix(data, []byte(`"`)) {
		return json.Unmarshal(data, &e.Scope)
	}
	if depth == maxNesting {
		return fmt.Errorf("a scope expression is nested more than %d deep", maxNesting)
	}
	var list listJSON[json.RawMessage]
	if err := json.Unmarshal(data, &list); err != nil {
		return err
	}
	if (list.AnyOf == nil) == (list.AllOf == nil) {
		return errors.New("a scope expression has either AnyOf or AllOf")
	}
	e.Kind = KindAnyOf
	if list.AllOf != nil {
		e.Kind = KindAllOf
	}
	terms := slices.Concat(list.AnyOf, list.AllOf)
	e.Terms = make([]Expr, len(terms))
	for i, term := range terms {
		if err := e.Terms[i].decode(term, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// ParseRoles reads the reply of auth.listRoles or listRoles2. If the JSON is malformed, the error names the line.
func ParseRoles(text string) (*Roles, error) {
	type role struct {
		ID     string   `json:"roleId"`
		Scopes []string `json:"scopes"`
	}
	var page struct {
		Roles []role `json:"roles"`
		Next  string `json:"continuationToken"`
	}
	var err error
	if strings.HasPrefix(strings.TrimSpace(text), "[") {
		err = json.Unmarshal([]byte(text), &page.Roles)
	} else {
		err = json.Unmarshal([]byte(text), &page)
	}
	lineAt := func(offset int64) int { return strings.Count(text[:max(0, offset-1)], "\n") + 1 }
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("line %d is not JSON: %w", lineAt(syntax.Offset), err)
	} else if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return nil, fmt.Errorf("line %d has an unexpected %s", lineAt(wrong.Offset), wrong.Value)
	} else if err != nil || page.Roles == nil {
		return nil, errors.New("it has no list of roles")
	} else if page.Next != "" {
		return nil, errors.New("it has a continuationToken, so it is only one page of the roles")
	}
	all := make([]Role, len(page.Roles))
	for i, r := range page.Roles {
		if r.ID == "" || r.Scopes == nil {
			return nil, fmt.Errorf("role number %d lacks roleId or scopes", i+1)
		}
		all[i] = Role{ID: r.ID, Scopes: r.Scopes}
	}
	return NewRoles(all)
}
