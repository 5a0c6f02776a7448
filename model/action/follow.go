package action

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
)

// lostTriggerTimeout is how long an operation with Options.Wait watches a task for the effect of a trigger that got no reply.
const lostTriggerTimeout = 5 * time.Minute

// follower handles the replies to hook triggers. It follows each action task until the task that the user chose shows the effect.
type follower struct {
	*work
	// assignedCopies are the copies that have been assigned to a job, so that no other job counts them too.
	assignedCopies map[model.TaskID]bool
	// othersActions are the action tasks of other operations, as of othersReadAt.
	othersActions []model.TaskID
	othersReadAt  time.Time
}

// sendSharedTrigger records and sends one trigger for several jobs, and handles its reply.
func (f *follower) sendSharedTrigger(ctx context.Context, call Call, jobs []*job) {
	if !f.recordIntent(call) {
		return
	}
	for _, j := range jobs {
		j.sends++
	}
	actionTask, err := sendOnce(ctx, f.options.Sender, call)
	f.takeTriggerReply(call, actionTask.ID, err, jobs...)
}

// takeTriggerReply handles the reply to a trigger, which was sent for one job or for several.
func (f *follower) takeTriggerReply(call Call, actionTask model.TaskID, err error, jobs ...*job) {
	var toRetry []*job
	for _, j := range jobs {
		switch {
		case err == nil:
			f.followActionTask(j, actionTask)
		case errors.Is(err, ErrDeclined):
			f.end(j, Failed, NoEffect, err.Error())
		case errors.Is(err, ErrHookScopes):
			f.end(j, Failed, HookScopes, err.Error())
		case mayHaveArrived(err):
			f.followUnansweredTrigger(j, err)
		case !f.endIfRefused(j, err):
			toRetry = append(toRetry, j)
		}
	}
	if len(toRetry) > 0 {
		f.retry(call, err, toRetry...)
	}
}

func (f *follower) followActionTask(j *job, actionTask model.TaskID) {
	f.setPhase(j, waitingForHook)
	f.actionTasks[actionTask] = true
	f.updateStep(j, func(step *Step) { step.ActionTask = actionTask })
	f.recordOutcome(j, Requested, "", "")
}

func (f *follower) followUnansweredTrigger(j *job, err error) {
	f.setPhase(j, waitingForHook)
	j.hookReplyLostAt = time.Now()
	f.updateStep(j, func(step *Step) { step.Unsettled = f.options.Queue.Now() })
	f.publishOutcome(j, Unknown, NoReply, err.Error())
	// A trigger without a reply is never repeated, so the other triggers pause rather than be lost in the same outage.
	f.backOff(err, outagePause)
}

func (f *follower) followResumedJob(j *job) {
	f.setPhase(j, waitingForHook)
	j.unreadSinceResume = true
	j.hookReplyLostAt = time.Now().Add(-max(0, f.plan.Now.Sub(j.Unsettled)))
}

// mustKeepFollowing reports whether the operation keeps running to see what the action tasks do. Even without Options.Wait, a trigger that
// got no reply has to be followed, and a resumed job's task has to be read once.
func (f *follower) mustKeepFollowing() bool {
	for j := range f.byPhase[waitingForHook] {
		if f.options.Wait || j.ActionTask == "" || j.unreadSinceResume {
			return true
		}
	}
	return false
}

// taskToFollow returns a job's action task or, if its trigger got no reply, the job's own task.
func taskToFollow(j *job) model.TaskID { return cmp.Or(j.ActionTask, j.Task.ID) }

func (f *follower) toRead() []model.TaskID {
	if !f.mustKeepFollowing() {
		return nil
	}
	return lists.Map(slices.Collect(maps.Keys(f.byPhase[waitingForHook])), taskToFollow)
}

// applyStatuses notes which action tasks have ended, and then reads the jobs' own tasks. The order matters:
// a task that shows no effect after its action task has ended will never show one.
func (f *follower) applyStatuses(ctx context.Context, r poll.Result) {
	actions := r.ByID()
	waitIsOver := func(j *job) bool {
		if j.ActionTask != "" {
			action, exists := actions[j.ActionTask]
			return !exists || action.State().Resolved()
		}
		waited := r.Began.Sub(j.hookReplyLostAt)
		return waited > lostTriggerTimeout || !f.options.Wait && waited > maxArrivalDelay
	}
	jobs := slices.DeleteFunc(inPlanOrder(f.byPhase[waitingForHook]), func(j *job) bool { return !r.Covers(taskToFollow(j)) })
	if len(jobs) == 0 || !f.mustKeepFollowing() {
		return
	}
	if f.plan.verb().Hooks == HookOnly && f.findLostActions(ctx, jobs) {
		return
	}
	// No effect can show before the action task has started. If the verb makes new tasks, they are looked for only when the wait is over.
	due := lists.Without(jobs, func(j *job) bool {
		action, known := actions[j.ActionTask]
		return !waitIsOver(j) && (f.plan.verb().MakesNewTasks || known && !action.HasStarted())
	})
	if !f.readEffects(ctx, due, actions) {
		return
	}
	for _, j := range jobs {
		j.unreadSinceResume = false
	}
	f.endDecidedJobs(ctx, due, actions, waitIsOver)
}

// endDecidedJobs ends each job whose effect shows, or will never show. waitIsOver reports whether the wait for a job's action task has ended.
func (f *follower) endDecidedJobs(ctx context.Context, jobs []*job, actions map[model.TaskID]model.Status, waitIsOver func(*job) bool) {
	// The effect of an arbitrary in-tree action is not known, so its job is done once the action task has completed.
	arbitraryAction := f.plan.verb().Hooks == HookOnly
	// Each action task's log is read once, however many tasks it was for.
	failures := map[model.TaskID]error{}
	for _, j := range jobs {
		action, exists := actions[j.ActionTask]
		completedOrAbsent := !exists || action.State() == model.Completed
		// Copies depend on their action task, so they run only if it completes.
		allCopiesMade := !arbitraryAction && j.Made > 0 && j.Made == f.plan.CallsEach() && completedOrAbsent
		switch {
		case arbitraryAction && exists && completedOrAbsent || allCopiesMade || f.plan.tookEffect(&j.Task.Status, &f.graph.Task(j.Task.ID).Status):
			f.end(j, Done, "", "")
		case !waitIsOver(j):
		case j.ActionTask == "":
			f.end(j, Unknown, NoReply, j.Detail)
		case !completedOrAbsent:
			if failures[action.ID] == nil {
				failures[action.ID] = f.options.Diagnose(ctx, action, j.Offered.Hook)
			}
			f.endFailed(j, failures[action.ID])
		default:
			f.endUnchanged(j)
		}
	}
}

// readEffects reads the jobs' tasks, or finds the tasks that their action tasks have made. It returns false if a read failed.
func (f *follower) readEffects(ctx context.Context, jobs []*job, actions map[model.TaskID]model.Status) bool {
	var err error
	switch {
	case f.plan.verb().Hooks == HookOnly:
		err = f.findNewTasks(ctx, jobs)
	case f.plan.verb().MakesNewTasks:
		err = (&copyFinder{follower: f}).find(ctx, jobs, actions)
	default:
		return f.read(ctx, lists.Map(jobs, (*job).taskID))
	}
	if err != nil {
		f.readFailed(ctx, err)
	}
	return err == nil
}

// endFailed ends a job whose action task has failed.
func (f *follower) endFailed(j *job, failure error) {
	reason := HookFailed
	if errors.Is(failure, ErrHookScopes) {
		reason = HookScopes
	}
	f.end(j, Failed, reason, failure.Error())
}

// endUnchanged ends a job whose effect does not show, although its action task has completed or no longer exists.
func (f *follower) endUnchanged(j *job) {
	action := "action task " + string(j.ActionTask)
	switch reason := f.plan.reasonSinceConfirmed(&j.Task.Status, &f.graph.Task(j.Task.ID).Status, f.options.Queue.Now()); {
	case f.gone[j.Task.ID]:
		f.end(j, Failed, NotFound, noLongerExists)
	case f.plan.verb().Hooks == HookOnly:
		f.end(j, Failed, NotFound, action+" no longer exists")
	case f.plan.verb().MakesNewTasks:
		f.end(j, Failed, NoEffect, action+" has ended, and made "+model.Count(j.Made, "copy"))
	case reason != "":
		f.end(j, Skipped, reason, "")
	default:
		f.end(j, Failed, NoEffect, action+" has ended, and left the task as it was")
	}
}
