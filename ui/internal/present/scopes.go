package present

import (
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

// Scopes shows every way in which the queue allows a verb, which are met, and
// with what. For a task that stands for others, placeholders replace its ids.
func Scopes(verb model.Verb, holdings model.Holdings, status *model.Status, forOthers bool, width int) (lines []text.Line) {
	pattern := *status
	if forOthers {
		pattern.ID, pattern.GroupID = "<task>", "<group>"
	}
	required, shown := verb.Required(status), verb.Required(&pattern)
	access, by := holdings.Check(required)
	// The project's scope is the shortest, and leads unless it is that of project none.
	order := []int{1, 0, 2}
	if status.ProjectID == model.NoProject {
		order = []int{0, 2, 1}
	}
	label := "  Requires"
	for _, i := range order {
		lines = append(lines, labelled(label, alternative(holdings, access, required.Terms[i], shown.Terms[i]), width, 2)...)
		label = "        or"
	}
	switch nearest := holdings.Nearest(verb, status); {
	case access == model.AccessAllowed:
		lines = append(lines, labelled("  You hold", text.Plain(strings.Join(by, " + ")), width, 0)...)
	case access == model.AccessDenied && nearest != "":
		lines = append(lines, labelled("  Nearest", text.Plain(nearest), width, 0)...)
	case access == model.AccessDenied:
		lines = append(lines, labelled("  Nearest", text.Faint("you hold no scope to act on any task"), width, 0)...)
	}
	return lines
}

func alternative(holdings model.Holdings, overall model.Access, required, shown scope.Expr) text.Line {
	access, _ := holdings.Check(required)
	glyph, style := AccessGlyph(access, true), theme.Plain
	if access == model.AccessDenied && overall == model.AccessAllowed {
		glyph, style = text.Faint("·"), theme.Faint
	}
	names := shown.Scopes()
	parts := make([]text.Line, len(names))
	for i, name := range required.Scopes() {
		parts[i] = text.Styled(style, names[i])
		if _, held := holdings.Scopes.Holder(name); held && access == model.AccessDenied {
			parts[i] = parts[i].Add(theme.Good, " (held)")
		}
	}
	return text.Concat(glyph, text.Space(1), text.Join(" + ", parts...))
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
