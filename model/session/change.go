package session

import (
	"cmp"
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/draft"
	"taskdeck/model/feed"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/planinput"
	"taskdeck/model/journal"
	"taskdeck/model/triage"
)

// Preview reads the held scopes and the chosen tasks afresh, and plans. It sends no change.
func (s *Session) Preview(ctx context.Context, verb model.Verb, c Choice) (*Preview, error) {
	return s.PreviewWith(ctx, verb, c, Settings{})
}

// PreviewWith is Preview with the given settings. It plans once, where Preview followed by Preview.With would plan twice.
func (s *Session) PreviewWith(ctx context.Context, verb model.Verb, c Choice, settings Settings) (*Preview, error) {
	if c.Route == action.ByHook && !action.Hookable(verb) {
		return nil, model.Faultf(model.BadUsage, "no in-tree action can %s", verb)
	}
	if action.TraitsOf(verb).TargetsNewTask {
		return s.previewNewTask(ctx, verb, settings)
	}
	if settings.Parameters.ForGroup() {
		var err error
		if c, err = s.decisionTasksOf(ctx, c); err != nil {
			return nil, err
		}
	}
	defer s.Store.Hold(c.GroupsOf()...)()
	if err := s.chooser.Prepare(ctx, choice.Choice(c)); err != nil {
		return nil, err
	}
	var groups map[model.GroupID]*feed.Group
	var holdings model.Holdings
	err := fan.Together(ctx,
		func(ctx context.Context) (err error) {
			holdings, err = s.ReadHoldings(ctx)
			return err
		},
		func(ctx context.Context) (err error) {
			groups, err = s.chooser.ReadAfresh(ctx, choice.Choice(c))
			return err
		})
	if err != nil {
		return nil, err
	}
	if err := s.chooser.ReadForFilter(ctx, choice.Choice(c), groups); err != nil {
		return nil, err
	}
	// Planning is faster in the order that the queue listed the tasks, which is their order in memory. The display order is worked out meanwhile.
	chosen := s.chooser.PickUnsorted(choice.Choice(c), groups)
	displayOrder := make(chan []int32, 1)
	go func() { displayOrder <- choice.AttentionOrder(chosen.Targets) }()
	p := &Preview{Choice: c, Hidden: chosen.Hidden, Unmatched: len(chosen.Unmatched), unmatchedIDs: chosen.Unmatched, session: s}
	selection := action.Selection{Verb: verb, Targets: chosen.Targets, Named: c.Named(), Holdings: holdings, Prefer: c.Route}
	selection.Parameters = settings.effectiveParameters("")
	waitForCommonCauses := s.lookForCommonCauses(ctx, selection, settings.Unattended)
	if err := s.offers.AddTo(ctx, &selection); err != nil {
		return nil, err
	}
	if p.Nearsighted, err = s.planInput.AddRelatedTasks(ctx, &selection, choice.Choice(c), groups); err != nil {
		return nil, err
	}
	if err := p.makePlan(ctx, selection, settings.Lifted); err != nil {
		return nil, err
	}
	p.CommonCauses = waitForCommonCauses()
	order := <-displayOrder
	p.Targets, p.Steps = choice.Reorder(p.Targets, order), choice.Reorder(p.Steps, order)
	return p, nil
}

// Resume previews what is left of an unfinished operation. It looks at each task
// to see what has happened already, and sends no change.
func (s *Session) Resume(ctx context.Context, op *journal.Operation) (*Preview, error) {
	if err := planinput.CheckResumable(op, s.Identity().RootURL); err != nil {
		return nil, err
	}
	holdings, err := s.ReadHoldings(ctx)
	if err != nil {
		return nil, err
	}
	// The journal's times are by the deployment's clock, which is known only after a reply. So Now is called after the request above.
	readAt := s.Now()
	if op, err = journal.Load(s.Journal(), op.ID, readAt); err != nil {
		return nil, err
	}
	if err := op.CheckResumable(); err != nil {
		return nil, err
	}
	resumed, err := s.planInput.Resume(ctx, op, holdings)
	if err != nil {
		return nil, err
	}
	// An unanswered call may arrive after its task has been read. So the plan's clock is set back to when the reading began, and a call
	// counts as lost only if it could no longer arrive at that time.
	resumed.Selection.Now = readAt
	p := &Preview{Choice: Choice(resumed.Rule), Nearsighted: resumed.Partial, Resumes: op, session: s}
	if err := p.makePlan(ctx, resumed.Selection, op.Lifted); err != nil {
		return nil, err
	}
	p.CommonCauses = s.lookForCommonCauses(ctx, resumed.Selection, false /* skipLogs */)()
	return p, nil
}

// lookForCommonCauses starts to look for what the failures of a rerun have in common: a faulty worker or, unless skipLogs is set, one error
// in many logs. The function that it returns waits for the findings, as notes for the preview.
func (s *Session) lookForCommonCauses(ctx context.Context, selection action.Selection, skipLogs bool) (wait func() []action.Note) {
	if !action.TraitsOf(selection.Verb).AddsRuns {
		return func() []action.Note { return nil }
	}
	tasks := choice.TasksOf(selection.Targets)
	notes := make(chan []action.Note, 1)
	go func() {
		var found []action.Note
		if failures := lists.Matching(tasks, func(task *model.Task) bool { return task.WentWrong() && task.HasStarted() }); len(failures) > 0 {
			// To find a faulty worker, workers are compared by their runs of all the tasks in memory, not only the chosen tasks.
			found = s.pools.SuspectNotes(ctx, failures, s.Store.Tasks())
		}
		if !skipLogs {
			found = append(found, s.errors.MassFailureNotes(ctx, tasks)...)
		}
		notes <- found
	}()
	return func() []action.Note { return <-notes }
}

// DraftOf reads a task's definition, and returns it prepared for the user to edit and run as a copy. Expired dependencies are dropped.
func (s *Session) DraftOf(ctx context.Context, task *model.Task) (draft.Draft, error) {
	return s.draftWithDependencies(ctx, task, func(model.State) bool { return true })
}

// draftWithDependencies is like DraftOf, but also drops each dependency whose state is not wanted.
func (s *Session) draftWithDependencies(ctx context.Context, task *model.Task, wanted func(model.State) bool) (draft.Draft, error) {
	definition, err := s.Definition(ctx, task.ID)
	if err != nil {
		return nil, err
	}
	existing, err := s.options.Deployment.Statuses(ctx, task.Dependencies)
	if err != nil {
		return nil, err
	}
	byID := lists.Index(existing, func(status model.Status) model.TaskID { return status.ID })
	dropped := lists.Matching(task.Dependencies, func(id model.TaskID) bool {
		status, exists := byID[id]
		return !exists || !wanted(status.State())
	})
	return draft.Draft(definition).ForEditing(task.ID, dropped, s.Now())
}

// RequestToCreate checks a definition, and returns the request that creates the task. If original is not nil, d is an edited copy of that task.
func RequestToCreate(d draft.Draft, original *model.Task) (Request, error) {
	facts, err := d.Facts()
	if err != nil {
		return Request{}, err
	}
	settings := Settings{Parameters: action.ForDraft(d)}
	if original == nil {
		return Request{Verb: model.Create, Settings: settings}, nil
	}
	if facts.Task.GroupID != "" {
		return Request{}, model.Faultf(model.BadUsage, "an edited copy gets a group of its own, so that it cannot pass for the task itself").Advise("Leave taskGroupId out.")
	}
	return Request{model.Edit, Choice{Tasks: []*model.Task{original}}, settings}, nil
}

// previewNewTask plans a verb whose only target is the task that it creates. That task gets its id here.
func (s *Session) previewNewTask(ctx context.Context, verb model.Verb, settings Settings) (*Preview, error) {
	facts, err := settings.Parameters.Draft().Facts()
	if err != nil {
		return nil, err
	}
	holdings, err := s.ReadHoldings(ctx)
	if err != nil {
		return nil, err
	}
	task := &facts.Task
	task.ID = model.TaskID(s.options.NewID())
	task.GroupID = cmp.Or(task.GroupID, task.ID.AsGroup())
	selection := action.Selection{Verb: verb, Targets: []action.Target{{Task: task, ByID: true}}, Named: true, Holdings: holdings, Parameters: settings.Parameters}
	if _, err := s.planInput.AddRelatedTasks(ctx, &selection, choice.Choice{}, nil); err != nil {
		return nil, err
	}
	p := &Preview{session: s}
	return p, p.makePlan(ctx, selection, settings.Lifted)
}

// PreviewRound plans the first reruns of UntilGreen, for the user to confirm. spent lists the failed tasks
// that have reached MaxRuns. It is an error if so many tasks already fail alike that reruns would be wasted.
func (s *Session) PreviewRound(ctx context.Context, c Campaign) (first *Preview, spent []*model.Task, err error) {
	if first, err = c.previewRound(ctx, s, c.Choice); err != nil {
		return nil, nil, err
	}
	diagnose := s.Look(c.Choice)
	report, err := diagnose(ctx, false /* fresh */)
	if err != nil {
		return nil, nil, err
	}
	// An outage is ignored here: UntilGreen repeats this check, and waits until it can read the logs, before it reruns anything.
	if err := c.rerunner(s).CheckMassFailure(ctx, report); err != nil && !model.IsOutage(err) {
		return nil, nil, err
	}
	return first, slices.DeleteFunc(report.Failures(), func(t *model.Task) bool { return len(t.Runs) < c.MaxRuns }), nil
}

// UntilGreen watches and reruns until nothing more can run, and returns the last diagnosis.
func (s *Session) UntilGreen(ctx context.Context, c Campaign) (*triage.Report, error) {
	return c.rerunner(s).Run(ctx, s.Watch(c.Choice, c.Watched))
}
