package history

import (
	"context"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/pace"
	"taskdeck/model/internal/verdict"
	"taskdeck/model/logs"
	"taskdeck/model/triage"
)

// concurrentVerdicts is how many failures are judged at once. Judging a failure reads one log at a time.
const concurrentVerdicts = 4

// cachedVerdict is a verdict that is kept in memory, with what is needed to tell whether it is still current.
type cachedVerdict struct {
	triage.Judgment
	runs         int // how many runs the task had
	runsOfCopies int // how many runs of its copies had ended
	// baseReadAt is when the comparison with the base began. It is zero if the base was not read, so that the next call of Judge tries again.
	baseReadAt time.Time
}

// cachedBlocker is the task that a failure is blamed on in place of a verdict.
type cachedBlocker struct {
	task *model.Task
	runs int // how many runs the blocked task had
}

// taskProgress is a task's number of runs, and its group's number of tasks in each state. Until those change, the verdict would be the same.
type taskProgress struct {
	runs   int
	counts model.Counts
	// blockerCounts are those of the group of the task's blocker, if that is another group.
	blockerCounts model.Counts
}

func (r *Reader) progressOf(task *model.Task) taskProgress {
	group, _ := r.Store.Summary(task.GroupID)
	progress := taskProgress{runs: len(task.Runs), counts: group.Counts()}
	if blocker := r.CachedBlocker(task); blocker != nil && blocker.GroupID != task.GroupID {
		elsewhere, _ := r.Store.Summary(blocker.GroupID)
		progress.blockerCounts = elsewhere.Counts()
	}
	return progress
}

// NeedsJudging reports whether a task has failed, has not been replaced, and has not been given to Judge since it or its group last changed.
func (r *Reader) NeedsJudging(task *model.Task) bool {
	if !task.WentWrong() || task.Replaced {
		return false
	}
	progress := r.progressOf(task)
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.progressWhenJudged[task.ID] != progress
}

// CachedVerdict returns the verdict on a task's last run, if Judge has given one. A task has none if it was replaced, or failed because another did.
func (r *Reader) CachedVerdict(task *model.Task) (triage.Judgment, bool) {
	if !task.WentWrong() || task.Replaced {
		return triage.Judgment{}, false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	known := r.verdicts[task.ID]
	return known.Judgment, known.runs == len(task.Runs)
}

// CachedBlocker returns the task that made a task's last run go wrong, if Judge has found one, or else nil.
func (r *Reader) CachedBlocker(task *model.Task) *model.Task {
	r.mu.Lock()
	defer r.mu.Unlock()
	if known := r.blockers[task.ID]; known.runs == len(task.Runs) && !task.Replaced {
		return known.task
	}
	return nil
}

// Judge makes verdicts on the failed tasks, except those that failed because another did. It compares at most limit of them with their base.
// CachedVerdict returns each verdict as soon as it is made. A base that cannot be read is no error: the verdict is made without it.
func (r *Reader) Judge(ctx context.Context, tasks []*model.Task, limit int) error {
	tasks = lists.Matching(tasks, (*model.Task).WentWrong)
	progress := lists.Map(tasks, r.progressOf)
	forgetCount := r.forgetCount()
	err := r.judge(ctx, tasks, limit)
	r.mu.Lock()
	defer r.mu.Unlock()
	if ctx.Err() == nil && forgetCount == r.timesForgotten {
		for i, task := range tasks {
			r.progressWhenJudged[task.ID] = progress[i]
		}
	}
	return err
}

func (r *Reader) judge(ctx context.Context, tasks []*model.Task, limit int) error {
	groups := choice.Choice{Tasks: tasks}.GroupsOf()
	defer r.Store.Hold(groups...)()
	causes, err := r.causesAmong(ctx, tasks)
	if err != nil {
		return err
	}
	beyondLimit := lists.Index(causes[min(limit, len(causes)):], func(task *model.Task) model.TaskID { return task.ID })
	for _, group := range groups {
		failures, err := r.factsFromOwnGroup(ctx, group, lists.Matching(causes, func(task *model.Task) bool { return task.GroupID == group }))
		if err != nil {
			return err
		}
		var toCompare []verdict.Facts
		for _, facts := range lists.Without(failures, r.hasCurrentVerdict) {
			if beyondLimit[facts.Task.ID] != nil {
				facts.BaseProblem = model.Faultf(model.OtherFault, "only the first %s were compared with the base", model.Count(limit, "failure"))
			}
			if facts.BaseProblem == nil {
				toCompare = append(toCompare, facts)
			} else {
				r.remember(facts, verdict.Judge(facts), time.Time{})
			}
		}
		if err := r.compareWithBase(ctx, group, toCompare); err != nil {
			return err
		}
	}
	return nil
}

// causesAmong leaves out the tasks that failed because another task did. Diagnosing a large group is slow, so it diagnoses only the tasks
// that a failed dependency can affect: those that never started, or that run even if a dependency fails.
func (r *Reader) causesAmong(ctx context.Context, tasks []*model.Task) ([]*model.Task, error) {
	mayBeBlocked := func(task *model.Task) bool { return !task.HasStarted() || task.Requires == model.AllResolved }
	if !slices.ContainsFunc(tasks, mayBeBlocked) {
		return tasks, nil
	}
	// The diagnosis keeps the groups in memory until this context ends.
	ctx, release := context.WithCancel(ctx)
	defer release()
	const listAgain = false
	report, err := r.Diagnosis.Diagnoser(choice.Choice{Tasks: lists.Matching(tasks, mayBeBlocked)})(ctx, listAgain)
	if err != nil {
		return nil, err
	}
	r.rememberBlockers(report)
	return lists.Without(tasks, func(task *model.Task) bool {
		finding := report.Of(task.ID)
		return mayBeBlocked(task) && (finding == nil || finding.Diagnosis != triage.Cause)
	}), nil
}

func (r *Reader) rememberBlockers(report *triage.Report) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, task := range report.Targets {
		delete(r.blockers, task.ID)
		if finding := report.Of(task.ID); finding != nil && finding.Diagnosis == triage.Blocked && task.WentWrong() {
			r.blockers[task.ID] = cachedBlocker{finding.Root().Task, len(task.Runs)}
		}
	}
}

// factsFromOwnGroup returns the facts about each failure that its own group can give, such as its copies.
func (r *Reader) factsFromOwnGroup(ctx context.Context, id model.GroupID, failures []*model.Task) ([]verdict.Facts, error) {
	if len(failures) == 0 {
		return nil, nil
	}
	// A group that is already listed is not listed again, since the caller keeps it current.
	if !r.Store.Group(id).Complete {
		if _, err := r.Store.List(ctx, id, feed.ListOptions{MaxAge: cacheLifetime}); err != nil {
			return nil, err
		}
	}
	failed := byName(failures)
	index := indexByName(r.Store.Group(id), func(name string) bool { return failed[name] != nil })
	signature := func(run *model.Task) string {
		// A log that cannot be read gives an empty line, whose signature matches no error.
		line, _ := r.Errors.FirstErrorLine(ctx, run)
		return logs.Signature(line.Text)
	}
	return lists.Map(failures, func(task *model.Task) verdict.Facts {
		facts := verdict.Facts{Task: task, Copies: index.copiesOf(task), Signature: signature}
		isTask := func(other *model.Task) bool { return other.ID == task.ID }
		switch {
		case task.Action != nil:
			facts.BaseProblem = model.Faultf(model.OtherFault, "an action task has no counterpart on the base")
		case slices.ContainsFunc(index.byName[task.Name], isTask) && !slices.ContainsFunc(index.originalAndCopies(task.Name), isTask):
			facts.BaseProblem = model.Faultf(model.OtherFault, "an edited copy has no counterpart on the base")
		}
		return facts
	}), nil
}

func (r *Reader) hasCurrentVerdict(facts verdict.Facts) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	known := r.verdicts[facts.Task.ID]
	return known.runs == len(facts.Task.Runs) && known.runsOfCopies == triage.ResultsOf(facts.Copies...).Ended() && pace.Age(known.baseReadAt) < cacheLifetime
}

func (r *Reader) remember(facts verdict.Facts, judgment triage.Judgment, baseReadAt time.Time) {
	id, runs := facts.Task.ID, len(facts.Task.Runs)
	r.mu.Lock()
	isNews := r.verdicts[id].Because != judgment.Because || r.verdicts[id].runs != runs
	r.verdicts[id] = cachedVerdict{judgment, runs, triage.ResultsOf(facts.Copies...).Ended(), baseReadAt}
	r.mu.Unlock()
	if isNews {
		r.Changed()
	}
}

func (r *Reader) compareWithBase(ctx context.Context, group model.GroupID, failures []verdict.Facts) error {
	if len(failures) == 0 {
		return nil
	}
	forgetCount, readAt := r.forgetCount(), time.Now()
	notes, err := r.addBase(ctx, group, failures)
	if err != nil {
		readAt = time.Time{}
		for i := range failures {
			failures[i].Base = nil
			failures[i].BaseProblem = model.Faultf(model.Unavailable, "its base could not be read: %v", err)
		}
	}
	return fan.Each(ctx, concurrentVerdicts, failures, func(ctx context.Context, facts verdict.Facts) error {
		judgment := verdict.Judge(facts)
		unreadPushesMatter := judgment.Verdict == model.VerdictNew || judgment.Verdict == model.VerdictUnknown
		if unreadPushesMatter && len(notes) > 0 {
			judgment.Because += " (" + strings.Join(notes, "; ") + ")"
		}
		// Drop a verdict that may be wrong. Once ctx ends, logs seem to have no errors. After a call of Forget, the base may be a different one.
		if ctx.Err() == nil && forgetCount == r.forgetCount() {
			r.remember(facts, judgment, readAt)
		}
		return ctx.Err()
	})
}

// addBase sets the Base of each failure to the tasks that do the same work on the base's pushes, and sets its Later.
// It returns notes on what was not read.
func (r *Reader) addBase(ctx context.Context, group model.GroupID, failures []verdict.Facts) (notes []string, err error) {
	base, err := r.baseOf(ctx, group, pushesForVerdicts)
	if err != nil {
		return nil, err
	}
	failed := lists.Map(failures, func(facts verdict.Facts) *model.Task { return facts.Task })
	chunks, err := readChunks(ctx, base, failed)
	if err != nil {
		return nil, err
	}
	failedByName := byName(failed)
	tasks, err := base.find(ctx, func(name string) bool { return failedByName[name] != nil || chunks.isInFailedSuite(name) })
	if err != nil {
		return nil, err
	}
	if err := chunks.readPathsOnBase(ctx, base, tasks); err != nil {
		return nil, err
	}
	for i, task := range failed {
		failures[i].BaseProblem = base.problem
		for j, p := range base.pushes {
			push := verdict.Push{Push: p.Push, IsIncomplete: p.problem != nil, Tasks: p.counterparts(task, tasks.byName[j])}
			failures[i].Base = append(failures[i].Base, chunks.accountForChunks(task, push, tasks.byName[j]))
		}
	}
	if len(base.pushes) > 0 {
		r.addLaterPushes(ctx, group, base.pushes, failures)
	}
	return tasks.notes, nil
}
