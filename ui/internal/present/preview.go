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

// maxConfirmedByKey is the most calls that one key confirms. For more, the user types their number.
const maxConfirmedByKey = 25

// Where names the deployment and the identity, for the title of an action.
func Where(identity model.Identity) string { return Deployment(identity) + " · as " + Who(identity) }

// ActionTitle names a verb and the number of tasks that it acts on, as in "Rerun 3 of 5 tasks".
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
	total := 0
	for _, n := range counts {
		total += n
	}
	tasks := model.Count(total, "task")
	if left := counts[action.Skipped] + counts[action.Denied]; left > 0 && total > 1 {
		tasks = fmt.Sprintf("%d of %s", total-left, tasks)
	}
	return Capitalize(Imperative(verb)) + " " + tasks
}

// Hints are the phrases of a preview that tell the user how to go on. The UI names keys in them, and the commands name flags.
type Hints struct {
	// Lift says how to lift a guard.
	Lift func(action.Reason) string
	// Retrigger says how to make copies of the tasks that are past their deadline.
	Retrigger string
	// Waiting says what must hold for a task to be started after its dependency.
	Waiting string
	// Following says whether taskdeck waits for a hook's action task.
	Following string
	// Resume says how to go on with an earlier operation.
	Resume func(operation string) string
	// Route says how to ask for a route.
	Route func(action.Route) string
	// SignIn says how to sign in with those scopes.
	SignIn func(scopes []string) string
	// Folded is passed on as ScopeView.Folded.
	Folded string
}

// Preview is a plan, with its tasks grouped for reading.
type Preview struct {
	*session.Preview
	// LaterReruns is a sentence about the reruns that follow, if the plan is the first round of rerun --until-green.
	LaterReruns string
	// Traced has the roles that the held scopes come from. It is nil until the roles have been read.
	Traced *access.Origins
	blocks []*block
	// sharedKeys caches the scopesKey of the tasks in each group and project. A key is "" if those tasks differ in it.
	sharedKeys map[groupProject]string
	skips      map[action.Reason][]*action.Step
	// forced are the calls that are made only because a guard is lifted.
	forced       map[action.Reason][]*action.Step
	consequences action.Consequences
}

// NewPreview groups a plan's tasks by the scopes that they need, and its skipped tasks by reason.
func NewPreview(p *session.Preview) *Preview {
	v := &Preview{
		Preview: p, consequences: p.Consequences(), sharedKeys: map[groupProject]string{},
		skips: map[action.Reason][]*action.Step{}, forced: map[action.Reason][]*action.Step{},
	}
	byKey := map[blockKey]*block{}
	for _, step := range p.Steps {
		if step.Outcome == action.Skipped {
			v.skips[step.Reason] = append(v.skips[step.Reason], step)
		}
		if step.Handed() {
			continue
		}
		// Scopes are shown for the steps that are open or denied, and for a skipped step if it is the only one.
		if step.Open() {
			v.addForced(step)
		} else if step.Outcome != action.Denied && (len(p.Steps) > 1 || step.Outcome != action.Skipped) {
			continue
		}
		key := blockKey{step.Access, step.Task.ProjectID, v.scopesKey(step), hookKey(step)}
		if byKey[key] == nil {
			byKey[key] = &block{blockKey: key, first: step, seenTerms: map[string]bool{}}
			v.blocks = append(v.blocks, byKey[key])
		}
		byKey[key].add(v.Verb, step)
	}
	slices.SortStableFunc(v.blocks, func(a, b *block) int {
		return cmp.Or(cmp.Compare(a.access, b.access), cmp.Compare(a.project, b.project))
	})
	return v
}

// addForced lists a step under each guard that was lifted for it.
func (v *Preview) addForced(step *action.Step) {
	for _, guard := range step.Guards {
		v.forced[guard] = append(v.forced[guard], step)
	}
	// A task that the user named is not held back by unmet dependencies, but the preview should still warn of them.
	if len(step.Passes) > 0 && len(step.Blockers) > 0 && !slices.Contains(step.Guards, action.DependencyUnmet) {
		v.forced[action.DependencyUnmet] = append(v.forced[action.DependencyUnmet], step)
	}
}

// NeedsCount reports whether the user must type the number of calls to confirm a plan.
func NeedsCount(plan *action.Plan) bool {
	return plan.Calls() > maxConfirmedByKey || plan.NewSeals() > 0
}

// Denied reports whether a task would be acted on but for the scopes.
func (v *Preview) Denied() bool {
	return slices.ContainsFunc(v.blocks, func(b *block) bool { return b.access == model.AccessDenied })
}

// Missing lists scopes that would allow the denied tasks, without repeats.
func (v *Preview) Missing() []string {
	shown := lists.Matching(v.Steps, func(step *action.Step) bool { return step.Outcome == action.Denied || len(v.Steps) == 1 })
	return sortedSet(lists.FlatMap(shown, func(step *action.Step) []string { return step.Missing }))
}

// PastDeadline lists the tasks for which a retrigger is offered in place of a rerun.
func (v *Preview) PastDeadline() []*model.Task {
	if action.TraitsOf(v.Verb).Instead == "" || v.Resumes != nil {
		return nil
	}
	steps := slices.Concat(v.skips[action.PastDeadline], v.skips[action.RunLimit])
	return lists.Map(steps, func(step *action.Step) *model.Task { return step.Task })
}

// Body is the preview below its tally.
func (v *Preview) Body(width int, hints Hints) []text.Line {
	sections := [][]text.Line{v.AccessNote(width, hints)}
	if len(v.Steps) == 1 {
		sections = append(sections, v.effectLines(v.Steps[0], width, hints), v.noteLines(width, hints))
	} else {
		sections = append(sections, append(v.selectionLines(width), v.noteLines(width, hints)...))
	}
	// A denial comes before a long document, which would push it off the screen.
	if !v.Denied() {
		sections = append(sections, v.documentLines(width))
	}
	for _, b := range v.blocks[:min(len(v.blocks), maxBlocks)] {
		sections = append(sections, v.blockLines(b, width, hints))
	}
	if rest := len(v.blocks) - maxBlocks; rest > 0 {
		sections = append(sections, []text.Line{text.Faint(fmt.Sprintf("… and %d more answers, in the list of tasks", rest))})
	}
	if v.Denied() {
		sections = append(sections, v.documentLines(width))
	}
	if len(v.Steps) > 1 {
		sections = append(sections, v.skippedLines(width, hints))
	}
	return Sections(sections...)
}

// Title names the plan's change.
func (v *Preview) Title() string {
	if v.Verb == model.Edit && v.Parameters.Draft().OnlyWaits() {
		return "Make a copy for a shell"
	}
	return ActionTitle(v.Verb, v.Steps)
}

// WiderSignIn returns the scopes of a sign-in that may allow the denied tasks, or nil.
func (v *Preview) WiderSignIn() []string {
	if !v.Denied() {
		return nil
	}
	return WiderSignIn(v.Identity(), v.Missing())
}

// AccessNote is the function of that name, but offers the very sign-in that would help, if there is one.
func (v *Preview) AccessNote(width int, hints Hints) []text.Line {
	if wider := v.WiderSignIn(); wider != nil && v.Holdings.Problem == nil {
		return text.Styled(theme.Warning, "The usual sign-in does not ask for these scopes. If your account has them, sign in with them: "+hints.SignIn(wider)).Wrap(width, 0)
	}
	return AccessNote(v.Identity(), v.Holdings, v.Denied(), width)
}

func (v *Preview) noteLines(width int, hints Hints) (lines []text.Line) {
	for _, note := range v.Notes(hints) {
		line := text.Faint("• ").Add(theme.Plain, note.Words)
		if note.Warning {
			line = text.Styled(theme.Warning, "! "+note.Words)
		}
		lines = append(lines, line.Wrap(width, 2)...)
	}
	return lines
}

// effectLines say what the call will do to the only task.
func (v *Preview) effectLines(step *action.Step, width int, hints Hints) []text.Line {
	subject := text.Concat(RunState(step.Task.LastRun()), text.Space(2), text.Styled(theme.Bold, step.Task.Name))
	if v.Parameters.ForGroup() {
		subject = text.Faint("On the whole of ").Add(theme.Bold, strings.Join(v.Titles, ""))
	} else if action.TraitsOf(v.Verb).Standalone {
		subject = text.Styled(theme.Bold, step.Task.Name).Add(theme.Faint, " on "+step.Task.Pool)
	}
	lines := subject.Wrap(width, 2)
	return append(lines, text.Plain("  "+Effect(v.Plan, step)+v.overrideHint([]*action.Step{step}, hints)).Wrap(width, 2)...)
}

// overrideHint says what can be done about tasks that are skipped for one reason, if anything.
func (v *Preview) overrideHint(steps []*action.Step, hints Hints) string {
	switch reason := steps[0].Reason; {
	case v.Resumes != nil:
		return ""
	case slices.ContainsFunc(steps, (*action.Step).Guarded):
		return " (" + hints.Lift(reason) + ")"
	case reason == action.NoHook && action.Hookable(v.Verb):
		return " (" + hints.Route(action.ByQueue) + ")"
	case action.TraitsOf(v.Verb).Instead != "" && (reason == action.PastDeadline || reason == action.RunLimit):
		return " (" + hints.Retrigger + "; a copy unblocks no dependent)"
	}
	return ""
}

// Effect says in a sentence what a plan will do to one task.
func Effect(plan *action.Plan, step *action.Step) string {
	switch verb := plan.Verb; {
	case step.Outcome == action.Denied:
		return "Nothing will be sent, as you lack the scopes."
	case step.Open() && step.Handed():
		return "Its hook is never triggered again, so this only looks for what came of it."
	case step.Outcome == action.Unknown && !step.Open():
		return "Nothing will be sent: " + step.Detail
	case step.Outcome == action.Unknown:
		return "A call may be on its way. It is sent again only if nothing has changed after 30 s."
	case step.Outcome == action.Done:
		return "It has been " + pastParticiple(verb) + " already."
	case !step.Open():
		return Capitalize(string(step.Outcome)) + " as " + string(step.Reason) + ": " + Why(verb, step)
	case step.Route == action.ByHook:
		return hookEffect(plan, step)
	case len(step.WaitsOn) > 0:
		return strings.TrimSuffix(plan.Effect(step), ".") + ", but " + waitsFor(step) + "."
	default:
		return plan.Effect(step)
	}
}

// skippedLines count the skipped tasks by reason, the most common reason first.
func (v *Preview) skippedLines(width int, hints Hints) (lines []text.Line) {
	label := text.Styled(theme.Bold, "– Skipped")
	for _, reason := range slices.SortedFunc(maps.Keys(v.skips), func(a, b action.Reason) int {
		return cmp.Or(cmp.Compare(len(v.skips[b]), len(v.skips[a])), cmp.Compare(a, b))
	}) {
		steps := v.skips[reason]
		style := theme.Plain
		why := Meaning(reason)
		if steps[0].Wanting() {
			style = theme.Warning
		}
		if i := slices.IndexFunc(steps, func(s *action.Step) bool { return s.Detail != "" }); i >= 0 {
			why += "; of " + steps[i].Task.Name + ", " + steps[i].Detail
		}
		line := text.Styled(style, fmt.Sprintf("%d %s", len(steps), reason)).Add(theme.Faint, ": "+why+v.overrideHint(steps, hints))
		lines = append(lines, text.Concat(label.Pad(labelWidth), line).Wrap(width, labelWidth+2)...)
		label = text.Line{}
	}
	return lines
}

// selectionLines name the groups of the chosen tasks, since a marked task may be off the screen. They also count the
// tasks that the project or the filter leaves out.
func (v *Preview) selectionLines(width int) (lines []text.Line) {
	const mostNamed = 5
	if titles := v.Titles; len(titles) > 0 {
		words := strings.Join(titles[:min(len(titles), mostNamed)], "; ")
		if len(titles) > mostNamed {
			words += fmt.Sprintf("; and %d more", len(titles)-mostNamed)
		}
		lines = text.Faint("In ").Add(theme.Plain, words).Wrap(width, 3)
	}
	var left []string
	if v.Hidden > 0 {
		left = append(left, fmt.Sprintf("%s outside project %s", model.Count(v.Hidden, "task"), v.Choice.Projects))
	}
	if v.Unmatched > 0 {
		left = append(left, fmt.Sprintf("%s not matching %s", model.Count(v.Unmatched, "task"), v.Choice.Filter))
	}
	if len(left) > 0 {
		lines = append(lines, text.Faint("Left alone: "+strings.Join(left, ", and ")).Wrap(width, 3)...)
	}
	return lines
}
