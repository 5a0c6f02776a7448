package action

import (
	"cmp"
	"slices"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// lastCheck is a verb's check of a job just before the job's call is sent. The check holds the call back if a preview made now would warn of
// something that the user has not confirmed. A lastCheck also decides the order of the jobs.
type lastCheck interface {
	// isUrgent reports whether a job is to go before the others.
	isUrgent(j *job) bool
	// mustGoFirst lists the jobs that have to end before this one is sent.
	mustGoFirst(j *job) []*job
	// alsoRead lists the other tasks whose fresh statuses findObjection needs.
	alsoRead(j *job) []model.TaskID
	findObjection(j *job) objection
}

// objection is a reason why a job may not be sent now. The zero value means that it may be sent.
type objection struct {
	// If reason is set, the job is skipped. Otherwise it waits for any unsent or active dependencies.
	reason Reason
	detail string
	dependencyStates
}

// inAnyOrder is embedded in the lastCheck of a verb whose calls do not affect each other.
type inAnyOrder struct{}

func (inAnyOrder) isUrgent(*job) bool      { return false }
func (inAnyOrder) mustGoFirst(*job) []*job { return nil }

// noFurtherCheck never objects. A verb uses it if the statuses of other tasks do not matter.
type noFurtherCheck struct{ inAnyOrder }

func (noFurtherCheck) alsoRead(*job) []model.TaskID { return nil }
func (noFurtherCheck) findObjection(*job) objection { return objection{} }

// guardCheck applies the guards once more. It may skip a job, but never makes one wait for its dependencies.
type guardCheck struct {
	inAnyOrder
	*work
	// skipsIfUnmet is true if an unmet dependency is a guard, which skips the task, rather than just a warning in the preview.
	skipsIfUnmet bool
	warnings     warnings
}

func (guardCheck) alsoRead(j *job) []model.TaskID { return j.Task.Dependencies }

func (c guardCheck) findObjection(j *job) objection {
	fresh := stepWithFreshGuards(c.plan, c.graph, j.Step)
	if c.skipsIfUnmet && !c.plan.isLifted(DependencyUnmet) && len(fresh.Blockers) > 0 {
		return objection{reason: DependencyUnmet, detail: "a dependency changed after the preview"}
	}
	if warning := cmp.Or(c.warnings.of(j), newWarning(j.Step, fresh)); warning != "" {
		return objection{reason: Changed, detail: warning}
	}
	return objection{}
}

// stepWithFreshGuards returns a new step for a confirmed step's task, with the guards and blockers that the graph gives it now.
func stepWithFreshGuards(p *Plan, graph *model.Graph, confirmed *Step) *Step {
	step := &Step{Task: graph.Task(confirmed.Task.ID), CopiedDependencies: confirmed.CopiedDependencies}
	p.verb().guard(&planner{Plan: &Plan{Selection: Selection{Verb: p.Verb, Named: p.Named, Graph: graph}}}, step)
	return step
}

// newWarning describes what has got worse for a step since the user confirmed it, such as a dependency that has failed. It may be empty.
func newWarning(confirmed, fresh *Step) string {
	// Passes lists the dependencies that the user agreed to ignore. A journal from the first release has no such list, so all count as ignored.
	ignoresAll := len(confirmed.Passes) == 0 && slices.Contains(confirmed.Guards, DependencyUnmet)
	asConfirmed := lists.Index(confirmed.Blockers, idOf)
	for _, dependency := range fresh.Blockers {
		before := asConfirmed[dependency.ID]
		hasFailedSince := before != nil && !model.Rerun.Fits(before.State()) && model.Rerun.Fits(dependency.State())
		if !lists.InSorted(confirmed.Passes, dependency.ID) && !ignoresAll || hasFailedSince {
			return "its dependency " + dependency.Name + " is now " + dependency.State().String()
		}
	}
	for _, guard := range fresh.Guards {
		// Once a copy is made, the state of the original no longer matters.
		if !slices.Contains(confirmed.Guards, guard) && confirmed.Made == 0 {
			return "it is now " + fresh.Task.State().String() + ", so the guard " + string(guard) + " applies"
		}
	}
	return ""
}

// warnings are reasons to skip a task, beyond what the preview showed. They are looked for only once, as the operation starts.
type warnings map[model.TaskID]string

func (w warnings) of(j *job) string {
	// An earlier call for this job may have arrived, so it is too late to skip the job for one of these reasons.
	if j.unconfirmedCalls > 0 {
		return ""
	}
	return w[j.Task.ID]
}

// newlyNearDeadline warns of each task that usually takes longer than is left until its deadline, unless the preview already said so.
func newlyNearDeadline(w *work) warnings {
	found := warnings{}
	if !w.planIsStale() {
		return found
	}
	open := w.openSteps()
	for _, tight := range w.plan.estimate(open, w.options.Queue.Now()).Tight {
		found[tight.Task.ID] = "it usually takes longer than the time that is now left until its deadline"
	}
	for _, shown := range w.plan.estimate(open, w.plan.Now).Tight {
		delete(found, shown.Task.ID)
	}
	return found
}
