package present

import (
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/scope"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

const labelWidth = 12

// labelled hangs content beside a label. Long scopes wrap and are never cut.
func labelled(label string, content text.Line, width, hang int) []text.Line {
	return text.Concat(text.Faint(label).Pad(labelWidth), content).Wrap(width, labelWidth+hang)
}

// generalise puts placeholders for a task's ids in one of its scopes.
func generalise(name string, task *model.Task) string {
	group, id := string(task.GroupID), string(task.ID)
	if rest, ok := strings.CutSuffix(name, "/"+group+"/"+id); ok {
		return rest + "/<group>/<task>"
	}
	if rest, ok := strings.CutSuffix(name, "/"+group); ok {
		return rest + "/<group>"
	}
	if rest, ok := strings.CutSuffix(name, ":"+id); ok {
		return rest + ":<task>"
	}
	return name
}

// Scopes shows all that the queue requires for a call, which of it is met, and
// with what. With standsFor, placeholders replace that task's ids.
func Scopes(required scope.Expr, holdings model.Holdings, standsFor *model.Task, width int) (lines []text.Line) {
	access, by := holdings.Check(required)
	terms, joiner := required.Terms, "       and"
	if required.Kind == scope.KindAnyOf {
		terms, joiner = model.Ways(required), "        or"
	}
	label := "  Requires"
	for _, term := range terms {
		lines = append(lines, labelled(label, termLine(term, holdings, access, standsFor), width, 2)...)
		label = joiner
	}
	if access == model.AccessAllowed {
		label = "  You hold"
		for _, held := range by {
			lines, label = append(lines, labelled(label, text.Plain(held), width, 2)...), "       and"
		}
	} else if nearest := holdings.Nearest(required); access == model.AccessDenied && nearest != "" {
		lines = append(lines, labelled("  Nearest", text.Plain(nearest), width, 2)...)
	} else if access == model.AccessDenied {
		lines = append(lines, labelled("  Nearest", text.Faint("you hold nothing like it"), width, 0)...)
	}
	return lines
}

func termLine(term scope.Expr, holdings model.Holdings, overall model.Access, standsFor *model.Task) text.Line {
	access, _ := holdings.Check(term)
	glyph, style := AccessGlyph(access, true), theme.Plain
	if access == model.AccessDenied && overall == model.AccessAllowed {
		glyph, style = text.Faint("·"), theme.Faint
	}
	names := term.Scopes()
	var tail text.Line
	// Only the ladder of priorities is a choice within a list.
	if term.Kind == scope.KindAnyOf && len(names) > 1 {
		names, tail = names[len(names)-1:], text.Faint(" or a higher priority's")
	}
	parts := make([]text.Line, len(names))
	for i, name := range names {
		if parts[i] = text.Styled(style, name); standsFor != nil {
			parts[i] = text.Styled(style, generalise(name, standsFor))
		}
		if _, held := holdings.Scopes.Holder(name); held && access == model.AccessDenied {
			parts[i] = parts[i].Add(theme.Good, " (held)")
		}
	}
	return text.Concat(glyph, text.Space(1), text.Join(" + ", parts...), tail)
}

// AccessNote explains a lack of access that no single scope accounts for, or is empty.
func AccessNote(identity model.Identity, holdings model.Holdings, denied bool, width int) []text.Line {
	switch {
	case !holdings.Known && holdings.Problem != nil:
		return text.Styled(theme.Warning, "? Access is unknown ("+holdings.Problem.Error()+"). The queue will decide.").Wrap(width, 2)
	case holdings.Problem != nil:
		return Problem(holdings.Problem, width)
	case denied && identity.Anonymous():
		return text.Styled(theme.Warning, SignIn(identity)).Wrap(width, 0)
	}
	return nil
}

func sortedSet(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
