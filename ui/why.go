package ui

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// whyLogs is how many failures' logs the screen reads for its patterns.
const whyLogs = 300

// whyScreen separates causes from consequences.
type whyScreen struct {
	base
	session *session.Session
	choice  session.Choice
	look    watch.Look
	// focus is the task that the question was asked about, if any.
	focus model.TaskID

	// triage has no report until the first look is in.
	triage  present.Triage
	err     error
	looking bool
	// seen are the snapshots that the report was made from.
	seen      []*feed.Group
	explained bool
	// all lists consequences and active tasks too.
	all      bool
	patterns []triage.Pattern
	list     *table.List[model.TaskID, *triage.Finding]
}

func newWhy(h host, current *session.Session, choice session.Choice, focus model.TaskID) *whyScreen {
	s := &whyScreen{
		base: newBase(h), session: current, choice: choice, look: current.Look(choice), focus: focus,
		list: table.NewList(func(f *triage.Finding) model.TaskID { return f.Task.ID }),
	}
	s.triage.ErrorOf, s.triage.LogProblem = current.ErrorOf, current.LogProblem
	for _, id := range choice.GroupsOf() {
		h.background(s.ctx, func(ctx context.Context) func() { current.Store.Follow(ctx, id); return nil })
	}
	return s
}

func (s *whyScreen) crumb() string       { return "Why" }
func (s *whyScreen) kind() keymap.Screen { return keymap.Causes }
func (s *whyScreen) busy() bool          { return s.triage.Report == nil && s.err == nil }

func (s *whyScreen) subject() (*session.Session, session.Choice) { return s.session, s.choice }

func (s *whyScreen) snapshots() (groups []*feed.Group) {
	for _, id := range s.choice.GroupsOf() {
		groups = append(groups, s.session.Store.Group(id))
	}
	return groups
}

func (s *whyScreen) refresh() {
	if s.triage.Report != nil {
		s.patterns = s.triage.Patterns(s.triage.ErrorOf)
	}
	same := slices.EqualFunc(s.seen, s.snapshots(), func(a, b *feed.Group) bool { return slices.Equal(a.Tasks, b.Tasks) })
	if s.looking || same {
		return
	}
	s.looking, s.seen = true, s.snapshots()
	s.host.background(s.ctx, func(ctx context.Context) func() {
		report, err := s.look(ctx, false)
		return func() {
			if s.looking, s.err = false, err; err == nil {
				s.take(report)
			}
		}
	})
}

func (s *whyScreen) take(report *triage.Report) {
	first := s.triage.Report == nil
	s.triage.Report = report
	s.fillList()
	if f := report.Of(s.focus); first && f != nil && !s.list.Select(f.Root().Task.ID) {
		s.all = true
		s.fillList()
		s.list.Select(f.Root().Task.ID)
	}
	s.list.Follow = true
	current, failures := s.session, report.Failures()
	s.host.background(s.ctx, func(ctx context.Context) func() {
		// The lines show as they land, and a cancelled read leaves nothing to say.
		_ = current.ReadErrors(ctx, failures[:min(len(failures), whyLogs)])
		return nil
	})
	if !s.explained {
		s.explained = true
		s.host.background(s.ctx, func(ctx context.Context) func() {
			backlogs, history := current.Backlogs(ctx, report), current.History(ctx, report)
			return func() { s.triage.Backlogs, s.triage.History, s.explained = backlogs, history, len(failures) > 0 }
		})
	}
	s.refresh()
}

func (s *whyScreen) fillList() {
	s.list.SetRows(slices.DeleteFunc(slices.Clone(s.triage.Findings), func(f *triage.Finding) bool { return !s.all && !f.NeedsSomeone() }))
}

// massOf returns the mass failure that a task is part of.
func (s *whyScreen) massOf(f *triage.Finding) (triage.Pattern, bool) {
	i := slices.IndexFunc(s.patterns, func(p triage.Pattern) bool { return p.Mass() && slices.Contains(p.Tasks, f.Root().Task) })
	if i < 0 {
		return triage.Pattern{}, false
	}
	return s.patterns[i], true
}

func (s *whyScreen) hints() (all []hint) {
	if f, ok := s.list.Current(); ok {
		if verb, _ := f.Remedy(s.triage.Now); verb != "" {
			all = append(all, hint{keymap.Fix, present.Imperative(verb)})
		}
		if _, mass := s.massOf(f); mass {
			all = append(all, hint{action: keymap.Sample})
		}
		all = append(all, hint{action: keymap.ShowLog})
	}
	view := hint{keymap.NextPane, "all tasks"}
	if s.all {
		view.label = "causes"
	}
	return append(append(all, view), hints(keymap.Watch, keymap.HandOff, keymap.Back, keymap.Open, keymap.Browse)...)
}

func (s *whyScreen) preview(asked request, tasks ...*model.Task) {
	s.host.push(newPreview(s.host, s.session, asked, session.Choice{Tasks: tasks, Marked: true}, func() {}))
}

func (s *whyScreen) act(pressed keymap.Action) bool {
	f, onRow := s.list.Current()
	asked, acts := requestOf(pressed)
	switch {
	case s.triage.Report == nil:
		return false
	case pressed == keymap.NextPane || pressed == keymap.PreviousPane:
		s.all = !s.all
		s.fillList()
	case pressed == keymap.HandOff:
		s.handOff()
	case !onRow:
		return false
	case acts:
		s.preview(asked, f.Task)
	case pressed == keymap.Fix:
		s.fix(f)
	case pressed == keymap.Sample:
		if pattern, mass := s.massOf(f); mass {
			s.preview(request{verb: model.Rerun}, pattern.Sample()...)
		} else {
			s.host.say(text.Plain("This task is not part of a mass failure."))
		}
	case pressed == keymap.ShowLog:
		s.host.push(newLog(s.host, s.session, f.Task, session.LastRun))
	case pressed == keymap.Open:
		s.host.push(newTask(s.host, s.session, f.Task))
	case pressed == keymap.Browse:
		s.host.browse(s.session.Identity().RootURL.TaskLink(f.Task.ID))
	default:
		return s.list.Move(pressed, s.page(s.host.body()))
	}
	return true
}

func (s *whyScreen) fix(f *triage.Finding) {
	switch verb, task := f.Remedy(s.triage.Now); {
	case verb == "" && f.Root().Task.MustFailAgain():
		s.host.say(text.Plain(present.Capital(present.Meaning(action.WouldRepeat)) + "."))
	case verb == "":
		s.host.say(text.Plain("No action would help this task."))
	case action.TraitsOf(verb).AddsRuns && task.Canceled():
		// A cancelled graph comes back as a whole, in order.
		revive := request{verb, session.Settings{Lifted: []action.Reason{action.Canceled}}}
		var canceled []*model.Task
		for _, other := range s.triage.Findings {
			if other.Task.Canceled() && other.Task.GroupID == task.GroupID {
				canceled = append(canceled, other.Task)
			}
		}
		s.preview(revive, canceled...)
	default:
		s.preview(request{verb: verb}, task)
	}
}

func (s *whyScreen) handOff() {
	current, choice, t := s.session, s.choice, s.triage
	s.host.background(s.ctx, func(context.Context) func() {
		words := t.HandOff(current.Title(choice), current.Identity().RootURL, choice.GroupsOf(), current.Deeds(t.Report))
		return func() { s.host.copy("the hand-off, as Markdown", words) }
	})
}
