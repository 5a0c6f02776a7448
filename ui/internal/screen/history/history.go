// Package history is the screen that shows how a push's tasks fared on the pushes before it.
package history

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	choice session.Choice
	list   *table.List[string, triage.Row]
	// pushIndex is the column of the cursor. Column 0 is the push that the user asked about, and the others are earlier pushes.
	pushIndex int
	// showsChanges selects the view "what changed": columns 0 and 1, and only the tasks that are newly failing, still failing or fixed.
	showsChanges bool
	// uncompared counts the failures that the view "what changed" leaves out, as the other push has no result for them.
	uncompared int
}

type historyScreen struct {
	screen.Base
	savedState
	// focus is the name of the task to put the cursor on, once there are rows.
	focus string

	// table is the history. It is nil until a read has succeeded.
	table  *triage.Table
	readAt time.Time
	// longestName is the width of the longest name in the list, but at least minNameWidth. It keeps the cells close to the names.
	longestName int
	err         error
	// stopReading is nil unless the history is being read.
	stopReading context.CancelFunc
}

// New opens the screen.
func New(base screen.Base, request screen.History) screen.Screen {
	s := savedState{choice: request.Choice, list: table.NewList(func(row triage.Row) string { return row.Name })}.open(base)
	s.focus = request.Focus
	return s
}

func (state savedState) open(base screen.Base) *historyScreen {
	s := &historyScreen{Base: base, savedState: state}
	s.read()
	return s
}

func (s *historyScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return s.open(base) }}
}

func (s *historyScreen) Crumb() string     { return "History" }
func (s *historyScreen) Mode() keymap.Mode { return keymap.HistoryMode }
func (s *historyScreen) Busy() bool        { return s.stopReading != nil }

func (s *historyScreen) Status() text.Line {
	if s.Busy() || s.table == nil {
		return text.Line{}
	}
	return screen.AsOf(s.readAt)
}

// read reads the history, and cancels any earlier read that has not ended.
func (s *historyScreen) read() {
	if s.stopReading != nil {
		s.stopReading()
	}
	ctx, stop := context.WithCancel(s.Ctx)
	s.stopReading = stop
	choice := s.choice
	s.Host.Background(ctx, func(ctx context.Context) func() {
		history, err := s.Session.PushHistory(ctx, choice, screen.HistoryPushes)
		return func() {
			stop()
			s.stopReading = nil
			s.table, s.readAt, s.err = history, s.Session.Now(), err
			s.fillList()
		}
	})
}

func (s *historyScreen) fillList() {
	if s.table == nil {
		s.list.SetRows(nil)
		return
	}
	s.showsChanges = s.showsChanges && len(s.table.Pushes) > 1
	rows := s.table.Rows
	s.uncompared = 0
	if s.showsChanges {
		s.uncompared = len(lists.Matching(rows, func(row triage.Row) bool {
			return len(row.Results[0].Failed) > 0 && len(row.Results[0].Passed) == 0 && row.Results[1].Ended() == 0
		}))
		rows = lists.FlatMap(triage.Changes(), func(change triage.Change) []triage.Row {
			return lists.Matching(s.table.Rows, func(row triage.Row) bool { return row.Change() == change })
		})
	}
	s.longestName = minNameWidth
	for _, row := range rows {
		s.longestName = max(s.longestName, text.Plain(row.Name).Width())
	}
	s.list.SetRows(rows)
	s.list.Select(s.focus)
	s.focus = ""
	s.pushIndex = min(s.pushIndex, s.pushCount()-1)
	s.readErrorLine()
}

func (s *historyScreen) pushCount() int {
	if s.showsChanges {
		return 2
	}
	return len(s.table.Pushes)
}

// currentRun returns the latest run in the cell under the cursor, preferring a failed one. It is nil if the cell has no run.
// A run is represented as a task whose Runs end with that run.
func (s *historyScreen) currentRun() *model.Task {
	row, onRow := s.list.Current()
	if !onRow {
		return nil
	}
	runs := slices.Concat(row.Results[s.pushIndex].Passed, row.Results[s.pushIndex].Failed)
	if len(runs) == 0 {
		return nil
	}
	return runs[len(runs)-1]
}

func (s *historyScreen) readErrorLine() {
	if run := s.currentRun(); run != nil && run.WentWrong() {
		s.ReadErrorLine(s.Ctx, run)
	}
}

func (s *historyScreen) Hints() screen.Hints {
	hints := screen.Keys()
	if s.currentRun() != nil {
		hints = hints.Labelled(keymap.Open, "log")
	}
	if s.table != nil && len(s.table.Pushes) > 1 {
		otherView := "what changed"
		if s.showsChanges {
			otherView = "all pushes"
		}
		hints = hints.Labelled(keymap.Right, "older push").Labelled(keymap.NextPane, otherView)
	}
	return hints.And(keymap.ChooseBase, keymap.Filter, keymap.Back, keymap.OpenPush, keymap.Browse)
}

func (s *historyScreen) WhyNot(pressed keymap.Action) string {
	switch {
	case !slices.Contains([]keymap.Action{keymap.Left, keymap.Right, keymap.NextPane, keymap.Open, keymap.OpenPush, keymap.Browse}, pressed):
		return ""
	case s.table == nil:
		return screen.NotRead(s.err)
	case pressed == keymap.NextPane:
		return screen.Unless(len(s.table.Pushes) > 1, "no earlier push was found")
	case pressed == keymap.Left:
		return screen.Unless(s.pushIndex > 0, "this is the newest push")
	case pressed == keymap.Right:
		return screen.Unless(s.pushIndex < s.pushCount()-1, "this is the oldest push shown")
	}
	return ""
}

func (s *historyScreen) Handle(action keymap.Action) bool {
	switch action {
	case keymap.Filter:
		s.askForFilter()
	case keymap.ChooseBase:
		s.AskForBase(s.choice.GroupsOf(), func() {
			s.showsChanges = true
			s.read()
		})
	case keymap.Refresh:
		s.Session.ForgetHistory()
		s.read()
	default:
		return s.table != nil && s.handleOnTable(action)
	}
	return true
}

// askForFilter applies the filter on Enter and not while it is typed, since each new filter means reading the history again.
func (s *historyScreen) askForFilter() {
	prompt := listing.FilterPrompt(s.choice.Filter, filter.ParseForTasks, func(f filter.Filter) {
		s.choice.Filter = f
		s.read()
	})
	prompt.Edited, prompt.Dismissed = nil, nil
	s.Host.Ask(prompt)
}

func (s *historyScreen) handleOnTable(action keymap.Action) bool {
	defer s.readErrorLine()
	run := s.currentRun()
	group := s.table.Pushes[s.pushIndex].Group
	root := s.Session.Identity().RootURL
	switch {
	case action == keymap.Left:
		s.pushIndex = max(0, s.pushIndex-1)
	case action == keymap.Right:
		s.pushIndex = min(s.pushIndex+1, s.pushCount()-1)
	case action == keymap.NextPane:
		s.showsChanges = !s.showsChanges
		s.fillList()
	case action == keymap.Open && run != nil:
		s.Open(screen.LogOfRun(run, s.table.Pushes[s.pushIndex]))
	case action == keymap.Browse && run != nil:
		s.Host.Browse(root.TaskLink(run.ID))
	case action == keymap.Browse:
		s.Host.Browse(root.GroupLink(group))
	case action == keymap.OpenPush && run != nil:
		// The run may be a copy, which an in-tree action put in a group of its own.
		s.Open(screen.Tasks{Groups: []model.GroupID{run.GroupID}, Given: []*model.Task{run}})
	case action == keymap.Open || action == keymap.OpenPush:
		s.Open(screen.Tasks{Groups: []model.GroupID{group}})
	default:
		return s.list.Move(action, s.pageSize(s.Host.Body()))
	}
	return true
}
