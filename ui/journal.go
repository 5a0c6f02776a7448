package ui

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model/grant"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// journalRows is how many finished operations the screen replays.
const journalRows = 100

// journalScreen lists the deployment's operations and grants, to look at, resume or abandon.
type journalScreen struct {
	base
	session  *session.Session
	list     *table.List[journal.ID, session.Entry]
	problems []error
	// reading is true while the files are read, and stale if they changed meanwhile.
	reading, stale, read bool
}

func newJournal(h host, current *session.Session) *journalScreen {
	s := &journalScreen{base: newBase(h), session: current, list: table.NewList(func(e session.Entry) journal.ID { return e.ID })}
	s.list.Follow = true
	return s
}

func (s *journalScreen) crumb() string       { return "Journal" }
func (s *journalScreen) kind() keymap.Screen { return keymap.Journal }
func (s *journalScreen) busy() bool          { return !s.read }
func (s *journalScreen) show()               { s.load() }

func (s *journalScreen) refresh() {
	if slices.ContainsFunc(s.list.Rows(), func(e session.Entry) bool { return e.State == journal.StateRunning }) {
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
		entries, problems := current.Entries(journalRows)
		return func() {
			s.list.SetRows(entries)
			if s.problems, s.reading, s.read = problems, false, true; s.stale {
				s.load()
			}
		}
	})
}

func (s *journalScreen) hints() []hint {
	if e, ok := s.list.Current(); ok && e.Grant == nil && e.State == journal.StateUnfinished {
		return hints(keymap.Resume, keymap.Abandon, keymap.Open, keymap.Back)
	}
	return hints(keymap.Open, keymap.Copy, keymap.Back)
}

func (s *journalScreen) act(action keymap.Action) bool {
	entry, onRow := s.list.Current()
	op := entry.Operation
	switch {
	case action == keymap.Refresh:
		s.load()
	case action == keymap.Open && entry.Grant != nil:
		s.showGrant(entry.Grant)
	case action == keymap.Open && onRow:
		s.host.showOperation(s.session, op)
	case action == keymap.Copy && onRow:
		copyIDs(s.host, "operation id", []journal.ID{entry.ID})
	case (action == keymap.Resume || action == keymap.Abandon) && entry.Grant != nil:
		s.host.complain(entry.Grant.NotResumable())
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

func (s *journalScreen) showGrant(op *grant.Operation) {
	s.host.push(newPage(s.host, "Grant", func(width int) []text.Line {
		return present.Sections(present.GrantRecord(op, s.session.Now(), width), present.RevertHint(op, width))
	}))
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
	current, ok := s.list.Current()
	if !ok && s.read {
		return append(lines, indent(text.Plain("Nothing has been done on this deployment yet. Every action will be recorded here."))...)
	} else if !ok {
		return lines
	}
	type column = table.Column[session.Entry]
	now := s.session.Now()
	layout := table.Fit(min(room.inside(), 160),
		column{Title: "AGE ", Width: 5, Right: true, Cell: func(e session.Entry) text.Line { return text.Plain(present.Age(e.Time, now) + " ") }},
		column{Title: "ACTION", Width: 10, Cell: func(e session.Entry) text.Line { return text.Plain(string(e.Verb)) }},
		column{Title: "STATE", Width: 11, Cell: func(e session.Entry) text.Line { return present.JournalState(e.State) }},
		column{Title: "OF", Width: 8, Flex: 2, Max: 50, Cell: func(e session.Entry) text.Line { return text.Plain(e.Subject) }},
		column{Title: "OUTCOMES", Width: 12, Flex: 1, Max: 24, From: 60, Cell: present.BriefEntryTally},
		column{Title: "NOTE", Width: 10, Flex: 1, From: 100, Cell: func(e session.Entry) text.Line { return text.Faint(e.Note) }},
	)
	rows := s.list.View(s.page(room), func(e session.Entry) []text.Line { return []text.Line{layout.Row(e)} })
	return present.Sections(slices.Concat(lines, indent(layout.Header()), rows), indent(present.EntryFacts(current, now, room.inside())...))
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
