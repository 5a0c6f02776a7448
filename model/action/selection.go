package action

import (
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/draft"
	"taskdeck/model/intree"
)

// Target is a task that the user chose.
type Target struct {
	Task *model.Task
	// ByID is true if the user gave this task's id, or marked only this task in a list.
	ByID bool
	// Earlier is the task's step in the operation that is being resumed, if any.
	Earlier *Step
}

// Group is what a plan knows of a target's group.
type Group struct {
	Seal model.Seal
	// Whole is true if the user chose the group itself, and every one of its tasks is a target.
	Whole bool
}

// Claim says that another operation is making the same change to a task, or has just made it. It is unrelated to a worker's claim.
type Claim struct {
	// Operation is the id of the other operation.
	Operation string
	// Unanswered is true if the operation has ended with no reply to its call, so the change may yet take effect.
	Unanswered bool
	// Done is true if the operation has made the change since the preview.
	Done bool
}

// Selection is all that a plan is made from.
type Selection struct {
	Verb    model.Verb
	Targets []Target
	// Named is true if the user chose one task and nothing more. Fewer guards apply then.
	Named bool
	// Graph holds the targets, their dependencies and their known dependents.
	// A dependency that it lacks no longer exists.
	Graph *model.Graph
	// Holdings are the scopes that the user holds.
	Holdings model.Holdings
	// Now is when the tasks were read, by the deployment's clock.
	Now time.Time
	// Groups has the chosen groups and, for a verb that creates tasks, the groups of all targets.
	Groups map[model.GroupID]Group
	// Parameters are the values of the verb's parameters. NewPlan fills in the defaults.
	Parameters Parameters
	// Seal, Priority and Times mirror the parameters of the same names. Changing a field overrides its parameter.
	Seal     bool
	Priority model.Priority
	Times    int
	// Definitions has the targets' task definitions, for a verb that creates tasks.
	Definitions map[model.TaskID]model.Definition
	// Prefer, if it is set, is the route that the user asked for. Otherwise the planner chooses between queue and hook.
	Prefer Route
	// Offers has the in-tree actions of each group that HookGroups lists.
	Offers map[model.GroupID]*intree.Offer
	// Retriggerable are the tasks that taskgraph would retrigger without force. The published graph may allow this where no tag does.
	Retriggerable map[model.TaskID]bool
	// InTaskGraph are the tasks whose names are in their decision task's published graph, so that an action can take them by name.
	InTaskGraph map[model.TaskID]bool
	// Requested are the tasks that an earlier operation may still change in the same way, and Claims says which operation.
	Requested map[model.TaskID]bool
	Claims    map[model.TaskID]Claim
	// Late is true for a plan that is made after the user confirmed: on a resume, or for tasks that arrive during a cancel of whole groups.
	// In such a plan, a target with no Earlier step was not in the preview.
	Late bool

	// pendingCancelAlls are the groups whose cancel-all has yet to be triggered, and so will also cancel newly arrived tasks.
	pendingCancelAlls map[model.GroupID]*intree.Action
	// released remembers Seal, Priority and Times as they were filled in from Parameters, to detect a caller's change.
	released releasedFields
	// draft is the task definition that an edit or a create sends. It is nil for other verbs.
	draft *draft.Facts
}

func (sel *Selection) verb() *definedVerb { return verbNamed(sel.Verb) }

// Reads returns a function that says which related tasks must be read to plan a task. It uses the graph as it is when Reads is called.
func (sel *Selection) Reads() func(*model.Task) Reads {
	verb, p := sel.verb(), &planner{Plan: &Plan{Selection: *sel}}
	p.completeParameters()
	return func(task *model.Task) Reads { return verb.reads(p, task) }
}

// CheckSupport returns an error if a target shows that the deployment at host does not support the verb.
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

// Possible reports whether the queue would accept the verb for the task, if the user had the scopes.
func (sel *Selection) Possible(s *model.Status) bool { return sel.verb().skip(sel, s, sel.Now) == "" }

// emptySelection stands for the default parameters. It is shared to save an allocation, as a filter calls Possible for every task.
var emptySelection Selection

// Possible reports whether the queue would act on a task, if the user had the scopes and gave suitable parameters.
func Possible(verb model.Verb, s *model.Status, now time.Time) bool {
	return AlwaysSkipped(verb, s, now) == ""
}

// AlwaysSkipped says why any plan would skip a task, whatever its parameters. It is empty if the status alone shows no such reason.
func AlwaysSkipped(verb model.Verb, task *model.Status, now time.Time) Reason {
	if reason := verbNamed(verb).skip(&emptySelection, task, now); reason != SamePriority {
		return reason
	}
	// Another priority could be given, but only until the deadline.
	return ifPastDeadline(task, now)
}

// completeParameters gives the selection a value for each parameter of its verb, and drops any other parameter.
func (sel *Selection) completeParameters() {
	given := sel.effectiveParameters()
	sel.Parameters = nil
	for _, parameter := range sel.verb().Parameters {
		value := parameter.ValueIn(given)
		// An invalid positional argument, such as a priority, has no safe default, so it is kept for the queue to refuse.
		if _, err := parameter.Parse(value); err != nil && parameter.Kind != Positional {
			value = parameter.Default
		}
		sel.Parameters = sel.Parameters.With(parameter.Name, value)
	}
	sel.setReleasedFields()
	sel.draft = draftIn(sel.Parameters)
}

// reasonSinceConfirmed returns the reason to skip a task that has changed since the user confirmed the plan, if there is one.
func (sel *Selection) reasonSinceConfirmed(before, after *model.Status, now time.Time) Reason {
	verb := sel.verb()
	switch reason := verb.skip(sel, after, now); {
	case rerunSince(before, after) && !verb.unaffectedByRerun:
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
