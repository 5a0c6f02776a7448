package present

import (
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type look struct {
	glyph string
	style theme.Style
}

func (l look) with(words string) text.Line { return text.Styled(l.style, l.glyph+" "+words) }

var stateLooks = map[model.State]look{
	model.Failed: {"✗", theme.Bad}, model.Exception: {"!", theme.Warning}, model.Running: {"●", theme.Active},
	model.Pending: {"○", theme.Queued}, model.Unscheduled: {"·", theme.Faint}, model.Completed: {"✓", theme.Good},
}

// StateWidth is the width of the longest State.
const StateWidth = 13

// State is a state's glyph and name.
func State(state model.State) text.Line { return stateLooks[state].with(state.String()) }

// RunState is State, but tells a cancelled run from other exceptions.
func RunState(run model.Run) text.Line {
	if run.ReasonResolved == model.RunCanceled {
		return stateLooks[run.State].with("canceled")
	}
	return State(run.State)
}

// Totals gives the count of each state that occurs. Names give way to glyphs
// alone as the width shrinks, those of failures last.
func Totals(counts model.Counts, width int) text.Line {
	states := slices.DeleteFunc(model.States(), func(s model.State) bool { return counts[s] == 0 })
	var forms []text.Line
	for named := len(states); named >= 0; named-- {
		forms = append(forms, totals(counts, states, named))
	}
	if width <= 0 {
		return forms[0]
	}
	return text.Fitting(width, forms...)
}

// briefTotals is Totals with glyphs alone.
func briefTotals(counts model.Counts) text.Line {
	var parts []text.Line
	for _, state := range model.States() {
		if l := stateLooks[state]; counts[state] > 0 {
			parts = append(parts, text.Styled(l.style, l.glyph+strconv.Itoa(counts[state])))
		}
	}
	return text.Join(" ", parts...)
}

func totals(counts model.Counts, states []model.State, named int) text.Line {
	parts := make([]text.Line, len(states))
	for i, state := range states {
		words := strconv.Itoa(counts[state])
		if i < named {
			words += " " + state.String()
		}
		parts[i] = stateLooks[state].with(words)
	}
	return text.Join("  ", parts...)
}

// StateBar is a stacked bar of the states.
func StateBar(counts model.Counts, width int) text.Line {
	var shares []share
	for _, state := range []model.State{model.Completed, model.Failed, model.Exception, model.Running, model.Pending, model.Unscheduled} {
		shares = append(shares, share{counts[state], stateLooks[state].style, !state.Resolved()})
	}
	return bar(shares, width)
}

type share struct {
	count int
	style theme.Style
	open  bool
}

// bar gives each share that occurs at least one cell, so that one failure in a thousand shows.
func bar(shares []share, width int) text.Line {
	shares = slices.DeleteFunc(shares, func(s share) bool { return s.count == 0 })
	total := 0
	for _, s := range shares {
		total += s.count
	}
	var line text.Line
	spare, counted, used := max(0, width-len(shares)), 0, 0
	for _, s := range shares {
		counted += s.count
		cells := (spare*counted+total/2)/total - used
		used += cells
		glyph := "■"
		if s.open {
			glyph = "□"
		}
		line = line.Add(s.style, strings.Repeat(glyph, cells+1))
	}
	return line.Cut(width).Pad(width)
}

var accessLooks = map[model.Access]look{
	model.AccessAllowed: {"✓", theme.Good}, model.AccessDenied: {"✗", theme.Bad}, model.AccessUnknown: {"?", theme.Warning},
}

// Access is an access's glyph and name.
func Access(access model.Access) text.Line { return accessLooks[access].with(string(access)) }

// AccessGlyph is faint where the action would not fit the task anyway.
func AccessGlyph(access model.Access, fits bool) text.Line {
	if !fits {
		return text.Faint(accessLooks[access].glyph)
	}
	return text.Styled(accessLooks[access].style, accessLooks[access].glyph)
}

// Reach is a glyph for how much of a group an action is allowed on.
func Reach(reach model.Reach) text.Line {
	switch reach {
	case model.ReachAll:
		return text.Styled(theme.Good, "✓")
	case model.ReachSome:
		return text.Styled(theme.Warning, "◐")
	case model.ReachNone:
		return text.Faint("✗")
	default:
		return text.Faint("?")
	}
}

// StateName is a state with no glyph, so that it is one field for awk and cut.
func StateName(state model.State) text.Line {
	return text.Styled(stateLooks[state].style, state.String())
}
