package scope

import (
	"encoding/json"
	"errors"
)

// lists is an expression's JSON form when it is not a single scope. That form is
// Taskcluster's, not one of taskdeck's own that a rename could break.
type lists struct {
	AnyOf []Expr `json:"AnyOf,omitzero"`
	AllOf []Expr `json:"AllOf,omitzero"`
}

// MarshalJSON writes the expression as Taskcluster does.
func (e Expr) MarshalJSON() ([]byte, error) {
	terms := append([]Expr{}, e.Terms...)
	switch e.Kind {
	case KindAnyOf:
		return json.Marshal(lists{AnyOf: terms})
	case KindAllOf:
		return json.Marshal(lists{AllOf: terms})
	default:
		return json.Marshal(e.Scope)
	}
}

// UnmarshalJSON reads what MarshalJSON writes.
func (e *Expr) UnmarshalJSON(data []byte) error {
	if *e = (Expr{}); data[0] == '"' {
		return json.Unmarshal(data, &e.Scope)
	}
	var l lists
	switch err := json.Unmarshal(data, &l); {
	case err != nil:
		return err
	case (l.AnyOf == nil) == (l.AllOf == nil):
		return errors.New("a scope expression has either AnyOf or AllOf")
	case l.AnyOf != nil:
		*e = AnyOf(l.AnyOf...)
	default:
		*e = AllOf(l.AllOf...)
	}
	return nil
}
