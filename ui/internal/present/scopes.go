package present

import (
	"fmt"
	"strings"

	"taskdeck/model"
	"taskdeck/model/scope"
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

func heldLines(held []string, width int) []text.Line {
	return labelledList("  You hold", andLabel, lists.Map(held, text.Plain), width)
}

// withPlaceholders replaces the task's id, group or pool at the end of a scope with a placeholder, such as <task>.
func withPlaceholders(name string, task *model.Task) string {
	group, id := string(task.GroupID), string(task.ID)
	for _, suffix := range []struct{ actual, placeholder string }{
		{"/" + group + "/" + id, "/<group>/<task>"},
		{"/" + group, "/<group>"},
		{":" + id, ":<task>"},
		{"-in-queue:" + task.Pool, "-in-queue:<pool>"},
	} {
		if start, ok := strings.CutSuffix(name, suffix.actual); ok {
			return start + suffix.placeholder
		}
	}
	return name
}

// ScopeView says how much of an expression to spell out.
type ScopeView struct {
	// StandsFor, if set, is the task used as an example for several. Its ids are shown as placeholders, such as <task>.
	StandsFor *model.Task
	// Folded, if set, shortens a long list of scopes, and is the hint shown for the rest, such as "press tab to see them". It needs StandsFor.
	Folded string
}

// foldedTerms is how many terms a folded list of required or held scopes still shows. A folded list of alternatives shows only one.
const foldedTerms = 4

// Scopes shows the scopes that a call requires, marks each as held or missing, and names the held scopes that satisfy them.
func Scopes(required scope.Expr, holdings model.Holdings, view ScopeView, width int) []text.Line {
	access, by := holdings.Check(required)
	terms := required.Terms
	joiner, termsShown := andLabel, foldedTerms
	switch required.Kind {
	case scope.KindAllOf:
	case scope.KindAnyOf:
		terms = model.Ways(required)
		joiner, termsShown = orLabel, 1
	case scope.KindScope:
		terms = []scope.Expr{required}
	}
	var folded []text.Line
	if view.Folded != "" && view.StandsFor != nil && len(terms) > termsShown+1 {
		// The terms that explain the access, such as the missing ones of a denied call, go first to stay in view.
		terms = matchingFirst(terms, func(term scope.Expr) bool {
			termAccess, _ := holdings.Check(term)
			return termAccess == access
		})
		rest := fmt.Sprintf("%d more", len(terms)-termsShown)
		if required.Kind == scope.KindAnyOf {
			rest = fmt.Sprintf("%d other ways", len(terms)-termsShown)
			if access == model.AccessDenied {
				rest += ", none held"
			}
		}
		terms = terms[:termsShown]
		by = lists.First(by, foldedTerms)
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

// termLine shows one term of an expression, and whether it is held. overall is the access that the whole expression gets.
// A missing term of an allowed expression is faint, since the call does not need it.
func termLine(term scope.Expr, holdings model.Holdings, overall model.Access, standsFor *model.Task) text.Line {
	access, _ := holdings.Check(term)
	style := theme.Plain
	if access == model.AccessDenied && overall == model.AccessAllowed {
		style = theme.Faint
	}
	names := term.Scopes()
	var tail text.Line
	// A nested AnyOf is always a choice of priorities, from highest to lowest. Only the lowest is shown.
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

// briefScopes shows the scope that an allowed call requires and the held scope that satisfies it, in one line if they fit.
// Several required scopes are only counted. The ids of standsFor, which may be nil, are shown as placeholders such as <task>.
func briefScopes(required scope.Expr, holdings model.Holdings, standsFor *model.Task, width int) []text.Line {
	line := func(needs, holds string) text.Line {
		return text.Faint("  Needs ").Add(theme.Plain, needs).Add(theme.Faint, " · you hold ").Add(theme.Plain, holds)
	}
	used := scopesThatSatisfy(required, holdings)
	switch {
	case len(used) == 0:
		return []text.Line{text.Faint("  Needs no scope")}
	case len(used) > 1:
		return line(model.Count(len(used), "scope"), "them all").Wrap(width, 4)
	}
	held, _ := holdings.Scopes.Holder(used[0])
	needs := used[0]
	if standsFor != nil {
		needs = withPlaceholders(needs, standsFor)
	}
	if held == used[0] {
		return line(needs, "it").Wrap(width, 4)
	}
	forms := []text.Line{line(needs, held)}
	// In the shorter forms, "…" replaces most of the prefix that the two scopes share: first in the held scope, and then in both.
	stem := strings.TrimSuffix(held, "*")
	if at := strings.LastIndexAny(strings.TrimRight(stem, "/:"), "/:"); at > 0 && strings.HasPrefix(needs, stem) {
		forms = append(forms, line(needs, "…"+held[at:]))
		if lastColon := strings.LastIndex(needs[:at], ":"); lastColon > 0 && needs[at] == '/' {
			forms = append(forms, line(needs[:lastColon+1]+"…"+needs[at:], "…"+held[at:]))
		}
	}
	for _, form := range forms {
		if width <= 0 || form.Width() <= width {
			return []text.Line{form}
		}
	}
	return forms[0].Wrap(width, 4)
}

// scopesThatSatisfy lists the scopes of an allowed expression that the call relies on. From an AnyOf it takes the first alternative that is held.
func scopesThatSatisfy(required scope.Expr, holdings model.Holdings) (used []string) {
	switch required.Kind {
	case scope.KindScope:
		used = []string{required.Scope}
	case scope.KindAllOf:
		for _, term := range required.Terms {
			used = append(used, scopesThatSatisfy(term, holdings)...)
		}
	case scope.KindAnyOf:
		for _, way := range model.Ways(required) {
			if access, _ := holdings.Check(way); access == model.AccessAllowed {
				return scopesThatSatisfy(way, holdings)
			}
		}
	}
	return sortedSet(used)
}
