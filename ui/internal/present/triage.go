package present

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/logs"
	"taskdeck/model/pool"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var diagnosisBadges = map[triage.Diagnosis]badge{
	triage.Cause: {"✗", theme.Bad}, triage.Blocked: {"◌", theme.Faint}, triage.Canceled: cancelledBadge,
	triage.PassedElsewhere: replacedBadge, triage.Waiting: {"·", theme.Faint}, triage.Held: {"‖", theme.Marked},
	triage.Stuck: {"?", theme.Warning},
}

// diagnosisWords has the word that users see for a diagnosis, where it differs from the name in JSON.
var diagnosisWords = map[triage.Diagnosis]string{
	triage.Cause: "failed", triage.Canceled: "cancelled", triage.PassedElsewhere: "replaced", triage.Held: "on hold",
}

func diagnosisWord(d triage.Diagnosis) string { return cmp.Or(diagnosisWords[d], string(d)) }

var diagnosisMeanings = map[triage.Diagnosis]string{
	triage.Cause:           "failed. If a task that it depends on is to blame, its row names that task",
	triage.Stuck:           "should have been scheduled by now, or its dependencies form a cycle",
	triage.Held:            "waits for someone to schedule it",
	triage.Canceled:        "was cancelled by a person or a program",
	triage.Blocked:         "cannot run, because a task that it depends on did not pass",
	triage.Waiting:         "waits for tasks that have not ended",
	triage.PassedElsewhere: "failed or never ran, and a later copy of it has passed",
}

// DiagnosisLegend has the glyph, the word and the meaning of each diagnosis that is shown by its own name.
func DiagnosisLegend(width int) (lines []text.Line) {
	const column = DiagnosisWidth + 2
	for _, d := range triage.Diagnoses() {
		if meaning, named := diagnosisMeanings[d]; named {
			lines = append(lines, diagnosisBadges[d].with(diagnosisWord(d)).Pad(column).Add(theme.Plain, "The task "+meaning+".").Wrap(width, column)...)
		}
	}
	return lines
}

// DiagnosisWidth is the width of the longest Diagnosis.
const DiagnosisWidth = len("x cancelled")

// Diagnosis is a finding's diagnosis with its glyph. For a task that has failed, or is pending or running, it shows the task's state instead.
func Diagnosis(f *triage.Finding) text.Line {
	if f.Diagnosis == triage.Cause || f.Diagnosis == triage.Active || f.Diagnosis == triage.Blocked && f.Task.State().Resolved() {
		return TaskState(f.Task)
	}
	return diagnosisBadges[f.Diagnosis].with(diagnosisWord(f.Diagnosis))
}

func runningAndPendingTotals(report *triage.Report) (parts []text.Line) {
	for _, state := range []model.State{model.Running, model.Pending} {
		found := lists.Matching(report.Findings, func(f *triage.Finding) bool { return f.Task.State() == state })
		if len(found) > 0 {
			parts = append(parts, runBadge(found[0].Task.LastRun()).with(strconv.Itoa(len(found))+" "+state.String()))
		}
	}
	return parts
}

// failureTotals counts a report's failures as the list of its groups' tasks does: with those that a dependency caused, and without those
// in other groups. knockOn is how many of the blocked tasks it has counted.
func failureTotals(report *triage.Report) (parts []text.Line, knockOn int) {
	groups := map[model.GroupID]bool{}
	for _, task := range report.Targets {
		groups[task.GroupID] = true
	}
	causes, causesElsewhere := 0, 0
	for _, f := range report.Findings {
		switch isHere := groups[f.Task.GroupID]; {
		case f.Diagnosis == triage.Cause && isHere:
			causes++
		case f.Diagnosis == triage.Cause:
			causesElsewhere++
		case f.Diagnosis == triage.Blocked && isHere && f.Task.State().Resolved():
			knockOn++
		}
	}
	badge := diagnosisBadges[triage.Cause]
	if knockOn > 0 {
		parts = append(parts, badge.with(fmt.Sprintf("%d failed (%d because of other tasks)", causes+knockOn, knockOn)))
	} else if causes > 0 {
		parts = append(parts, badge.with(fmt.Sprintf("%d failed", causes)))
	}
	if causesElsewhere > 0 {
		parts = append(parts, badge.with(fmt.Sprintf("%d failed in another group", causesElsewhere)))
	}
	return parts, knockOn
}

// DiagnosisTotals counts a report's findings in one line.
func DiagnosisTotals(report *triage.Report) text.Line {
	parts, knockOn := failureTotals(report)
	counts := report.Counts()
	counts[triage.Blocked] -= knockOn
	for _, d := range triage.Diagnoses() {
		switch {
		case counts[d] == 0 || d == triage.Cause:
		case d == triage.Active:
			parts = append(parts, runningAndPendingTotals(report)...)
		// The list has no row for such a task until the user asks for all tasks, so the count must explain itself.
		case d == triage.PassedElsewhere:
			parts = append(parts, diagnosisBadges[d].with(fmt.Sprintf("%d replaced by a copy that passed", counts[d])))
		default:
			parts = append(parts, diagnosisBadges[d].with(strconv.Itoa(counts[d])+" "+diagnosisWord(d)))
		}
	}
	if len(report.Targets) == 0 {
		return text.Styled(theme.Warning, "No task matches")
	} else if len(parts) == 0 {
		return text.Styled(theme.Good, "✓ Green: "+model.Count(len(report.Targets), "task")+" completed")
	}
	return text.Join("  ", parts...)
}

// Triage is a report of why tasks have not completed, with the logs, verdicts and pool figures that explain it.
type Triage struct {
	*triage.Report
	// ErrorOf gives the first error line of a task's log, or "" if none is known.
	ErrorOf func(*model.Task) string
	// LogProblem says why a task's log could not be read, or returns nil.
	LogProblem func(*model.Task) error
	// VerdictOf gives the verdict on a failure, if it is known.
	VerdictOf func(*model.Task) (triage.Judgment, bool)
	// Backlogs has the number of pending tasks in each worker pool.
	Backlogs map[string]int
	// Troubles has what is known to be wrong with each of those pools.
	Troubles map[string]pool.Trouble
	// ErrorSearches has, by signature, the result for each error that the user has looked for in other groups.
	ErrorSearches map[string]string
}

// NewTriage explains a report with the errors and verdicts that a session has read.
func NewTriage(current *session.Session, report *triage.Report) Triage {
	return Triage{Report: report, ErrorOf: current.ErrorOf, LogProblem: current.LogProblem, VerdictOf: current.VerdictOf}
}

// Explain says in a few words why a task has not completed.
func (t Triage) Explain(f *triage.Finding) string {
	task := f.Task
	root := f.Root()
	switch run := task.LastRun(); f.Diagnosis {
	case triage.Cause:
		return Failure(run, t.ErrorOf(task), t.LogProblem(task))
	case triage.Blocked:
		return Blockage(task, root.Task)
	case triage.Canceled:
		return exceptionMeanings[model.RunCanceled]
	case triage.PassedElsewhere:
		return Meaning(action.PassedElsewhere)
	case triage.Held:
		return "an approval gate: it waits for someone to schedule it"
	case triage.Stuck:
		switch {
		case f.Cyclic:
			return "it and a dependency wait for each other"
		case f.Missing > 0:
			return model.Count(f.Missing, "dependency") + " could not be found, and may never have passed"
		default:
			return "its dependencies allow it, yet the queue has not scheduled it"
		}
	case triage.Waiting:
		if root == f {
			return "the queue is about to schedule it"
		}
		return "for " + root.Task.Name
	default:
		if run.State == model.Running {
			return "running for " + Duration(run.Duration(t.Now))
		}
		return t.explainPending(task)
	}
}

// Blockage says how one task has kept another from passing. For a task that has not ended, the words go on from its state, "blocked".
func Blockage(task, blocker *model.Task) string {
	switch {
	case !task.State().Resolved():
		return "by " + blocker.Name
	case !task.HasStarted():
		return "blocked by " + blocker.Name + ", until its deadline passed"
	case blocker.Canceled():
		return "failed because " + blocker.Name + " was cancelled"
	default:
		return "failed because " + blocker.Name + " did"
	}
}

// explainPending says how long a task has waited for a worker and, if that is known, why.
func (t Triage) explainPending(task *model.Task) string {
	scheduled, trouble := task.LastRun().Scheduled, t.Troubles[task.Pool]
	words := "pending for " + Duration(t.Now.Sub(scheduled))
	switch backlog, known := t.Backlogs[task.Pool]; {
	case trouble.HasNoWorker:
		words += "; " + task.Pool + " has no worker that takes tasks"
	case known:
		words += fmt.Sprintf("; %d pending in %s", backlog, task.Pool)
	default:
		words += " in " + task.Pool
	}
	if trouble.IsAtMaximum {
		words += "; the pool is at its maximum capacity"
	}
	if latest, found := trouble.ErrorSince(scheduled); found {
		words += "; the pool failed to start a worker " + RelativeTime(latest.Reported, t.Now)
	}
	return words
}

// WithoutRepeats keeps the first of the causes that share a group, name and error, and puts the rest in repeats. Action tasks are always kept.
func (t Triage) WithoutRepeats(findings []*triage.Finding) (distinct []*triage.Finding, repeats Repeats) {
	type failure struct {
		group       model.GroupID
		name, error string
	}
	namesakes := map[string]int{}
	for _, f := range findings {
		namesakes[f.Task.Name]++
	}
	first := map[failure]*triage.Finding{}
	repeats = Repeats{}
	for _, f := range findings {
		if f.Diagnosis != triage.Cause || f.Task.Action != nil || namesakes[f.Task.Name] == 1 {
			distinct = append(distinct, f)
			continue
		}
		key := failure{f.Task.GroupID, f.Task.Name, cmp.Or(logs.Signature(t.Explain(f)), t.Explain(f))}
		if original := first[key]; original != nil {
			repeats[original.Task.ID] = append(repeats[original.Task.ID], f.Task.ID)
		} else {
			first[key] = f
			distinct = append(distinct, f)
		}
	}
	return distinct, repeats
}

// Repeats has, for a task, the copies that failed as it did.
type Repeats map[model.TaskID][]model.TaskID

// Of returns words such as " and 2 copies", to put after a task's name. It is empty if the task has no repeats.
func (r Repeats) Of(task *model.Task) string {
	if len(r[task.ID]) == 0 {
		return ""
	}
	return " and " + model.Count(len(r[task.ID]), "copy")
}

// Remedy returns the verb that would help, or "", and the task to use it on, which may be a dependency.
// Unlike Finding.Remedy, it takes account of a failure's verdict, and of whether a pending task's pool has workers.
func (t Triage) Remedy(f *triage.Finding) (model.Verb, *model.Task) {
	verb, task := f.Remedy(t.Now)
	if verb == model.Prioritize && t.Troubles[task.Pool].HasNoWorker {
		return "", nil
	}
	if verb == "" || f.Root().Diagnosis != triage.Cause || t.DependencyRerunSince(task) != nil {
		return verb, task
	}
	switch judgment, known := t.VerdictOf(task); {
	case !known || judgment.Action == "":
		return "", nil
	case verb == model.Retrigger:
		// Finding.Remedy chooses a retrigger only if the task is past its deadline or has no runs left, so a rerun would be refused.
		return verb, task
	default:
		return judgment.Action, task
	}
}

// Advice says what to do about a failure whose verdict is known.
func (t Triage) Advice(f *triage.Finding) string {
	if dependency := t.DependencyRerunSince(f.Task); dependency != nil {
		return "It ran while " + dependency.Name + " was red, and that has been rerun since. Run this again too"
	}
	judgment, _ := t.VerdictOf(f.Task)
	if verb, _ := t.Remedy(f); verb == model.Retrigger && judgment.Action != model.Retrigger {
		return "The queue will no longer rerun it. Retrigger it to try it again"
	}
	return judgment.Next
}

// AtLatestFailure returns a copy of a task whose last run is its latest failure before a time. It returns nil if there is none.
func AtLatestFailure(task *model.Task, before time.Time) *model.Task {
	for i, run := range slices.Backward(task.Runs) {
		if run.WentWrong() && !run.Scheduled.After(before) {
			failure := *task
			failure.Runs = task.Runs[:i+1]
			return &failure
		}
	}
	return nil
}

// Caution warns if a finding's Remedy would repeat a task that has already created other tasks, such as a decision task.
func (t Triage) Caution(f *triage.Finding) string {
	verb, task := t.Remedy(f)
	if traits := action.TraitsOf(verb); (traits.AddsRuns || traits.MakesNewTasks) && t.Graph.HasMadeTasks(task) {
		return recreatesWarning(task)
	}
	return ""
}

var exceptionMeanings = map[model.RunReason]string{
	model.RunCanceled:         "it was cancelled",
	model.RunDeadlineExceeded: "its deadline passed before it ended",
	"claim-expired":           "its worker stopped answering",
	"worker-shutdown":         "its worker was shut down",
	"malformed-payload":       "its worker rejected the definition",
	"resource-unavailable":    "something that it needs could not be had",
	"internal-error":          "its worker had an error of its own",
	"intermittent-task":       "it asked to be retried",
}

// Failure says how a run went wrong. line is the first error line of its log, or "". readErr says why the log could not be read, or is nil.
func Failure(run model.Run, line string, readErr error) string {
	switch {
	case readErr != nil && run.State == model.Exception:
		return ExceptionWords(run.ReasonResolved) + "; its log was not read: " + readErr.Error()
	case readErr != nil:
		return "its log was not read: " + readErr.Error()
	case run.State != model.Exception:
		return line
	case line == "":
		return ExceptionWords(run.ReasonResolved)
	default:
		return line + " (" + string(run.ReasonResolved) + ")"
	}
}

// ExceptionWords says what an exception's reason means, and then gives the queue's name for it.
func ExceptionWords(reason model.RunReason) string {
	meaning, known := exceptionMeanings[reason]
	switch {
	case !known:
		return string(reason)
	case reason == model.RunCanceled:
		return meaning
	}
	return meaning + " (" + string(reason) + ")"
}

// maxPathLines is the most lines that Path draws.
const maxPathLines = 5

// Path draws the chain of dependencies from a task to its cause, each indented below the one before.
func Path(f *triage.Finding) []text.Line {
	path := f.Path()
	lines := make([]text.Line, len(path))
	for i, step := range path {
		lines[i] = Diagnosis(step).Add(theme.Plain, " "+step.Task.Name)
		if step.Task.GroupID != f.Task.GroupID {
			lines[i] = lines[i].Add(theme.Faint, " in group "+string(step.Task.GroupID))
		}
		if i > 0 && len(path[i-1].Upstream) > 1 {
			lines[i] = lines[i].Add(theme.Faint, fmt.Sprintf(" and %d more", len(path[i-1].Upstream)-1))
		}
	}
	// In a long path, one line stands for the steps between the first few and the last.
	if from, to := maxPathLines-2, len(lines)-1; len(lines) > maxPathLines {
		lines = slices.Replace(lines, from, to, text.Faint(fmt.Sprintf("… %d more", to-from)))
	}
	for depth := 1; depth < len(lines); depth++ {
		lines[depth] = text.Concat(text.Space(3*(depth-1)), text.Faint("└─ "), lines[depth])
	}
	return lines
}
