package action

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"time"

	"taskdeck/model"
	"taskdeck/model/draft"
	"taskdeck/model/internal/document"
)

// Parameters are the values that a verb is given, by name, as a user would type them. Plans share the map, so change it only through With.
type Parameters map[string]string

// With returns a copy that has the value under that name.
func (p Parameters) With(name, value string) Parameters {
	changed := make(Parameters, len(p)+1)
	maps.Copy(changed, p)
	changed[name] = value
	return changed
}

// ParameterKind says how a parameter is given.
type ParameterKind uint8

// The kinds of parameter.
const (
	// Switch is a flag that is true or false.
	Switch ParameterKind = iota
	// Number is a flag that takes a whole number.
	Number
	// Positional is one of the Values, given as the command's first argument.
	Positional
	// Document is a text of any form, such as a task definition. It has no Values, and gets no flag or key binding.
	Document
)

// Parameter describes one value that a verb takes.
type Parameter struct {
	Name string
	Kind ParameterKind
	// Help is the flag's help text. For a Positional it is the placeholder in the usage line, such as LEVEL.
	Help    string
	Default string
	// Values lists the allowed values in rising order.
	Values []string
	// MoreLabel and LessLabel are the words for moving to the next and the previous value, such as "higher" and "lower".
	MoreLabel, LessLabel string
	// Parse checks what a user typed, and returns one of the Values or, for a Document, the text itself.
	Parse func(typed string) (string, error)
}

// numberParameter makes a parameter that takes a whole number from 1 to most. Its default is 1.
func numberParameter(name, help string, most int) Parameter {
	p := Parameter{Name: name, Kind: Number, Help: help, Default: "1", MoreLabel: "more", LessLabel: "fewer"}
	for n := 1; n <= most; n++ {
		p.Values = append(p.Values, strconv.Itoa(n))
	}
	p.Parse = func(typed string) (string, error) {
		if !slices.Contains(p.Values, typed) {
			return "", model.Faultf(model.BadUsage, "--%s must be from 1 to %d", name, most)
		}
		return typed, nil
	}
	return p
}

// documentParameter makes a parameter that takes any text but the empty one.
func documentParameter(name string) Parameter {
	return Parameter{Name: name, Kind: Document, Parse: func(typed string) (string, error) {
		if typed == "" {
			return "", model.Faultf(model.BadUsage, "its %s is missing", name)
		}
		return typed, nil
	}}
}

// SameRequest reports whether two operations of a verb ask for the same work. It serves the guard AlreadyRequested.
// Only Document parameters are compared, so a different number of copies, for example, is still the same request.
func SameRequest(verb model.Verb, a, b Parameters) bool {
	return !slices.ContainsFunc(verbNamed(verb).Parameters, func(p Parameter) bool { return p.Kind == Document && p.canonicalValue(a) != p.canonicalValue(b) })
}

// canonicalValue returns a Document's value without what can differ between two equal requests: the order of keys, and a definition's times.
func (p Parameter) canonicalValue(values Parameters) string {
	text := []byte(values[p.Name])
	if p.Name == definitionParameter.Name {
		// The error is ignored, as no plan has an invalid definition.
		text, _ = values.Draft().WithMove(draft.Move{Now: time.Unix(0, 0)})
	}
	return document.Canonical(text)
}

// ValueIn returns the value that is given for the parameter, or else its default.
func (p Parameter) ValueIn(values Parameters) string { return cmp.Or(values[p.Name], p.Default) }

// Adjust returns the values with this parameter moved by steps along its Values. It returns false if that goes past either end.
func (p Parameter) Adjust(values Parameters, steps int) (Parameters, bool) {
	next := slices.Index(p.Values, p.ValueIn(values)) + steps
	if next < 0 || next >= len(p.Values) {
		return values, false
	}
	return values.With(p.Name, p.Values[next]), true
}
