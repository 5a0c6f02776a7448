package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/poll"
)

// maxRounds limits how many times newly arrived tasks are cancelled. Rounds during the wait for a cancelled decision task to stop do not count.
const maxRounds = 5

// relistPace is how often the groups are listed while a cancelled decision task may still run, or a seal call with no reply may yet take effect.
var relistPace = poll.Pace{Shortest: 10 * time.Second, Longest: 10 * time.Second, Growth: 1}

// sweeper does the last part of a cancel of whole groups. It lists the groups again and cancels their new tasks, until none is left.
type sweeper struct {
	*lister
	runJobs func(context.Context)
	rounds  int // those that count towards maxRounds
}

func (s *sweeper) sweep(ctx context.Context) {
	s.options.Scheduler.Subscribe(relistPace).Run(ctx, func() (done bool) { return !s.cancelArrivals(ctx) })
	if ctx.Err() != nil {
		s.publish(Sweep{MayGrow: true})
	}
}

// cancelArrivals lists the groups and cancels their new tasks, until a listing has none or maxRounds is reached.
// It reports whether to list again later.
func (s *sweeper) cancelArrivals(ctx context.Context) (wait bool) {
	for ctx.Err() == nil {
		// A listing would prove nothing while an action task has yet to do its work.
		if slices.ContainsFunc(s.jobs, func(j *job) bool { return j.Outcome == Requested }) {
			until, decisionUnresolved := mayGrowUntil(s.graph, s.plan.Groups, s.actionTasks)
			s.publish(Sweep{MayGrow: decisionUnresolved || s.options.Queue.Now().Before(until)})
			return false
		}
		latest, ok := s.cachedOrNewListing(ctx)
		if !ok {
			continue
		}
		arrivals := s.planArrivals(latest.Selection)
		toCancel := lists.Matching(arrivals, func(step *Step) bool { return step.Outcome == Planned })
		givesUp := len(toCancel) > 0 && s.rounds >= maxRounds
		if givesUp {
			for _, step := range toCancel {
				step.Outcome, step.Reason = Skipped, StillGrowing
			}
		}
		until, decisionUnresolved := mayGrowUntil(s.graph, latest.Groups, s.actionTasks)
		s.addArrivals(arrivals)
		s.publish(Sweep{MayGrow: givesUp || decisionUnresolved || latest.began.Before(until)})
		wait = s.options.Wait && latest.began.Before(until)
		if len(toCancel) == 0 || givesUp {
			return wait || latest.sealMayArrive
		}
		if !wait {
			s.rounds++
		}
		s.runJobs(ctx)
	}
	return false
}

// mayGrowUntil returns the time until which a cancelled decision, action or cron task may still add tasks, as its worker notices the cancel
// only when it renews its claim. decisionUnresolved is true if a task of those three kinds has not ended. Sealed groups are ignored,
// and so are ownActions, the action tasks that this operation triggered.
func mayGrowUntil(graph *model.Graph, groups map[model.GroupID]Group, ownActions map[model.TaskID]bool) (until time.Time, decisionUnresolved bool) {
	for task := range graph.All {
		if group, chosen := groups[task.GroupID]; !chosen || group.Seal == model.Sealed || !task.MakesTasks() || ownActions[task.ID] {
			continue
		}
		decisionUnresolved = decisionUnresolved || !task.State().Resolved()
		if run := task.LastRun(); task.Canceled() && !run.Started.IsZero() && run.TakenUntil.After(until) {
			until = run.TakenUntil
		}
	}
	return until, decisionUnresolved
}

// publish puts the sweep's result in the operation's report, with the tasks that are still unresolved.
func (s *sweeper) publish(sweep Sweep) {
	for _, j := range s.jobs {
		if task := s.latest(j.Task.ID); task != nil && !task.State().Resolved() {
			sweep.Survivors = append(sweep.Survivors, task.ID)
		}
	}
	s.op.edit(func(r *Report) { r.Sweep = &sweep })
	s.options.Changed()
}
