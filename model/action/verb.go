package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// verbs lists the verbs that take only tasks and flags, the most used first.
var verbs = []verb{rerun{}, cancel{}, schedule{}, retrigger{}, prioritize{}}

// documentVerbs lists the verbs that also take a document, which a user writes in a form or an editor. Each has its own command and screen.
var documentVerbs = []verb{runAction{}, edit{}, create{}}

// verb is one kind of change, such as rerun or cancel. The planner and the executor call it for all that differs between those kinds.
type verb interface {
	traits() Traits

	// reads says which related tasks must be read to plan a task. It is called before p has any steps.
	reads(p *planner, task *model.Task) Reads
	// skip says why the queue would refuse or ignore the call, if it would.
	skip(sel *Selection, task *model.Status, now time.Time) Reason
	// guard gives a step the guards that apply to it.
	guard(p *planner, step *Step)
	// guardAgain returns the reason, if any, to skip a step when its operation is resumed. Other tasks may have changed in the meantime.
	guardAgain(p *planner, step *Step) Reason
	// consequences predicts what the plan leads to. acting are the steps that will send a call.
	consequences(p *Plan, acting []*Step) Consequences

	// promise says in a few words what confirming the plan does, such as "rerun 3 tasks".
	promise(p *Plan) string
	// effect says in a sentence what the call does to one task.
	effect(p *Plan, step *Step) string

	// lastCheck returns the check that each job must pass just before its call is sent. The check is built once, as the operation begins.
	lastCheck(ctx context.Context, w *work) lastCheck
	// completeCall adds to a job's call what the verb needs beyond the task and the parameters.
	completeCall(w *work, j *job, call *Call)
	// tookEffect reports whether a task shows the call's effect. before is its status at the preview, and after is a later one.
	tookEffect(sel *Selection, before, after *model.Status) bool
}

// Traits describe a verb to the code outside its own file: the planner, the commands and the screens.
type Traits struct {
	name model.Verb
	// Imperative and Past are the verb as a sentence uses it, such as "cancel" and "cancelled".
	Imperative, Past string
	// Summary, LongHelp and Examples are the help of its command.
	Summary, LongHelp string
	Examples          []string
	Parameters        []Parameter

	// guards lists every guard that can apply to the verb.
	guards []Reason
	// LiftWarnings has the verb's own wording of the warning that is shown when a guard is lifted. %s stands for words such as "3 tasks".
	LiftWarnings map[Reason]string
	// FallbackVerb is the verb to offer for a task that is past its deadline or has no runs left, if any.
	FallbackVerb model.Verb
	// Hooks says when the verb goes through an in-tree action.
	Hooks HookUse

	// AddsRuns is true of a verb that runs a failed task again under its own id.
	AddsRuns bool
	// MakesNewTasks is true if the verb's effect is new tasks, and not a change to its targets.
	MakesNewTasks bool
	// TargetsNewTask is true of a verb whose only target is the task that it is to create.
	TargetsNewTask bool
	// EndsTasks is true of a verb that ends tasks. Given whole groups, it also ends the tasks that arrive later.
	EndsTasks bool

	// unaffectedByRerun is true of a verb whose call is still sent if someone has rerun the task since the preview.
	unaffectedByRerun bool
	// unsupported, if it is set, returns an error if a task shows that the deployment is too old for the verb.
	unsupported func(host string, task *model.Task) error
}

// Positional returns the parameter that is the first argument of the verb's command, if it has one.
func (t Traits) Positional() (Parameter, bool) {
	return lists.Find(t.Parameters, func(parameter Parameter) bool { return parameter.Kind == Positional })
}

// HookUse says when a verb goes through a group's in-tree hook by default, instead of calling the queue.
type HookUse uint8

// The uses of hooks.
const (
	// HookNever always takes the queue's call.
	HookNever HookUse = iota
	// HookIfDenied takes the hook where the queue's call is denied.
	HookIfDenied
	// HookFirst takes the hook wherever there is one. If the user may not trigger it, the step is denied.
	HookFirst
	// HookOnly is for a verb that the queue has no call for.
	HookOnly
)

// Reads says which related tasks must be read to plan one task.
type Reads struct {
	// Dependencies is true if the statuses of the task's dependencies matter.
	Dependencies bool
	// OtherTasks are read instead if Dependencies is false. For a task to be created, they are the dependencies in its definition.
	OtherTasks []model.TaskID
	// With DependentsForGuards, the task's dependents must be looked for in every group.
	// With DependentsForConsequences, they are looked for only if that takes few requests.
	DependentsForGuards, DependentsForConsequences bool
}

// definedVerb is a verb with its traits, which are worked out once.
type definedVerb struct {
	verb
	Traits
}

// definedVerbs is filled by init, since traits() reads package variables that Go might not yet have set when running an initializer here.
var definedVerbs []*definedVerb

func init() {
	definedVerbs = lists.Map(slices.Concat(verbs, documentVerbs), func(v verb) *definedVerb { return &definedVerb{v, v.traits()} })
}

// verbNamed is not inlined, as that would enlarge the stack frames of the planner, which recurses for each task in a chain of dependencies.
//
//go:noinline
func verbNamed(name model.Verb) *definedVerb {
	for _, known := range definedVerbs {
		if known.name == name {
			return known
		}
	}
	if name == model.Shell {
		return &definedVerb{unknownVerb{}, Traits{name: name, Imperative: "open a shell in", Past: "connected to"}}
	}
	return &definedVerb{unknownVerb{}, Traits{name: name, Imperative: string(name), Past: string(name)}}
}

// unknownVerb stands in for a verb that appears in the journal but cannot be planned: opening a shell, or a verb of a later release.
// It skips every task, and embeds prioritize only to have the other methods.
type unknownVerb struct{ prioritize }

func (unknownVerb) skip(*Selection, *model.Status, time.Time) Reason { return Refused }

// Verbs lists the verbs that take only tasks and flags, the most used first.
func Verbs() []model.Verb {
	return lists.Map(definedVerbs[:len(verbs)], func(v *definedVerb) model.Verb { return v.name })
}

// Plannable reports whether a plan can have the verb.
func Plannable(verb model.Verb) bool {
	return slices.ContainsFunc(definedVerbs, func(v *definedVerb) bool { return v.name == verb })
}

// TraitsOf describes a verb. For an unknown verb, only the names are set. The caller must not change the result's slices or maps.
func TraitsOf(verb model.Verb) Traits { return verbNamed(verb).Traits }

// GuardsOf lists the guards that can apply to a verb.
func GuardsOf(verb model.Verb) []Reason { return slices.Clone(verbNamed(verb).guards) }

// Hookable reports whether an in-tree action can do the verb in place of the queue.
func Hookable(verb model.Verb) bool {
	use := verbNamed(verb).Hooks
	return use == HookIfDenied || use == HookFirst
}
