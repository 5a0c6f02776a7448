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

func (p *program) groupsCommand() *cobra.Command {
	var selecting selectFlags
	command := &cobra.Command{
		Use:   "groups [REF...]",
		Short: "List the task groups that can be found, newest first",
		Long: `List the task groups that can be found, newest first.

Taskcluster cannot list groups. They are taken from the groups read before, the
given REFs, the index under project.<name>, and the pending and claimed lists.`,
		Example:           "  taskdeck groups --project exciting-app/repo-a --filter state:failed",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) error {
			selected, err := p.readSelection(args, selecting)
			if err != nil {
				return err
			}
			if _, err := filter.ParseForGroups(selected.filter.String()); err != nil {
				return err
			}
			return p.withSession(selected.refs, func(s *session.Session) error { return p.listGroups(command.Context(), s, selected) })
		},
	}
	selecting.register(command)
	return command
}

func (p *program) listGroups(ctx context.Context, s *session.Session, selected selection) error {
	found, err := s.Finder.Resolve(ctx, selected.refs)
	if err != nil {
		return err
	}
	search := s.Finder.Search(selected.projects, feed.GroupIDs(found))
	if err := search.Run(ctx); err != nil {
		return err
	}
	if selected.filter.AsksAccess() {
		if _, err := s.ReadHoldings(ctx); err != nil {
			return err
		}
	}
	env := s.FilterEnv()
	groups := slices.DeleteFunc(search.Groups(), func(g model.Summary) bool {
		within, _ := g.Within(selected.projects)
		return !selected.filter.MatchesGroup(within, env)
	})
	if p.json {
		return printJSON(p.out, groupsJSON(groups, selected.projects, search.Sources()))
	}
	switch {
	case len(groups) > 0:
		p.out.print(groupsTable(groups, selected.projects, s.Now())...)
	case len(search.Groups()) > 0:
		p.err.print(text.Plain("No group matches the filter."))
	default:
		p.err.print(text.Plain(present.NoGroups(selected.projects)),
			text.Plain("Give an id or a link (taskdeck groups REF), and it stays in this list; --project NAME searches the index."))
	}
	p.err.print(text.Concat(text.Faint("Found by  "), present.Sources(search.Sources())))
	for _, source := range search.Sources() {
		if source.Status != feed.Answered {
			p.err.print(text.Faint("  " + string(source.Name) + ": " + source.Detail))
		}
	}
	return nil
}

func groupsTable(groups []model.Summary, projects model.ProjectFilter, now time.Time) []text.Line {
	type column = table.Column[model.Summary]
	return table.Whole(groups,
		column{Title: "GROUP", Cell: func(g model.Summary) text.Line { return text.Plain(string(g.ID)) }},
		column{Title: "AGE", Right: true, Cell: func(g model.Summary) text.Line { return text.Plain(present.Age(g.Created, now)) }},
		column{Title: "NAME", Cell: func(g model.Summary) text.Line { return text.Plain(g.Name) }},
		column{Title: "PROJECTS", Cell: func(g model.Summary) text.Line { return present.GroupProjects(g, projects) }},
		column{Title: "TASKS", Cell: func(g model.Summary) text.Line {
			within, _ := g.Within(projects)
			if !g.Complete {
				return present.Totals(within.Counts(), 0).Add(theme.Faint, " (partial)")
			}
			return present.Totals(within.Counts(), 0)
		}},
	)
}

type jsonGroups struct {
	Groups  []jsonGroup  `json:"groups"`
	Sources []jsonSource `json:"sources"`
}

type jsonGroup struct {
	ID       model.GroupID  `json:"taskGroupId"`
	Name     string         `json:"name"`
	Owner    string         `json:"owner"`
	Created  time.Time      `json:"created,omitzero"`
	Projects []jsonProject  `json:"projects"`
	Counts   map[string]int `json:"counts"`
	Hidden   int            `json:"hidden"`
	Complete bool           `json:"complete"`
	ReadAt   time.Time      `json:"readAt"`
}

type jsonProject struct {
	Name     model.ProjectID `json:"name"`
	Inferred bool            `json:"inferred"`
	Tasks    int             `json:"tasks"`
}

type jsonSource struct {
	Name   feed.SourceName   `json:"name"`
	Status feed.SourceStatus `json:"status"`
	Detail string            `json:"detail"`
}

func groupsJSON(groups []model.Summary, projects model.ProjectFilter, sources []feed.Source) jsonGroups {
	out := jsonGroups{Groups: []jsonGroup{}}
	for _, g := range groups {
		within, _ := g.Within(projects)
		group := jsonGroup{
			ID: g.ID, Name: g.Name, Owner: g.Owner, Created: g.Created.UTC(), Projects: []jsonProject{}, Counts: map[string]int{},
			Hidden: g.Counts().Total() - within.Counts().Total(), Complete: g.Complete, ReadAt: g.ReadAt.UTC().Truncate(time.Second),
		}
		for _, project := range g.Projects {
			group.Projects = append(group.Projects, jsonProject{Name: project.ID, Tasks: project.Counts.Total()})
		}
		for _, state := range model.States() {
			group.Counts[state.String()] = within.Counts()[state]
		}
		out.Groups = append(out.Groups, group)
	}
	for _, source := range sources {
		out.Sources = append(out.Sources, jsonSource{source.Name, source.Status, source.Detail})
	}
	return out
}
