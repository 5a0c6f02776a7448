package history

import (
	"context"
	"slices"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/verdict"
)

// maxLaterPushes is more than one, since the newest push may not have run a task yet.
const maxLaterPushes = 3

// addLaterPushes lets each failure's verdict ask how the work fared on the base's branch after the base. The pushes are read at most once,
// and only if a verdict asks.
func (r *Reader) addLaterPushes(ctx context.Context, group model.GroupID, newestOfBase *push, failures []verdict.Facts) {
	failed := byName(lists.Map(failures, func(facts verdict.Facts) *model.Task { return facts.Task }))
	later := newBase(r.Deployment, r.Store)
	read := sync.OnceValues(func() (baseTasks, error) {
		pushes := r.knownPushesAfter(group, newestOfBase)
		if len(pushes) == 0 {
			return baseTasks{}, nil
		}
		if err := later.load(ctx, pushes); err != nil {
			return baseTasks{}, err
		}
		return later.find(ctx, func(name string) bool { return failed[name] != nil })
	})
	for i, facts := range failures {
		failures[i].Later = func() (pushes []verdict.Push) {
			tasks, err := read()
			if err != nil {
				// The advice then says that the branch may have been fixed, as it does when no later push is known.
				return nil
			}
			for j, p := range later.pushes {
				pushes = append(pushes, verdict.Push{Push: p.Push, Tasks: p.counterparts(facts.Task, tasks.byName[j])})
			}
			return pushes
		}
	}
}

// knownPushesAfter returns the newest pushes to the base's branch that the store has, if they came after the base. If the group is itself a
// push to that branch, they must have come after the group. Nothing is searched for, since no index leads from a push to the next.
func (r *Reader) knownPushesAfter(group model.GroupID, newestOfBase *push) []model.Push {
	branch := newestOfBase.Origin
	isPushToBranch := func(o model.Origin) bool {
		return o.Repository == branch.Repository && o.Branch == branch.Branch && o.PullRequest == 0 && o.Action == "" && o.Revision != ""
	}
	since := r.startOf(newestOfBase)
	if branch.Repository == "" || branch.Branch == "" || !isPushToBranch(branch) || since.IsZero() {
		return nil
	}
	own, _ := r.Store.Summary(group)
	if isPushToBranch(own.Origin) {
		since = own.Created
	}
	later := lists.Matching(r.Store.Summaries(), func(other model.Summary) bool {
		isRebuild := slices.Contains([]string{branch.Revision, own.Origin.Revision}, other.Origin.Revision)
		return isPushToBranch(other.Origin) && other.Created.After(since) && !isRebuild
	})
	return lists.Map(lists.First(later, maxLaterPushes), func(s model.Summary) model.Push { return model.Push{Group: s.ID, Origin: s.Origin} })
}

// startOf is when a push began, or the zero time if that is not known.
func (r *Reader) startOf(p *push) time.Time {
	if p.decision != nil && len(p.decision.Runs) > 0 {
		return p.decision.Runs[0].Scheduled
	}
	summary, _ := r.Store.Summary(p.Group)
	return summary.Created
}
