package present

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// maxConfirmedByKey is the most API calls that the user can confirm with one key press. For more, the user must type the number of calls.
const maxConfirmedByKey = 25

// Where names the deployment and the identity, for the title of an action.
func Where(identity model.Identity) string { return Deployment(identity) + " · as " + Who(identity) }

// ActionTitle names a verb and the number of tasks that it acts on, as in "Rerun 3 of 5 tasks". For RunAction it names the in-tree action.
func ActionTitle(verb model.Verb, steps []*action.Step) string {
	hookAction := ""
	if i := slices.IndexFunc(steps, func(step *action.Step) bool { return step.Offered != nil }); i >= 0 {
		hookAction = steps[i].Offered.Name
	}
	return titleOfCounts(verb, action.Tally(steps), hookAction)
}

// titleOfCounts is ActionTitle from the number of steps with each outcome, and the name of their in-tree action, if any.
func titleOfCounts(verb model.Verb, counts map[action.Outcome]int, hookAction string) string {
	if hookAction != "" && verb == model.RunAction {
		return "Trigger " + model.Abridge(hookAction)
	}
	total := totalSteps(counts)
	tasks := model.Count(total, "task")
	if leftOut := counts[action.Skipped] + counts[action.Denied]; leftOut > 0 && total > 1 {
		tasks = fmt.Sprintf("%d of %s", total-leftOut, tasks)
	}
	return Capitalize(Imperative(verb)) + " " + tasks
}

// Hints are the phrases with which a preview tells the user what to do next. The UI's hints name keys, and a command's hints name flags.
type Hints struct {
	// Lift says how to lift a guard, as in "press f".
	Lift func(action.Reason) string
	// Retrigger says how to make copies of the tasks that are past their deadline.
	Retrigger string
	// Seal says how to seal the groups of a cancel. If it is empty, the preview does not suggest sealing.
	Seal string
	// Waiting ends the warning "2 tasks will start after a dependency, and ..." with a condition, such as "only while taskdeck stays open".
	Waiting string
	// Following says whether taskdeck waits for a hook's action task.
	Following string
	// Resume says how to go on with an earlier operation.
	Resume func(operation string) string
	// Route says how to choose between the project's hook and a direct call to the queue.
	Route func(action.Route) string
	// SignIn says how to sign in with the given scopes.
	SignIn func(scopes []string) string
	// SignInKey is the key that signs in. It is empty for a command.
	SignInKey string
}

// Preview is a plan, with its tasks grouped for reading.
type Preview struct {
	*session.Preview
	// LaterReruns is a sentence about the reruns that follow, if the plan is the first round of rerun --until-green.
	LaterReruns string
	// Traced says which roles give the user each scope. It is nil until the roles have been read.
	Traced *access.Origins
	blocks []*block
	// sharedKeys caches the result of scopesKey for each group and project. "" means that the result may differ from task to task.
	sharedKeys map[groupProject]string
	skips      map[action.Reason][]*action.Step
	// forced lists, for each guard, the open steps that override the guard.
	forced       map[action.Reason][]*action.Step
	consequences action.Consequences
	missing      []string
}

// NewPreview groups a plan's tasks by the scopes that they need, and its skipped tasks by reason.
func NewPreview(p *session.Preview) *Preview {
	v := &Preview{
		Preview: p, consequences: p.Consequences(), sharedKeys: map[groupProject]string{},
		skips: map[action.Reason][]*action.Step{}, forced: map[action.Reason][]*action.Step{},
	}
	byKey := map[blockKey]*block{}
	missing := map[string]bool{}
	for _, step := range p.Steps {
		if step.Outcome == action.Denied || len(p.Steps) == 1 {
			for _, name := range step.Missing {
				missing[name] = true
			}
		}
		if step.Outcome == action.Skipped {
			v.skips[step.Reason] = append(v.skips[step.Reason], step)
		}
		if step.HandedToHook() {
			// Its hook has been triggered already, so it needs no more scopes.
			continue
		}
		if step.Open() {
			v.addForced(step)
		}
		isLoneSkip := len(p.Steps) == 1 && step.Outcome == action.Skipped
		showsScopes := step.Open() || step.Outcome == action.Denied || isLoneSkip
		if !showsScopes {
			continue
		}
		key := blockKey{step.Access, step.Task.ProjectID, v.scopesKey(step), hookKey(step)}
		b := byKey[key]
		if b == nil {
			b = &block{blockKey: key, first: step, seenTerms: map[string]bool{}}
			byKey[key] = b
			v.blocks = append(v.blocks, b)
		}
		b.add(v.Verb, step)
	}
	// A denial comes first, so that it is on the screen.
	order := []model.Access{model.AccessDenied, model.AccessUnknown, model.AccessAllowed}
	slices.SortStableFunc(v.blocks, func(a, b *block) int {
		return cmp.Or(slices.Index(order, a.access)-slices.Index(order, b.access), cmp.Compare(a.project, b.project))
	})
	v.missing = slices.Sorted(maps.Keys(missing))
	return v
}

// addForced lists an open step under each of its guards. They must all have been lifted, since the step was not skipped.
func (v *Preview) addForced(step *action.Step) {
	for _, guard := range step.Guards {
		v.forced[guard] = append(v.forced[guard], step)
	}
	// The preview warns of unmet dependencies even where they are not a guard, as with some verbs on a single task that the user named.
	if len(step.Passes) > 0 && len(step.Blockers) > 0 && !slices.Contains(step.Guards, action.DependencyUnmet) {
		v.forced[action.DependencyUnmet] = append(v.forced[action.DependencyUnmet], step)
	}
}

// NeedsCount reports whether the user must type the number of calls to confirm a plan, because it is large or seals a group.
func NeedsCount(plan *action.Plan) bool {
	return plan.Calls() > maxConfirmedByKey || plan.NewSeals() > 0
}

// Denied reports whether the user lacks the scopes for at least one task. A skipped task counts only if it is the plan's only task.
func (v *Preview) Denied() bool {
	return len(v.blocks) > 0 && v.blocks[0].access == model.AccessDenied
}

// Missing lists scopes that would allow the denied tasks, without repeats.
func (v *Preview) Missing() []string { return v.missing }

// PastDeadline lists the tasks for which a rerun's preview offers a retrigger instead, as they are past their deadline or out of runs.
func (v *Preview) PastDeadline() []*model.Task {
	if action.TraitsOf(v.Verb).FallbackVerb == "" || v.Resumes != nil {
		return nil
	}
	steps := slices.Concat(v.skips[action.PastDeadline], v.skips[action.RunLimit])
	return lists.Map(steps, func(step *action.Step) *model.Task { return step.Task })
}

// PlanTitle says in a few words what a plan does, as in "Rerun 3 of 5 tasks".
func PlanTitle(plan *action.Plan) string {
	if plan.Verb == model.Edit && plan.Parameters.Draft().OnlyWaits() {
		return "Make a copy for a shell"
	}
	return ActionTitle(plan.Verb, plan.Steps)
}

// Title is the PlanTitle of the preview's plan.
func (v *Preview) Title() string { return PlanTitle(v.Plan) }

// WiderSignIn returns the scopes to ask for in a new sign-in, if signing in again may allow the denied tasks.
func (v *Preview) WiderSignIn() []string {
	if !v.Denied() {
		return nil
	}
	return WiderSignIn(v.Identity(), v.Missing())
}

// AccessNote explains denied or unknown access, for example by suggesting a sign-in with more scopes. It may be empty.
func (v *Preview) AccessNote(width int, hints Hints) []text.Line {
	if wider := v.WiderSignIn(); wider != nil && v.Holdings.Problem == nil {
		return text.Styled(theme.Warning, "The usual sign-in does not ask for these scopes. If your account has them, sign in with them: "+hints.SignIn(wider)).Wrap(width, 0)
	}
	return accessNote(v.Identity(), v.Holdings, v.Denied(), hints.SignInKey, width)
}

// Effect says in a sentence what a plan will do to one task.
func Effect(plan *action.Plan, step *action.Step) string {
	switch verb := plan.Verb; {
	case step.Outcome == action.Denied:
		return "Nothing will be sent, as you lack the scopes."
	case step.Open() && step.HandedToHook():
		return "Its hook is never triggered again, so this only looks for what came of it."
	case step.Outcome == action.Unknown && !step.Open():
		return "Nothing will be sent: " + step.Detail
	case step.Outcome == action.Unknown:
		return "A call may be on its way. It is sent again only if nothing has changed after 30 s."
	case step.Outcome == action.Done:
		return "It has been " + pastParticiple(verb) + " already."
	case !step.Open():
		return Capitalize(string(step.Outcome)) + ": " + cmp.Or(Why(verb, step), Reason(step.Reason))
	case step.Route == action.ByHook:
		return hookEffect(plan, step)
	case len(step.WaitsOn) > 0:
		return strings.TrimSuffix(plan.Effect(step), ".") + ", but " + waitsFor(step) + "."
	default:
		return plan.Effect(step)
	}
}
