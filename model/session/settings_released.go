package session

import (
	"strconv"

	"taskdeck/model"
	"taskdeck/model/action"
)

// releasedFields remembers the values that Preview.Settings gave the fields Seal, Times and Priority.
// A field that differs has been changed by a caller, and overrides the parameter of the same name.
type releasedFields struct {
	seal     bool
	times    int
	priority model.Priority
}

// effectiveParameters returns the parameters, with any that a caller has changed
// through its field. If no priority is given, it uses current.
func (s Settings) effectiveParameters(current model.Priority) action.Parameters {
	values := s.Parameters
	if s.Seal != s.original.seal {
		values = values.With("seal", strconv.FormatBool(s.Seal))
	}
	if s.Times != s.original.times {
		values = values.With("times", strconv.Itoa(min(max(1, s.Times), action.MaxTimes)))
	}
	if s.Priority != s.original.priority && s.Priority != "" {
		values = values.With("priority", string(s.Priority))
	} else if values["priority"] == "" {
		values = values.With("priority", string(current))
	}
	return values
}
