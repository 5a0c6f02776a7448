package ui

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// journalRows is how many finished operations the screen replays.
const journalRows = 100

// journalScreen lists the deployment's operations, to look at, resume or abandon.
type journalScreen struct {
	base
	session  *session.Session
	list     *table.List[journal.ID, *journal.Operation]
	problems []error
	// reading is true while the files are read, and stale if they changed meanwhile.
	reading, stale, read bool
}

func newJournal(h host, current *session.Session) *journalScreen {
	s := &journalScreen{base: newBase(h), session: current, list: table.NewList(func(op *journal.Operation) journal.ID { return op.ID })}
	s.list.Follow = true
	return s
}

func (s *journalScreen) crumb() string       { return "Journal" }
func (s *journalScreen) kind() keymap.Screen { return keymap.Journal }
func (s *journalScreen) busy() bool          { return !s.read }
func (s *journalScreen) show()               { s.load() }

func (s *journalScreen) refresh() {
	if slices.ContainsFunc(s.list.Rows(), func(op *journal.Operation) bool { return op.State == journal.StateRunning }) {
		s.load()
	}
}

func (s *journalScreen) load() {
	if s.stale = s.reading; s.reading {
		return
	}
	s.reading = true
	current := s.session
	s.host.background(s.ctx, func(context.Context) func() {
		operations, problems := journal.List(current.Journal(), journal.Query{RootURL: current.Identity().RootURL, Limit: journalRows}, current.Now())
		return func() {
			s.list.SetRows(operations)
			if s.problems, s.reading, s.read = problems, false, true; s.stale {
				s.load()
			}
		}
	})
}

func (s *journalScreen) hints() []hint {
	if op, ok := s.list.Current(); ok && op.State == journal.StateUnfinished {
		return hints(keymap.Resume, keymap.Abandon, keymap.Open, keymap.Back)
	}
	return hints(keymap.Open, keymap.Copy, keymap.Back)
}

func (s *journalScreen) act(action keymap.Action) bool {
	op, onRow := s.list.Current()
	switch {
	case action == keymap.Refresh:
		s.load()
	case action == keymap.Open && onRow:
		s.host.showOperation(s.session, op)
	case action == keymap.Copy && onRow:
		copyIDs(s.host, "operation id", []journal.ID{op.ID})
	case (action == keymap.Resume || action == keymap.Abandon) && onRow && op.CheckResumable() != nil:
		s.host.complain(op.CheckResumable())
	case action == keymap.Resume && onRow:
		s.host.push(newResumption(s.host, s.session, op.ID, op.Verb))
	case action == keymap.Abandon && onRow:
		s.host.confirm("Give up "+string(op.ID)+"? What is waiting will never be sent.", "abandon", func() { s.abandon(op) })
	default:
		return s.list.Move(action, s.page(s.host.body()))
	}
	return true
}

func (s *journalScreen) abandon(op *journal.Operation) {
	current := s.session
	s.host.background(s.ctx, func(context.Context) func() {
		err := current.Abandon(op)
		return func() {
			if s.load(); err != nil {
				s.host.complain(err)
			}
			s.host.countUnfinished()
		}
	})
}

// factsHeight is the room below the list for the current operation.
const factsHeight = 8

func (s *journalScreen) page(room size) int { return max(1, room.height-2-factsHeight) }

func (s *journalScreen) view(room size) []text.Line {
	lines := []text.Line{{}}
	for _, problem := range s.problems[:min(len(s.problems), 2)] {
		lines = append(lines, indent(present.Problem(problem, room.inside())...)...)
	}
	op, ok := s.list.Current()
	if !ok && s.read {
		return append(lines, indent(text.Plain("Nothing has been done on this deployment yet. Every action will be recorded here."))...)
	} else if !ok {
		return lines
	}
	type column = table.Column[*journal.Operation]
	now := s.session.Now()
	layout := table.Fit(min(room.inside(), 160),
		column{Title: "AGE ", Width: 5, Right: true, Cell: func(op *journal.Operation) text.Line { return text.Plain(present.Age(op.Time, now) + " ") }},
		column{Title: "ACTION", Width: 10, Cell: func(op *journal.Operation) text.Line { return text.Plain(string(op.Verb)) }},
		column{Title: "STATE", Width: 11, Cell: present.OperationState},
		column{Title: "OF", Width: 8, Flex: 2, Max: 50, Cell: func(op *journal.Operation) text.Line { return text.Plain(op.Subject) }},
		column{Title: "OUTCOMES", Width: 12, Flex: 1, Max: 24, From: 60, Cell: func(op *journal.Operation) text.Line { return present.BriefTally(op.Steps) }},
		column{Title: "NOTE", Width: 10, Flex: 1, From: 100, Cell: func(op *journal.Operation) text.Line { return text.Faint(op.Note) }},
	)
	rows := s.list.View(s.page(room), func(op *journal.Operation) []text.Line { return []text.Line{layout.Row(op)} })
	return present.Sections(slices.Concat(lines, indent(layout.Header()), rows), indent(present.OperationFacts(op, now, room.inside())...))
}

// countUnfinished looks for operations that wait to be resumed, for the header.
func (a *app) countUnfinished() {
	current := a.session
	a.background(a.ctx, func(context.Context) func() {
		// A journal that cannot be read is reported on the Journal screen.
		open, _ := journal.List(current.Journal(), journal.Query{RootURL: current.Identity().RootURL, Unfinished: true}, current.Now())
		return func() {
			if current == a.session {
				a.unfinished = len(open)
			}
		}
	})
}
