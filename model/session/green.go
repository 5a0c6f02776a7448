package session

import (
	"context"
	"fmt"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/journal"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
)

const (
	// setbackPause is longer than a call without a reply may take to arrive.
	setbackPause = 35 * time.Second
	// After maxSetbacks in a row, a rerun that does not get through is given up, and so is a log.
	maxSetbacks = 5
	logsRead    = 60
)

// Campaign reruns a choice's failures until they pass. Each round is an ordinary plan.
type Campaign struct {
	Choice Choice
	// MaxRuns is the most runs that any task is given, its first included.
	MaxRuns int
	Lifted  []action.Reason
	Start   StartOptions
	// Watched is told of the watch's events, and Round of each operation as it begins.
	Watched func(watch.Event)
	Round   func(*Preview, *action.Operation)
	// Left is told of each failure that a round would not or could not rerun.
	Left func(*action.Step)
}

// MassFailure is the error with which a campaign stops when reruns would only cost.
type MassFailure struct{ triage.Pattern }

func (m MassFailure) Error() string {
	if m.Value != "" {
		return fmt.Sprintf("%d tasks fail with one error, so reruns are held back: %s", len(m.Tasks), model.Abridge(m.Value))
	}
	return fmt.Sprintf("%d tasks fail, most of those that ran, so reruns are held back", len(m.Tasks))
}

// eligible narrows a choice to the failures that have runs left, and can pass. It is never a
// named task, so a cancelled one is out of reach however it was given.
func (c Campaign) eligible(choice Choice) (_ Choice, err error) {
	choice.Marked = false
	choice.Filter, err = filter.Parse(fmt.Sprintf("%s state:failed,exception !reason:canceled,malformed-payload runs:<%d", choice.Filter, c.MaxRuns))
	return choice, err
}

// PreviewRound plans the first round, for the user to confirm the campaign by, and
// lists the failures that have no runs left. A mass failure that is there already is an error.
func (s *Session) PreviewRound(ctx context.Context, c Campaign) (first *Preview, spent []*model.Task, err error) {
	if first, err = s.previewRound(ctx, c, c.Choice); err != nil {
		return nil, nil, err
	}
	report, err := s.Look(c.Choice)(ctx, false)
	if err != nil {
		return nil, nil, err
	}
	// Logs that cannot be read now are waited for before the first round.
	if err := (&campaigner{Campaign: c, session: s}).checkMass(ctx, report); err != nil && !model.IsOutage(err) {
		return nil, nil, err
	}
	return first, slices.DeleteFunc(report.Failures(), func(t *model.Task) bool { return len(t.Runs) < c.MaxRuns }), nil
}

func (s *Session) previewRound(ctx context.Context, c Campaign, choice Choice) (*Preview, error) {
	choice, err := c.eligible(choice)
	if err != nil {
		return nil, err
	}
	preview, err := s.Preview(ctx, model.Rerun, choice)
	if err != nil {
		return nil, err
	}
	preview.Unmatched = 0
	return preview.Lifting(c.Lifted), nil
}

// attempt is a failure, as far as it decides whether a rerun can go.
type attempt struct {
	task model.TaskID
	// upstreamRuns makes a rerun of a dependency give the task another chance.
	runs, upstreamRuns int
}

func attemptOf(task *model.Task, graph *model.Graph) attempt {
	a := attempt{task: task.ID, runs: len(task.Runs)}
	for _, id := range task.Dependencies {
		if dependency := graph.Task(id); dependency != nil {
			a.upstreamRuns += len(dependency.Runs)
		}
	}
	return a
}

// campaigner is the state of a campaign under way.
type campaigner struct {
	Campaign
	session *Session
	// tries counts the rounds that each attempt was in, and is maxSetbacks once another is of no use.
	tries map[attempt]int
	// failed has each task as it was when it last went into a round.
	failed map[model.TaskID]*model.Task
	// blind counts the rounds in a row that were put off for want of logs.
	blind int
}

// UntilGreen watches and reruns until nothing more can run, and returns the last diagnosis.
func (s *Session) UntilGreen(ctx context.Context, campaign Campaign) (*triage.Report, error) {
	c := &campaigner{Campaign: campaign, session: s, tries: map[attempt]int{}, failed: map[model.TaskID]*model.Task{}}
	watcher := watch.New(s.Look(c.Choice), c.Watched)
	for {
		report, ended, err := watcher.Run(ctx, func(report *triage.Report) bool { return len(c.due(report)) > 0 })
		if err != nil || ended {
			return report, err
		}
		if err := c.round(ctx, report); model.IsOutage(err) {
			watcher.SitOut(ctx, err, setbackPause)
		} else if err != nil {
			return report, err
		}
	}
}

// due lists the failures to rerun now. One whose dependency goes first is kept
// for a later round, since a round that waited would hold up the watch.
func (c *campaigner) due(report *triage.Report) []*model.Task {
	open := func(t *model.Task) bool {
		f := report.Of(t.ID)
		return f != nil && f.Diagnosis == triage.Cause && len(t.Runs) < c.MaxRuns && c.tries[attemptOf(t, report.Graph)] < maxSetbacks
	}
	tasks := slices.DeleteFunc(slices.Clone(report.Targets), func(t *model.Task) bool { return !open(t) })
	candidates := map[model.TaskID]bool{}
	for _, task := range tasks {
		candidates[task.ID] = true
	}
	return slices.DeleteFunc(tasks, func(t *model.Task) bool {
		return slices.ContainsFunc(t.Dependencies, func(id model.TaskID) bool {
			dependency := report.Graph.Task(id)
			return id != t.ID && dependency != nil && (candidates[id] || dependency.State().Active())
		})
	})
}

// round reruns what is due. After an outage, what did not get through comes up again.
func (c *campaigner) round(ctx context.Context, report *triage.Report) error {
	tasks := c.leaveHopeless(c.due(report), report.Graph)
	if len(tasks) == 0 {
		return nil
	}
	preview, err := c.session.previewRound(ctx, c.Campaign, Choice{Tasks: tasks, Route: c.Choice.Route})
	if err != nil {
		return err
	}
	if err := c.checkMass(ctx, report); err != nil {
		return err
	}
	result, err := c.carryOut(ctx, preview)
	if err != nil {
		return err
	}
	steps := map[model.TaskID]*action.Step{}
	for _, step := range result.Steps {
		steps[step.Task.ID] = step
	}
	err = result.Err
	for _, task := range tasks {
		a, step := attemptOf(task, report.Graph), steps[task.ID]
		c.failed[task.ID] = task
		// A call that the executor itself gave up as unknown is never sent again.
		setback := step != nil && (step.Reason == action.Unavailable || step.Open() && !step.Handed() && result.Err != nil)
		if c.tries[a]++; setback && c.tries[a] < maxSetbacks {
			if err == nil {
				err = model.Faultf(model.Unavailable, "%s", step.Detail)
			}
			continue
		}
		if c.tries[a] = maxSetbacks; step != nil && step.Outcome != action.Done && step.Reason != action.Changed {
			c.Left(step)
		}
	}
	return err
}

// leaveHopeless tells of the failures that no rerun can mend, once each, and returns the others.
func (c *campaigner) leaveHopeless(tasks []*model.Task, graph *model.Graph) (others []*model.Task) {
	for _, task := range tasks {
		if !task.MustFailAgain() {
			others = append(others, task)
			continue
		}
		c.tries[attemptOf(task, graph)] = maxSetbacks
		c.Left(&action.Step{Task: task, Outcome: action.Skipped, Reason: action.WouldRepeat})
	}
	return others
}

func (c *campaigner) carryOut(ctx context.Context, preview *Preview) (action.Report, error) {
	if !preview.Startable() {
		return action.Report{Steps: preview.Steps}, nil
	}
	c.Start.Wait = true
	op, err := preview.Start(ctx, c.Start)
	if err != nil {
		return action.Report{}, err
	}
	c.Round(preview, op)
	<-op.Done()
	result := op.Report()
	if !model.IsOutage(result.Err) {
		return result, result.Err
	}
	if result.Finished() {
		return result, nil
	}
	// A later round takes over, so this one must not stay to be resumed.
	record, err := journal.Load(c.session.Journal(), journal.ID(result.ID), c.session.Now())
	if err != nil {
		return result, err
	}
	return result, c.session.Abandon(record)
}

// checkMass also counts the failures whose reruns have yet to end. Otherwise
// tasks that fail one by one would each be rerun before enough were red at once.
func (c *campaigner) checkMass(ctx context.Context, report *triage.Report) error {
	widened := *report
	widened.Causes = slices.Clone(report.Causes)
	for _, task := range report.Targets {
		if before := c.failed[task.ID]; before != nil && task.State().Active() {
			widened.Causes = append(widened.Causes, &triage.Finding{Task: before, Diagnosis: triage.Cause})
		}
	}
	// Logs are read only if there are enough failures for them to matter.
	if _, possible := widened.MassFailure(func(*model.Task) string { return "alike" }); !possible {
		return nil
	}
	unread := func(t *model.Task) bool {
		_, known := c.session.KnownError(t)
		return t.HasStarted() && !known
	}
	wanted := slices.DeleteFunc(widened.Failures(), func(t *model.Task) bool { return !unread(t) })
	wanted = wanted[:min(len(wanted), logsRead)]
	if err := c.session.ReadErrors(ctx, wanted); err != nil {
		return err
	}
	if pattern, mass := widened.MassFailure(c.session.ErrorOf); mass {
		return MassFailure{pattern}
	}
	if !slices.ContainsFunc(wanted, unread) {
		c.blind = 0
	} else if c.blind++; c.blind < maxSetbacks {
		return model.Faultf(model.Unavailable, "some logs cannot be read, so a mass failure cannot be ruled out yet")
	}
	return nil
}
