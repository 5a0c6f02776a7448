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
func (r *Reader) addLaterPushes(ctx context.Context, group model.GroupID, basePushes []*push, failures []verdict.Facts) {
	failed := byName(lists.Map(failures, func(facts verdict.Facts) *model.Task { return facts.Task }))
	own, _ := r.Store.Summary(group)
	later := newBase(r.Deployment, r.Store)
	read := sync.OnceValues(func() (baseTasks, error) {
		pushes := r.knownPushesAfter(own, basePushes)
		if len(pushes) == 0 {
			return baseTasks{}, nil
		}
		if err := later.load(ctx, pushes); err != nil {
			return baseTasks{}, err
		}
		return later.find(ctx, func(name string) bool { return failed[name] != nil })
	})
	for i, facts := range failures {
		failures[i].IsOnBaseBranch = isPushToBranchOf(basePushes[0], own.Origin)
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

func isPushToBranchOf(p *push, o model.Origin) bool {
	isPush := o.PullRequest == 0 && o.Action == "" && o.Revision != ""
	return isPush && o.Repository != "" && o.Repository == p.Origin.Repository && o.Branch != "" && o.Branch == p.Origin.Branch
}

// knownPushesAfter returns the newest pushes to the base's branch that the store has, if they came after the base. If own, the group being
// judged, is itself a push to that branch, they must have come after it. Nothing is searched for, since no index leads from a push to the next.
func (r *Reader) knownPushesAfter(own model.Summary, basePushes []*push) []model.Push {
	newestOfBase := basePushes[0]
	since := r.startOf(newestOfBase)
	if isPushToBranchOf(newestOfBase, own.Origin) {
		since = own.Created
	}
	if since.IsZero() || newestOfBase.Origin.PullRequest != 0 {
		return nil
	}
	earlierRevisions := append(lists.Map(basePushes, func(p *push) string { return p.Origin.Revision }), own.Origin.Revision)
	later := lists.Matching(r.Store.Summaries(), func(other model.Summary) bool {
		isRebuild := slices.Contains(earlierRevisions, other.Origin.Revision)
		return isPushToBranchOf(newestOfBase, other.Origin) && other.Created.After(since) && !isRebuild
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
