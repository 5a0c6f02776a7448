// Package triage says why tasks have not completed. It tells the tasks that failed by themselves from those that they block, finds what
// failures share, and weighs whether a failure is intermittent. It suggests what to do, but changes nothing. A copy of a task is another
// task that was made to do the same work, as by a retrigger.
package triage

import (
	"cmp"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// Diagnosis says why a task has not completed.
type Diagnosis string

// The diagnoses.
const (
	// A Cause is a task that failed, or ended in an exception, through no fault of its dependencies.
	Cause Diagnosis = "cause"
	// A Blocked task cannot run, expired without running, or failed, because of a cause upstream.
	Blocked  Diagnosis = "blocked"
	Canceled Diagnosis = "canceled"
	// A PassedElsewhere task failed or never ran, and a later copy of it has passed.
	PassedElsewhere Diagnosis = "passed-elsewhere"
	// A Waiting task has dependencies that have yet to end, or that have only just allowed it to run.
	Waiting Diagnosis = "waiting"
	// A Held task depends on itself, and waits for someone to schedule it.
	Held Diagnosis = "held"
	// A Stuck task should have been scheduled by now, or is in a cycle of dependencies.
	Stuck Diagnosis = "stuck"
	// An Active task is pending or running.
	Active Diagnosis = "active"
)

// Diagnoses lists every diagnosis, the most urgent first.
func Diagnoses() []Diagnosis {
	return []Diagnosis{Cause, Stuck, Held, Canceled, Blocked, Waiting, Active, PassedElsewhere}
}

// stuckAfter is how long a task may stay unscheduled after its dependencies allow it to run. The queue takes seconds.
const stuckAfter = 2 * time.Minute

// Finding is the diagnosis of one task.
type Finding struct {
	Task      *model.Task
	Diagnosis Diagnosis
	// Upstream are the dependencies that block the task, or that it waits for.
	Upstream []*Finding
	// Blocks counts the tasks that a cause or a cancelled task blocks, directly or not.
	Blocks int
	// Missing counts the dependencies of a stuck task that could not be found.
	Missing int
	// Cyclic is true for a stuck task whose dependencies form a cycle with it.
	Cyclic bool

	// firstCanceled is true for a cancelled task none of whose dependencies was cancelled.
	firstCanceled bool
	// root is the end of the Path, or nil if that is this finding.
	root *Finding
	// downstream are the tasks that this task blocks directly.
	downstream []*Finding
}

// Path follows the first Upstream of each finding, from this one to a task that no other task holds up.
func (f *Finding) Path() []*Finding {
	path := []*Finding{f}
	for len(f.Upstream) > 0 {
		f = f.Upstream[0]
		path = append(path, f)
	}
	return path
}

// Root is the end of the Path.
func (f *Finding) Root() *Finding { return cmp.Or(f.root, f) }

// NeedsSomeone reports whether the problem lies with this task, not upstream, and will not go away by itself.
func (f *Finding) NeedsSomeone() bool {
	return f.Diagnosis == Cause || f.Diagnosis == Stuck || f.Diagnosis == Held || f.Blocks > 0 || f.firstCanceled
}

// Remedy is the action that would help, and the task to take it on. The verb is empty if nothing would help.
func (f *Finding) Remedy(now time.Time) (model.Verb, *model.Task) {
	root := f.Root()
	task := root.Task
	switch cannotRunAgain := task.PastDeadline(now) || len(task.Runs) >= model.MaxRuns; {
	case root.Diagnosis == PassedElsewhere || task.State() == model.Running || root.Diagnosis == Waiting || task.MustFailAgain():
		return "", nil
	case cannotRunAgain:
		return model.Retrigger, task
	case root.Diagnosis == Held || root.Diagnosis == Stuck:
		return model.Schedule, task
	case root.Diagnosis == Active:
		return model.Prioritize, task
	default:
		return model.Rerun, task
	}
}

// Report is the diagnosis of some tasks.
type Report struct {
	// Targets are all the tasks asked about, the completed ones too.
	Targets []*model.Task
	// Findings cover the targets that have not completed, and their unmet dependencies and copies in any group.
	// The tasks that block most come first, and then the most urgent diagnoses.
	Findings []*Finding
	// Causes are ranked by how much they block. A cancelled task counts as a cause if it blocks any task.
	Causes []*Finding
	Graph  *model.Graph
	Now    time.Time

	byID map[model.TaskID]*Finding
}

// Of returns a task's finding, or nil.
func (r *Report) Of(id model.TaskID) *Finding { return r.byID[id] }

// Counts tallies the findings.
func (r *Report) Counts() map[Diagnosis]int {
	counts := map[Diagnosis]int{}
	for _, f := range r.Findings {
		counts[f.Diagnosis]++
	}
	return counts
}

// Green reports whether there are targets and all have passed, themselves or through a later copy.
// It is false while any copy of a failed target is pending or running, or has failed and not been replaced.
func (r *Report) Green() bool {
	return len(r.Targets) > 0 && !slices.ContainsFunc(r.Findings, func(f *Finding) bool { return f.Diagnosis != PassedElsewhere })
}

// Alive reports whether any task can still run without a rerun. A held task counts, since someone may schedule it.
func (r *Report) Alive() bool {
	return slices.ContainsFunc(r.Findings, func(f *Finding) bool {
		mayStart := f.Diagnosis == Held || f.Diagnosis == Waiting && len(f.Upstream) == 0
		return f.Diagnosis == Active || mayStart && !f.Task.PastDeadline(r.Now)
	})
}

// Diagnose says why each of the targets has not completed. The graph should hold their groups and their unmet dependencies.
func Diagnose(graph *model.Graph, targets []*model.Task, now time.Time) *Report {
	d := &diagnoser{Report: &Report{Targets: targets, Graph: graph, Now: now, byID: map[model.TaskID]*Finding{}}, copies: model.NewCopies(graph)}
	for _, task := range targets {
		d.diagnose(task)
	}
	d.diagnoseCopies()
	// To count all that a cause blocks, the rest of the graph is diagnosed too. Those findings are then dropped.
	wantedCount := len(d.Findings)
	for task := range graph.All {
		d.diagnose(task)
	}
	for _, f := range d.Findings[wantedCount:] {
		delete(d.byID, f.Task.ID)
	}
	d.Findings = slices.Clip(d.Findings[:wantedCount])
	counter := blockCounter{cache: map[string]int{}, visited: map[*Finding]int{}}
	for _, f := range d.Findings {
		if f.Diagnosis == Cause || f.Diagnosis == Canceled {
			f.Blocks = counter.countBlocked(f)
			if f.Diagnosis == Cause || f.Blocks > 0 {
				d.Causes = append(d.Causes, f)
			}
		}
	}
	rank := Diagnoses()
	order := func(a, b *Finding) int {
		if first := cmp.Or(b.Blocks-a.Blocks, slices.Index(rank, a.Diagnosis)-slices.Index(rank, b.Diagnosis)); first != 0 {
			return first
		}
		return cmp.Or(model.CompareNames(a.Task.Name, b.Task.Name), a.Task.Created.Compare(b.Task.Created), cmp.Compare(a.Task.ID, b.Task.ID))
	}
	slices.SortFunc(d.Causes, order)
	slices.SortFunc(d.Findings, order)
	return d.Report
}

// blockCounter counts the tasks that a cause blocks. It remembers its counts, as thousands of causes may block the same tasks.
type blockCounter struct {
	// cache has earlier counts. Its key joins the ids of the tasks that a cause blocks directly.
	cache map[string]int
	// Each walk through the blocked tasks marks them in visited with its own number, walks, so visited never needs clearing.
	visited map[*Finding]int
	walks   int
}

func (c *blockCounter) countBlocked(f *Finding) int {
	var key []byte
	for _, next := range f.downstream {
		key = append(key, next.Task.ID...)
	}
	count, known := c.cache[string(key)]
	switch {
	case known:
		return count
	case len(f.downstream) == 1:
		count = 1 + c.countBlocked(f.downstream[0])
	default:
		c.walks++
		for queue := slices.Clone(f.downstream); len(queue) > 0; queue = queue[1:] {
			if next := queue[0]; c.visited[next] != c.walks {
				c.visited[next] = c.walks
				count++
				queue = append(queue, next.downstream...)
			}
		}
	}
	c.cache[string(key)] = count
	return count
}

type diagnoser struct {
	*Report
	copies *model.Copies
}

// diagnose returns a task's finding, and makes it if there is none. It returns nil for a completed task. In a cycle of
// dependencies, it returns a finding whose Diagnosis is still empty.
func (d *diagnoser) diagnose(task *model.Task) *Finding {
	if known := d.byID[task.ID]; known != nil || task.State() == model.Completed {
		return known
	}
	f := &Finding{Task: task}
	d.byID[task.ID] = f
	d.Findings = append(d.Findings, f)
	switch state := task.State(); {
	case state.Active():
		f.Diagnosis = Active
	case d.copies.PassedElsewhere(task):
		f.Diagnosis = PassedElsewhere
	case task.Canceled():
		f.Diagnosis = Canceled
		f.firstCanceled = !slices.ContainsFunc(task.Dependencies, func(id model.TaskID) bool {
			dependency := d.Graph.Task(id)
			return id != task.ID && dependency != nil && dependency.Canceled()
		})
	case state == model.Unscheduled:
		d.diagnoseUnscheduled(f)
	default:
		d.diagnoseEnded(f)
	}
	return f
}

// diagnoseCopies adds findings for the copies of the failures, even if the copies are not among the targets. A copy that is running may yet
// pass in place of the failure, and a copy that failed is a failure too.
func (d *diagnoser) diagnoseCopies() {
	var others, failures []*model.Task
	for task := range d.Graph.All {
		if task.State() != model.Completed && !task.Canceled() && d.byID[task.ID] == nil {
			others = append(others, task)
		}
	}
	if len(others) == 0 {
		return
	}
	for _, task := range d.Targets {
		if f := d.byID[task.ID]; f != nil && (task.State().Resolved() || f.Diagnosis == Blocked || f.Diagnosis == PassedElsewhere) {
			failures = append(failures, task)
		}
	}
	for _, copied := range d.copies.CopiesAmong(others, failures) {
		d.diagnose(copied)
	}
}

// diagnoseDependencies diagnoses each dependency that matters and has not completed. A dependency goes in failed if it ended or is blocked,
// and in unresolved if it may still complete. cyclic is true if a dependency waits for the task itself.
func (d *diagnoser) diagnoseDependencies(task *model.Task, matters func(*model.Task) bool) (failed, unresolved []*Finding, cyclic bool) {
	for _, id := range task.Dependencies {
		dependency := d.Graph.Task(id)
		if id == task.ID || dependency == nil || dependency.State() == model.Completed || !matters(dependency) {
			continue
		}
		switch f := d.diagnose(dependency); f.Diagnosis {
		case "": // the dependency is still being diagnosed
			cyclic = true
		case Cause, Blocked, Canceled, PassedElsewhere:
			failed = append(failed, f)
		default:
			unresolved = append(unresolved, f)
		}
	}
	// Path follows only the first of a list, so the most useful goes first: a cause, or a task whose Root needs someone to act.
	lists.MoveToFront(failed, func(f *Finding) bool { return len(f.Upstream) == 0 })
	lists.MoveToFront(unresolved, func(f *Finding) bool { return f.Root().NeedsSomeone() })
	return failed, unresolved, cyclic
}

func (f *Finding) markBlocked(by []*Finding) {
	f.Diagnosis, f.Upstream, f.root = Blocked, by, by[0].Root()
	for _, cause := range by {
		cause.downstream = append(cause.downstream, f)
	}
}

func (d *diagnoser) diagnoseUnscheduled(f *Finding) {
	task := f.Task
	failed, unresolved, cyclic := d.diagnoseDependencies(task, func(t *model.Task) bool { return !task.Requires.MetBy(t.State()) })
	switch {
	case len(failed) > 0:
		f.markBlocked(failed)
	case d.Graph.Held(task.ID):
		f.Diagnosis = Held
	case len(unresolved) > 0:
		f.Diagnosis, f.Upstream, f.root = Waiting, unresolved, unresolved[0].Root()
	case cyclic || d.Now.Sub(d.allowedSince(task)) > stuckAfter:
		f.Diagnosis, f.Cyclic = Stuck, cyclic
		f.Missing = lists.Count(task.Dependencies, func(id model.TaskID) bool { return d.Graph.Task(id) == nil })
	default:
		f.Diagnosis = Waiting
	}
}

// allowedSince is when the task was created or its last dependency ended, whichever is later.
func (d *diagnoser) allowedSince(task *model.Task) time.Time {
	since := task.Created
	for _, id := range task.Dependencies {
		if dependency := d.Graph.Task(id); dependency != nil && dependency.LastRun().Resolved.After(since) {
			since = dependency.LastRun().Resolved
		}
	}
	return since
}

// diagnoseEnded decides whether a task that has ended is a cause or is blocked. A failed dependency is to blame in two cases: the task expired
// while waiting, or it is a summary task. A summary task runs however its dependencies end, and fails if any of them failed.
func (d *diagnoser) diagnoseEnded(f *Finding) {
	task := f.Task
	expired := task.LastRun().ReasonResolved == model.RunDeadlineExceeded && !task.HasStarted()
	isSummary := task.State() == model.Failed && task.Requires == model.AllResolved
	var failed, unresolved []*Finding
	if expired || isSummary {
		failed, unresolved, _ = d.diagnoseDependencies(task, func(t *model.Task) bool {
			// A dependency that resolved before the deadline cannot have held up an all-resolved task.
			return isSummary || task.Requires == model.AllCompleted || !t.State().Resolved() || !t.LastRun().Resolved.Before(task.Deadline)
		})
	}
	failed = slices.DeleteFunc(failed, func(dependency *Finding) bool { return isSummary && dependency.Diagnosis == PassedElsewhere })
	// Nothing can be done about a summary while the dependency whose failure it reported is running again.
	failed = append(failed, lists.Matching(unresolved, func(dependency *Finding) bool { return isSummary && isRerunSince(dependency.Task, task) })...)
	if len(failed) > 0 {
		f.markBlocked(failed)
	} else {
		f.Diagnosis = Cause
	}
}

// isRerunSince reports whether a dependency had not passed when a task's last run began, and has been rerun since.
func isRerunSince(dependency, task *model.Task) bool {
	rerun := slices.IndexFunc(dependency.Runs, func(run model.Run) bool { return run.Scheduled.After(task.LastRun().Started) })
	return rerun > 0 && dependency.Runs[rerun-1].State != model.Completed
}

// DependencyRerunSince returns a dependency that had not passed when a failed task ran, and has been rerun since. It returns nil if there
// is none. Only a task with "requires: all-resolved" runs after a dependency has failed.
func (r *Report) DependencyRerunSince(task *model.Task) *model.Task {
	if task.State() != model.Failed || task.Requires != model.AllResolved {
		return nil
	}
	dependency, _ := lists.Find(lists.Map(task.Dependencies, r.Graph.Task), func(t *model.Task) bool { return t != nil && isRerunSince(t, task) })
	return dependency
}
