// Package present is the wording that screens and commands share.
package present

import (
	"cmp"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

const day = 24 * time.Hour

// Rough writes a duration in its largest unit, as in 45s, 12m, 3h and 2d.
func Rough(d time.Duration) string {
	switch d = max(0, d); {
	case d < time.Minute:
		return fmt.Sprintf("%ds", d/time.Second)
	case d < time.Hour:
		return fmt.Sprintf("%dm", d/time.Minute)
	case d < 2*day:
		return fmt.Sprintf("%dh", d/time.Hour)
	case d < 730*day:
		return fmt.Sprintf("%dd", d/day)
	default:
		return fmt.Sprintf("%dy", d/(365*day))
	}
}

// Elapsed writes a duration in two units, as in 3m12s and 1h05m.
func Elapsed(d time.Duration) string {
	switch {
	case d < time.Minute || d >= 100*time.Hour:
		return Rough(d)
	case d < time.Hour:
		return fmt.Sprintf("%dm%02ds", d/time.Minute, d%time.Minute/time.Second)
	default:
		return fmt.Sprintf("%dh%02dm", d/time.Hour, d%time.Hour/time.Minute)
	}
}

// Relative writes a time as "3h ago" or "in 20m".
func Relative(t, now time.Time) string {
	switch {
	case t.IsZero():
		return ""
	case t.After(now.Add(time.Second)):
		return "in " + Rough(t.Sub(now))
	default:
		return Rough(now.Sub(t)) + " ago"
	}
}

// Age is the time since t, or "" if that is not known.
func Age(t, now time.Time) string {
	if t.IsZero() {
		return ""
	}
	return Rough(now.Sub(t))
}

// Capital begins a text with a capital letter.
func Capital(s string) string {
	first, size := utf8.DecodeRuneInString(s)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + s[size:]
}

// Deployment names where an identity acts.
func Deployment(i model.Identity) string {
	if i.Demo != "" {
		return "demo"
	}
	return i.RootURL.Host()
}

// Who names an identity.
func Who(i model.Identity) string {
	if i.Source == model.FromProxy {
		return "this task"
	}
	return cmp.Or(i.ClientID, "anonymous")
}

// SignIn tells someone without credentials how to get some.
func SignIn(i model.Identity) string {
	if i.Demo != "" {
		return "You have no credentials. Start the demo with --demo=developer to act."
	}
	return "You have no credentials. To sign in: export TASKCLUSTER_ROOT_URL=" + string(i.RootURL) + "; " + model.SignIn
}

// Problem words an error as its cause and, if it has one, the next step.
func Problem(err error, width int) []text.Line {
	fault := model.AsFault(err)
	lines := text.Styled(theme.Bad, "✗ "+fault.Cause).Wrap(width, 2)
	if fault.Advice != "" {
		lines = append(lines, text.Plain("  "+fault.Advice).Wrap(width, 2)...)
	}
	return lines
}

// Sources says in one line how each source of groups answered.
func Sources(sources []feed.Source) text.Line {
	parts := make([]text.Line, len(sources))
	for i, source := range sources {
		parts[i] = SourceName(source)
		if source.Status != feed.Answered && source.Status != feed.Searching {
			parts[i] = parts[i].Add(theme.Faint, " "+string(source.Status))
		}
	}
	return text.Join("  ", parts...)
}

// SourceName is a source's name after a glyph for its status.
func SourceName(source feed.Source) text.Line {
	glyph := map[feed.SourceStatus]text.Line{
		feed.Searching: text.Faint("…"), feed.Answered: text.Styled(theme.Good, "✓"), feed.Partial: text.Styled(theme.Warning, "◐"),
		feed.Denied: text.Styled(theme.Warning, "✗"), feed.Unsupported: text.Faint("–"), feed.Failed: text.Styled(theme.Bad, "✗"),
	}[source.Status]
	return glyph.Add(theme.Faint, " "+string(source.Name))
}

// NoGroups says that a list is empty, and why that can be.
func NoGroups(projects model.ProjectFilter) string {
	if len(projects) == 0 {
		return "No groups found. Taskcluster cannot list groups, so taskdeck has to find them."
	}
	return "No groups found in project " + projects.String() + ". Names are case-sensitive, and most public tasks have project none."
}

// GroupProjects names those of a group's projects that are chosen, and counts the tasks in others.
func GroupProjects(group model.Summary, chosen model.ProjectFilter) text.Line {
	within, _ := group.Within(chosen)
	line := text.Styled(theme.Queued, projectNames(within.Projects))
	if hidden := group.Counts().Total() - within.Counts().Total(); hidden > 0 {
		return line.Add(theme.Faint, fmt.Sprintf(" +%d hidden", hidden))
	}
	return line
}

// projectNames is brief, as in app/{test,deploy}.
func projectNames(projects []model.ProjectCounts) string {
	ids := make([]model.ProjectID, len(projects))
	for i, project := range projects {
		ids[i] = project.ID
	}
	parent := SharedParent(ids)
	if parent == "" || len(ids) == 1 {
		return model.Join(ids, ", ")
	}
	for i := range ids {
		ids[i] = ids[i][len(parent):]
	}
	return parent + "{" + model.Join(ids, ",") + "}"
}

// SharedParent is the path, with its final slash, that the projects are all below.
func SharedParent(ids []model.ProjectID) string {
	if len(ids) == 0 {
		return ""
	}
	parent := string(ids[0])
	for _, id := range ids {
		for !strings.HasPrefix(string(id), parent) {
			parent = parent[:len(parent)-1]
		}
	}
	return parent[:strings.LastIndex(parent, "/")+1]
}
