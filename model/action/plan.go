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

// Plan is what an action will do to each task. It is never changed.
type Plan struct {
	Selection
	// Lifted are the guards that the user has lifted.
	Lifted []Reason
	// Steps has one step for each target, in the same order.
	Steps []*Step
	// Seals are the groups that will be cancelled in one call, and Unsealed says of each other why not.
	Seals    []model.GroupID
	Unsealed map[model.GroupID]Obstacle

	steps map[model.TaskID]*Step
}

// Calls is the number of tasks that the plan will act on or, if its verb creates tasks, create.
func (p *Plan) Calls() (calls int) {
	each := p.CallsEach()
	for _, step := range p.Steps {
		if step.Open() && !step.Handed() {
			calls += each - step.Made
		}
	}
	return calls
}

// NewSeals counts the groups that the plan seals and that are not sealed yet.
func (p *Plan) NewSeals() (n int) {
	for _, id := range p.Seals {
		if p.Groups[id].Seal != model.Sealed {
			n++
		}
	}
	return n
}

// Idle reports whether the plan would send nothing.
func (p *Plan) Idle() bool { return p.Calls() == 0 && p.NewSeals() == 0 }

// Guards counts the tasks that each guard applies to, lifted or not.
func (p *Plan) Guards() map[Reason]int {
	counts := map[Reason]int{}
	for _, step := range p.Steps {
		for _, guard := range step.Guards {
			counts[guard]++
		}
	}
	return counts
}

func (p *Plan) lifts(guard Reason) bool { return slices.Contains(p.Lifted, guard) }

// Promise says in a few words what confirming the plan does.
func (p *Plan) Promise() string { return p.verb().promise(p) }

// Effect says in a sentence what the queue's call does to a step's task.
func (p *Plan) Effect(step *Step) string { return p.verb().effect(p, step) }

const opensGate = "Opens this approval gate: it is pending at once."
