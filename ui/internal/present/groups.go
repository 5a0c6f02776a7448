package present

import (
	"fmt"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var sourceBadges = map[feed.SourceStatus]badge{
	feed.Searching: {"…", theme.Faint}, feed.Answered: {"✓", theme.Good}, feed.Partial: {"◐", theme.Warning},
	feed.Denied: {"✗", theme.Warning}, feed.Unsupported: {"–", theme.Faint}, feed.Failed: {"✗", theme.Bad}, feed.Skipped: {"–", theme.Faint},
}

// Sources says in one line how each source of groups answered. Skipped sources are left out.
func Sources(sources []feed.Source, width int) text.Line {
	var long, short []text.Line
	for _, status := range []feed.SourceStatus{feed.Answered, feed.Partial, feed.Denied, feed.Failed, feed.Unsupported, feed.Searching} {
		var names []feed.SourceName
		for _, source := range sources {
			if source.Status == status {
				names = append(names, source.Name)
			}
		}
		if len(names) == 0 {
			continue
		}
		l := sourceBadges[status]
		glyph := text.Styled(l.style, l.glyph+" ")
		short = append(short, glyph.Add(theme.Faint, model.Join(names, " ")))
		if status != feed.Answered && status != feed.Searching {
			glyph = glyph.Add(l.style, string(status)+": ")
		}
		long = append(long, glyph.Add(theme.Faint, model.Join(names, ", ")))
	}
	full := text.Concat(text.Faint("Found by  "), text.Join("  ", long...))
	if width <= 0 {
		return full
	}
	return text.Fitting(width, full, text.Join("  ", long...), text.Join(" ", short...))
}

// SourceName is a source's name after a glyph for its status.
func SourceName(source feed.Source) text.Line {
	l := sourceBadges[source.Status]
	return text.Styled(l.style, l.glyph).Add(theme.Faint, " "+string(source.Name))
}

// NoGroups says that a list is empty, and why that can be.
func NoGroups(projects model.ProjectFilter) string {
	if len(projects) == 0 {
		return "No groups found. Taskcluster cannot list groups, so taskdeck has to find them."
	}
	return "No groups found in project " + projects.String() + ". Names are case-sensitive; ORG/REPO finds a repository's."
}

// GroupName is a group's title, with what sets it apart.
func GroupName(group model.Summary) text.Line {
	line := text.Plain(group.Name)
	if group.Mark == model.Pinned {
		line = text.Concat(text.Styled(theme.Warning, "★ "), line)
	}
	if group.Superseded {
		line = line.Add(theme.Warning, " superseded")
	}
	return line
}

// GroupCounts gives a group's states, and says if they are not all of it.
func GroupCounts(group model.Summary) text.Line {
	if !group.Complete {
		return briefTotals(GroupResults(group)).Add(theme.Faint, " partial")
	}
	return briefTotals(GroupResults(group))
}

// GroupProjects names those of a group's projects that are chosen, and counts the tasks in others.
func GroupProjects(group model.Summary, chosen model.ProjectFilter) text.Line {
	within, _ := group.Within(chosen)
	line := text.Styled(theme.Queued, projectNames(ProjectsOf(within)))
	if hidden := group.Counts().Total() - within.Counts().Total(); hidden > 0 {
		return line.Add(theme.Faint, fmt.Sprintf(" +%d hidden", hidden))
	}
	return line
}

// ProjectsOf lists a group's projects as they are shown.
func ProjectsOf(group model.Summary) (names []string) {
	for _, project := range group.Projects {
		names = append(names, group.Project(project).String())
	}
	return names
}

// projectNames writes projects with their shared parent once, as in app/{test,deploy}.
func projectNames(names []string) string {
	parent := SharedParent(names)
	if parent == "" || len(names) == 1 {
		return strings.Join(names, ", ")
	}
	names = slices.Clone(names)
	for i := range names {
		names[i] = names[i][len(parent):]
	}
	return parent + "{" + strings.Join(names, ",") + "}"
}

// SharedParent is the path, with its final slash, that the projects are all below.
func SharedParent(names []string) string {
	if len(names) == 0 {
		return ""
	}
	parent := names[0]
	for _, name := range names {
		for !strings.HasPrefix(name, parent) {
			parent = parent[:len(parent)-1]
		}
	}
	return parent[:strings.LastIndex(parent, "/")+1]
}

// Project is a task's project, and for an inferred one what is stored.
func Project(project model.Project) text.Line {
	line := text.Styled(theme.Queued, project.String())
	if project.Inferred {
		return line.Add(theme.Faint, " · inferred; scopes go by its projectId, none")
	}
	return line
}
