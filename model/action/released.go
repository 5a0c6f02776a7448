package action

import (
	"cmp"
	"strconv"

	"taskdeck/model"
)

// releasedFields remembers Selection.Seal, Times and Priority as they were filled in from Parameters. They are part of a released API, so
// callers may set them. A field that differs from its value here was set by a caller, and overrides the parameter of the same name.
type releasedFields struct {
	seal     bool
	times    int
	priority model.Priority
}

// effectiveParameters returns Parameters, overridden by a caller's changes to Seal, Times and Priority.
func (sel *Selection) effectiveParameters() Parameters {
	values := sel.Parameters
	if sel.Seal != sel.released.seal {
		values = values.With(sealParameter.Name, strconv.FormatBool(sel.Seal))
	}
	if sel.Times != sel.released.times {
		values = values.With(timesParameter.Name, strconv.Itoa(min(max(1, sel.Times), MaxTimes)))
	}
	if sel.Priority != sel.released.priority {
		values = values.With(priorityParameter.Name, string(cmp.Or(sel.Priority, sel.released.priority)))
	}
	return values
}

func (sel *Selection) setReleasedFields() {
	sel.Seal = asksToSeal(sel.Parameters)
	sel.Times, _ = strconv.Atoi(sel.Parameters[timesParameter.Name])
	sel.Priority = model.Priority(sel.Parameters[priorityParameter.Name])
	sel.released = releasedFields{sel.Seal, sel.Times, sel.Priority}
}

// Wanting is an older name for MissedNeededChange.
func (s *Step) Wanting() bool { return s.MissedNeededChange() }

// Handed is an older name for HandedToHook.
func (s *Step) Handed() bool { return s.HandedToHook() }
