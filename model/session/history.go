package session

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/lists"
	"taskdeck/model/triage"
)

// ReadVerdicts works out why tasks have failed, such as intermittently or because of the push. It compares at most limit failures with
// earlier pushes. It signals Session.Changes after each verdict.
func (s *Session) ReadVerdicts(ctx context.Context, tasks []*model.Task, limit int) error {
	return s.history.Judge(ctx, tasks, limit)
}

// VerdictIsDue reports whether a task has failed, has not been replaced, and has not been given to ReadVerdicts since it or its group last changed.
func (s *Session) VerdictIsDue(task *model.Task) bool { return s.history.NeedsJudging(task) }

// VerdictOf returns the verdict on a task's last run, if ReadVerdicts has given one. It never waits.
func (s *Session) VerdictOf(task *model.Task) (triage.Judgment, bool) {
	return s.history.CachedVerdict(task)
}

// BlockerOf returns the task that made a task's last run go wrong, if ReadVerdicts has found one, or else nil. A task with a blocker gets
// no verdict. BlockerOf never waits.
func (s *Session) BlockerOf(task *model.Task) *model.Task { return s.history.CachedBlocker(task) }

// ChooseBase sets the groups' base, the push that their failures are compared with. Pushes before the base are compared too.
// With a nil ref, taskdeck finds each group's base by itself again. ChooseBase forgets every verdict.
func (s *Session) ChooseBase(ctx context.Context, groups []model.GroupID, ref *model.Ref) (err error) {
	var base model.GroupID
	if ref != nil {
		if base, err = s.resolveBase(ctx, *ref); err != nil {
			return err
		}
	}
	if slices.Contains(groups, base) {
		return model.Faultf(model.BadUsage, "group %s cannot be its own base", base).Advise("Name an earlier push.")
	}
	for _, group := range groups {
		s.history.SetBase(group, base)
	}
	s.changed()
	return nil
}

// ForgetHistory drops the verdicts and the pushes that they were based on, so that both are read again when next needed.
func (s *Session) ForgetHistory() { s.history.Forget() }

func (s *Session) resolveBase(ctx context.Context, ref model.Ref) (model.GroupID, error) {
	found, err := s.Finder.Resolve(ctx, []model.Ref{ref})
	if err != nil {
		return "", err
	}
	c, err := Reading(found)
	if err != nil {
		return "", err
	}
	// A commit is often built both as a push to its branch and for its pull request, and a base should be the push.
	return s.pickGroupOfRevision(ctx, c.GroupsOf(), func(origin model.Origin) bool { return origin.PullRequest == 0 })
}

// pickGroupOfRevision picks the group that best stands for a revision that was built several times. The groups must all be of that revision.
// Among the groups that no in-tree action made, it picks the newest that prefer accepts, or else the newest.
func (s *Session) pickGroupOfRevision(ctx context.Context, ids []model.GroupID, prefer func(model.Origin) bool) (model.GroupID, error) {
	if len(ids) == 1 {
		return ids[0], nil
	}
	if _, err := s.chooser.List(ctx, ids, choice.RecentlyListed); err != nil {
		return "", err
	}
	groups := lists.Map(ids, func(id model.GroupID) model.Summary {
		group, _ := s.Store.Summary(id)
		return group
	})
	const maxIDsInError = 5
	revisions := lists.Distinct(lists.Map(groups, func(group model.Summary) string { return group.Origin.Revision }))
	if len(revisions) != 1 || revisions[0] == "" {
		return "", model.Faultf(model.BadUsage, "one push is needed, and that names %s: %s", model.Count(len(ids), "group"), model.Join(lists.First(ids, maxIDsInError), ", ")).
			Advise("Give the id of one.")
	}
	slices.SortFunc(groups, func(a, b model.Summary) int { return b.Created.Compare(a.Created) })
	lists.MoveToFront(groups, func(group model.Summary) bool { return group.Origin.Action == "" })
	lists.MoveToFront(groups, func(group model.Summary) bool { return group.Origin.Action == "" && prefer(group.Origin) })
	return groups[0].ID, nil
}

// PushHistory reads the results of one group's chosen tasks on up to the given number of pushes: the group's own, and then earlier
// pushes to its base branch.
func (s *Session) PushHistory(ctx context.Context, c Choice, pushes int) (*triage.Table, error) {
	// A commit is often built both as a push to its branch and for its pull request, and only the pull request's group knows the base branch.
	group, err := s.pickGroupOfRevision(ctx, c.GroupsOf(), func(origin model.Origin) bool { return origin.PullRequest > 0 })
	if err != nil {
		return nil, err
	}
	c = c.InGroup(group)
	defer s.Store.Hold(group)()
	if err := s.chooser.Prepare(ctx, choice.Choice(c)); err != nil {
		return nil, err
	}
	groups, err := s.chooser.List(ctx, []model.GroupID{group}, choice.RecentlyListed)
	if err != nil {
		return nil, err
	}
	if err := s.chooser.ReadForFilter(ctx, choice.Choice(c), groups); err != nil {
		return nil, err
	}
	chosen := choice.TasksOf(s.chooser.Pick(choice.Choice(c), groups).Targets)
	return s.history.Table(ctx, groups[group], chosen, pushes)
}

// ReadForFilter reads the verdicts or the error lines of failed tasks, if a filter asks for them.
func (s *Session) ReadForFilter(ctx context.Context, f filter.Filter, tasks []*model.Task) error {
	if !f.AsksError() && !f.AsksVerdict() {
		return nil
	}
	failures := lists.Matching(tasks, (*model.Task).WentWrong)
	if f.AsksError() {
		if err := s.ReadErrors(ctx, failures); err != nil || !f.AsksVerdict() {
			return err
		}
	}
	return s.ReadVerdicts(ctx, failures, len(failures))
}
