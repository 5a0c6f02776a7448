package present

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/scope"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var grantStyles = map[action.Outcome]theme.Style{action.Done: theme.Good, action.Denied: theme.Bad, action.Failed: theme.Bad, action.Unknown: theme.Warning}

func grantTally(steps []grant.Step) text.Line {
	var parts []text.Line
	counts := grant.Tally(steps)
	for _, outcome := range []action.Outcome{action.Planned, action.Done, action.Skipped, action.Denied, action.Failed, action.Unknown} {
		if n := counts[outcome]; n > 0 {
			parts = append(parts, text.Styled(grantStyles[outcome], fmt.Sprintf("%d %s", n, outcome)))
		}
	}
	if len(parts) == 0 {
		return text.Plain("nothing to change")
	}
	return text.Join(" · ", parts...)
}

func grantStep(step grant.Step, width int) []text.Line {
	title := text.Join(" · ", text.Styled(theme.Bold, Capitalize(string(step.Write))+" "+step.String()),
		text.Styled(grantStyles[step.Outcome], string(step.Outcome)), text.Faint(step.Detail)).Wrap(width, 2)
	added := lists.FlatMap(step.Add, func(name string) []text.Line { return text.Styled(theme.Good, "  + "+name).Wrap(width, 4) })
	removed := lists.FlatMap(step.Remove, func(name string) []text.Line { return text.Styled(theme.Bad, "  - "+name).Wrap(width, 4) })
	return slices.Concat(title, added, removed)
}

// GrantCaveats lists the limits of a grant's preview: what could not be read, and whether its rules are only a proposal.
func GrantCaveats(plan *grant.Plan) (caveats []string) {
	if plan.Rules == grant.RFC99 {
		caveats = append(caveats, "this is a what-if: no deployment enforces the rules of RFC 99")
	}
	if !plan.Holdings.Known {
		caveats = append(caveats, "your scopes cannot be read, so the auth service will decide")
	}
	if plan.RolesProblem != nil {
		caveats = append(caveats, "effects and cycles through other roles are not known, and less may be required: "+plan.RolesProblem.Error())
	}
	return caveats
}

// GrantPreview shows, for each role or client, the scopes to add and remove, the scopes needed to do that, and who gains or loses access.
func GrantPreview(plan *grant.Plan, who model.Identity, width int) (lines []text.Line) {
	warn := func(indent string, warnings []string) {
		for _, words := range warnings {
			lines = append(lines, text.Styled(theme.Warning, indent+"! "+words).Wrap(width, len(indent)+2)...)
		}
	}
	for _, entry := range plan.Entries {
		lines = append(lines, grantStep(entry.Step, width)...)
		label := "  Requires"
		for _, term := range entry.Required.Terms {
			ways := []scope.Expr{term}
			if term.Kind == scope.KindAnyOf {
				ways = term.Terms
			}
			overall, _ := entry.Holdings.Check(term)
			wayLines := lists.Map(ways, func(way scope.Expr) text.Line { return termLine(way, entry.Holdings, overall, nil) })
			lines = append(lines, labelledList(label, orLabel, wayLines, width)...)
			label = andLabel
		}
		lines = append(lines, heldLines(entry.SatisfiedBy, width)...)
		label = "  Effect"
		if entry.Outcome == action.Denied {
			label = "  If done"
		}
		if len(entry.Effects) == 0 && plan.Roles != nil && entry.Outcome != action.Skipped {
			lines = append(lines, labelled(label, text.Faint("none on rerun, cancel, schedule or hooks; other scopes are not judged"), width, 2)...)
		}
		lines = append(lines, labelledList(label, "", lists.Map(entry.Effects, grantEffect), width)...)
		warn("  ", entry.Warnings)
		lines = append(lines, text.Line{})
	}
	warn("", GrantCaveats(plan))
	// A sign-in is suggested only if the user lacks scopes now. It would not help if the plan itself takes a needed scope
	// away from the user, or if only the proposed rules of RFC 99 require the scope.
	lacking := slices.ContainsFunc(plan.Entries, func(entry grant.Entry) bool {
		access, _ := plan.Holdings.Check(entry.Required)
		return access == model.AccessDenied
	})
	if lacking && plan.Rules == grant.Deployed {
		lines = append(lines, accessNote(who, plan.Holdings, lacking, "", width)...)
	}
	return append(lines, grantTally(plan.Steps()))
}

// grantEffect says which roles or clients gain or lose an ability.
func grantEffect(effect grant.Effect) text.Line {
	const mostNamed = 4
	ids := lists.Map(lists.First(effect.Who, mostNamed), func(who grant.Target) string { return who.ID })
	who, verb := string(effect.Who[0].Kind), "lose"
	if effect.Gained {
		verb = "gain"
	}
	if len(ids) > 1 {
		who += "s"
	} else {
		verb += "s"
	}
	who += " " + strings.Join(ids, ", ")
	if rest := len(effect.Who) - mostNamed; rest > 0 {
		who += " and " + model.Count(rest, "other")
	}
	return text.Plain(fmt.Sprintf("%s %s %s on %s %s", who, verb, effect.Action, effect.Extent, effect.Name))
}

// GrantRecord shows what a grant changed, and who made it where, when and why.
func GrantRecord(op *grant.Operation, now time.Time, width int) []text.Line {
	steps := lists.FlatMap(op.Steps, func(step grant.Step) []text.Line { return grantStep(step, width) })
	return Sections(steps, grantFacts(op, now, width))
}

func grantFacts(op *grant.Operation, now time.Time, width int) []text.Line {
	title := text.Join(" · ", text.Styled(theme.Bold, "Grant"), grantTally(op.Steps), text.Faint(op.ID)).Wrap(width, 2)
	return append(title, journalFacts(width, []fact{
		{"Of", op.Subject}, {"By", cmp.Or(op.ClientID, "no named client") + " on " + op.RootURL.Host()}, {"When", journalTime(op.Time, now)}, {"Note", op.Note},
	})...)
}

// RevertHint says how to undo a grant, or is empty if it changed nothing.
func RevertHint(op *grant.Operation, width int) []text.Line {
	if len(op.Inverse().Changes) == 0 {
		return nil
	}
	return text.Faint("To undo it: ").Add(theme.Plain, "taskdeck grant --revert "+op.ID).Wrap(width, 2)
}
