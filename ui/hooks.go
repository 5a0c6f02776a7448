package ui

import (
	"context"
	"maps"
	"slices"

	"taskdeck/model"
	"taskdeck/model/session"
)

// hookLearner has the groups whose in-tree actions a screen has asked for, and not got. Those
// take five requests a group, so they are read only for verdicts that are in view.
type hookLearner map[model.GroupID]bool

func (asked *hookLearner) learn(b base, current *session.Session, ids ...model.GroupID) {
	if ids = slices.DeleteFunc(ids, func(id model.GroupID) bool { return (*asked)[id] }); len(ids) == 0 {
		return
	}
	if *asked == nil {
		*asked = hookLearner{}
	}
	for _, id := range ids {
		(*asked)[id] = true
	}
	b.host.background(b.ctx, func(ctx context.Context) func() {
		current.LearnHooks(ctx, ids...)
		learned := current.Holdings().Hooks
		return func() {
			// The session forgets a group's actions when its decision task ends, and they are then asked for again.
			maps.DeleteFunc(*asked, func(id model.GroupID, _ bool) bool { return learned[id] != nil })
		}
	})
}

// maxHookSamples bounds the groups whose actions are read for the Access screen.
const maxHookSamples = 16

// newestBySchedulers picks a group of each project and scheduler, as those share their hooks.
func newestBySchedulers(groups []model.Summary) (ids []model.GroupID) {
	seen := map[string]bool{}
	for _, group := range slices.SortedFunc(slices.Values(groups), func(a, b model.Summary) int { return b.Created.Compare(a.Created) }) {
		for _, counts := range group.Projects {
			if place := group.Project(counts).String() + " " + group.SchedulerID; !seen[place] && len(ids) < maxHookSamples {
				seen[place], ids = true, append(ids, group.ID)
			}
		}
	}
	return ids
}
