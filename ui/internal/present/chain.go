package present

import (
	"fmt"
	"slices"
	"strings"

	"taskdeck/model/scope"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// maxChains is how many chains of roles are listed before the rest are only counted, as a retrigger may need dozens of scopes.
const maxChains = 3

func chainWords(path scope.Path) string {
	if len(path.Chain) == 0 {
		return "from your credentials, through no role"
	}
	roles := lists.Map(path.Chain, func(link scope.Link) string { return link.Role })
	return "from role " + strings.Join(roles, " → ")
}

// Chains lists the chains of roles that give the user the required scopes. It returns none until the roles have been read into Traced.
func (v *Preview) Chains(required scope.Expr, width int) []text.Line {
	if v.Traced == nil {
		return nil
	}
	_, by := v.Holdings.Check(required)
	var chains []string
	for _, held := range by {
		if path, ok := v.Traced.Path(held); ok && !slices.Contains(chains, chainWords(path)) {
			chains = append(chains, chainWords(path))
		}
	}
	// A single extra chain is listed, since counting it would take a line too.
	if rest := len(chains) - maxChains; rest > 1 {
		chains = append(chains[:maxChains], fmt.Sprintf("and by %d more chains", rest))
	}
	return labelledList("", "", lists.Map(chains, text.Faint), width)
}

// HeldScopesUsed lists the user's scopes that satisfy the required scopes shown in the preview.
func (v *Preview) HeldScopesUsed() (held []string) {
	for _, b := range lists.First(v.blocks, maxBlocks) {
		_, by := v.Holdings.Check(v.required(b))
		held = append(held, by...)
	}
	return sortedSet(held)
}

// Provenance lists HeldScopesUsed with their chains of roles. Commands print this after the preview, which does not wait for the roles.
func (v *Preview) Provenance(width int) (lines []text.Line) {
	label := "Origin"
	for _, held := range v.HeldScopesUsed() {
		if chain := v.Chains(scope.One(held), width); len(chain) > 0 {
			lines = slices.Concat(lines, labelled(label, text.Plain(held), width, 2), chain)
			label = ""
		}
	}
	return lines
}

// Explanation gives a line for each role on the path from an identity to a scope.
func Explanation(who string, path scope.Path, width int) (lines []text.Line) {
	giver := text.Plain(who).Add(theme.Faint, " holds ")
	for _, link := range path.Chain {
		if link.By == scope.Assume+scope.Anonymous && len(lines) == 0 {
			giver = text.Faint("everyone holds ")
		}
		lines = append(lines, text.Concat(text.Space(2), giver, text.Plain(link.By)).Wrap(width, 6)...)
		giver = text.Faint("→ role ").Add(theme.Plain, link.Role).Add(theme.Faint, " gives ")
	}
	return append(lines, text.Concat(text.Space(2), giver, text.Styled(theme.Bold, path.Scope)).Wrap(width, 6)...)
}
