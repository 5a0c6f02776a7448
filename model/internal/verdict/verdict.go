// Package verdict judges whether a failure comes from the change that its group built. It compares the failure with the base, which is the
// earlier pushes of the branch that the change started from. "The work" is the failed task or its counterpart on another push. The package does no I/O.
package verdict

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
	"taskdeck/model/triage"
)

// repeatedRuns is how many failures on the task's own push show that it keeps failing. A retrigger is then not advised. If the failures share
// one error, they also outweigh any sign on the base that the error is intermittent.
const repeatedRuns = 3

// Facts are what a verdict is made from.
type Facts struct {
	// Task is the failed task, and Copies are its unedited copies on the same push.
	Task   *model.Task
	Copies []*model.Task
	// Base has the pushes of the base, newest first. If it has none, BaseProblem says why.
	Base        []Push
	BaseProblem error
	// Later returns the known pushes to the base's branch that came after the base, newest first. It is set if Base has a push.
	// It may have to read them. They change only the advice, never the verdict.
	Later func() []Push
	// IsOnBaseBranch is true if the failed task's own push went to the base's branch, so that there is nothing to rebase.
	IsOnBaseBranch bool
	// Signature returns what identifies the error of a task's last run, or "" if that cannot be compared.
	// It may have to read a log, so it is called only for failed runs that could change the verdict.
	Signature func(*model.Task) string
}

// Push is one push of the base.
type Push struct {
	model.Push
	// IsIncomplete is true if some of the push's tasks could not be read.
	IsIncomplete bool
	// Tasks are this push's counterparts of the failed task.
	Tasks []*model.Task
	// OtherChunks has the chunks (numbered parts) of the failed task's test suite, by name. Tests can move between chunks from push to push.
	OtherChunks map[string][]*model.Task
}

// judge applies the rules to one failure.
type judge struct {
	Facts
	// ownSignature identifies the failed task's error. It is a function, so that the log is read only if there is a failure to compare.
	ownSignature func() string
	onThisPush   triage.Results
	// baseResults has only the pushes of Base on which the work passed or failed.
	baseResults []pushResults
	// branch names the base in sentences.
	branch string
}

type pushResults struct {
	triage.Results
	revision string // or the id of the push's group, if the revision is not known
	branch   string
	position int // the push's index in Facts.Base
}

// Judge gives the verdict of the first rule that fits.
func Judge(facts Facts) triage.Judgment {
	j := &judge{Facts: facts, onThisPush: triage.ResultsOf(append(slices.Clone(facts.Copies), facts.Task)...), branch: "the base"}
	j.ownSignature = sync.OnceValue(func() string { return facts.Signature(facts.Task) })
	evidence := j.gatherEvidence()
	judgment := j.applyRules(evidence.Infrastructure)
	if facts.Task.MustFailAgain() {
		judgment.Action = ""
		judgment.Next = "Change the task's definition, as running it again would fail in the same way"
	}
	judgment.Evidence = evidence
	return judgment
}

// gatherEvidence returns what taskdeck why --json prints as evidence. The rules use only its Infrastructure field.
func (j *judge) gatherEvidence() triage.Evidence {
	history, names := triage.History{}, map[string]bool{j.Task.Name: true}
	history.Add(append(slices.Clone(j.Copies), j.Task), names)
	for _, push := range j.Base {
		history.Add(push.Tasks, names)
	}
	return history.Weigh(j.Task)
}

func (j *judge) applyRules(isInfrastructure bool) triage.Judgment {
	if isInfrastructure {
		return rerunVerdict(model.VerdictInfrastructure, fmt.Sprintf("A worker or the queue ended its last run (%s)", j.Task.LastRun().ReasonResolved))
	}
	couldPass := !j.Task.MustFailAgain()
	if len(j.onThisPush.Passed) > 0 && couldPass {
		because := fmt.Sprintf("It also passed on this push, where %d of %d runs failed", len(j.onThisPush.Failed), j.onThisPush.Ended())
		return rerunVerdict(model.VerdictIntermittent, because, triage.Witness{Task: j.onThisPush.Passed[0], Revision: j.ownRevision()})
	}
	if len(j.Base) == 0 {
		judgment := j.unknownVerdict("Not compared with earlier pushes: "+model.AsFault(j.BaseProblem).Cause, "Read the log")
		judgment.LacksBase = model.IsFault(j.BaseProblem, model.NotFound)
		return judgment
	}
	j.collectBaseResults()
	if len(j.baseResults) == 0 {
		because := fmt.Sprintf("It has no result on %s in the last %s", j.branch, model.Count(len(j.Base), "push"))
		return j.unknownVerdict(because, "Read the log. A run on "+j.branch+" would show whether it fails there too")
	}
	mayBeIntermittent := func() bool { return !j.keepsFailingOnThisPush() && couldPass }
	for _, push := range j.baseResults {
		if len(push.Passed) > 0 && j.runWithSameError(push.Results) != nil && mayBeIntermittent() {
			because := fmt.Sprintf("It gave this error and also passed on %s at %s", j.branch, shortRevision(push.revision))
			return rerunVerdict(model.VerdictIntermittent, because, push.witness(j.runWithSameError(push.Results)), push.witness(push.Passed[0]))
		}
	}
	latest := j.baseResults[0]
	if slices.ContainsFunc(j.Base[:latest.position], func(push Push) bool { return push.IsIncomplete }) {
		return triage.Judgment{Verdict: model.VerdictUnknown, Because: "Its latest result on " + j.branch + " is not known", Next: "Ask again later"}
	}
	if j.onlyFailsWithSameError(latest) {
		return j.existingVerdict()
	}
	if failures := j.failuresThatWentAway(); len(failures) > 1 && mayBeIntermittent() {
		because := fmt.Sprintf("This error came and went %d times in the last %s to %s", len(failures), model.Count(len(j.Base), "push"), j.branch)
		return rerunVerdict(model.VerdictIntermittent, because, failures...)
	}
	return j.newOrUnknownVerdict(latest)
}

func (j *judge) ownRevision() string {
	if j.Task.Origin == nil {
		return ""
	}
	return j.Task.Origin.Revision
}

// collectBaseResults sets j.branch and j.baseResults. On a push where only another chunk gave the same error, the failing test must
// have run in that chunk, so the chunk's results are used.
func (j *judge) collectBaseResults() {
	j.branch = cmp.Or(j.Base[0].Origin.Branch, j.branch)
	for position, push := range j.Base {
		results := triage.ResultsOf(push.Tasks...)
		for _, name := range slices.Sorted(maps.Keys(push.OtherChunks)) {
			if other := triage.ResultsOf(push.OtherChunks[name]...); j.runWithSameError(other) != nil && j.runWithSameError(results) == nil {
				results = other
			}
		}
		if results.Ended() > 0 {
			j.baseResults = append(j.baseResults, pushResults{results, cmp.Or(push.Origin.Revision, string(push.Group)), push.Origin.Branch, position})
		}
	}
}

// runWithSameError returns a run that gave the failed task's error, or nil.
func (j *judge) runWithSameError(results triage.Results) *model.Task {
	run, _ := lists.Find(results.Failed, j.gaveSameError)
	return run
}

func (j *judge) gaveSameError(run *model.Task) bool {
	return j.ownSignature() != "" && j.Signature(run) == j.ownSignature()
}

// onlyFailsWithSameError reports whether the work gave the failed task's error on a push, and never passed there.
func (j *judge) onlyFailsWithSameError(push pushResults) bool {
	return len(push.Passed) == 0 && j.runWithSameError(push.Results) != nil
}

// existingVerdict is the verdict on a failure that the base has too. It finds where the current streak began, and the pass before that.
func (j *judge) existingVerdict() triage.Judgment {
	streak := 1
	for streak < len(j.baseResults) && j.onlyFailsWithSameError(j.baseResults[streak]) {
		streak++
	}
	first, before := j.baseResults[streak-1], j.baseResults[streak:]
	judgment := triage.Judgment{
		Verdict: model.VerdictExisting, Since: first.revision,
		Because: fmt.Sprintf("Also failed on %s, starting at %s", j.branch, shortRevision(first.revision)),
		Runs:    []triage.Witness{j.baseResults[0].witness(j.runWithSameError(j.baseResults[0].Results))},
	}
	if streak > 1 {
		judgment.Runs = append(judgment.Runs, first.witness(j.runWithSameError(first.Results)))
	}
	if i := slices.IndexFunc(before, func(push pushResults) bool { return len(push.Passed) > 0 }); i >= 0 {
		judgment.LastPassed = before[i].revision
		judgment.Runs = append(judgment.Runs, before[i].witness(before[i].Passed[0]))
	}
	judgment = j.withAdviceOnBrokenBase(judgment)
	switch {
	// The push before is not known, or may have failed with this error too.
	case len(before) == 0 || len(before[0].Passed) == 0 && !j.canCompare(before[0].Results):
		judgment.Because += " or earlier"
	case before[0].position > first.position+1:
		gap := model.Count(before[0].position-first.position-1, "push")
		judgment.Because += " or earlier"
		judgment.Next += fmt.Sprintf(". It did not run on the %s before %s, so backfill it to find the first that fails", gap, shortRevision(first.revision))
	}
	return judgment
}

// canCompare reports whether the failed task and every failed run in results have a Signature.
func (j *judge) canCompare(results triage.Results) bool {
	return j.ownSignature() != "" && !slices.ContainsFunc(results.Failed, func(run *model.Task) bool { return j.Signature(run) == "" })
}

// failuresThatWentAway returns one failed run for each time that the error appeared on the base and a later push passed.
func (j *judge) failuresThatWentAway() (failures []triage.Witness) {
	passedLater := false
	for _, push := range j.baseResults {
		if len(push.Passed) > 0 {
			passedLater = true
		} else if run := j.runWithSameError(push.Results); run != nil && passedLater {
			failures = append(failures, push.witness(run))
			passedLater = false
		}
	}
	return failures
}

// keepsFailingOnThisPush reports whether the last repeatedRuns failed runs on this push all gave the failed task's error.
func (j *judge) keepsFailingOnThisPush() bool {
	latest := j.onThisPush.Failed[max(0, len(j.onThisPush.Failed)-repeatedRuns):]
	return len(latest) == repeatedRuns && lists.Count(latest, j.gaveSameError) == repeatedRuns
}

func (j *judge) newOrUnknownVerdict(latest pushResults) triage.Judgment {
	where := j.branch + " at " + shortRevision(latest.revision)
	if latest.position > 0 {
		where += ", and has no result on the " + model.Count(latest.position, "push") + " since"
	}
	judgment := triage.Judgment{Verdict: model.VerdictNew, Next: "Read the log. To be sure, retrigger it", Action: model.Retrigger}
	if failed := len(j.onThisPush.Failed); failed >= repeatedRuns {
		judgment.Action = ""
		judgment.Next = fmt.Sprintf("Read the log. It has failed all %d runs on this push", failed)
	} else if failed == 2 {
		judgment.Next = "Read the log. It has failed twice on this push. To be sure, retrigger it"
	}
	switch {
	case len(latest.Passed) > 0:
		judgment.Because = "Passed on " + where
		judgment.LastPassed = latest.revision
		judgment.Runs = []triage.Witness{latest.witness(latest.Passed[0])}
		return j.withLaterPass(judgment)
	case j.canCompare(latest.Results):
		judgment.Because = "Failed with another error on " + where
	default:
		judgment = triage.Judgment{Verdict: model.VerdictUnknown, Next: "Read both logs"}
		judgment.Because = "The errors cannot be compared, but it failed too on " + where
	}
	judgment.Runs = []triage.Witness{latest.witness(latest.Failed[len(latest.Failed)-1])}
	return judgment
}

// unknownVerdict is the verdict when the base has nothing to compare with. next is the advice for a task that is not worth a rerun.
func (j *judge) unknownVerdict(because, next string) triage.Judgment {
	judgment := triage.Judgment{Verdict: model.VerdictUnknown, Because: because, Next: next}
	if len(j.onThisPush.Failed) <= 1 && j.Task.State() == model.Failed {
		judgment.Action = model.Rerun
		judgment.Next = "Read the log, or rerun it to see whether it is intermittent"
	}
	return judgment
}

func rerunVerdict(verdict model.Verdict, because string, runs ...triage.Witness) triage.Judgment {
	return triage.Judgment{Verdict: verdict, Because: because, Next: "Rerun it", Action: model.Rerun, Runs: runs}
}

// witness cites one of p's runs in support of a verdict.
func (p pushResults) witness(run *model.Task) triage.Witness {
	return triage.Witness{Task: run, Revision: p.revision, Branch: p.branch}
}

func shortRevision(revision string) string { return fmt.Sprintf("%.7s", revision) }
