package present

import (
	"strconv"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/scope"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Credentials says whose access is shown, and for how long it lasts.
func Credentials(i model.Identity, now time.Time) text.Line {
	switch {
	case i.As != "":
		return text.Plain("A preview of what the "+holderKind(i)+" ").Add(theme.Bold, i.As).Add(theme.Plain, " may do. Nothing can be sent.")
	case i.Anonymous():
		return text.Plain("You are not signed in, and hold what everyone does.")
	}
	expiry := text.Faint("no expiry is known")
	if i.Expires.After(now) {
		expiry = text.Plain("they expire " + RelativeTime(i.Expires, now) + i.Expires.UTC().Format(" (2 Jan 15:04 UTC)"))
	} else if !i.Expires.IsZero() {
		expiry = text.Styled(theme.Bad, "they expired "+RelativeTime(i.Expires, now))
	}
	return text.Join(" · ", text.Styled(theme.Bold, Who(i)), text.Faint("credentials: "+string(i.Source)), expiry)
}

// AccessColumns are the columns of a table with a row for each project and a column for each verb.
func AccessColumns() []table.Column[model.ProjectAccess] {
	type column = table.Column[model.ProjectAccess]
	columns := []column{
		{Title: "PROJECT", Width: 10, Flex: 1, MaxWidth: 60, Cell: projectCell},
		{Title: "GROUPS ", Width: 7, AlignRight: true, MinTableWidth: 60, Cell: func(p model.ProjectAccess) text.Line { return text.Faint(strconv.Itoa(p.Groups) + " ") }},
	}
	for i, verb := range model.Verbs() {
		columns = append(columns, column{Title: strings.ToUpper(string(verb)), Width: max(len(verb), len("unknown")), Cell: func(p model.ProjectAccess) text.Line {
			return Reach(p.Verbs[i].Reach)
		}})
	}
	return columns
}

// projectCell names a project, and its scheduler where access depends on that.
func projectCell(p model.ProjectAccess) text.Line {
	if p.SchedulerID == "" {
		return text.Plain(p.Project.String())
	}
	return text.Plain(p.Project.String()).Add(theme.Faint, " under "+p.SchedulerID)
}

// ViaRoles names the roles on the way to a scope.
func ViaRoles(path scope.Path) text.Line { return text.Faint(chainWords(path)) }

// AccessByVerb gives, for each verb, the held scopes that allow it and the scope that is still needed.
// via returns the roles that a held scope comes from, or an empty line if they are not known.
func AccessByVerb(p model.ProjectAccess, via func(held string) text.Line, width int) (lines []text.Line) {
	var lastChain string
	for _, v := range p.Verbs {
		label := text.Plain(string(v.Verb)).Pad(labelWidth)
		add := func(content text.Line) {
			lines = append(lines, text.Concat(label, content).Wrap(width, labelWidth+2)...)
			label = text.Space(labelWidth)
		}
		for _, held := range v.By {
			add(text.Styled(theme.Good, "allowed by ").Add(theme.Plain, held))
			// Most verbs come from the same roles, so a repeated chain is only noted, to save rows.
			if chain := via(held); chain.String() != lastChain && !chain.Empty() {
				add(chain)
				lastChain = chain.String()
			} else if !chain.Empty() {
				lines[len(lines)-1] = text.Fitting(width, lines[len(lines)-1].Add(theme.Faint, " (same roles)"), lines[len(lines)-1])
			}
		}
		if v.Reach == model.ReachSome {
			add(text.Faint("some tasks only; all need ").Add(theme.Plain, v.Needs))
		} else if v.Reach != model.ReachAll {
			add(text.Faint("needs ").Add(theme.Plain, v.Needs))
		}
	}
	return lines
}
