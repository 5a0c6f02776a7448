package session

import (
	"cmp"
	"context"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/draft"
	"taskdeck/model/internal/interactive"
	"taskdeck/model/internal/lists"
	"taskdeck/model/intree"
	"taskdeck/model/journal"
)

// Shell is a connection to a terminal inside a task.
type Shell = interactive.Shell

// poolConfigReader is implemented by a deployment that can read a pool's configuration.
type poolConfigReader interface {
	// ForbidsInteractive reports whether the pool is known to turn interactive tasks off.
	ForbidsInteractive(ctx context.Context, pool string) bool
}

// PlanShell returns the request that makes an interactive copy of a task. It returns nil if the task is itself interactive and unresolved.
// So that no copy is made in vain, it fails if the user is known to lack the scope for a shell, or the pool is known to forbid shells.
func (s *Session) PlanShell(ctx context.Context, task *model.Task) (*Request, error) {
	holdings, err := s.ReadHoldings(ctx)
	if err != nil {
		return nil, err
	}
	required := model.Shell.Required(&task.Status)
	if access, _ := holdings.Check(required); access == model.AccessDenied {
		return nil, model.Faultf(model.MissingScopes, "reading a shell's address needs the scope %s, so nothing was sent", required.Scope)
	}
	interactiveTask, err := s.firstInteractiveTask(ctx, []model.TaskID{task.ID})
	needsNoCopy := interactiveTask != nil && !interactiveTask.State().Resolved()
	if err != nil || needsNoCopy {
		return nil, err
	}
	if pools, ok := s.options.Deployment.(poolConfigReader); ok && pools.ForbidsInteractive(ctx, task.Pool) {
		return nil, interactive.Unsupported(task.Pool)
	}
	actions, err := s.Actions(ctx, Choice{Tasks: []*model.Task{task}})
	if model.IsOutage(err) || ctx.Err() != nil {
		return nil, cmp.Or(err, ctx.Err())
	}
	makesShell := func(o Offered) bool { return o.Name == intree.CreateInteractive && o.Refusal == nil && !o.ForGroup() }
	if offered, found := lists.Find(actions, makesShell); found {
		request, err := offered.With(offered.Form().Defaults())
		return &request, err
	}
	// The copy must not wait for a dependency that has failed, or that may never start.
	d, err := s.draftWithDependencies(ctx, task, func(state model.State) bool { return state == model.Completed || state.Active() })
	if err == nil {
		d, err = d.WithShell()
	}
	if err != nil {
		return nil, err
	}
	request, err := RequestToCreate(d, task)
	return &request, err
}

// firstInteractiveTask reads tasks, and returns the first that asks its worker for a shell, or nil.
func (s *Session) firstInteractiveTask(ctx context.Context, ids []model.TaskID) (*model.Task, error) {
	definitions, err := s.options.Deployment.Definitions(ctx, ids)
	if err != nil {
		return nil, err
	}
	id, found := lists.Find(ids, func(id model.TaskID) bool { return draft.Draft(definitions[id].Document).IsInteractive() })
	if !found {
		return nil, nil
	}
	tasks, err := s.options.Deployment.Tasks(ctx, []model.TaskID{id})
	if len(tasks) == 0 {
		return nil, err
	}
	return tasks[0], err
}

// InteractiveCopy returns the interactive task that was made by running PlanShell's request. It looks among the new tasks in the report.
func (s *Session) InteractiveCopy(ctx context.Context, report action.Report) (*model.Task, error) {
	made := lists.FlatMap(report.Steps, func(step *action.Step) []model.TaskID { return step.Copies[:step.Made] })
	task, err := s.firstInteractiveTask(ctx, made)
	if task == nil && err == nil {
		err = model.Faultf(model.OtherFault, "no interactive task was made")
	}
	return task, err
}

// OpenShell waits for an interactive task's shell, records the connection in the journal with the user's note, and connects.
// It calls progress with what it is waiting for.
func (s *Session) OpenShell(ctx context.Context, task *model.Task, note string, progress func(string)) (Shell, error) {
	finder, mayConnect := s.options.Sender.(interactive.Finder)
	if !mayConnect {
		return nil, model.Faultf(model.BadUsage, "this session can only preview, and a shell can change the task")
	}
	waiter := interactive.Waiter{
		Scheduler: s.scheduler, Finder: finder, Artifacts: s.options.Deployment.Artifacts, Observe: s.Store.Apply,
		ErrorLine: func(ctx context.Context, task *model.Task) string {
			// If the log cannot be read, the waiter still reports the task's state.
			line, _ := s.errors.FirstErrorLine(ctx, task)
			return line.Text
		},
	}
	task, dial, err := waiter.Wait(ctx, task, progress)
	if err != nil {
		return nil, err
	}
	step := &action.Step{Task: task, ByID: true, Route: action.ByQueue, Outcome: action.Planned}
	step.Access, step.SatisfiedBy = s.Holdings().Check(step.Required(model.Shell))
	header := journal.Header{ID: s.newOperationID(), Verb: model.Shell, RootURL: s.Identity().RootURL, Subject: model.Abridge(task.Name), Note: note, Named: true}
	return interactive.Connect(ctx, s.Journal(), s.author(), header, step, dial)
}
