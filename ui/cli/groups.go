package cli

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type groupsOptions struct {
	selecting selectFlags
	limit     int
	// isFlags has a flag for each value of the filter key "is". For example, --mine stands for is:mine.
	isFlags map[string]*bool
}

func newGroupsCommand(p *program) *cobra.Command {
	o := groupsOptions{isFlags: map[string]*bool{}}
	command := &cobra.Command{
		Use:   "groups [REF...]",
		Short: "List the task groups that can be found, newest first",
		Long: `List the task groups that can be found, newest first.

Taskcluster cannot list groups, so taskdeck searches for them. It uses the given
REFs and the groups that it has read before. With a project's name or ORG/REPO,
it also asks the index, hooks, GitHub builds and worker pools. It makes a limited
number of requests to each source, and reports how each answered.`,
		Example: "  taskdeck groups --project exciting-app/repo-a --failed\n  taskdeck groups --project ORG/REPO --mine --live",
		RunE:    func(command *cobra.Command, args []string) error { return runGroups(command.Context(), p, args, o) },
	}
	for _, value := range filter.Values("is") {
		o.isFlags[value] = command.Flags().Bool(value, false, "only groups that are "+value+" (--filter is:"+value+")")
	}
	o.selecting.registerMore(command)
	command.Flags().IntVar(&o.limit, "limit", 0, "list only the first `N` groups; 0 lists all")
	o.selecting.register(command)
	return command
}

func runGroups(ctx context.Context, p *program, args []string, o groupsOptions) error {
	if o.limit < 0 {
		return model.Faultf(model.BadUsage, "--limit cannot be negative")
	}
	for _, value := range filter.Values("is") {
		if *o.isFlags[value] {
			o.selecting.filters = append(o.selecting.filters, "is:"+value)
		}
	}
	selected, err := readSelection(p, args, o.selecting)
	if err != nil {
		return err
	}
	// Parsing the filter again refuses the terms that apply only to tasks.
	if _, err := filter.ParseForGroups(selected.filter.String()); err != nil {
		return err
	}
	return p.withSession(selected.refs, func(s *session.Session) error { return listGroups(ctx, p.streams, s, selected, o) })
}

func listGroups(ctx context.Context, std *streams, s *session.Session, selected selection, o groupsOptions) error {
	if err := s.Prepare(ctx, selected.filter); err != nil {
		return err
	}
	found, err := s.Finder.Resolve(ctx, selected.refs)
	if err != nil {
		return err
	}
	query := selected.query()
	query.Given, query.Mine = feed.GroupIDs(found), *o.isFlags["mine"]
	// A group that the user names is listed again, even if it was hidden by taskdeck forget.
	s.Store.Remember(query.Given)
	search := s.Finder.Search(query)
	if err := search.Run(ctx); err != nil {
		return err
	}
	var suggestions []feed.Suggestion
	if len(selected.projects)+len(found) == 0 || len(search.Groups()) == 0 {
		suggestions = s.Suggest(ctx)
	}
	env := s.FilterEnv()
	// A reference usually adds its groups to those that the search finds. But if every reference is a commit of the checkout or a link to
	// a repository or Treeherder tree, only their groups are listed.
	onlyGiven := len(found) > 0 && !slices.ContainsFunc(selected.refs, func(ref model.Ref) bool { return ref.Kind != model.RefGit && ref.Kind != model.RefProject })
	groups := slices.DeleteFunc(search.Groups(), func(g model.Summary) bool {
		within, _ := g.Within(selected.projects)
		return onlyGiven && !slices.Contains(query.Given, g.ID) || !selected.filter.MatchesGroup(within, env)
	})
	if o.limit > 0 && len(groups) > o.limit {
		std.note(fmt.Sprintf("these are the first %d of %d groups", o.limit, len(groups)))
		groups = groups[:o.limit]
	}
	if std.json {
		return printJSON(std.out, jsonGroups{
			Groups:      lists.Map(groups, func(g model.Summary) jsonGroup { return groupJSON(g, search.Projects) }),
			Sources:     sourcesJSON(search.Sources()),
			Suggestions: lists.Map(suggestions, func(s feed.Suggestion) jsonSuggestion { return jsonSuggestion(s) }),
		})
	}
	switch {
	case len(groups) > 0:
		std.out.printTable(groupsTable(groups, selected.projects, s.Now()))
	case len(search.Groups()) > 0:
		std.err.print(text.Plain("No group matches the filter."))
	default:
		std.err.print(text.Plain(present.NoGroups(selected.projects)), text.Plain("Give an id or a link (taskdeck groups REF), and it stays in this list."))
	}
	printSources(std, search.Sources(), s.Identity())
	if len(suggestions) > 0 {
		const maxSuggestions = 12
		names := lists.Map(lists.First(suggestions, maxSuggestions), func(s feed.Suggestion) model.ProjectPattern { return s.Name })
		std.err.print(text.Faint("To search further, give --project, such as ").Add(theme.Plain, model.Join(names, ", ")).Wrap(std.err.width, 2)...)
	}
	return nil
}

// isIncomplete reports whether a source of groups, such as the index, was asked and may have more groups than it gave.
func isIncomplete(source feed.Source) bool {
	return source.Status != feed.Answered && source.Status != feed.Skipped
}

// printSources says which sources did not give all their groups, and what the user can do about it.
func printSources(std *streams, sources []feed.Source, identity model.Identity) {
	if missing := present.MissingGroups(sources); missing != "" {
		std.err.print(text.Styled(theme.Warning, missing).Wrap(std.err.width, 2)...)
	}
	for _, source := range lists.Matching(sources, isIncomplete) {
		std.err.print(text.Faint("  " + string(source.Name) + ": " + source.Detail))
	}
	if advice := present.SignInAdvice(sources, identity); advice != "" {
		std.err.print(text.Faint("  " + advice + " Run taskdeck login."))
	}
	if slices.ContainsFunc(sources, func(source feed.Source) bool { return source.More }) {
		std.err.print(text.Faint("  Add --more to look for older groups."))
	}
}

func groupsTable(groups []model.Summary, projects model.ProjectFilter, now time.Time) []text.Line {
	type column = table.Column[model.Summary]
	// Counts and worker time cover only the chosen projects.
	within := func(g model.Summary) model.Summary {
		g, _ = g.Within(projects)
		return g
	}
	return table.Whole(groups,
		column{Title: "GROUP", Cell: func(g model.Summary) text.Line { return text.Plain(string(g.ID)) }},
		column{Title: "AGE", AlignRight: true, Cell: func(g model.Summary) text.Line { return text.Plain(present.Age(g.Created, now)) }},
		column{Title: "NAME", Cell: present.GroupName},
		column{Title: "TASKS", Cell: func(g model.Summary) text.Line { return present.GroupCounts(within(g)) }},
		column{Title: "COMPUTE", AlignRight: true, Cell: func(g model.Summary) text.Line { return text.Plain(present.Hours(within(g).WorkerTime())) }},
		column{Title: "PROJECTS", Cell: func(g model.Summary) text.Line { return present.GroupProjects(g, projects) }},
		column{Title: "OWNER", Cell: func(g model.Summary) text.Line { return text.Faint(g.Owner) }},
	)
}

type jsonGroups struct {
	Groups      []jsonGroup      `json:"groups"`
	Sources     []jsonSource     `json:"sources"`
	Suggestions []jsonSuggestion `json:"suggestions"`
}

type jsonGroup struct {
	ID            model.GroupID  `json:"taskGroupId"`
	Name          string         `json:"name"`
	Owner         string         `json:"owner"`
	Created       time.Time      `json:"created,omitzero"`
	Repository    string         `json:"repository,omitempty"`
	Revision      string         `json:"revision,omitempty"`
	Branch        string         `json:"branch,omitempty"`
	PullRequest   int            `json:"pullRequest,omitempty"`
	BaseRevision  string         `json:"baseRevision,omitempty"`
	BaseBranch    string         `json:"baseBranch,omitempty"`
	Subject       string         `json:"subject,omitempty"`
	Projects      []jsonProject  `json:"projects"`
	Counts        map[string]int `json:"counts"`
	Failures      int            `json:"failures"`
	Live          bool           `json:"live"`
	WorkerSeconds int64          `json:"workerSeconds"`
	Hidden        int            `json:"hidden"`
	Complete      bool           `json:"complete"`
	Pinned        bool           `json:"pinned"`
	Superseded    bool           `json:"superseded"`
	ReadAt        time.Time      `json:"readAt"`
}

type jsonProject struct {
	Name     string `json:"name"`
	Inferred bool   `json:"inferred"`
	Tasks    int    `json:"tasks"`
}

type jsonSource struct {
	Name   feed.SourceName   `json:"name"`
	Status feed.SourceStatus `json:"status"`
	Detail string            `json:"detail"`
	More   bool              `json:"more"`
}

type jsonSuggestion struct {
	Name model.ProjectPattern `json:"name"`
	Seen []feed.Evidence      `json:"seenIn"`
}

func countsJSON(counts model.Counts) map[string]int {
	out := map[string]int{}
	for _, state := range model.States() {
		out[state.String()] = counts[state]
	}
	return out
}

func sourcesJSON(sources []feed.Source) []jsonSource {
	return lists.Map(sources, func(s feed.Source) jsonSource { return jsonSource{s.Name, s.Status, s.Detail, s.More} })
}

func groupJSON(g model.Summary, chosen model.ProjectFilter) jsonGroup {
	within, _ := g.Within(chosen)
	projects := lists.Map(g.Projects, func(p model.ProjectCounts) jsonProject {
		return jsonProject{g.Project(p).Name, g.Project(p).Inferred, p.Counts.Total()}
	})
	return jsonGroup{
		ID: g.ID, Name: g.Name, Owner: g.Owner, Created: g.Created.UTC(), Projects: projects, Counts: countsJSON(within.Counts()),
		Repository: g.Origin.Repository, Revision: g.Origin.Revision, Branch: g.Origin.Branch, PullRequest: g.Origin.PullRequest,
		BaseRevision: g.Origin.BaseRevision, BaseBranch: g.Origin.BaseBranch, Subject: g.Subject,
		WorkerSeconds: seconds(within.WorkerTime()), Hidden: g.Counts().Total() - within.Counts().Total(), Complete: g.Complete,
		Failures: within.Failures(), Live: g.Live(), Pinned: g.Mark == model.Pinned, Superseded: g.Superseded, ReadAt: g.ReadAt.UTC().Truncate(time.Second),
	}
}

// markCommands has the wording of the commands that mark groups. short is the help, and done is the word that reports success.
var markCommands = map[model.Mark]struct{ name, short, done string }{
	model.Pinned:    {"pin", "Keep groups at the top of the list", "Pinned"},
	model.Unmarked:  {"unpin", "Undo pin or forget, so that groups are listed as usual", "Unpinned"},
	model.Forgotten: {"forget", "Leave groups out of the list, even if they are found again", "Forgot"},
}

// newMarkCommand makes the command that gives groups a mark, such as pinned or forgotten.
func newMarkCommand(p *program, mark model.Mark) *cobra.Command {
	words := markCommands[mark]
	return &cobra.Command{
		Use: words.name + " REF...", Short: words.short, Example: "  taskdeck " + words.name + " GROUP",
		Args: requireRefs,
		RunE: func(command *cobra.Command, args []string) error {
			selected, err := readSelection(p, args, selectFlags{})
			if err != nil {
				return err
			}
			return p.withSession(selected.refs, func(s *session.Session) error {
				ids, err := s.Mark(command.Context(), selected.refs, mark)
				if err != nil {
					return err
				}
				return p.show(jsonMarked{orEmpty(ids)}, text.Plain(words.done+" "+model.Count(len(ids), "group")))
			})
		},
	}
}

type jsonMarked struct {
	IDs []model.GroupID `json:"taskGroupIds"`
}
