// Package journal is the screen that lists what taskdeck has changed on the deployment: operations on tasks, such as a rerun,
// and grants of scopes. The user can look at each, and resume or abandon an unfinished operation.
package journal

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model/grant"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// recentEntries is how many of the newest operations and grants the screen lists. Older ones are listed too if they have not ended.
const recentEntries = 100

type journalScreen struct {
	screen.Base
	list     *table.List[journal.ID, session.Entry]
	problems []error
	// loading is true while the journal is being read. reloadDue is true if another read was asked for meanwhile.
	loading, reloadDue bool
	// loaded is true once the first read has ended.
	loaded bool
	// opening is the operation that is being read to be shown, if any.
	opening journal.ID
}

// New opens the screen.
func New(base screen.Base) screen.Screen {
	list := table.NewList(func(e session.Entry) journal.ID { return e.ID })
	list.Follow = true
	return &journalScreen{Base: base, list: list}
}

func (s *journalScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return &journalScreen{Base: base, list: s.list} }}
}

func (s *journalScreen) Crumb() string     { return "Journal" }
func (s *journalScreen) Mode() keymap.Mode { return keymap.JournalMode }
func (s *journalScreen) Busy() bool        { return !s.loaded || s.opening != "" }
func (s *journalScreen) Show()             { s.load() }

// Refresh reads the journal again only while an operation in it is running.
func (s *journalScreen) Refresh() {
	if slices.ContainsFunc(s.list.Rows(), func(e session.Entry) bool { return e.State == journal.StateRunning }) {
		s.load()
	}
}

func (s *journalScreen) load() {
	if s.loading {
		s.reloadDue = true
		return
	}
	s.loading, s.reloadDue = true, false
	s.Background(func(context.Context) func() {
		entries, problems := s.Session.BriefEntries(recentEntries)
		return func() {
			s.list.SetRows(entries)
			s.problems = problems
			s.loading, s.loaded = false, true
			if s.reloadDue {
				s.load()
			}
		}
	})
}

func (s *journalScreen) Hints() screen.Hints {
	if e, ok := s.list.Current(); ok && e.Grant == nil && e.State == journal.StateUnfinished {
		return screen.Keys(keymap.Resume, keymap.Abandon, keymap.Open, keymap.Back)
	}
	return screen.Keys(keymap.Open, keymap.Copy, keymap.Back)
}

func (s *journalScreen) WhyNot(pressed keymap.Action) string {
	entry, onRow := s.list.Current()
	switch {
	case !onRow:
		return screen.NeedsRow(onRow, pressed, keymap.Open, keymap.Copy, keymap.Resume, keymap.Abandon)
	case pressed != keymap.Resume && pressed != keymap.Abandon:
		return ""
	case entry.Grant != nil:
		return "this is a grant of scopes"
	}
	return screen.Unless(entry.State == journal.StateUnfinished, "this action is "+string(entry.State))
}

func (s *journalScreen) Handle(action keymap.Action) bool {
	entry, onRow := s.list.Current()
	op, needsUnfinished := entry.Summary, action == keymap.Resume || action == keymap.Abandon
	switch {
	case action == keymap.Refresh:
		s.load()
	case !onRow:
		return false
	case action == keymap.Open && entry.Grant != nil:
		s.showGrant(entry.Grant)
	case action == keymap.Open:
		s.showOperation(op.ID)
	case action == keymap.Copy:
		screen.CopyIDs(s.Host, "operation id", entry.ID)
	case needsUnfinished && entry.Grant != nil:
		s.Host.Complain(entry.Grant.NotResumable())
	case needsUnfinished && op.CheckResumable() != nil:
		s.Host.Complain(op.CheckResumable())
	case action == keymap.Resume:
		s.Open(screen.Preview{Change: screen.Change{Verb: op.Verb}, Resumes: op.ID})
	case action == keymap.Abandon:
		s.Host.Confirm("Give up "+string(op.ID)+"? What is waiting will never be sent.", "abandon", func() { s.abandon(op) })
	default:
		return s.list.Move(action, s.pageSize(s.Host.Body()))
	}
	return true
}

// Hide cancels a pending showOperation, which would otherwise open its screen on top of an unrelated screen.
func (s *journalScreen) Hide() { s.opening = "" }

// showOperation opens an operation's screen. It first reads the operation's steps, which the list does not have.
func (s *journalScreen) showOperation(id journal.ID) {
	if s.opening != "" {
		return
	}
	s.opening = id
	s.Background(func(context.Context) func() {
		op, err := journal.Load(s.Session.Journal(), id, s.Session.Now())
		return func() {
			if s.opening != id {
				return
			}
			s.opening = ""
			if err != nil {
				s.Host.Complain(err)
				return
			}
			s.Open(screen.Progress{Live: s.Host.StartedHere(id), Recorded: op})
		}
	})
}

func (s *journalScreen) showGrant(op *grant.Operation) {
	s.Open(screen.Page{Title: "Grant", Write: func(width int) []text.Line {
		return present.GrantRecord(op, s.Session.Now(), width)
	}})
}

func (s *journalScreen) abandon(listed *journal.Summary) {
	s.Background(func(context.Context) func() {
		op, err := listed.LoadUnchanged(s.Session.Journal(), s.Session.Now())
		if err == nil {
			err = s.Session.Abandon(op)
		}
		return func() {
			s.load()
			if err != nil {
				s.Host.Complain(err)
			}
			s.Host.CountUnfinished()
		}
	})
}

// factsHeight is the room below the list for the facts about the entry under the cursor.
const factsHeight = 8

// pageSize leaves two more rows for a blank line and the column titles.
func (s *journalScreen) pageSize(room screen.Size) int { return max(1, room.Height-2-factsHeight) }

func (s *journalScreen) View(room screen.Size) []text.Line {
	const mostProblems = 2
	lines := []text.Line{{}}
	for _, problem := range lists.First(s.problems, mostProblems) {
		lines = append(lines, screen.Problem(problem, room.Inside())...)
	}
	current, ok := s.list.Current()
	if !ok && s.loaded {
		return append(lines, screen.Indent(text.Plain("Nothing has been done on this deployment yet. Every action will be recorded here.").Wrap(room.Inside(), 0)...)...)
	}
	if !ok {
		return lines
	}
	type column = table.Column[session.Entry]
	now, outcomesWidth := s.Session.Now(), min(36, max(16, room.Inside()/5))
	layout := table.Fit(min(room.Inside(), 160),
		column{Title: "AGE ", Width: 5, AlignRight: true, Cell: func(e session.Entry) text.Line { return text.Plain(present.Age(e.Time, now) + " ") }},
		column{Title: "ACTION", Width: 11, Cell: present.EntryAction},
		column{Title: "STATE", Width: 11, Cell: func(e session.Entry) text.Line { return present.JournalState(e.State) }},
		column{Title: "TARGET", Width: 8, Flex: 2, MaxWidth: 50, Cell: func(e session.Entry) text.Line { return text.Plain(e.Subject) },
			// An empty Suffix makes the table cut a long target at its end. A cut in the middle would join a task's name to its group's.
			Suffix: func(session.Entry) text.Line { return text.Line{} }},
		column{Title: "RESULT", Width: outcomesWidth, MinTableWidth: 60, Cell: func(e session.Entry) text.Line {
			return text.Fitting(outcomesWidth, present.EntryTally(e), present.BriefEntryTally(e))
		}},
		column{Title: "NOTE", Width: 10, Flex: 1, MinTableWidth: 100, Cell: func(e session.Entry) text.Line { return text.Faint(e.Note) }},
	)
	rows := s.list.View(s.pageSize(room), layout.Lines)
	return present.Sections(slices.Concat(lines, screen.Indent(layout.Header()), rows), screen.Indent(present.EntryFacts(current, present.Deployment(s.Session.Identity()), now, room.Inside())...))
}
