// Package preview is the screen that shows what a verb, such as rerun, will do to some tasks. A verb starts only from a confirmed preview.
//
// The plan has a step for each task, which says whether the task is changed or skipped. A guard is a reason to skip a task that the user
// may overrule, which is called lifting it. The route says whether the calls go to the queue directly, or through the group's hook.
package preview

import (
	"context"
	"slices"
	"sync"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// pane is one view of the plan.
type pane int

const (
	summaryPane pane = iota
	// tasksPane lists every task. It is left out if the plan has only one.
	tasksPane
	scopesPane
	paneCount
)

type previewScreen struct {
	screen.Base
	request screen.Preview

	// err is why no plan could be made.
	err error
	// origins say through which roles each scope is held. They arrive after the plan.
	origins *access.Origins
	planFacts
	// typedCount has the digits that the user has typed. A plan that is large or seals a group is confirmed by typing its number of calls.
	typedCount string
	// starting is true while the confirmed plan is being written to the journal.
	starting bool

	// pendingChange is the change of settings for which a new plan is being made, or nil.
	pendingChange *settingsChange
	// hints name the keys that the summary's advice refers to.
	hints present.Hints

	pane            pane
	summary, scopes table.Document
	// wrappedTo is the size for which summary and scopes were laid out.
	wrappedTo screen.Size
	steps     *table.List[model.TaskID, *action.Step]
}

// planFacts are what the screen shows of a plan. They are worked out once, since each needs a loop over all the steps.
type planFacts struct {
	// preview is nil until the plan is made, and no key confirms before then.
	preview *present.Preview
	wording *present.Summary
	rows    []*action.Step
	tally   text.Line
	// title names the action, as in "Rerun 2 tasks". onConfirm completes the sentence "Press y to …".
	title, onConfirm string
	calls            int
	// startable is true if confirming would do something. needsCount is true if the user must type the number of calls to confirm.
	startable, needsCount bool
	// nameToType is set for a privileged in-tree action, whose name the user must type to confirm.
	nameToType string
	// widerSignIn has the scopes to ask for in a new sign-in: the usual ones, plus those that the denied steps lack.
	// It is nil if asking for extra scopes would not help. An ordinary sign-in still might: see mayGainBySignIn.
	widerSignIn []string
	// hasGuards is true if a guard can be lifted or restored.
	// offersRetrigger is true if a retrigger is offered in place of a rerun, for tasks that are past their deadline or have used up their runs.
	hasGuards, offersRetrigger bool
	// guardedTasks counts the tasks that each guard applies to.
	guardedTasks map[action.Reason]int
	// hasAllowed is true if the held scopes allow some step.
	hasAllowed bool
	// otherRoute is the route that the key for keymap.Route switches to.
	otherRoute action.Route
}

// New opens the screen.
func New(base screen.Base, request screen.Preview) screen.Screen {
	s := &previewScreen{Base: base, request: request, steps: table.NewList(func(step *action.Step) model.TaskID { return step.Task.ID })}
	s.hints = keyHints(base.Host)
	s.Background(func(ctx context.Context) func() {
		preview, err := makePlan(ctx, base.Session, request)
		if err != nil {
			return func() { s.err = err }
		}
		facts := factsOf(preview, s.hints)
		return func() {
			s.setFacts(facts)
			s.readOrigins(preview)
		}
	})
	return s
}

func makePlan(ctx context.Context, current *session.Session, request screen.Preview) (*session.Preview, error) {
	if request.Resumes == "" {
		return current.PreviewWith(ctx, request.Change.Verb, request.Choice, request.Change.Settings)
	}
	op, err := journal.Load(current.Journal(), request.Resumes, current.Now())
	if err != nil {
		return nil, err
	}
	return current.Resume(ctx, op)
}

// readOrigins adds the roles through which each scope is held. If the roles cannot be read, the preview leaves them out.
func (s *previewScreen) readOrigins(preview *session.Preview) {
	if !s.hasAllowed {
		return
	}
	s.Background(func(ctx context.Context) func() {
		origins, _ := preview.Origins(ctx)
		return func() {
			s.origins, s.preview.Traced = origins, origins
			s.writeSummary()
		}
	})
}

// factsOf loops over the steps several times, so call it outside Update.
func factsOf(plan *session.Preview, hints present.Hints) (facts planFacts) {
	// Wording the summary takes longest, so it runs in a goroutine while the counts are made. Neither changes the plan.
	var summarizing sync.WaitGroup
	var panicked any
	summarizing.Go(func() {
		// A panic is passed on to the caller's goroutine, because Bubble Tea restores the terminal only if one of its own goroutines panics.
		defer func() { panicked = recover() }()
		preview := present.NewPreview(plan)
		facts.preview, facts.wording = preview, preview.Summarize(hints)
		facts.offersRetrigger, facts.widerSignIn = len(preview.PastDeadline()) > 0, preview.WiderSignIn()
	})
	facts.rows, facts.tally, facts.title = present.ByOutcome(plan.Steps), present.Tally(plan.Verb, plan.Steps), present.PlanTitle(plan.Plan)
	facts.calls, facts.needsCount = plan.Calls(), present.NeedsCount(plan.Plan)
	facts.guardedTasks = plan.Guards()
	facts.hasGuards = plan.Resumes == nil && len(facts.guardedTasks) > 0
	facts.hasAllowed = slices.ContainsFunc(plan.Steps, func(step *action.Step) bool { return step.Access == model.AccessAllowed })
	summarizing.Wait()
	if panicked != nil {
		panic(panicked)
	}

	facts.onConfirm, facts.startable, facts.nameToType = plan.Promise(), plan.Startable(), plan.NameToType()
	facts.otherRoute = action.ByHook
	if slices.ContainsFunc(plan.Steps, func(step *action.Step) bool { return step.Route == action.ByHook || step.Reason == action.NoHook }) {
		facts.otherRoute = action.ByQueue
	}
	// A resumed plan may have nothing left to send.
	if idle := plan.Idle(); idle && slices.ContainsFunc(plan.Steps, (*action.Step).Open) {
		facts.onConfirm = "see what came of the hook"
	} else if idle {
		facts.onConfirm = "record that it is finished"
	}
	return facts
}

func (s *previewScreen) setFacts(facts planFacts) {
	s.planFacts = facts
	s.typedCount = ""
	s.preview.Traced = s.origins
	s.steps.SetRows(facts.rows)
	s.writeSummary()
}

func (s *previewScreen) Refresh() {
	if s.preview != nil && s.innerSize() != s.wrappedTo {
		s.writeSummary()
	}
}

// keyHints looks up the keys now, because the summary is worded outside Update, where the Host must not be used.
func keyHints(host screen.Host) present.Hints {
	press := func(mode keymap.Mode, action keymap.Action) string { return "press " + host.Key(mode, action) }
	guards, route, signIn := press(keymap.PreviewMode, keymap.Guards), press(keymap.PreviewMode, keymap.Route), press(keymap.PreviewMode, keymap.Switch)
	resume := "go back, " + press(keymap.TasksMode, keymap.ShowJournal) + " and resume it"
	return present.Hints{
		Lift:      func(action.Reason) string { return guards },
		Retrigger: press(keymap.PreviewMode, keymap.Retrigger) + " to run a copy",
		Seal:      press(keymap.PreviewMode, keymap.Seal),
		Waiting:   "only while taskdeck stays open",
		Following: "taskdeck follows it while it stays open",
		Resume:    func(string) string { return resume },
		SignIn:    func([]string) string { return signIn },
		SignInKey: host.Key(keymap.PreviewMode, keymap.Switch),
		Route:     func(other action.Route) string { return route + " to " + routeWords(other) },
	}
}

func routeWords(route action.Route) string {
	if route == action.ByHook {
		return "use the hook"
	}
	return "call the queue directly"
}

func (s *previewScreen) writeSummary() {
	s.wrappedTo = s.innerSize()
	width := s.wrappedTo.Width
	detail := present.Detail{BriefIfAllowed: true}
	s.summary.Lines = s.wording.Lines(width, detail)
	// If the summary does not fit, its long lists of scopes are shortened, since the skipped tasks matter more.
	if len(s.summary.Lines) > s.wrappedTo.Height {
		detail.Folded = "press " + s.Host.Key(keymap.PreviewMode, keymap.NextPane) + " to see them"
		s.summary.Lines = s.wording.Lines(width, detail)
	}
	s.scopes.Lines = s.preview.ScopeLines(width, present.Detail{})
	if s.request.Note != "" {
		s.summary.Lines = present.Sections(text.Faint("Note  ").Add(theme.Plain, s.request.Note).Wrap(width, len("Note  ")), s.summary.Lines)
	}
}

func (s *previewScreen) Crumb() string { return "Preview" }
func (s *previewScreen) Busy() bool {
	return s.preview == nil && s.err == nil || s.starting || s.pendingChange != nil
}

// Mode turns off almost all keys until the plan is made, and again once the plan is confirmed.
func (s *previewScreen) Mode() keymap.Mode {
	if s.preview == nil || s.starting {
		return keymap.DialogMode
	}
	return keymap.PreviewMode
}

func (s *previewScreen) verb() model.Verb { return s.request.Change.Verb }
func (s *previewScreen) canConfirm() bool {
	return s.startable && s.pendingChange == nil && !s.preview.ReadOnly()
}

// adjustable reports whether the plan may still be changed. A resumed plan stays as it was confirmed.
func (s *previewScreen) adjustable() bool { return s.preview.Resumes == nil }
