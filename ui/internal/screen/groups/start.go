package groups

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/text"
)

// startingRow says where the cursor belongs while rows arrive. The zero value leaves the cursor alone.
type startingRow struct {
	group model.GroupID
	// head is the revision of the user's checkout.
	head string
}

// among picks the named group, or else the newest group that built HEAD, or else in a checkout the user's newest.
func (start startingRow) among(rows []groupRow, me model.Person) (id model.GroupID, listed bool) {
	for _, wanted := range []func(groupRow) bool{
		func(g groupRow) bool { return g.ID == start.group },
		func(g groupRow) bool {
			return start.head != "" && g.Origin.Revision == start.head && g.Origin.Action == ""
		},
		func(g groupRow) bool { return start.head != "" && me.Is(g.Owner) },
	} {
		if fitting := slices.DeleteFunc(slices.Clone(rows), func(g groupRow) bool { return !wanted(g) }); len(fitting) > 0 {
			return slices.MaxFunc(fitting, func(a, b groupRow) int { return a.Created.Compare(b.Created) }).ID, true
		}
	}
	return "", false
}

// findHead looks up the groups of HEAD, which may be older than a search reaches, or may not have begun yet.
func (s *groupsScreen) findHead() {
	waiting := make(chan struct{})
	lookup, ended := context.WithCancel(s.Ctx)
	s.Host.Background(lookup, func(ctx context.Context) func() {
		select {
		case <-waiting:
		case <-ctx.Done():
		}
		return func() {
			s.sayOfHead(text.Faint("The push of HEAD has no group yet. It will be listed when it starts."))
		}
	})
	s.Background(func(ctx context.Context) func() {
		defer ended()
		found, err := s.Session.Finder.ResolveWhenBuilt(ctx, []model.Ref{{Kind: model.RefGit, Name: "HEAD"}}, func() { close(waiting) })
		if err != nil {
			// Other failures show in the sources.
			if fault := model.AsFault(err); fault.Kind == model.NotFound {
				return func() { s.sayOfHead(text.Faint(fault.Cause + ". " + fault.Advice)) }
			}
			return nil
		}
		return func() { s.includeRepositoriesOf(feed.GroupIDs(found)) }
	})
}

// sayOfHead shows a message, unless the user has gone on to something else.
func (s *groupsScreen) sayOfHead(lines ...text.Line) {
	if s.start.head != "" {
		s.Host.Say(lines...)
	}
}

// includeRepositoriesOf widens the list to where HEAD was built. For a fork, that may be a repository that is not among the remotes.
func (s *groupsScreen) includeRepositoriesOf(ids []model.GroupID) {
	if s.start.head == "" {
		return
	}
	s.sayOfHead()
	for _, id := range ids {
		group, _ := s.Session.Store.Summary(id)
		_, listed := group.Within(s.projects)
		if repository, onGitHub := group.Origin.GitHub(); onGitHub && !listed {
			s.projects = append(slices.Clone(s.projects), model.ProjectPattern(repository.String()))
			s.startOver()
			s.Show()
		}
	}
	s.Refresh()
}
