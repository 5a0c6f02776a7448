package action

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/intree"
)

// Target is a task that the user chose.
type Target struct {
	Task *model.Task
	ByID bool
	// Earlier is the task's step in the operation that is being resumed, if any.
	Earlier *Step
}

// Group is what a plan knows of a target's group.
type Group struct {
	Seal model.Seal
	// Whole is true if the group was chosen as such, and no task of it was left out.
	Whole bool
}

// Selection is all that a plan is made from.
type Selection struct {
	Verb    model.Verb
	Targets []Target
	// Named is true when the user named one task and nothing more. Fewer guards apply then.
	Named bool
	// Graph holds the targets, their dependencies and their known dependents.
	// A dependency that it lacks no longer exists.
	Graph    *model.Graph
	Holdings model.Holdings
	Now      time.Time
	// Groups is filled where seals matter.
	Groups map[model.GroupID]Group
	// Parameters are the verb's. A plan has a value for each.
	Parameters Parameters
	// Seal, Priority and Times show and set the parameters of those names.
	Seal     bool
	Priority model.Priority
	Times    int
	// Definitions are those of the targets, for a verb that creates tasks.
	Definitions map[model.TaskID]model.Definition
	// Prefer overrides the choice between queue and hook.
	Prefer Route
	// Offers has an entry for each group whose actions matter.
	Offers map[model.GroupID]*intree.Offer
	// Retriggerable are the tasks that their graph lets a hook copy without force, although no tag says so.
	Retriggerable map[model.TaskID]bool
	// Requested are the tasks to which an earlier operation may yet do the verb, and Claims says which operation.
	Requested map[model.TaskID]bool
	Claims    map[model.TaskID]Claim
	// Late is true if the operation has been confirmed, so that a target without an Earlier step arrived since.
	Late bool

	// untriggered are the groups whose cancel-all has yet to be triggered, and so covers late arrivals.
	untriggered map[model.GroupID]*intree.Action
	released    releasedFields
}

func (sel *Selection) verb() *definedVerb { return verbNamed(sel.Verb) }

// Reads returns a function that says what the plan must know around each task. It goes by the graph as it is now.
func (sel *Selection) Reads() func(*model.Task) Reads { return sel.verb().reads(sel) }

// CheckSupport says why the deployment at host cannot do the verb, if the targets show that.
func (sel *Selection) CheckSupport(host string) error {
	unsupported := sel.verb().unsupported
	if unsupported == nil {
		return nil
	}
	for _, target := range sel.Targets {
		if err := unsupported(host, target.Task); err != nil {
			return err
		}
	}
	return nil
}

// Possible reports whether the queue would act on the task, given the scopes.
func (sel *Selection) Possible(s *model.Status) bool { return sel.verb().skip(sel, s, sel.Now) == "" }

// emptySelection spares Possible an allocation, as a filter calls it for every task.
var emptySelection Selection

// Possible reports whether the queue would act on a task, given the scopes and suitable parameters.
func Possible(verb model.Verb, s *model.Status, now time.Time) bool {
	reason := verbNamed(verb).skip(&emptySelection, s, now)
	return reason == "" || reason == SamePriority && !s.PastDeadline(now)
}

// completeParameters gives the selection a value for each parameter of its verb, and no other.
func (sel *Selection) completeParameters() {
	given := sel.effectiveParameters()
	sel.Parameters = nil
	for _, parameter := range sel.verb().Parameters {
		value := parameter.ValueIn(given)
		// A wrong choice is left for the queue to refuse, as no other can stand in for it.
		if _, err := parameter.Parse(value); err != nil && parameter.Kind != Positional {
			value = parameter.Default
		}
		sel.Parameters = sel.Parameters.With(parameter.Name, value)
	}
	sel.setReleasedFields()
}

// noLongerFits says why a task is no longer the one that was confirmed, if it is not.
func (sel *Selection) noLongerFits(before, after *model.Status, now time.Time) Reason {
	verb := sel.verb()
	switch reason := verb.skip(sel, after, now); {
	case rerunSince(before, after):
		return Changed
	case reason == PastDeadline || reason == Sealed:
		return reason
	case reason != "" || verb.AddsRuns && len(after.Runs) != len(before.Runs):
		return Changed
	default:
		return ""
	}
}

func (sel *Selection) tookEffect(before, after *model.Status) bool {
	return sel.verb().tookEffect(sel, before, after)
}

// rerunSince reports whether someone has rerun a task. The runs that the queue adds by itself when a worker is lost do not count.
func rerunSince(before, after *model.Status) bool {
	added := after.Runs[min(len(before.Runs), len(after.Runs)):]
	return slices.ContainsFunc(added, func(r model.Run) bool { return r.ReasonCreated == model.RunRerun })
}
