package model

// Verdict says whether a failure was caused by the change that its group built. The base is the branch that the change started from.
type Verdict string

// The verdicts.
const (
	// VerdictNew is a failure that the base does not have.
	VerdictNew Verdict = "new"
	// VerdictExisting is a failure that the base has too.
	VerdictExisting Verdict = "existing"
	// VerdictIntermittent is a failure that comes and goes with no change to the code.
	VerdictIntermittent Verdict = "intermittent"
	// VerdictInfrastructure is a failure that the worker or the queue caused, and not the task, such as an expired claim.
	VerdictInfrastructure Verdict = "infrastructure"
	VerdictUnknown        Verdict = "unknown"
)

// Verdicts lists every verdict.
func Verdicts() []Verdict {
	return []Verdict{VerdictNew, VerdictExisting, VerdictIntermittent, VerdictInfrastructure, VerdictUnknown}
}

// MayPassAgain reports whether a rerun of the failed task is likely to pass.
func (v Verdict) MayPassAgain() bool { return v == VerdictIntermittent || v == VerdictInfrastructure }

// Push is a group that built one revision of a branch.
type Push struct {
	Group  GroupID
	Origin Origin
	// Namespace is the index namespace of the revision's decision, action and cron tasks. It is empty if they are not indexed.
	Namespace string
}
