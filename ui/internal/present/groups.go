package present

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/lists"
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
		withStatus := lists.Matching(sources, func(source feed.Source) bool { return source.Status == status })
		names := lists.Map(withStatus, func(source feed.Source) feed.SourceName { return source.Name })
		if len(names) == 0 {
			continue
		}
		glyph := sourceBadges[status].with("")
		short = append(short, glyph.Add(theme.Faint, model.Join(names, " ")))
		if status != feed.Answered && status != feed.Searching {
			glyph = glyph.Add(sourceBadges[status].style, string(status)+": ")
		}
		long = append(long, glyph.Add(theme.Faint, model.Join(names, ", ")))
	}
	full := text.Concat(text.Faint("Found by  "), text.Join("  ", long...))
	return text.Fitting(width, full, text.Join("  ", long...), text.Join(" ", short...))
}

// SignInAdvice is a sentence for an anonymous user whom some sources denied. Otherwise it is empty.
// It says "may", because not every role has those scopes.
func SignInAdvice(sources []feed.Source, identity model.Identity) string {
	if identity.Anonymous() && slices.ContainsFunc(sources, func(source feed.Source) bool { return source.Status == feed.Denied }) {
		return "Signing in may find more groups, from the sources that are denied."
	}
	return ""
}

// SourceName is a source's name after a glyph for its status.
func SourceName(source feed.Source) text.Line {
	return sourceBadges[source.Status].alone().Add(theme.Faint, " "+string(source.Name))
}

// NoGroups says that a list is empty, and why that can be.
func NoGroups(projects model.ProjectFilter) string {
	if len(projects) == 0 {
		return "No groups found. Taskcluster cannot list groups, so taskdeck has to find them."
	}
	return "No groups found in project " + projects.String() + ". Names are case-sensitive; ORG/REPO finds a repository's."
}

// GroupName is a group's title, marked if the group is pinned or superseded.
func GroupName(group model.Summary) text.Line {
	line := text.Plain(cmp.Or(group.Subject, group.Name))
	if group.Mark == model.Pinned {
		line = text.Concat(text.Styled(theme.Warning, "★ "), line)
	}
	if group.Superseded {
		line = line.Add(theme.Warning, " superseded")
	}
	if group.Subject != "" {
		line = line.Add(theme.Faint, " · "+group.Name)
	}
	return line
}

// GroupCounts counts a group's results in glyphs, and adds "partial" if not all of the group has been read.
func GroupCounts(group model.Summary) text.Line {
	line := text.Join(" ", lists.Map(GroupResults(group).occurring(), func(c resultCount) text.Line { return c.withCount(c.count) })...)
	if !group.Complete {
		return line.Add(theme.Faint, " partial")
	}
	return line
}

// GroupProjects names the chosen projects that a group has, and counts its tasks in other projects.
func GroupProjects(group model.Summary, chosen model.ProjectFilter) text.Line {
	within, _ := group.Within(chosen)
	line := text.Styled(theme.Queued, projectNames(ProjectsOf(within)))
	if hidden := group.Counts().Total() - within.Counts().Total(); hidden > 0 {
		return line.Add(theme.Faint, fmt.Sprintf(" +%d hidden", hidden))
	}
	return line
}

// ProjectsOf lists a group's projects as they are shown.
func ProjectsOf(group model.Summary) []string {
	return lists.Map(group.Projects, func(project model.ProjectCounts) string { return group.Project(project).String() })
}

// projectNames writes projects with their shared parent once, as in app/{test,deploy}.
func projectNames(names []string) string {
	parent := SharedParent(names)
	if parent == "" || len(names) == 1 {
		return strings.Join(names, ", ")
	}
	children := lists.Map(names, func(name string) string { return strings.TrimPrefix(name, parent) })
	return parent + "{" + strings.Join(children, ",") + "}"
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

// Project names a task's project. For an inferred project, it adds that the task's projectId is none.
func Project(project model.Project) text.Line {
	line := text.Styled(theme.Queued, project.String())
	if project.Inferred {
		return line.Add(theme.Faint, " · inferred; scopes go by its projectId, none")
	}
	return line
}
