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

// MissingGroups warns that the list of groups may be incomplete, and names the sources (the index, hooks and so on) that were not fully searched.
// It is empty if there are none. A source that merely has more pages is left out, since the user can load them.
func MissingGroups(sources []feed.Source) string {
	var clauses []string
	for _, trouble := range []struct {
		status feed.SourceStatus
		words  string
	}{
		{feed.Denied, "you may not search %s"}, {feed.Failed, "the search of %s failed"},
		{feed.Unsupported, "this deployment cannot list %s"}, {feed.Partial, "only part of %s was searched"},
	} {
		troubled := lists.Matching(sources, func(source feed.Source) bool {
			return source.Status == trouble.status && (source.Status != feed.Partial || !source.More)
		})
		if len(troubled) > 0 {
			names := lists.Map(troubled, func(source feed.Source) string { return sourceWords[source.Name] })
			clauses = append(clauses, fmt.Sprintf(trouble.words, strings.Join(names, ", ")))
		}
	}
	if len(clauses) == 0 {
		return ""
	}
	return "Groups may be missing: " + strings.Join(clauses, "; ") + "."
}

var sourceWords = map[feed.SourceName]string{
	feed.SourceGiven: "the ids given", feed.SourceCatalogue: "the saved list", feed.SourceIndex: "the index", feed.SourceTaskgraph: "decision tasks",
	feed.SourceHooks: "hooks", feed.SourceGitHub: "GitHub builds", feed.SourceWorkers: "workers", feed.SourcePending: "pending tasks", feed.SourceClaimed: "running tasks",
}

// SignInAdvice suggests signing in, if the user is anonymous and was denied a source of groups. Otherwise it is empty.
// It says "may", because not every account has the scopes for those sources.
func SignInAdvice(sources []feed.Source, identity model.Identity) string {
	if identity.Anonymous() && slices.ContainsFunc(sources, func(source feed.Source) bool { return source.Status == feed.Denied }) {
		return "Signing in may find more groups, from the sources that are denied."
	}
	return ""
}

var sourceAnswers = map[feed.SourceStatus]text.Line{
	feed.Searching: text.Faint("still searching"), feed.Answered: text.Styled(theme.Good, "searched"), feed.Partial: text.Styled(theme.Warning, "partly searched"),
	feed.Denied: text.Styled(theme.Warning, "denied"), feed.Unsupported: text.Faint("not on this deployment"), feed.Failed: text.Styled(theme.Bad, "failed"),
	feed.Skipped: text.Faint("not searched"),
}

// SourceAnswer names a source of groups, and says how it answered.
func SourceAnswer(source feed.Source) text.Line {
	return text.Join(" · ", text.Styled(theme.Bold, Capitalize(sourceWords[source.Name])), sourceAnswers[source.Status], text.Plain(source.Detail))
}

// NoGroups is shown in place of an empty list of groups.
func NoGroups(projects model.ProjectFilter) string {
	if len(projects) == 0 {
		return "No groups found. Taskcluster cannot list groups, so taskdeck has to find them."
	}
	return "No groups found in project " + projects.String() + ". Names are case-sensitive; ORG/REPO finds a repository's."
}

// GroupName is GroupTitle, followed by the label "superseded" where that applies.
func GroupName(group model.Summary) text.Line {
	return text.Join(" ", GroupTitle(group), Superseded(group))
}

// GroupTitle is the subject of a group's commit, if known, and the group's name. A pinned group has a star in front.
func GroupTitle(group model.Summary) text.Line {
	line := text.Plain(cmp.Or(group.Subject, group.Name))
	if group.Mark == model.Pinned {
		line = text.Concat(text.Styled(theme.Warning, "★ "), line)
	}
	if group.Subject != "" {
		line = line.Add(theme.Faint, " · "+group.Name)
	}
	return line
}

// Superseded is the label "superseded" for a live or cancelled group whose pull request has a newer commit. Otherwise it is empty.
func Superseded(group model.Summary) text.Line {
	if !group.Superseded {
		return text.Line{}
	}
	return text.Styled(theme.Warning, "superseded")
}

// Sealed is the label "sealed" if a group is known to be sealed. Otherwise it is empty.
func Sealed(seal model.Seal) text.Line {
	if seal != model.Sealed {
		return text.Line{}
	}
	return text.Styled(theme.Warning, "sealed")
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

// ProjectsOf lists the names that are shown for a group's projects.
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

// SharedParent is the longest prefix of all the project names that ends in a slash. For app/test and app/deploy it is "app/".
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

// Project names a task's project, and says so if that is inferred.
func Project(project model.Project) text.Line {
	line := text.Styled(theme.Queued, project.String())
	if project.Inferred {
		return line.Add(theme.Faint, " · a guess, as the task has no projectId")
	}
	return line
}
