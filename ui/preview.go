package ui

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// request is what an action key asks for.
type request struct {
	verb     model.Verb
	settings session.Settings
}

// requestOf goes by the key's action, which has the name of its verb.
func requestOf(pressed keymap.Action) (request, bool) {
	if pressed == keymap.Revive {
		return request{model.Rerun, session.Settings{Lifted: []action.Reason{action.Canceled}}}, true
	}
	verb := model.Verb(pressed)
	return request{verb: verb}, slices.Contains(action.Verbs(), verb)
}

// previewScreen shows what an action will do, and is the only way to start one.
type previewScreen struct {
	base
	session   *session.Session
	verb      model.Verb
	choice    session.Choice
	confirmed func()
	note      string
	read      func(context.Context) (*session.Preview, error)

	err error
	// origins come after the plan, which never waits for them.
	origins *access.Origins
	planFacts
	// count is what has been typed of the number of calls.
	count string
	// starting is true from the confirmation until the journal has the plan.
	starting bool

	details bool
	summary document
	// wrappedTo is the room that the summary was written for.
	wrappedTo size
	steps     *table.List[model.TaskID, *action.Step]
}

// planFacts are worked out once, since each takes a pass over the plan.
type planFacts struct {
	// preview is nil until the plan is made, and no key confirms before then.
	preview                                 *present.Preview
	rows                                    []*action.Step
	tally                                   text.Line
	deed, promise                           string
	calls                                   int
	startable, needsCount, guarded, tooLate bool
	// otherRoute is the one that the plan does not take.
	otherRoute action.Route
}

func newPreview(h host, current *session.Session, r request, choice session.Choice, confirmed func()) *previewScreen {
	s := &previewScreen{base: newBase(h), session: current, verb: r.verb, choice: choice, confirmed: confirmed, steps: newStepList()}
	s.plan(func(ctx context.Context) (*session.Preview, error) {
		return current.PreviewWith(ctx, r.verb, choice, r.settings)
	})
	return s
}

// newResumption previews what is left of an unfinished operation.
func newResumption(h host, current *session.Session, id journal.ID, verb model.Verb) *previewScreen {
	s := &previewScreen{base: newBase(h), session: current, verb: verb, confirmed: func() {}, steps: newStepList()}
	s.plan(func(ctx context.Context) (*session.Preview, error) {
		op, err := journal.Load(current.Journal(), id, current.Now())
		if err != nil {
			return nil, err
		}
		return current.Resume(ctx, op)
	})
	return s
}

func (s *previewScreen) plan(read func(context.Context) (*session.Preview, error)) {
	s.read = read
	s.host.background(s.ctx, func(ctx context.Context) func() {
		preview, err := read(ctx)
		if err != nil {
			return func() { s.err = err }
		}
		studied := study(preview)
		return func() {
			s.take(studied)
			s.trace(preview)
		}
	})
}

// trace adds the chains of roles. Where roles cannot be read, only they are missing.
func (s *previewScreen) trace(preview *session.Preview) {
	if !slices.ContainsFunc(preview.Steps, func(step *action.Step) bool { return step.Access == model.AccessAllowed }) {
		return
	}
	s.host.background(s.ctx, func(ctx context.Context) func() {
		origins, _ := preview.Origins(ctx)
		return func() {
			s.origins, s.preview.Traced, s.wrappedTo = origins, origins, size{}
			s.refresh()
		}
	})
}

func newStepList() *table.List[model.TaskID, *action.Step] {
	return table.NewList(func(step *action.Step) model.TaskID { return step.Task.ID })
}

func study(plan *session.Preview) planFacts {
	preview := present.NewPreview(plan)
	facts := planFacts{
		preview: preview, rows: present.ByOutcome(plan.Steps), tally: present.Tally(plan.Verb, plan.Steps),
		deed: present.Deed(plan.Verb, plan.Steps), promise: plan.Promise(), calls: plan.Calls(),
		startable: plan.Startable(), needsCount: present.NeedsCount(plan.Plan), otherRoute: action.ByHook,
		guarded: plan.Resumes == nil && slices.ContainsFunc(plan.Steps, func(step *action.Step) bool { return len(step.Guards) > 0 }),
		tooLate: len(preview.PastDeadline()) > 0,
	}
	if slices.ContainsFunc(plan.Steps, func(step *action.Step) bool { return step.Route == action.ByHook || step.Reason == action.NoHook }) {
		facts.otherRoute = action.ByQueue
	}
	if idle := plan.Idle(); idle && slices.ContainsFunc(plan.Steps, (*action.Step).Open) {
		facts.promise = "see what came of the hook"
	} else if idle {
		facts.promise = "record that it is finished"
	}
	return facts
}

func (s *previewScreen) take(facts planFacts) {
	s.planFacts, s.count, s.wrappedTo = facts, "", size{}
	s.preview.Traced = s.origins
	s.steps.SetRows(facts.rows)
	s.refresh()
}

func (s *previewScreen) refresh() {
	width := s.inner().width
	if s.preview == nil || s.inner() == s.wrappedTo {
		return
	}
	hints := present.Hints{
		Lift:      func(action.Reason) string { return s.host.key(keymap.Preview, keymap.Guards) + " lifts" },
		Retrigger: s.host.key(keymap.Preview, keymap.Retrigger) + " retriggers", Waiting: "only while taskdeck stays open",
		Following: "taskdeck follows it while it stays open",
		Resume: func(string) string {
			return "resume it in the journal (" + s.host.key(keymap.Tasks, keymap.ShowJournal) + ")"
		},
		Route: func(route action.Route) string {
			return s.host.key(keymap.Preview, keymap.Route) + " goes by " + string(route)
		},
	}
	// What is denied or skipped matters more than the other ways to be allowed.
	if s.wrappedTo, s.summary.lines = s.inner(), s.preview.Body(width, hints); len(s.summary.lines) > s.inner().height {
		hints.Folded = s.host.key(keymap.Preview, keymap.NextPane) + " shows them"
		s.summary.lines = s.preview.Body(width, hints)
	}
	if s.note != "" {
		s.summary.lines = present.Sections(text.Faint("Note  ").Add(theme.Plain, s.note).Wrap(width, 6), s.summary.lines)
	}
}

func (s *previewScreen) crumb() string { return "Preview" }
func (s *previewScreen) busy() bool    { return s.preview == nil && s.err == nil || s.starting }

func (s *previewScreen) kind() keymap.Screen {
	if s.preview == nil || s.starting {
		return keymap.Dialog
	}
	return keymap.Preview
}

func (s *previewScreen) canConfirm() bool { return s.startable && !s.preview.ReadOnly() }

// adjustable reports whether the plan may still be shaped. A resumed one is as it was confirmed.
func (s *previewScreen) adjustable() bool { return s.preview.Resumes == nil }

func (s *previewScreen) hints() (all []hint) {
	if s.kind() == keymap.Dialog {
		return hints(keymap.Back)
	}
	offer := func(when bool, action keymap.Action, label string) {
		if when {
			all = append(all, hint{action, label})
		}
	}
	offer(s.canConfirm(), keymap.Confirm, fmt.Sprintf("%s %d", present.Imperative(s.verb), s.calls))
	offer(true, keymap.Back, "")
	offer(s.details, keymap.NextPane, "summary")
	offer(!s.details, keymap.NextPane, "details")
	offer(s.guarded, keymap.Guards, "")
	offer(s.tooLate, keymap.Retrigger, "")
	for _, parameter := range action.TraitsOf(s.verb).Parameters {
		_, canRise := parameter.Step(s.preview.Parameters, 1)
		_, canFall := parameter.Step(s.preview.Parameters, -1)
		if parameter.Kind == action.Switch {
			offer(s.adjustable() && canRise && s.preview.IsRule(), keymap.Action(parameter.Name), "")
			offer(s.adjustable() && canFall, keymap.Action(parameter.Name), parameter.Less)
		} else {
			offer(s.adjustable() && canRise, keymap.More, parameter.More)
			offer(s.adjustable() && canFall, keymap.Less, parameter.Less)
		}
	}
	offer(s.adjustable() && (s.otherRoute == action.ByQueue || s.choice.Route != ""), keymap.Route, "by "+string(s.otherRoute))
	offer(s.adjustable() && s.canConfirm(), keymap.Note, "")
	offer(s.preview.Denied(), keymap.Ask, "")
	offer(s.preview.Denied(), keymap.Copy, "copy missing scopes")
	return all
}

func (s *previewScreen) typed(msg tea.KeyMsg) {
	switch {
	case s.kind() == keymap.Dialog || !s.needsCount:
	case msg.Type == tea.KeyBackspace && s.count != "":
		s.count = s.count[:len(s.count)-1]
	case msg.Type == tea.KeyRunes && strings.Trim(msg.String(), "0123456789") == "" && len(s.count) < 8:
		s.count += msg.String()
	}
}

func (s *previewScreen) act(pressed keymap.Action) bool {
	switch {
	case s.kind() == keymap.Dialog:
		// Once confirmed, the action starts whether or not the screen stays.
		return s.starting
	case pressed == keymap.Confirm:
		s.confirm()
	case pressed == keymap.NextPane || pressed == keymap.PreviousPane:
		s.details = !s.details
	case pressed == keymap.Guards && s.guarded:
		s.host.push(newGuards(s.host, s.preview.Preview, func(next *session.Preview) { s.take(study(next)) }))
	case pressed == keymap.Guards:
		s.host.say(text.Plain("No guard can be lifted here."))
	case pressed == keymap.Retrigger && s.tooLate:
		choice := session.Choice{Tasks: s.preview.PastDeadline(), Marked: true}
		s.host.replace(newPreview(s.host, s.session, request{verb: action.TraitsOf(s.verb).Instead}, choice, s.confirmed))
	case pressed == keymap.Route && s.adjustable() && action.Hookable(s.verb):
		choice := s.choice
		choice.Route = s.otherRoute
		next := newPreview(s.host, s.session, request{s.verb, s.preview.Settings()}, choice, s.confirmed)
		next.note = s.note
		s.host.replace(next)
	case pressed == keymap.Ask && s.preview.Denied():
		s.host.push(newAsking(s.host, s.preview.Preview))
	case pressed == keymap.Ask:
		s.host.say(text.Plain(present.NothingToAsk))
	case pressed == keymap.Copy && s.preview.Denied():
		missing := s.preview.Missing()
		for i, name := range missing {
			missing[i] = text.Clean(name)
		}
		s.host.copy(model.Count(len(missing), "missing scope"), strings.Join(missing, "\n"))
	case s.adjustable() && s.adjust(pressed):
	case s.details:
		return s.steps.Move(pressed, s.inner().height/2)
	default:
		return s.summary.move(pressed, s.inner().height)
	}
	return true
}

// adjust changes the note or a parameter, and reports whether the key was for one.
func (s *previewScreen) adjust(pressed keymap.Action) bool {
	if pressed == keymap.Note {
		s.host.ask(&prompt{field: newField(s.note), label: "Note", placeholder: " why, for the journal", accept: func(note string) error {
			s.note, s.wrappedTo = strings.TrimSpace(note), size{}
			s.refresh()
			return nil
		}})
		return true
	}
	settings := s.preview.Settings()
	for _, parameter := range action.TraitsOf(s.verb).Parameters {
		if steps := stepsFor(pressed, parameter, settings.Parameters); steps != 0 {
			settings.Parameters, _ = parameter.Step(settings.Parameters, steps)
			s.take(study(s.preview.With(settings)))
			return true
		}
	}
	return false
}

// stepsFor says how far a key moves a parameter up or down. A switch has a key of its own, which has its name.
func stepsFor(pressed keymap.Action, parameter action.Parameter, values action.Parameters) int {
	if parameter.Kind != action.Switch {
		return map[keymap.Action]int{keymap.More: 1, keymap.Less: -1}[pressed]
	}
	switch _, isOff := parameter.Step(values, 1); {
	case string(pressed) != parameter.Name:
		return 0
	case isOff:
		return 1
	default:
		return -1
	}
}

func (s *previewScreen) confirm() {
	switch {
	case !s.startable:
		s.host.say(text.Styled(theme.Warning, "There is nothing to "+present.Imperative(s.verb)+", so nothing was sent."))
	case s.canConfirm() && s.needsCount && s.count != strconv.Itoa(s.calls):
		s.count = ""
		s.host.say(text.Styled(theme.Warning, fmt.Sprintf("Nothing was sent. Type %d first.", s.calls)))
	default:
		s.starting = true
		s.host.begin(s.session, s.preview.Preview, s.note, func(started *operation, err error) {
			if s.starting = false; err != nil {
				s.host.complain(err)
				return
			}
			s.confirmed()
			s.host.replace(newProgress(s.host, started))
		})
	}
}
