package grant

import (
	"context"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
)

// Writer makes one changing call, once.
type Writer interface {
	WriteHolder(ctx context.Context, write Write, holder Holder) error
}

// Operation is the record of one grant.
type Operation struct {
	ID       string
	RootURL  model.RootURL
	ClientID string
	Time     time.Time
	Subject  string
	Note     string
	Reverts  string
	// Finished is false while it runs, and after a crash.
	Finished bool
	Steps    []Step
}

// Store keeps the grants of all deployments.
type Store interface {
	// SaveGrant replaces the record whole, and returns when it is on disk.
	SaveGrant(op *Operation) error
	ReadGrant(id string) (*Operation, error)
	// GrantIDs lists the oldest first.
	GrantIDs() ([]string, error)
}

// Inverse undoes what the operation changed or may have changed, last step first.
func (op *Operation) Inverse() Diff {
	diff := Diff{Reverts: op.ID}
	for _, step := range slices.Backward(op.Steps) {
		if step.Outcome == action.Done || step.Outcome == action.Unknown {
			diff.Changes = append(diff.Changes, Change{
				Target: step.Target, Add: step.Remove, Remove: step.Add, Source: "operation " + op.ID,
				Made: step.Write == Create, Deleted: step.Write == Delete,
			})
		}
	}
	return diff
}

// NotResumable is the answer to resuming or abandoning a grant.
func (op *Operation) NotResumable() error {
	return model.Faultf(model.BadUsage, "%s is a grant, which cannot be resumed or abandoned", op.ID).
		Advise("Apply its file again, or undo it with: taskdeck grant --revert %s", op.ID)
}

// Standing is the operation without the scopes that a later one has changed again, and
// the ids of those. Undoing such a scope would undo the later operation.
func (op *Operation) Standing(others []*Operation) (standing *Operation, overtakenBy []string) {
	standing = new(*op)
	standing.Steps = slices.Clone(op.Steps)
	for _, other := range others {
		if other.Reverts != op.ID && !other.Time.After(op.Time) {
			continue
		}
		for _, later := range other.Steps {
			for i, step := range standing.Steps {
				changed := slices.Concat(later.Add, later.Remove)
				add, remove := without(step.Add, changed), without(step.Remove, changed)
				if later.Outcome == action.Done && later.Target == step.Target && len(add)+len(remove) < len(step.Add)+len(step.Remove) {
					standing.Steps[i].Add, standing.Steps[i].Remove, overtakenBy = add, remove, append(overtakenBy, other.ID)
				}
			}
		}
	}
	standing.Steps = slices.DeleteFunc(standing.Steps, Step.idle)
	return standing, slices.Compact(overtakenBy)
}

// Find returns the grant that has this id, or whose id alone ends with it.
func Find(store Store, typed string) (*Operation, error) {
	ids, err := store.GrantIDs()
	if err != nil {
		return nil, err
	}
	typed = strings.TrimSpace(typed)
	switch ids = slices.DeleteFunc(ids, func(id string) bool { return id != typed && !strings.HasSuffix(id, "-"+typed) }); len(ids) {
	case 0:
		return nil, model.Faultf(model.NotFound, "the journal has no grant %q", model.Abridge(typed)).Advise("taskdeck journal lists them.")
	case 1:
		return store.ReadGrant(ids[0])
	default:
		return nil, model.Faultf(model.BadUsage, "%d grants end in %q", len(ids), typed).Advise("Give the whole id.")
	}
}

// List reads the grants of one deployment, or of all, newest first. One that cannot be read hides no other.
func List(store Store, root model.RootURL) (operations []*Operation, problems []error) {
	ids, err := store.GrantIDs()
	if err != nil {
		return nil, []error{err}
	}
	for _, id := range slices.Backward(ids) {
		if op, err := store.ReadGrant(id); err != nil {
			problems = append(problems, err)
		} else if root == "" || op.RootURL == root {
			operations = append(operations, op)
		}
	}
	return operations, problems
}

// Executor carries plans out.
type Executor struct {
	Reader Reader
	Writer Writer
	Store  Store
	// Facts reads afresh, since a step can change what the next one requires, and who may send it.
	Facts func(context.Context) (Facts, error)
}

// A write whose reply is lost is looked for this often, with pauses that double from firstPause.
const (
	looks      = 6
	firstPause = 100 * time.Millisecond
)

// Apply takes the planned steps in order. The record is true whenever it stops:
// a step is failed until its turn, and unknown from before it is sent until it is read back.
// An error is the journal's, and nothing was sent after it.
func (x Executor) Apply(ctx context.Context, op *Operation) error {
	planned := slices.Clone(op.Steps)
	for i, step := range planned {
		if step.Outcome == action.Planned {
			op.Steps[i] = step.ended(action.Failed, "not sent, as the grant stopped before it")
		}
	}
	for i, step := range planned {
		if step.Outcome != action.Planned || ctx.Err() != nil {
			continue
		}
		step, holder := x.prepare(ctx, step)
		if step.Outcome == action.Planned {
			op.Steps[i] = step.ended(action.Unknown, "it may have been sent")
			if err := x.save(op); err != nil {
				op.Steps[i] = step.ended(action.Failed, "not sent, as the journal cannot be written")
				return err
			}
			// An interrupt waits for the answer, so that the record can say what happened.
			step = x.send(context.WithoutCancel(ctx), step, holder)
		}
		op.Steps[i] = step
	}
	op.Finished = true
	return x.save(op)
}

func (x Executor) save(op *Operation) error {
	if err := x.Store.SaveGrant(op); err != nil {
		return model.Faultf(model.OtherFault, "the journal cannot be written (%v)", err).
			Advise("Nothing is sent without a record. Make room, or point XDG_STATE_HOME at a writable directory.")
	}
	return nil
}

func (s Step) ended(outcome action.Outcome, detail string) Step {
	s.Outcome, s.Detail = outcome, detail
	return s
}

func (s Step) refused(err error) Step {
	if model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.BadCredentials) {
		return s.ended(action.Denied, err.Error())
	}
	return s.ended(action.Failed, err.Error())
}

// prepare fits a step to its target as it is now. The step can shrink, and never grows.
func (x Executor) prepare(ctx context.Context, step Step) (Step, Holder) {
	facts, err := x.Facts(ctx)
	if err != nil {
		return step.refused(err), Holder{}
	}
	// The target is read last, to leave another writer the least time.
	holder, err := x.Reader.Holder(ctx, step.Target)
	if err != nil {
		return step.refused(err), holder
	}
	if holder.Exists == (step.Write == Create) || step.Write == Delete && !step.empties(holder) {
		return step.ended(action.Failed, "not sent, as someone has created, changed or deleted it since the preview"), holder
	}
	if step = step.narrowed(holder); step.idle() && step.Write == Update {
		return step.ended(action.Skipped, "someone has made the change since the preview"), holder
	}
	required := step.required(Deployed, holder, facts.Roles)
	if access, _ := facts.Holdings.Check(required); access == model.AccessDenied {
		return step.ended(action.Denied, "not sent, as you now lack "+strings.Join(facts.Holdings.Missing(required), ", ")), holder
	}
	return step, holder
}

// send never repeats a write: a whole list that arrived twice could undo someone's change in between.
func (x Executor) send(ctx context.Context, step Step, holder Holder) Step {
	sent := x.Writer.WriteHolder(ctx, step.Write, step.applied(holder))
	if sent != nil && model.AsFault(sent).Delivery != model.MaybeDelivered {
		return step.refused(sent)
	}
	for look := range looks {
		if look > 0 {
			time.Sleep(firstPause << (look - 1))
		}
		now, err := x.Reader.Holder(ctx, step.Target)
		switch {
		case err != nil && sent == nil:
			return step.ended(action.Done, "accepted, but not read back: "+err.Error())
		case err != nil:
			return step.ended(action.Unknown, sent.Error()+", and it could not be read back")
		case now.Exists == (step.Write != Delete) && step.narrowed(now).idle():
			return step.ended(action.Done, "")
		}
	}
	if sent == nil {
		return step.ended(action.Unknown, "accepted, but it does not show; someone may have written over it")
	}
	return step.ended(action.Unknown, sent.Error()+", and the change does not show yet")
}
