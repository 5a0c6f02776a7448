package grant

import (
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
)

// Operation is the record of one grant, which is one diff being applied.
type Operation struct {
	ID       string
	RootURL  model.RootURL
	ClientID string
	Time     time.Time
	Subject  string // the diff's file, or another description of the grant
	Note     string
	Reverts  string // the id of the operation that this one undoes, if any
	// Finished is false while the grant runs, and after a crash.
	Finished bool
	Steps    []Step
}

// Store keeps the grants of all deployments.
type Store interface {
	// SaveGrant replaces the record whole, and returns when it is on disk.
	SaveGrant(op *Operation) error
	ReadGrant(id string) (*Operation, error)
	// GrantIDs lists the grants, oldest first.
	GrantIDs() ([]string, error)
}

// Inverse returns a diff that undoes what the operation changed or may have changed, last step first.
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

// NotResumable is the error for resuming or abandoning a grant.
func (op *Operation) NotResumable() error {
	return model.Faultf(model.BadUsage, "%s is a grant, which cannot be resumed or abandoned", op.ID).
		Advise("Apply its file again, or undo it with: taskdeck grant --revert %s", op.ID).
		AdviseOnScreen("To finish it, apply its file again.")
}

// Standing returns the part of the operation that is still in effect. It leaves out each scope that a later operation changed again on the same
// target, since reverting that scope would undo the later operation. overtakenBy has the ids of those operations.
func (op *Operation) Standing(others []*Operation) (standing *Operation, overtakenBy []string) {
	standing = new(*op)
	standing.Steps = slices.Clone(op.Steps)
	for _, other := range others {
		if other.Reverts != op.ID && !other.Time.After(op.Time) {
			continue
		}
		for _, later := range lists.Matching(other.Steps, func(step Step) bool { return step.Outcome == action.Done }) {
			changed := slices.Concat(later.Add, later.Remove)
			for i, step := range standing.Steps {
				add, remove := without(step.Add, changed), without(step.Remove, changed)
				if later.Target == step.Target && len(add)+len(remove) < len(step.Add)+len(step.Remove) {
					standing.Steps[i].Add, standing.Steps[i].Remove = add, remove
					overtakenBy = append(overtakenBy, other.ID)
				}
			}
		}
	}
	standing.Steps = slices.DeleteFunc(standing.Steps, Step.changesNothing)
	return standing, slices.Compact(overtakenBy)
}

// Find returns the grant that the user named, by its whole id or by the part after a hyphen.
func Find(store Store, typed string) (*Operation, error) {
	ids, err := store.GrantIDs()
	if err != nil {
		return nil, err
	}
	typed = strings.TrimSpace(typed)
	ids = slices.DeleteFunc(ids, func(id string) bool { return id != typed && !strings.HasSuffix(id, "-"+typed) })
	switch len(ids) {
	case 0:
		return nil, model.Faultf(model.NotFound, "the journal has no grant %q", model.Abridge(typed)).Advise("taskdeck journal lists them.")
	case 1:
		return store.ReadGrant(ids[0])
	default:
		return nil, model.Faultf(model.BadUsage, "%d grants end in %q", len(ids), typed).Advise("Give the whole id.")
	}
}

// List reads the grants of one deployment, or of all if root is empty, newest first. problems has an error for each unreadable grant.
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
