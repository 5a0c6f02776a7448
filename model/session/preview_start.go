package session

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/internal/claims"
	"taskdeck/model/journal"
)

// StartOptions tune how a plan is carried out.
type StartOptions struct {
	// Concurrency is the most calls in flight at once; zero means the default, or the number that a resumed operation had.
	Concurrency int
	// Wait keeps the operation running for slow work, such as a rerun whose dependencies are still running.
	Wait bool
	// Note is the user's reason for the operation, which the journal keeps.
	Note string
}

// Startable reports whether starting the plan would achieve anything. A resume with nothing to send is still started, to record the
// operation's end. But if that resume has newly denied steps, it is not started, so that someone who has the scopes can still finish the operation.
func (p *Preview) Startable() bool {
	if !p.Idle() {
		return true
	}
	return p.Resumes != nil && action.Tally(p.Steps)[action.Denied] == action.Tally(p.Resumes.Steps)[action.Denied]
}

// Start writes a previewed plan to the journal and carries it out, in the session that previewed it.
// If the journal cannot be written, nothing is sent.
func (p *Preview) Start(ctx context.Context, o StartOptions) (*action.Operation, error) {
	s := p.session
	if s.Identity().As != "" {
		return nil, model.Faultf(model.BadUsage, "--as only previews, so nothing was sent")
	}
	if s.ReadOnly() {
		return nil, model.Faultf(model.BadUsage, "--read-only is on, so nothing was sent")
	}
	release, err := s.keepOpen()
	if err != nil {
		return nil, err
	}
	defer release()
	if p.Resumes != nil && o.Concurrency == 0 {
		o.Concurrency = p.Resumes.Concurrency
	}
	plan := p.withCopyIDs()
	id, recorder, err := p.recordUnderLock(plan, o)
	if err != nil {
		return nil, err
	}
	p.stopWaitingReruns()
	listAfresh := func(ctx context.Context, id model.GroupID) ([]*model.Task, error) {
		group, err := s.Store.List(ctx, id, feed.ListOptions{})
		if err != nil {
			return nil, err
		}
		return group.Tasks, nil
	}
	options := action.Options{
		ID: string(id), Queue: s.options.Deployment, Sender: s.options.Sender, Recorder: recorder, Concurrency: o.Concurrency, Wait: o.Wait,
		Observe: s.Store.Apply, Created: func(task *model.Task) { s.Store.Add(task) }, Changed: s.changed,
		List: listAfresh, Dependents: s.Dependents, Diagnose: s.errors.DiagnoseAction, Scheduler: s.scheduler,
		ClientIDs: []string{s.Identity().ClientID}, OthersActionTasks: func() []model.TaskID { return p.claims.ActionTasksBesides(id) },
	}
	if p.IsRule() {
		options.Relist = p.relist
	}
	if p.Resumes != nil {
		options.Sealed, options.MaybeSealed = p.Resumes.Sealed, p.Resumes.MaybeSealed
		options.ClientIDs = append(options.ClientIDs, p.Resumes.ClientIDs...)
	}
	op := action.Start(ctx, plan, options)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.operations = append(s.operations, op)
	return op, nil
}

// withCopyIDs returns the plan with an id for each task that it will create. The ids are written to the journal with the plan, so a call
// that is sent again can never make a further copy.
func (p *Preview) withCopyIDs() *action.Plan {
	plan := *p.Plan
	plan.Steps = slices.Clone(plan.Steps)
	traits := action.TraitsOf(p.Verb)
	for i, step := range plan.Steps {
		if traits.MakesNewTasks && step.Open() && step.Route == action.ByQueue && step.Copies == nil {
			withIDs := *step
			for range p.CallsEach() {
				withIDs.Copies = append(withIDs.Copies, model.TaskID(p.session.options.NewID()))
			}
			if traits.TargetsNewTask {
				withIDs.Copies[0] = step.Task.ID
			}
			plan.Steps[i] = &withIDs
		}
	}
	return &plan
}

// record begins the journal of a new operation, or records a resume in the existing one.
func (p *Preview) record(plan *action.Plan, o StartOptions) (journal.ID, *journal.Recorder, error) {
	s := p.session
	if p.Resumes != nil {
		recorder, err := journal.Resume(s.Journal(), s.author(), p.Resumes, plan.Steps)
		return p.Resumes.ID, recorder, err
	}
	subject := p.subject()
	if p.Parameters.ActionName() != "" {
		subject = p.ChangeName() + " on " + subject
	}
	header := journal.Header{
		ID: s.newOperationID(), Verb: p.Verb, RootURL: s.Identity().RootURL, Subject: subject, Note: o.Note,
		Named: p.Named, Lifted: p.Lifted, Parameters: p.Parameters, Times: p.Times, Priority: p.Priority, Route: p.Prefer, Concurrency: o.Concurrency,
	}
	if p.IsRule() {
		c := p.Choice
		header.Rule = &journal.Rule{Groups: c.Groups, Projects: c.Projects, Filter: c.Filter.String(), Seal: p.Seal, Outside: p.unmatchedIDs}
	}
	recorder, err := journal.Begin(s.Journal(), s.author(), header, plan.Steps)
	return header.ID, recorder, err
}

// stopWaitingReruns does nothing unless the plan is a cancel. It stops this session's rerun operations that would start the plan's tasks
// again after the cancel, and returns once those operations have ended.
func (p *Preview) stopWaitingReruns() {
	for _, rival := range p.Rivals {
		if op := p.session.latestExecution(rival.ID); op != nil {
			op.Stop()
			<-op.Done()
		}
	}
}

// lockableJournal is a journal that several processes share.
type lockableJournal interface {
	// WithLock runs work while no other process does.
	WithLock(work func() error) error
}

// recordUnderLock writes the plan to the journal. Where a repeat would do harm, it first skips work that another operation has begun since
// the preview. The lock ensures that if two processes start at once, the second sees the work of the first.
func (p *Preview) recordUnderLock(plan *action.Plan, o StartOptions) (id journal.ID, recorder *journal.Recorder, err error) {
	lockable, shared := p.session.Journal().(lockableJournal)
	if !shared || !claims.RepeatsDoHarm(p.Verb) {
		return p.record(plan, o)
	}
	lockErr := lockable.WithLock(func() error {
		p.claims.SkipNewlyClaimed(plan)
		id, recorder, err = p.record(plan, o)
		return nil
	})
	if recorder == nil && err == nil {
		err = model.Faultf(model.OtherFault, "the journal cannot be written (%v)", lockErr).
			Advise("Nothing is sent without a record. Make room, or point XDG_STATE_HOME at a writable directory.")
	}
	return id, recorder, err
}
