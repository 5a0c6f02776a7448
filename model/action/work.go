package action

import (
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

const noLongerExists = "the task no longer exists"

// phase says what a job is waiting for, and so which part of the executor has it.
type phase uint8

const (
	// queued is ready to be read and sent.
	queued phase = iota
	// waitingForJob waits for another job's call, which must go first.
	waitingForJob
	// waitingForDependencies waits for its dependencies to be rerun, or for their runs to end.
	waitingForDependencies
	// waitingForGroupCall waits for one call that it shares with other jobs of its group.
	waitingForGroupCall
	inFlight
	// verifying waits to see whether a call took effect, because no reply said so.
	verifying
	// waitingForHook waits for the work of a hook's action task.
	waitingForHook
	ended
)

// job is one task's step of the plan, while it is being carried out.
type job struct {
	*Step
	// index is the step's position in Report.Steps.
	index int
	phase phase
	// urgent jobs are sent first: the cancel of an active decision task, and the jobs that must precede it.
	urgent bool
	// outOfOrder is set on the job that breaks a cycle of jobs that wait for each other.
	outOfOrder bool
	// unreadSinceResume is true if the job's hook was triggered before the operation was resumed, and its task has not been read since.
	unreadSinceResume bool
	// sends counts the calls that were tried. unconfirmedCalls counts those whose reply was lost, or had no result for this task.
	sends, unconfirmedCalls int
	// arrivesBy is the latest time at which an unanswered call could still reach the queue.
	// hookReplyLostAt is when the executor gave up waiting for a hook's reply. Both times are by this machine's clock.
	arrivesBy, hookReplyLostAt time.Time
	// lastSearchAt is when the group was last searched for the action task of a trigger that got no reply.
	lastSearchAt time.Time
	// copiesCreatedAt is the creation time that each of the job's copies is given, by the deployment's clock.
	copiesCreatedAt time.Time
}

func (j *job) taskID() model.TaskID   { return j.Task.ID }
func (j *job) groupID() model.GroupID { return j.Task.GroupID }
func (j *job) step() *Step            { return j.Step }

// work is what the parts of an executor share: the plan, its jobs and the latest statuses.
// One goroutine owns all of it. Other goroutines only make requests.
type work struct {
	*reader
	plan *Plan
	jobs []*job
	byID map[model.TaskID]*job
	// byPhase has the jobs in each of the four phases that newWork lists. Jobs in other phases are not in it.
	byPhase map[phase]map[*job]bool
	// actionTasks are the tasks that this operation's hooks have created.
	actionTasks map[model.TaskID]bool
	// cachedListing saves a cancel from listing its groups twice in a row. Sending any call makes it stale, so recordIntent drops it.
	cachedListing *listing
	// enqueue makes a job ready to be sent, and jobEnded wakes the jobs that wait for a task. The executor sets both.
	enqueue  func(*job)
	jobEnded func(model.TaskID)
}

func newWork(op *Operation, plan *Plan, o Options) *work {
	graph := plan.Graph.Clone()
	if plan.verb().TargetsNewTask {
		graph.Add(tasksOf(plan.Steps)...)
	}
	return &work{
		reader: &reader{op: op, options: o, graph: graph, gone: map[model.TaskID]bool{}},
		plan:   plan, byID: map[model.TaskID]*job{}, actionTasks: map[model.TaskID]bool{},
		byPhase: map[phase]map[*job]bool{waitingForJob: {}, waitingForDependencies: {}, verifying: {}, waitingForHook: {}},
	}
}

func (w *work) setPhase(j *job, next phase) {
	delete(w.byPhase[j.phase], j)
	j.phase = next
	if jobs := w.byPhase[next]; jobs != nil {
		jobs[j] = true
	}
}

// inPlanOrder sorts a set of jobs in the order of the plan's steps.
func inPlanOrder(jobs map[*job]bool) []*job {
	return slices.SortedFunc(maps.Keys(jobs), func(a, b *job) int { return a.index - b.index })
}

func (w *work) stepOf(id model.TaskID) *Step {
	if j := w.byID[id]; j != nil {
		return j.Step
	}
	return nil
}

func (w *work) isOpen(id model.TaskID) bool { return w.byID[id] != nil && w.byID[id].Open() }

func (w *work) openSteps() []*Step {
	return lists.Map(lists.Matching(w.jobs, (*job).Open), (*job).step)
}

// planIsStale reports whether the plan's statuses are too old to count as current.
func (w *work) planIsStale() bool { return w.options.Queue.Now().Sub(w.plan.Now) > maxStatusAge }

// updateStep replaces a job's step with a changed copy, as other goroutines may be reading the old step from a report.
func (w *work) updateStep(j *job, change func(*Step)) {
	step := *j.Step
	change(&step)
	j.Step = &step
	w.op.edit(func(r *Report) { r.Steps[j.index] = &step })
	w.options.Changed()
}

// publishOutcome puts a job's outcome so far in the report.
func (w *work) publishOutcome(j *job, outcome Outcome, reason Reason, detail string) {
	w.updateStep(j, func(step *Step) { step.Outcome, step.Reason, step.Detail = outcome, reason, detail })
}

// recordOutcome is publishOutcome that also writes to the journal.
func (w *work) recordOutcome(j *job, outcome Outcome, reason Reason, detail string) {
	w.publishOutcome(j, outcome, reason, detail)
	w.stopOnJournalError(w.options.Recorder.Note(j.Step))
}

// end gives a job its final outcome, which only a resume can change.
func (w *work) end(j *job, outcome Outcome, reason Reason, detail string) {
	w.setPhase(j, ended)
	w.recordOutcome(j, outcome, reason, detail)
	w.jobEnded(j.Task.ID)
}

// recordIntent writes calls to the journal, and reports whether they may be sent.
func (w *work) recordIntent(calls ...Call) bool {
	w.cachedListing = nil
	err := w.options.Recorder.Intend(calls)
	w.stopOnJournalError(err)
	return err == nil
}

// recordWithdrawal takes back recordIntent: it tells the journal that the calls have had no effect, and will have none.
func (w *work) recordWithdrawal(calls ...Call) {
	w.stopOnJournalError(w.options.Recorder.Withdraw(calls))
}

// stopOnJournalError stops the operation if a write to the journal has failed, as nothing may be sent without a record.
func (w *work) stopOnJournalError(err error) {
	if err != nil {
		w.op.stop(err)
	}
}
