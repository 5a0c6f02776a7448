package action

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// combiner sends the triggers that several jobs of a retrigger share.
type combiner struct {
	*work
	waiter   *waiter
	follower *follower
	waiting  []*job
}

func (c *combiner) add(j *job) {
	c.setPhase(j, waitingForGroupCall)
	c.waiting = append(c.waiting, j)
}

func stepOfJob(j *job) *Step { return j.Step }

// trigger reads the tasks of the next trigger again, and sends it for those that still pass the checks.
func (c *combiner) trigger(ctx context.Context) {
	triggers := splitByTrigger(c.waiting, stepOfJob)
	jobs := triggers[0]
	reading := c.fetch(ctx, lists.FlatMap(jobs, func(j *job) []model.TaskID { return append(slices.Clone(j.Task.Dependencies), j.Task.ID) }))
	if !c.accept(ctx, reading) || !c.checkReadTime(reading.Took, slowRead) || ctx.Err() != nil {
		return
	}
	c.waiting = slices.Concat(triggers[1:]...)
	jobs = c.withoutBrokenChains(c.waiter.checkEachBeforeSending(jobs))
	if len(jobs) == 0 {
		return
	}
	first := jobs[0]
	call := Call{Verb: c.plan.Verb, Tasks: lists.Map(jobs, (*job).taskID), Group: first.Task.GroupID, Parameters: c.plan.Parameters, Hook: first.Offered.Hook}
	// The plan has checked the template. The sender refuses a call without a payload.
	call.Payload, _ = first.Offered.Payload(call.Group, "", c.plan.inputFor(lists.Map(jobs, stepOfJob)))
	if !c.recordIntent(call) {
		return
	}
	for _, j := range jobs {
		j.sends++
	}
	actionTask, err := sendOnce(ctx, c.options.Sender, call)
	c.follower.takeTriggerReply(call, actionTask.ID, err, jobs...)
}

// withoutBrokenChains ends each job whose copy must depend on a copy that none of the jobs will make, and returns the others.
func (c *combiner) withoutBrokenChains(jobs []*job) []*job {
	included := lists.Index(jobs, (*job).taskID)
	whole := lists.Without(jobs, func(j *job) bool {
		broken := slices.ContainsFunc(j.CopiedDependencies, func(id model.TaskID) bool { return included[id] == nil })
		if broken {
			c.end(j, Skipped, DependencyUnmet, dependencyNotCopied)
		}
		return broken
	})
	if len(whole) < len(jobs) {
		return c.withoutBrokenChains(whole)
	}
	return whole
}
