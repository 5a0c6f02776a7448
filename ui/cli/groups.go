package cli

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func registerDepth(command *cobra.Command, depth *int) {
	command.Flags().CountVar(depth, "more", "search with three times the budget; repeat it for more again")
}

func (p *program) groupsCommand() *cobra.Command {
	var selecting selectFlags
	var depth int
	qualities := map[string]*bool{}
	command := &cobra.Command{
		Use:   "groups [REF...]",
		Short: "List the task groups that can be found, newest first",
		Long: `List the task groups that can be found, newest first.

Taskcluster cannot list groups. They are taken from the given REFs, the groups
read before and, by the project's name or ORG/REPO, from the index, hooks,
GitHub builds and worker pools. Each source has a budget, and says how it answered.`,
		Example:           "  taskdeck groups --project exciting-app/repo-a --failed\n  taskdeck groups --project ORG/REPO --mine --live",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) error {
			for _, quality := range filter.Values("is") {
				if *qualities[quality] {
					selecting.filters = append(selecting.filters, "is:"+quality)
				}
			}
			selected, err := p.readSelection(args, selecting)
			if err != nil {
				return err
			}
			if _, err := filter.ParseForGroups(selected.filter.String()); err != nil {
				return err
			}
			return p.withSession(selected.refs, func(s *session.Session) error { return p.listGroups(command.Context(), s, selected, depth) })
		},
	}
	for _, quality := range filter.Values("is") {
		qualities[quality] = command.Flags().Bool(quality, false, "only groups that are "+quality+" (--filter is:"+quality+")")
	}
	registerDepth(command, &depth)
	selecting.register(command)
	return command
}

func (p *program) listGroups(ctx context.Context, s *session.Session, selected selection, depth int) error {
	if err := s.Prepare(ctx, selected.filter); err != nil {
		return err
	}
	found, err := s.Finder.Resolve(ctx, selected.refs)
	if err != nil {
		return err
	}
	s.Store.Remember(feed.GroupIDs(found))
	search := s.Finder.Search(feed.Query{Projects: selected.projects, Given: feed.GroupIDs(found), Depth: depth})
	if err := search.Run(ctx); err != nil {
		return err
	}
	var suggestions []feed.Suggestion
	if len(selected.projects)+len(found) == 0 || len(search.Groups()) == 0 {
		suggestions = s.Suggest(ctx)
	}
	env := s.FilterEnv()
	groups := slices.DeleteFunc(search.Groups(), func(g model.Summary) bool {
		within, _ := g.Within(selected.projects)
		return !selected.filter.MatchesGroup(within, env)
	})
	if p.json {
		return printJSON(p.out, groupsJSON(groups, search, suggestions))
	}
	switch {
	case len(groups) > 0:
		p.out.printTable(groupsTable(groups, selected.projects, s.Now()))
	case len(search.Groups()) > 0:
		p.err.print(text.Plain("No group matches the filter."))
	default:
		p.err.print(text.Plain(present.NoGroups(selected.projects)), text.Plain("Give an id or a link (taskdeck groups REF), and it stays in this list."))
	}
	p.printSources(search.Sources())
	if len(suggestions) > 0 {
		const named = 12
		var names []model.ProjectPattern
		for _, suggestion := range suggestions[:min(len(suggestions), named)] {
			names = append(names, suggestion.Name)
		}
		p.err.print(text.Faint("To search further, give --project, such as ").Add(theme.Plain, model.Join(names, ", ")).Wrap(p.err.width, 2)...)
	}
	return nil
}

func (p *program) printSources(sources []feed.Source) {
	if len(sources) == 0 {
		return
	}
	p.err.print(present.Sources(sources, p.err.width))
	for _, source := range sources {
		if source.Status != feed.Answered && source.Status != feed.Skipped {
			p.err.print(text.Faint("  " + string(source.Name) + ": " + source.Detail))
		}
	}
	if slices.ContainsFunc(sources, func(source feed.Source) bool { return source.More }) {
		p.err.print(text.Faint("  --more raises the budget"))
	}
}

func groupsTable(groups []model.Summary, projects model.ProjectFilter, now time.Time) []text.Line {
	type column = table.Column[model.Summary]
	within := func(g model.Summary) model.Summary { g, _ = g.Within(projects); return g }
	return table.Whole(groups,
		column{Title: "GROUP", Cell: func(g model.Summary) text.Line { return text.Plain(string(g.ID)) }},
		column{Title: "AGE", Right: true, Cell: func(g model.Summary) text.Line { return text.Plain(present.Age(g.Created, now)) }},
		column{Title: "NAME", Cell: present.GroupName},
		column{Title: "TASKS", Cell: func(g model.Summary) text.Line { return present.GroupCounts(within(g)) }},
		column{Title: "WORKER", Right: true, Cell: func(g model.Summary) text.Line { return text.Plain(present.Hours(within(g).WorkerTime())) }},
		column{Title: "PROJECTS", Cell: func(g model.Summary) text.Line { return present.GroupProjects(g, projects) }},
		column{Title: "OWNER", Cell: func(g model.Summary) text.Line { return text.Faint(g.Owner) }},
	)
}
