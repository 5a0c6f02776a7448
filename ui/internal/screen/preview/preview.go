// Package preview is the screen that shows what an action will do, and the only way to start one.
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
	// tasksPane lists every task. A plan of one task has none.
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
	// typedCount is what has been typed of the number of calls.
	typedCount string
	// starting is true from the confirmation until the journal has the plan.
	starting bool

	// pendingChange is the change of settings for which a new plan is being made, or nil.
	pendingChange *settingsChange
	hints         present.Hints

	pane            pane
	summary, scopes table.Document
	// wrappedTo is the room that the summary and the scopes were written for.
	wrappedTo screen.Size
	steps     *table.List[model.TaskID, *action.Step]
}

// planFacts are what the screen shows of a plan. They are worked out once, since each takes a pass over all its steps.
type planFacts struct {
	// preview is nil until the plan is made, and no key confirms before then.
	preview *present.Preview
	words   *present.Summary
	rows    []*action.Step
	tally   text.Line
	// title names the action, as in "Rerun 2 tasks". onConfirm completes the sentence "Press y to …".
	title, onConfirm string
	calls            int
	// needsCount is true if the user must type the number of calls to confirm.
	startable, needsCount bool
	// nameToType is the name of a powerful action, which the user must type to confirm.
	nameToType string
	// widerSignIn has the scopes of a sign-in that may allow what is denied, if there is such a one.
	widerSignIn []string
	// guarded is true if a guard can be lifted, and tooLate if a task is past its deadline or has used up its runs.
	guarded, tooLate bool
	// guardedTasks counts the tasks that each guard applies to.
	guardedTasks map[action.Reason]int
	// hasAllowed is true if the held scopes allow some step.
	hasAllowed bool
	// otherRoute is the route that the plan does not take: the hook or the queue.
	otherRoute action.Route
}

// New opens the screen.
func New(base screen.Base, request screen.Preview) screen.Screen {
	s := &previewScreen{Base: base, request: request, steps: table.NewList(func(step *action.Step) model.TaskID { return step.Task.ID })}
	hints := keyHints(base.Host)
	s.hints = hints
	s.Background(func(ctx context.Context) func() {
		preview, err := makePlan(ctx, base.Session, request)
		if err != nil {
			return func() { s.err = err }
		}
		facts := factsOf(preview, hints)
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

// factsOf takes several passes over the steps, so it runs outside Update.
func factsOf(plan *session.Preview, hints present.Hints) (facts planFacts) {
	// Working out the consequences is the longest part. The counts only read the steps, and are made meanwhile.
	var wording sync.WaitGroup
	var panicked any
	wording.Go(func() {
		// Bubble Tea restores the terminal only after a panic in its own goroutines.
		defer func() { panicked = recover() }()
		preview := present.NewPreview(plan)
		facts.preview, facts.words = preview, preview.Summarize(hints)
		facts.tooLate, facts.widerSignIn = len(preview.PastDeadline()) > 0, preview.WiderSignIn()
	})
	facts.rows, facts.tally, facts.title = present.ByOutcome(plan.Steps), present.Tally(plan.Verb, plan.Steps), present.PlanTitle(plan.Plan)
	facts.calls, facts.needsCount = plan.Calls(), present.NeedsCount(plan.Plan)
	facts.guardedTasks = plan.Guards()
	facts.guarded = plan.Resumes == nil && len(facts.guardedTasks) > 0
	facts.hasAllowed = slices.ContainsFunc(plan.Steps, func(step *action.Step) bool { return step.Access == model.AccessAllowed })
	wording.Wait()
	if panicked != nil {
		panic(panicked)
	}

	facts.onConfirm, facts.startable, facts.nameToType = plan.Promise(), plan.Startable(), plan.NameToType()
	facts.otherRoute = action.ByHook
	if slices.ContainsFunc(plan.Steps, func(step *action.Step) bool { return step.Route == action.ByHook || step.Reason == action.NoHook }) {
		facts.otherRoute = action.ByQueue
	}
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
	if s.preview != nil && s.inner() != s.wrappedTo {
		s.writeSummary()
	}
}

// keyHints names the keys beforehand, since the hints are used outside Update.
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
	s.wrappedTo = s.inner()
	width := s.wrappedTo.Width
	detail := present.Detail{BriefIfAllowed: true}
	s.summary.Lines = s.words.Lines(width, detail)
	// If the summary is too long, it leaves out the other scopes that would lift a denial. The skipped tasks matter more.
	if len(s.summary.Lines) > s.wrappedTo.Height {
		detail.Folded = "press " + s.Host.Key(keymap.PreviewMode, keymap.NextPane) + " to see them"
		s.summary.Lines = s.words.Lines(width, detail)
	}
	s.scopes.Lines = s.preview.ScopeLines(width, present.Detail{})
	if s.request.Note != "" {
		s.summary.Lines = present.Sections(text.Faint("Note  ").Add(theme.Plain, s.request.Note).Wrap(width, 6), s.summary.Lines)
	}
}

func (s *previewScreen) Crumb() string { return "Preview" }
func (s *previewScreen) Busy() bool {
	return s.preview == nil && s.err == nil || s.starting || s.pendingChange != nil
}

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
