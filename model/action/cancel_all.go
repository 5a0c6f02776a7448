package action

import (
	"context"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/pace"
	"taskdeck/model/intree"
)

// cancelAll cancels whole groups through their in-tree action "cancel-all".
type cancelAll struct {
	*lister
	waiter   *waiter
	follower *follower
	// jobsOf has the jobs that wait for each group's trigger.
	jobsOf map[model.GroupID][]*job
}

func (c *cancelAll) add(j *job) {
	c.setPhase(j, waitingForGroupCall)
	c.jobsOf[j.Task.GroupID] = append(c.jobsOf[j.Task.GroupID], j)
}

// trigger triggers the hook of each waiting group. The action cancels every unresolved
// task, so the groups are first listed again, to check that the user confirmed all such tasks.
func (c *cancelAll) trigger(ctx context.Context) {
	selection, listed := c.listForGroupCall(ctx)
	if !listed {
		return
	}
	listedAt := time.Now()
	selection.pendingCancelAlls = map[model.GroupID]*intree.Action{}
	for id, jobs := range c.jobsOf {
		selection.pendingCancelAlls[id] = jobs[0].Offered
	}
	c.addArrivals(c.planArrivals(selection))
	for i, id := range slices.Sorted(maps.Keys(c.jobsOf)) {
		if ctx.Err() != nil || c.paused() || i > 0 && pace.Age(listedAt) > freshFor {
			return
		}
		c.triggerGroup(ctx, id)
	}
}

func (c *cancelAll) triggerGroup(ctx context.Context, id model.GroupID) {
	jobs := c.waiter.checkEachBeforeSending(c.jobsOf[id])
	delete(c.jobsOf, id)
	if len(jobs) == 0 {
		return
	}
	if other := c.unconfirmedTaskIn(id, jobs); other != nil {
		for _, j := range jobs {
			c.end(j, Skipped, Changed, "cancel-all would also stop "+other.Name+", which the preview did not show")
		}
		return
	}
	call := c.callOf(jobs[0])
	if !c.recordIntent(call) {
		return
	}
	for _, j := range jobs {
		j.sends++
	}
	actionTask, err := sendOnce(ctx, c.options.Sender, call)
	c.follower.takeTriggerReply(call, actionTask.ID, err, jobs...)
}
