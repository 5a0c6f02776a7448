package action

import (
	"context"
	"slices"
	"strconv"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// cancel is the verb that ends an unresolved task. That can start a dependent that has
// "requires: all-resolved", so selected dependents are cancelled first.
type cancel struct{}

var sealParameter = Parameter{
	Name: "seal", Kind: Switch, Help: "seal each whole group for good, and cancel it in one call",
	Default: "false", Values: []string{"false", "true"}, MoreLabel: "seal", LessLabel: "do not seal",
	Parse: func(typed string) (string, error) {
		on, err := strconv.ParseBool(typed)
		return strconv.FormatBool(on), err
	},
}

func asksToSeal(values Parameters) bool { return sealParameter.ValueIn(values) == "true" }

func (cancel) traits() Traits {
	return Traits{
		name: model.Cancel, Imperative: "cancel", Past: "cancelled",
		Summary:    "Cancel unscheduled, pending and running tasks",
		Examples:   []string{"--group GROUP --note 'superseded by a later push'", "GROUP --project exciting-app/repo-a/test --yes"},
		Parameters: []Parameter{sealParameter},
		guards:     []Reason{WouldStart},
		Hooks:      HookIfDenied, EndsTasks: true,
	}
}

func (cancel) reads(_ *planner, task *model.Task) Reads {
	return Reads{Dependencies: task.Requires == model.AllResolved, DependentsForConsequences: true}
}

func (cancel) skip(_ *Selection, task *model.Status, now time.Time) Reason {
	if task.State().Resolved() {
		return AlreadyResolved
	}
	return ifPastDeadline(task, now)
}

func (cancel) guard(p *planner, step *Step) {
	step.Blockers = selectedThatWouldStart(p, step.Task)
	step.guardIf(WouldStart, len(step.Blockers) > 0)
}

func (cancel) guardAgain(p *planner, step *Step) Reason {
	step.Blockers = selectedThatWouldStart(p, step.Task)
	if len(step.Blockers) > 0 && !p.isLifted(WouldStart) {
		return WouldStart
	}
	return ""
}

// selectedThatWouldStart lists the selected dependents that would start if the task were cancelled, because the plan does not cancel them.
func selectedThatWouldStart(p *planner, task *model.Task) (started []*model.Task) {
	mayBeCancelled := func(t *model.Task) bool {
		step := p.steps[t.ID]
		return step != nil && step.Access != model.AccessDenied && !step.lacksHook && !t.PastDeadline(p.Now)
	}
	for _, dependent := range p.Graph.Dependents(task.ID) {
		step := p.steps[dependent.ID]
		if step == nil || !startsOnCancel(p.Graph, dependent, p.Now) {
			continue
		}
		p.decide(step)
		if step.Open() {
			continue
		}
		if _, known := p.wouldStartCache[dependent.ID]; !known {
			p.wouldStartCache[dependent.ID] = wouldStart(p.Graph, dependent, mayBeCancelled)
		}
		if p.wouldStartCache[dependent.ID] {
			started = append(started, dependent)
		}
	}
	return started
}

// startsOnCancel reports whether cancelling a task's dependencies can start it.
func startsOnCancel(graph *model.Graph, task *model.Task, now time.Time) bool {
	return task.Requires == model.AllResolved && task.State() == model.Unscheduled && !task.PastDeadline(now) && !graph.Held(task.ID)
}

// wouldStart reports whether an all-resolved task would start. willBeCancelled says which of its dependencies are about to be cancelled.
func wouldStart(graph *model.Graph, task *model.Task, willBeCancelled func(*model.Task) bool) bool {
	return !slices.ContainsFunc(task.Dependencies, func(id model.TaskID) bool { return holdsBack(graph.Task(id), willBeCancelled) })
}

// holdsBack reports whether a dependency keeps an all-resolved task from starting.
// The queue does not wait for a dependency that has ended once, even if it is being rerun.
func holdsBack(dependency *model.Task, willBeCancelled func(*model.Task) bool) bool {
	return dependency != nil && !dependency.EverResolved() && !willBeCancelled(dependency)
}

func (cancel) consequences(p *Plan, acting []*Step) (c Consequences) {
	blocked, checkedForStart := map[model.TaskID]bool{}, map[model.TaskID]bool{}
	// toVisit has the cancelled tasks, and then the tasks that those block.
	for toVisit := tasksOf(acting); len(toVisit) > 0; toVisit = toVisit[1:] {
		task := toVisit[0]
		for _, dependent := range p.Graph.Dependents(task.ID) {
			switch {
			case blocked[dependent.ID] || !p.queueWillSchedule(dependent):
			case dependent.Requires == model.AllCompleted || !p.actsOn(task):
				// A visited task that the plan does not cancel is blocked. It stays unresolved until its deadline, and so blocks any dependent.
				blocked[dependent.ID] = true
				c.Blocks = append(c.Blocks, dependent)
				toVisit = append(toVisit, dependent)
			case p.steps[dependent.ID] == nil && !checkedForStart[dependent.ID]:
				checkedForStart[dependent.ID] = true
				if wouldStart(p.Graph, dependent, p.actsOn) {
					c.Starts = append(c.Starts, dependent)
				}
			}
		}
	}
	if starts := lists.Index(c.Starts, idOf); len(starts) > 0 {
		c.Unblocks = p.unblockedTasks(acting, model.Exception, func(task *model.Task) bool { return starts[task.ID] != nil })
	}
	c.StillRunning = lists.Count(acting, func(step *Step) bool { return step.Task.State() == model.Running && !step.HandedToHook() })
	return c
}

func (cancel) promise(p *Plan) string {
	tasks := model.Count(p.Calls(), "task")
	if p.NewSeals() > 0 {
		return "seal " + model.Count(p.NewSeals(), "group") + " and cancel " + tasks
	}
	return "cancel " + tasks
}

func (cancel) effect(_ *Plan, step *Step) string {
	if step.Task.State() == model.Running {
		return "Ends its run as cancelled; only a rerun brings it back."
	}
	return "Ends it as cancelled; only a rerun brings it back."
}

func (v cancel) lastCheck(_ context.Context, w *work) lastCheck {
	starts := v.consequences(w.plan, w.openSteps()).Starts
	return cancelCheck{work: w, expectedStarts: lists.Index(starts, idOf), heldBackBy: map[model.TaskID][]model.TaskID{}}
}

func (cancel) completeCall(*work, *job, *Call) {}

func (cancel) tookEffect(_ *Selection, before, after *model.Status) bool {
	// The cancel can only have ended the run that was newest at the preview, or a later run.
	first := min(len(after.Runs), max(0, len(before.Runs)-1))
	return slices.ContainsFunc(after.Runs[first:], func(r model.Run) bool { return r.ReasonResolved == model.RunCanceled })
}

// cancelCheck is the check just before each call. It keeps a cancel from starting a task that the user has not agreed to start.
type cancelCheck struct {
	*work
	// expectedStarts are the tasks that the preview said would start.
	expectedStarts map[model.TaskID]*model.Task
	// heldBackBy caches the results of dependenciesHoldingBack.
	heldBackBy map[model.TaskID][]model.TaskID
}

// isUrgent is true of an active decision, action or cron task, which adds tasks for as long as it runs.
func (cancelCheck) isUrgent(j *job) bool { return j.Task.MakesTasks() && j.Task.State().Active() }

func (c cancelCheck) mustGoFirst(j *job) []*job {
	dependents := lists.Map(c.couldStart(j), func(task *model.Task) *job { return c.byID[task.ID] })
	return lists.Matching(dependents, func(dependent *job) bool { return dependent != nil })
}

// couldStart lists the dependents that may start when the job's task is cancelled.
func (c cancelCheck) couldStart(j *job) []*model.Task {
	now := c.options.Queue.Now()
	return slices.DeleteFunc(c.graph.Dependents(j.Task.ID), func(t *model.Task) bool { return c.gone[t.ID] || !startsOnCancel(c.graph, t, now) })
}

// mustNotStart narrows couldStart to the tasks that the user has not agreed to start. There are none if one call cancels the whole group.
func (c cancelCheck) mustNotStart(j *job) []*model.Task {
	if j.coveredByGroupCall() {
		return nil
	}
	return slices.DeleteFunc(c.couldStart(j), func(t *model.Task) bool {
		isSelected := c.byID[t.ID] != nil
		return c.expectedStarts[t.ID] != nil || isSelected && c.plan.isLifted(WouldStart)
	})
}

func (c cancelCheck) alsoRead(j *job) (ids []model.TaskID) {
	for _, dependent := range c.mustNotStart(j) {
		ids = append(ids, dependent.ID)
		ids = append(ids, c.dependenciesHoldingBack(dependent)...)
	}
	return ids
}

func (c cancelCheck) findObjection(j *job) objection {
	for _, dependent := range c.mustNotStart(j) {
		switch {
		case len(c.dependenciesHoldingBack(dependent)) > 0:
		case c.byID[dependent.ID] != nil:
			return objection{reason: WouldStart}
		default:
			return objection{reason: Changed, detail: "cancelling it would now start " + dependent.Name}
		}
	}
	return objection{}
}

// dependenciesHoldingBack returns some of the tasks that keep a dependent from starting, even after all of this operation's cancels.
// A task may have thousands of dependencies, so only a few are kept, to be read again before each call.
func (c cancelCheck) dependenciesHoldingBack(dependent *model.Task) []model.TaskID {
	const maxKept = 50
	noLongerHoldsBack := func(id model.TaskID) bool { return !holdsBack(c.latest(id), c.mayBeCancelled) }
	holding := slices.DeleteFunc(c.heldBackBy[dependent.ID], noLongerHoldsBack)
	if len(holding) == 0 {
		holding = lists.First(lists.Without(dependent.Dependencies, noLongerHoldsBack), maxKept)
	}
	c.heldBackBy[dependent.ID] = holding
	return holding
}

// mayBeCancelled reports whether the operation may yet cancel the task, or has sent a cancel whose outcome is unknown.
func (c cancelCheck) mayBeCancelled(task *model.Task) bool {
	j := c.byID[task.ID]
	return j != nil && (j.phase != ended || j.Outcome == Unknown)
}
