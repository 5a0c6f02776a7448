package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
)

// takesAllGroups is the annotation of a reading command that has the flag --all-groups.
const takesAllGroups = "spansGroups"

func (f *taskFlags) registerAllGroups(command *cobra.Command) {
	command.Flags().BoolVar(&f.allGroups, "all-groups", false, "use every group that is found in --project, instead of a REF")
	registerDepth(command, &f.depth)
}

// checkAllGroups refuses --all-groups without --project, or together with references.
func (f *taskFlags) checkAllGroups(args []string) error {
	switch {
	case !f.allGroups:
		return nil
	case len(f.projects) == 0:
		return model.Faultf(model.BadUsage, "--all-groups needs --project")
	case len(args) > 0:
		return model.Faultf(model.BadUsage, "--all-groups is used instead of a REF, so it cannot be combined with %q", model.Abridge(args[0]))
	}
	return nil
}

// findAllGroups returns the groups that a search finds, and warns if it may have missed some.
func findAllGroups(ctx context.Context, std *streams, s *session.Session, query feed.Query) ([]model.GroupID, error) {
	groups, sources, err := s.AllGroups(ctx, query)
	if err != nil {
		return nil, err
	}
	incomplete := lists.Matching(sources, func(source feed.Source) bool { return source.Status != feed.Answered && source.Status != feed.Skipped })
	if len(groups) == 0 {
		printSources(std, sources, s.Identity())
		return nil, model.Faultf(model.NotFound, "%s", strings.TrimSuffix(present.NoGroups(query.Projects), "."))
	}
	if len(incomplete) > 0 {
		std.note("the search is incomplete, so there may be more than the " + model.Count(len(groups), "group") + " that it found")
		printSources(std, sources, s.Identity())
	}
	return groups, nil
}
