package present

import (
	"fmt"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/scope"
	"taskdeck/model/session"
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
	if rest, ok := strings.CutSuffix(name, "-in-queue:"+task.Pool); ok {
		return rest + "-in-queue:<pool>"
	}
	return name
}

// ScopeView says how much of an expression to spell out.
type ScopeView struct {
	// StandsFor is a task whose ids give way to placeholders, as it stands for others.
	StandsFor *model.Task
	// Folded, if set, replaces all but the first of the alternatives, and most of a long list.
	Folded string
}

// foldedTerms is how much of a long list stays.
const foldedTerms = 4

// Scopes shows all that the queue requires for a call, which of it is met, and with what.
func Scopes(required scope.Expr, holdings model.Holdings, view ScopeView, width int) (lines []text.Line) {
	access, by := holdings.Check(required)
	terms, joiner, kept := slices.Clone(required.Terms), "       and", foldedTerms
	switch required.Kind {
	case scope.KindAnyOf:
		terms, joiner, kept = model.Ways(required), "        or", 1
	case scope.KindScope:
		terms = []scope.Expr{required}
	default:
	}
	var folded []text.Line
	if view.Folded != "" && view.StandsFor != nil && len(terms) > kept+1 {
		// What decides the answer stays in view.
		decides := func(term scope.Expr) bool { own, _ := holdings.Check(term); return own == access }
		terms = slices.Concat(slices.DeleteFunc(slices.Clone(terms), func(t scope.Expr) bool { return !decides(t) }), slices.DeleteFunc(terms, decides))
		rest := fmt.Sprintf("%d more", len(terms)-kept)
		if required.Kind == scope.KindAnyOf {
			rest = fmt.Sprintf("%d other ways", len(terms)-kept) + map[model.Access]string{model.AccessDenied: ", none held"}[access]
		}
		terms, by, folded = terms[:kept], by[:min(len(by), foldedTerms)], labelled(joiner, text.Faint(rest+" ("+view.Folded+")"), width, 2)
	}
	label := "  Requires"
	for _, term := range terms {
		lines = append(lines, labelled(label, termLine(term, holdings, access, view.StandsFor), width, 2)...)
		label = joiner
	}
	lines = append(lines, folded...)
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
		names, tail = names[len(names)-1:], text.Faint(" (or higher)")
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
	case denied && identity.Source == session.FromProfile && identity.As == "":
		return widening(identity).Wrap(width, 0)
	}
	return nil
}

func widening(identity model.Identity) text.Line {
	return text.Faint("If your account has a missing scope, widen your sign-in: taskdeck login --root-url " +
		string(identity.RootURL) + " --scope default --scope SCOPE")
}
