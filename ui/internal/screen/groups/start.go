package groups

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
)

// startingRow says where to put the cursor while rows arrive. It is cleared when the user presses a key, and the cursor is then left alone.
type startingRow struct {
	// requested is a group that the user asked for, or was last on.
	requested model.GroupID
	// head is the revision of the user's checkout. If it is set, the cursor goes to that revision's group, or else to the user's newest.
	head string
}

// pickFrom picks the group that the user most likely came to see. The conditions are in order of preference.
func (start startingRow) pickFrom(rows []groupRow, me model.Person) (id model.GroupID, listed bool) {
	for _, wanted := range []func(groupRow) bool{
		func(g groupRow) bool { return g.ID == start.requested },
		func(g groupRow) bool {
			return start.head != "" && g.Origin.Revision == start.head && g.Origin.Action == ""
		},
		func(g groupRow) bool { return start.head != "" && me.Is(g.Owner) },
	} {
		if fitting := lists.Matching(rows, wanted); len(fitting) > 0 {
			return slices.MaxFunc(fitting, func(a, b groupRow) int { return a.Created.Compare(b.Created) }).ID, true
		}
	}
	return "", false
}

// findHead looks up the groups that built git's HEAD. The usual search misses them if they are old, or have not begun yet.
func (s *groupsScreen) findHead() {
	// The lookup closes waiting if HEAD has no group yet, and a separate background job then tells the user so.
	// endLookup cancels that job, so that the message cannot appear after the lookup has ended.
	waiting := make(chan struct{})
	lookup, endLookup := context.WithCancel(s.Ctx)
	s.Host.Background(lookup, func(ctx context.Context) func() {
		select {
		case <-waiting:
		case <-ctx.Done():
		}
		return func() {
			s.sayAboutHead(text.Faint("The push of HEAD has no group yet. It will be listed when it starts."))
		}
	})
	s.Background(func(ctx context.Context) func() {
		defer endLookup()
		found, err := s.Session.Finder.ResolveWhenBuilt(ctx, []model.Ref{{Kind: model.RefGit, Name: "HEAD"}}, func() { close(waiting) })
		if err != nil {
			// Only NotFound is reported here. The search for groups meets the other errors too, and shows them on the Sources page.
			if fault := model.AsFault(err); fault.Kind == model.NotFound {
				return func() { s.sayAboutHead(text.Faint(fault.Cause + ". " + fault.Advice)) }
			}
			return nil
		}
		return func() { s.includeRepositoriesOf(feed.GroupIDs(found)) }
	})
}

// sayAboutHead shows a message, or clears it if there are no lines. It does nothing after the user has pressed a key.
func (s *groupsScreen) sayAboutHead(lines ...text.Line) {
	if s.start.head != "" {
		s.Host.Say(lines...)
	}
}

// includeRepositoriesOf widens the chosen projects so that HEAD's groups are listed. A fork's commit may have been built in a GitHub
// repository that is not among the checkout's remotes.
func (s *groupsScreen) includeRepositoriesOf(ids []model.GroupID) {
	if s.start.head == "" {
		return
	}
	s.sayAboutHead()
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
