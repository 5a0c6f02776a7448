package grant

import (
	"context"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
)

// Writer creates, updates or deletes a role or a client. It never repeats a call.
type Writer interface {
	WriteHolder(ctx context.Context, write Write, holder Holder) error
}

// Executor applies the steps of a grant, and records them.
type Executor struct {
	Reader Reader
	Writer Writer
	Store  Store
	// Facts reads the user's scopes and the roles. It is called before each step, since an earlier step can change both.
	Facts func(context.Context) (Facts, error)
}

// After a write, its role or client is read up to maxReadBacks times until the change shows. The pauses double from firstPause.
const (
	maxReadBacks = 6
	firstPause   = 100 * time.Millisecond
)

// Apply carries out the planned steps in order, and saves op to the journal before each write and at the end. To keep the journal true
// after a crash, steps not yet reached are saved as failed, and the step about to be sent as unknown.
// An error means that the journal could not be written. Apply then sends nothing more.
func (e Executor) Apply(ctx context.Context, op *Operation) error {
	planned := slices.Clone(op.Steps)
	for i, step := range planned {
		if step.Outcome == action.Planned {
			op.Steps[i] = step.withOutcome(action.Failed, "not sent, as the grant stopped before it")
		}
	}
	for i, step := range planned {
		if step.Outcome != action.Planned || ctx.Err() != nil {
			continue
		}
		step, holder := e.prepare(ctx, step)
		if step.Outcome == action.Planned {
			op.Steps[i] = step.withOutcome(action.Unknown, "it may have been sent")
			if err := e.save(op); err != nil {
				op.Steps[i] = step.withOutcome(action.Failed, "not sent, as the journal cannot be written")
				return err
			}
			// An interrupt waits for the answer, so that the record can say what happened.
			step = e.send(context.WithoutCancel(ctx), step, holder)
		}
		op.Steps[i] = step
	}
	op.Finished = true
	return e.save(op)
}

func (e Executor) save(op *Operation) error {
	if err := e.Store.SaveGrant(op); err != nil {
		return model.Faultf(model.OtherFault, "the journal cannot be written (%v)", err).
			Advise("Nothing is sent without a record. Make room, or point XDG_STATE_HOME at a writable directory.")
	}
	return nil
}

// prepare reads the step's role or client again, and checks the step against it. It may drop scopes from the step, but never adds any.
// The step's outcome is still Planned only if it should be sent.
func (e Executor) prepare(ctx context.Context, step Step) (Step, Holder) {
	facts, err := e.Facts(ctx)
	if err != nil {
		return step.withError(err), Holder{}
	}
	// The target is read last, to leave the least time in which someone else could change it.
	holder, err := e.Reader.Holder(ctx, step.Target)
	if err != nil {
		return step.withError(err), holder
	}
	shouldExist := step.Write != Create
	if holder.Exists != shouldExist || step.Write == Delete && !step.leavesRoleEmpty(holder) {
		return step.withOutcome(action.Failed, "not sent, as someone has created, changed or deleted it since the preview"), holder
	}
	step = step.withoutNoOps(holder)
	if step.changesNothing() && step.Write == Update {
		return step.withOutcome(action.Skipped, "someone has made the change since the preview"), holder
	}
	required := step.required(Deployed, holder, facts.Roles)
	if access, _ := facts.Holdings.Check(required); access == model.AccessDenied {
		return step.withOutcome(action.Denied, "not sent, as you now lack "+strings.Join(facts.Holdings.Missing(required), ", ")), holder
	}
	return step, holder
}

// send writes the step, and reads the target back to learn the outcome. It never repeats a write: a write replaces all
// scopes, so a second one could undo someone else's change in between.
func (e Executor) send(ctx context.Context, step Step, holder Holder) Step {
	sendErr := e.Writer.WriteHolder(ctx, step.Write, step.applyTo(holder))
	if sendErr != nil && model.AsFault(sendErr).Delivery != model.MaybeDelivered {
		return step.withError(sendErr)
	}
	for attempt := range maxReadBacks {
		if attempt > 0 {
			time.Sleep(firstPause << (attempt - 1))
		}
		current, err := e.Reader.Holder(ctx, step.Target)
		switch {
		case err != nil && sendErr == nil:
			return step.withOutcome(action.Done, "accepted, but not read back: "+err.Error())
		case err != nil:
			return step.withOutcome(action.Unknown, sendErr.Error()+", and it could not be read back")
		case current.Exists == (step.Write != Delete) && step.withoutNoOps(current).changesNothing():
			return step.withOutcome(action.Done, "")
		}
	}
	if sendErr == nil {
		return step.withOutcome(action.Unknown, "accepted, but it does not show; someone may have written over it")
	}
	return step.withOutcome(action.Unknown, sendErr.Error()+", and the change does not show yet")
}
