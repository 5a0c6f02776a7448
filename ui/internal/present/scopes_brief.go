package present

import (
	"strings"

	"taskdeck/model"
	"taskdeck/model/scope"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// briefScopes sets the scope that an allowed call requires against the held scope that satisfies it, in one line if it can.
// Several scopes are only counted. standsFor is as in ScopeView.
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
	whole := line(needs, held)
	forms := []text.Line{whole}
	// The two scopes begin alike, so the held one may leave out all but the last level that they share.
	stem := strings.TrimSuffix(held, "*")
	if at := strings.LastIndexAny(strings.TrimRight(stem, "/:"), "/:"); at > 0 && strings.HasPrefix(needs, stem) {
		forms = append(forms, line(needs, "…"+held[at:]))
		if action := strings.LastIndex(needs[:at], ":"); action > 0 && needs[at] == '/' {
			forms = append(forms, line(needs[:action+1]+"…"+needs[at:], "…"+held[at:]))
		}
	}
	for _, form := range forms {
		if width <= 0 || form.Width() <= width {
			return []text.Line{form}
		}
	}
	return whole.Wrap(width, 4)
}

// scopesThatSatisfy lists the required scopes by which an allowed expression is met. Of alternatives it takes the first that is held.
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
