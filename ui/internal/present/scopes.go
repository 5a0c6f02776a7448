package present

import (
	"fmt"
	"strings"

	"taskdeck/model"
	"taskdeck/model/scope"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

const labelWidth = 12

// labelled puts content beside a label. Long content, such as a scope, is wrapped and never cut, and its later lines
// are indented by hang more cells.
func labelled(label string, content text.Line, width, hang int) []text.Line {
	return text.Concat(text.Faint(label).Pad(labelWidth), content).Wrap(width, labelWidth+hang)
}

// The labels that continue a list of scopes.
const (
	andLabel = "       and"
	orLabel  = "        or"
)

// labelledList puts the first item beside one label, and each later item beside another.
func labelledList(label, laterLabel string, items []text.Line, width int) (lines []text.Line) {
	for _, item := range items {
		lines = append(lines, labelled(label, item, width, 2)...)
		label = laterLabel
	}
	return lines
}

// heldLines lists the held scopes that meet a requirement.
func heldLines(held []string, width int) []text.Line {
	return labelledList("  You hold", andLabel, lists.Map(held, text.Plain), width)
}

// withPlaceholders puts placeholders for a task's ids in one of its scopes.
func withPlaceholders(name string, task *model.Task) string {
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
	// StandsFor, if set, is a task that represents several. Its ids are shown as placeholders.
	StandsFor *model.Task
	// Folded, if set, hides all but the first of the alternatives, and most of a long list. Its text tells the user
	// where to see the rest.
	Folded string
}

// foldedTerms is how many terms of a long list are still shown when it is folded.
const foldedTerms = 4

// Scopes shows all that the queue requires for a call, which of it is met, and with what.
func Scopes(required scope.Expr, holdings model.Holdings, view ScopeView, width int) []text.Line {
	access, by := holdings.Check(required)
	terms := required.Terms
	joiner, kept := andLabel, foldedTerms
	switch required.Kind {
	case scope.KindAllOf:
	case scope.KindAnyOf:
		terms = model.Ways(required)
		joiner, kept = orLabel, 1
	case scope.KindScope:
		terms = []scope.Expr{required}
	}
	var folded []text.Line
	if view.Folded != "" && view.StandsFor != nil && len(terms) > kept+1 {
		// The terms that decide the access go first, so that they stay in view.
		terms = matchingFirst(terms, func(term scope.Expr) bool {
			own, _ := holdings.Check(term)
			return own == access
		})
		rest := fmt.Sprintf("%d more", len(terms)-kept)
		if required.Kind == scope.KindAnyOf {
			rest = fmt.Sprintf("%d other ways", len(terms)-kept)
			if access == model.AccessDenied {
				rest += ", none held"
			}
		}
		terms = terms[:kept]
		by = by[:min(len(by), foldedTerms)]
		folded = labelled(joiner, text.Faint(rest+" ("+view.Folded+")"), width, 2)
	}
	termLines := lists.Map(terms, func(term scope.Expr) text.Line { return termLine(term, holdings, access, view.StandsFor) })
	lines := append(labelledList("  Requires", joiner, termLines, width), folded...)
	if access == model.AccessAllowed {
		lines = append(lines, heldLines(by, width)...)
	} else if nearest := holdings.Nearest(required); access == model.AccessDenied && nearest != "" {
		lines = append(lines, labelled("  You hold", text.Plain(nearest).Add(theme.Faint, " (closest)"), width, 2)...)
	} else if access == model.AccessDenied {
		lines = append(lines, labelled("  You hold", text.Faint("nothing like it"), width, 0)...)
	}
	return lines
}

// termLine shows one term of an expression, and whether it is held. Overall is the access that the whole expression
// gets. If that is allowed, a term that is not held is faint, since it is not needed.
func termLine(term scope.Expr, holdings model.Holdings, overall model.Access, standsFor *model.Task) text.Line {
	access, _ := holdings.Check(term)
	style := theme.Plain
	if access == model.AccessDenied && overall == model.AccessAllowed {
		style = theme.Faint
	}
	names := term.Scopes()
	var tail text.Line
	// The only AnyOf within a list is that of the priorities, of which the lowest is shown.
	if term.Kind == scope.KindAnyOf && len(names) > 1 {
		names = names[len(names)-1:]
		tail = text.Faint(" (or higher)")
	}
	if access == model.AccessAllowed {
		tail = tail.Add(theme.Good, " (held)")
	} else if overall == model.AccessDenied {
		tail = tail.Add(theme.Bad, " (missing)")
	}
	parts := make([]text.Line, len(names))
	for i, name := range names {
		shown := name
		if standsFor != nil {
			shown = withPlaceholders(name, standsFor)
		}
		parts[i] = text.Styled(style, shown)
		if _, held := holdings.Scopes.Holder(name); held && access == model.AccessDenied {
			parts[i] = parts[i].Add(theme.Good, " (held)")
		}
	}
	return text.Concat(text.Join(" + ", parts...), tail)
}

// accessNote says that the held scopes could not be read or, if a call is denied, how signing in may help. Otherwise
// it is empty.
// signInKey is as in Hints.
func accessNote(identity model.Identity, holdings model.Holdings, denied bool, signInKey string, width int) []text.Line {
	switch {
	case !holdings.Known && holdings.Problem != nil:
		return text.Styled(theme.Warning, "! Access is unknown ("+holdings.Problem.Error()+"). The queue will decide.").Wrap(width, 2)
	case holdings.Problem != nil && signInKey == "":
		return CommandProblem(holdings.Problem, width)
	case holdings.Problem != nil:
		return Problem(holdings.Problem, width)
	case denied && identity.Anonymous() && identity.As == "" && signInKey != "":
		return text.Styled(theme.Warning, "You are not signed in. Press "+signInKey+" to sign in.").Wrap(width, 0)
	case denied && identity.Anonymous():
		return text.Styled(theme.Warning, SignInHint(identity)).Wrap(width, 0)
	case denied && identity.Source == session.FromProfile && identity.As == "" && signInKey != "":
		return text.Faint("If your account has gained a missing scope since you signed in, press "+signInKey+" to sign in again.").Wrap(width, 0)
	case denied && identity.Source == session.FromProfile && identity.As == "":
		return widenSignInHint(identity).Wrap(width, 0)
	}
	return nil
}

func widenSignInHint(identity model.Identity) text.Line {
	return text.Faint("If your account has a missing scope, widen your sign-in: taskdeck login --root-url " +
		string(identity.RootURL) + " --scope default --scope SCOPE")
}
