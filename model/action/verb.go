package action

import (
	"context"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// verbs lists the verbs that need no more than tasks and flags, the most used first.
var verbs = []verb{rerun{}, cancel{}, schedule{}, retrigger{}, prioritize{}}

// writtenVerbs lists the verbs that also take a document, which a user writes in a form or an editor. Each has its own command and screen for that.
var writtenVerbs = []verb{runAction{}, edit{}, create{}}

// verb is everything that differs from one kind of change to the next. Each verb has a file of its own.
type verb interface {
	traits() Traits

	// reads says what a plan must know around one of its tasks. The planner has no steps yet.
	reads(p *planner, task *model.Task) Reads
	// skip says why the queue would refuse or ignore the call, if it would.
	skip(sel *Selection, task *model.Status, now time.Time) Reason
	// guard gives a step the guards that apply to it.
	guard(p *planner, step *Step)
	// guardAgain says what holds back a step of a resumed operation, as other tasks may have changed since.
	guardAgain(p *planner, step *Step) Reason
	// consequences predicts what the calls for the acting steps lead to.
	consequences(p *Plan, acting []*Step) Consequences

	// promise says in a few words what confirming does, and effect in a sentence what it does to one task.
	promise(p *Plan) string
	effect(p *Plan, step *Step) string

	// lastCheck makes the check that each job must pass just before it is sent. It is called once, as the operation begins.
	lastCheck(ctx context.Context, w *work) lastCheck
	// completeCall adds to a job's call what the verb needs beyond the task and the parameters.
	completeCall(w *work, j *job, call *Call)
	// tookEffect reports whether a task shows the call's effect, compared with the preview.
	tookEffect(sel *Selection, before, after *model.Status) bool
}

// Traits describe a verb to the code that reads for it, shows it and offers it.
type Traits struct {
	Name model.Verb
	// Imperative and Past are the verb as a sentence uses it.
	Imperative, Past string
	// Summary, Remark and Examples are the help of its command.
	Summary, Remark string
	Examples        []string
	Parameters      []Parameter

	// Guards lists every guard that can apply to the verb.
	Guards []Reason
	// Forced has the warning for lifting a guard, if the verb words it differently from the usual warning. %s stands for the number of tasks.
	Forced map[Reason]string
	// Instead is the verb to offer for a task that is past its deadline or its last run, if any.
	Instead model.Verb
	Hooks   HookUse

	// AddsRuns is true of a verb that runs a failed task again under its own id.
	AddsRuns bool
	// Creates is true of a verb that makes new tasks.
	Creates bool
	// Standalone is true of a verb whose only target is the task that it is to create.
	Standalone bool
	// Stops is true of a verb that ends tasks. Given whole groups, it also ends the tasks that arrive later.
	Stops bool

	// independent is true of a verb that is as fit for a task after someone has rerun it.
	independent bool
	// unsupported returns an error if a task shows that the deployment is too old for the verb. It may be nil.
	unsupported func(host string, task *model.Task) error
}

// Positional returns the parameter that is the first argument of the verb's command, if it has one.
func (t Traits) Positional() (Parameter, bool) {
	return lists.Find(t.Parameters, func(parameter Parameter) bool { return parameter.Kind == Positional })
}

// HookUse says when a verb goes through a group's in-tree hook, unless the user chooses the route.
type HookUse uint8

// The uses of hooks.
const (
	HookNever HookUse = iota
	// HookIfDenied takes the hook where the queue's call is denied.
	HookIfDenied
	// HookFirst takes the hook wherever there is one, even if it may not be triggered.
	HookFirst
	// HookOnly is for a verb that the queue has no call for.
	HookOnly
)

// Reads says what a plan must know around one task.
type Reads struct {
	Dependencies bool
	// Others are the tasks whose statuses matter in place of the task's dependencies.
	Others []model.TaskID
	// With DependentsForGuards, the task's dependents must be looked for in every group.
	// With DependentsForConsequences, they are looked for only if that takes few requests.
	DependentsForGuards, DependentsForConsequences bool
}

// definedVerb is a verb with its traits, which are worked out once.
type definedVerb struct {
	verb
	Traits
}

// definedVerbs is filled by init, as the traits refer to variables in other files.
var definedVerbs []*definedVerb

func init() {
	definedVerbs = lists.Map(slices.Concat(verbs, writtenVerbs), func(v verb) *definedVerb { return &definedVerb{v, v.traits()} })
}

func verbNamed(name model.Verb) *definedVerb {
	for _, known := range definedVerbs {
		if known.Name == name {
			return known
		}
	}
	if name == model.Shell {
		return &definedVerb{unknownVerb{}, Traits{Name: name, Imperative: "open a shell in", Past: "connected to"}}
	}
	return &definedVerb{unknownVerb{}, Traits{Name: name, Imperative: string(name), Past: string(name)}}
}

// unknownVerb lets a journal be shown that no plan made: that of a shell, or of a later release. Its plan skips every task.
type unknownVerb struct{ prioritize }

func (unknownVerb) skip(*Selection, *model.Status, time.Time) Reason { return Refused }

// Verbs lists the verbs that need no more than tasks and flags, the most used first.
func Verbs() []model.Verb {
	return lists.Map(definedVerbs[:len(verbs)], func(v *definedVerb) model.Verb { return v.Name })
}

// Plannable reports whether a plan can have the verb.
func Plannable(verb model.Verb) bool {
	return slices.ContainsFunc(definedVerbs, func(v *definedVerb) bool { return v.Name == verb })
}

// TraitsOf describes a verb. For an unknown verb, only the names are set. The caller must not change the result's slices or maps.
func TraitsOf(verb model.Verb) Traits { return verbNamed(verb).Traits }

// GuardsOf lists the guards that can apply to a verb.
func GuardsOf(verb model.Verb) []Reason { return slices.Clone(verbNamed(verb).Guards) }

// Hookable reports whether an in-tree action can do the verb in place of the queue.
func Hookable(verb model.Verb) bool {
	use := verbNamed(verb).Hooks
	return use == HookIfDenied || use == HookFirst
}
