package verdict

import (
	"taskdeck/model"
	"taskdeck/model/triage"
)

// laterResults are the work's results on a push to the base's branch that came after the base.
type laterResults struct {
	triage.Results
	origin model.Origin
}

// newestLaterResults has no runs if no later push is known to have a result.
func (j *judge) newestLaterResults() laterResults {
	for _, push := range j.Later() {
		if results := triage.ResultsOf(push.Tasks...); results.Ended() > 0 {
			return laterResults{results, push.Origin}
		}
	}
	return laterResults{}
}

func (l laterResults) where() string {
	return l.origin.Branch + " at " + shortRevision(l.origin.Revision)
}

func (l laterResults) witness(run *model.Task) triage.Witness {
	return triage.Witness{Task: run, Revision: l.origin.Revision, Branch: l.origin.Branch, IsAfterBase: true}
}

// withAdviceOnBrokenBase completes the verdict on an existing failure. The branch may have been fixed after the change started from it.
func (j *judge) withAdviceOnBrokenBase(judgment triage.Judgment) triage.Judgment {
	later := j.newestLaterResults()
	var advice string
	var run *model.Task
	switch {
	case later.Ended() == 0:
		advice = "Report it, unless a later push to " + j.branch + " has fixed it"
	case len(later.Passed) > 0 && j.runWithSameError(later.Results) != nil:
		advice, run = "It has since given this error and also passed on "+later.where()+", so a rerun may pass", later.Passed[0]
	case len(later.Passed) > 0 && j.IsOnBaseBranch:
		advice, run = "It has since passed on "+later.where()+", so it seems to be fixed", later.Passed[0]
	case len(later.Passed) > 0:
		advice, run = "It has since passed on "+later.where()+", so rebase and push again", later.Passed[0]
	case j.runWithSameError(later.Results) != nil:
		advice, run = "It still fails on "+later.where()+", so report it, or wait for a fix", j.runWithSameError(later.Results)
	default:
		advice, run = "It has since failed on "+later.where()+", but not with an error known to be this one", later.Failed[0]
	}
	judgment.Next = "The push did not cause it. " + advice
	if run != nil {
		judgment.Runs = append(judgment.Runs, later.witness(run))
	}
	return judgment
}

// withLaterPass changes the advice on a failure that was new on the base's own branch, if a later push to that branch has passed.
func (j *judge) withLaterPass(judgment triage.Judgment) triage.Judgment {
	if !j.IsOnBaseBranch {
		return judgment
	}
	if later := j.newestLaterResults(); len(later.Passed) > 0 {
		judgment.Action = ""
		judgment.Next = "It has since passed on " + later.where() + ", so it has been fixed, or is intermittent"
		judgment.Runs = append(judgment.Runs, later.witness(later.Passed[0]))
	}
	return judgment
}
