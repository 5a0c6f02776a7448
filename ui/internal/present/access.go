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
			return reachWords[p.Verbs[i].Reach]
		}})
	}
	return columns
}

// projectCell also names the scheduler, if access depends on it.
func projectCell(p model.ProjectAccess) text.Line {
	if p.SchedulerID == "" {
		return text.Plain(p.Project.String())
	}
	return text.Plain(p.Project.String()).Add(theme.Faint, " under "+p.SchedulerID)
}

// ViaRoles names the chain of roles that gives the user a scope.
func ViaRoles(path scope.Path) text.Line { return text.Faint(chainWords(path)) }

// AccessByVerb lists each verb with the user's scopes that allow it in a project, and any scope that is still needed.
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
			// Most verbs are allowed through the same roles. To save rows, a repeated chain becomes "(same roles)".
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

// accessStyles has colours but no glyphs, since a tick or a cross beside a task would be read as the task's result.
var accessStyles = map[model.Access]theme.Style{model.AccessAllowed: theme.Good, model.AccessDenied: theme.Bad, model.AccessUnknown: theme.Warning}

// Access is "allowed", "denied" or "unknown", in its colour.
func Access(access model.Access) text.Line { return text.Styled(accessStyles[access], string(access)) }

var reachWords = map[model.Reach]text.Line{
	model.ReachAll: text.Styled(theme.Good, "yes"), model.ReachSome: text.Styled(theme.Warning, "some"),
	model.ReachNone: text.Faint("no"), model.ReachUnknown: text.Faint("unknown"),
}

// Rights say which verbs the user may use on a set of tasks.
type Rights struct {
	allowed, partly, denied, unknown []model.Verb
}

func rightsBy(reachOf func(model.Verb) model.Reach) Rights {
	verbs := map[model.Reach][]model.Verb{}
	for _, verb := range model.Verbs() {
		reach := reachOf(verb)
		verbs[reach] = append(verbs[reach], verb)
	}
	return Rights{allowed: verbs[model.ReachAll], partly: verbs[model.ReachSome], denied: verbs[model.ReachNone], unknown: verbs[model.ReachUnknown]}
}

// GroupRights are the rights on all the tasks of some groups.
func GroupRights(holdings model.Holdings, groups ...model.Summary) Rights {
	return rightsBy(func(verb model.Verb) (overall model.Reach) {
		for i, group := range groups {
			switch reach := holdings.Reach(verb, group); {
			case reach == model.ReachUnknown:
				return reach
			case i == 0:
				overall = reach
			case reach != overall:
				overall = model.ReachSome
			}
		}
		return overall
	})
}

// TaskRights are the rights on one task.
func TaskRights(holdings model.Holdings, task *model.Task) Rights {
	reaches := map[model.Access]model.Reach{model.AccessAllowed: model.ReachAll, model.AccessDenied: model.ReachNone, model.AccessUnknown: model.ReachUnknown}
	return rightsBy(func(verb model.Verb) model.Reach { return reaches[holdings.Access(verb, &task.Status)] })
}

// Brief sums the rights up for a narrow column, as in "read-only" and "rerun only".
func (r Rights) Brief() text.Line {
	switch {
	case len(r.unknown) > 0:
		return text.Faint("unknown")
	case len(r.partly) > 0:
		return text.Plain("some tasks")
	case len(r.denied) == 0:
		return text.Plain("full")
	case len(r.allowed) == 0:
		return text.Faint("read-only")
	case len(r.allowed) == 1:
		return text.Plain(string(r.allowed[0]) + " only")
	default:
		return text.Plain("can't " + verbList(r.denied, "or"))
	}
}

// Sentence names every verb, as in "you may rerun; you may not cancel or schedule".
func (r Rights) Sentence() string {
	var clauses []string
	if len(r.allowed) > 0 {
		clauses = append(clauses, "you may "+verbList(r.allowed, "and"))
	}
	if len(r.partly) > 0 {
		clauses = append(clauses, "you may "+verbList(r.partly, "and")+" only some tasks")
	}
	if len(r.denied) > 0 {
		clauses = append(clauses, "you may not "+verbList(r.denied, "or"))
	}
	if len(r.unknown) > 0 {
		clauses = append(clauses, "it is not known whether you may "+verbList(r.unknown, "or"))
	}
	return strings.Join(clauses, "; ")
}

// verbList joins verbs as in "rerun, cancel or schedule".
func verbList(verbs []model.Verb, conjunction string) string {
	last := len(verbs) - 1
	if last == 0 {
		return string(verbs[0])
	}
	return model.Join(verbs[:last], ", ") + " " + conjunction + " " + string(verbs[last])
}
