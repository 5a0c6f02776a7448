// Package timeline is the screen that draws tasks over time.
package timeline

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/model/timeline"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// The timeline of an unfinished group grows even while no task changes, so it is made again this often.
const remakeEvery = 5 * time.Second

// tabNames and tabs describe the same tabs, in the same order.
var tabNames = []string{"Critical path", "Kinds", "Tasks"}

var tabs = []struct {
	firstColumn string
	rows        func(*timeline.Timeline) []present.TimelineRow
}{{"TASK", present.PathRows}, {"KIND (LONGEST TIMES)", present.KindRows}, {"TASK", present.TaskRows}}

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	choice session.Choice
	tab    int
	list   *table.List[model.TaskID, present.TimelineRow]
}

type timelineScreen struct {
	screen.Base
	savedState
	// timeline is nil until it has first been made.
	timeline *timeline.Timeline
	err      error
	// making is true while a timeline is being made. remakePlanned is true during the wait of remakeEvery.
	making, remakePlanned bool
	// madeFrom are the groups behind the latest timeline. Refresh makes a new timeline when they change.
	madeFrom []*feed.Group

	// layout and head (the lines above the list) are cached until the size, tab or timeline changes, as making them visits every task.
	laidOutFor screen.Size
	layout     present.TimelineTable
	head       []text.Line
}

// New opens the screen.
func New(base screen.Base, request screen.Timeline) screen.Screen {
	return savedState{choice: request.Choice, list: table.NewList(func(row present.TimelineRow) model.TaskID { return row.Tasks[0].ID })}.open(base)
}

func (state savedState) open(base screen.Base) screen.Screen {
	base.FollowGroups(state.choice.GroupsOf())
	return &timelineScreen{Base: base, savedState: state}
}

func (s *timelineScreen) Save() screen.Place { return screen.Place{Restore: s.open} }
func (s *timelineScreen) Crumb() string      { return "Timeline: " + s.Session.Title(s.choice) }
func (s *timelineScreen) Mode() keymap.Mode  { return keymap.TimelineMode }
func (s *timelineScreen) Busy() bool         { return s.timeline == nil && s.err == nil }

func (s *timelineScreen) Hints() screen.Hints {
	return screen.NextTab(tabNames, s.tab).And(keymap.Open).Labelled(keymap.ShowPools, "its pool").And(keymap.Back)
}

func (s *timelineScreen) Refresh() {
	if s.laidOutFor != s.Host.Body() {
		s.layOut()
	}
	groups, changed := s.GroupsSince(s.madeFrom, s.choice)
	if s.making || !changed {
		return
	}
	s.making, s.madeFrom = true, groups
	s.Background(func(ctx context.Context) func() {
		made, err := s.Session.Timeline(ctx, s.choice)
		return func() {
			s.making, s.err = false, err
			if err == nil {
				s.timeline = made
				s.layOut()
			}
			s.planRemake()
			s.Refresh()
		}
	})
}

func (s *timelineScreen) planRemake() {
	if s.remakePlanned || s.timeline == nil || !s.timeline.Live {
		return
	}
	s.remakePlanned = true
	s.Background(func(ctx context.Context) func() {
		screen.Sleep(ctx, remakeEvery)
		return func() {
			s.remakePlanned = false
			// Without madeFrom, Refresh makes a new timeline even if no task has changed.
			s.madeFrom = nil
			s.Refresh()
		}
	})
}

func (s *timelineScreen) layOut() {
	if s.timeline == nil {
		return
	}
	room := s.Host.Body()
	s.laidOutFor = room
	s.list.SetRows(tabs[s.tab].rows(s.timeline))
	s.layout = present.NewTimelineTable(s.timeline, tabs[s.tab].firstColumn, room.Inside())
	summary := text.Plain(present.TimelineSummary(s.timeline)).Wrap(room.Inside(), 0)
	s.head = append([]text.Line{screen.Tabs(tabNames, s.tab)}, screen.Indent(summary...)...)
	if len(s.list.Rows()) > 0 {
		s.head = append(s.head, screen.Notice(s.layout.RunningAtOnce(), s.layout.Header())...)
	}
}

func (s *timelineScreen) pageSize(room screen.Size) int {
	const gapAndLegend = 2
	return max(1, room.Height-len(s.head)-gapAndLegend)
}

func (s *timelineScreen) WhyNot(pressed keymap.Action) string {
	return screen.NeedsRow(len(s.list.Rows()) > 0, pressed, keymap.Open, keymap.ShowPools)
}

func (s *timelineScreen) Handle(pressed keymap.Action) bool {
	current, onRow := s.list.Current()
	switch {
	case pressed == keymap.NextPane || pressed == keymap.PreviousPane:
		s.tab = screen.TabAfter(pressed, s.tab, len(tabs))
		s.list.Reset()
		s.layOut()
	case !onRow:
		return false
	case pressed == keymap.ShowPools:
		s.Open(screen.Pool{ID: current.Tasks[0].Pool, Choice: s.choice})
	case pressed == keymap.Open && len(current.Tasks) == 1:
		s.Open(screen.Task{Task: current.Tasks[0]})
	case pressed == keymap.Open:
		s.OpenTasks(current.Name, current.Tasks, nil)
	default:
		return s.list.Move(pressed, s.pageSize(s.Host.Body()))
	}
	return true
}

func (s *timelineScreen) View(room screen.Size) []text.Line {
	switch {
	case s.timeline == nil && s.err != nil:
		return screen.Notice(present.Problem(s.err, room.Inside())...)
	case s.timeline == nil:
		return screen.Notice(text.Faint("Reading the tasks…"))
	case len(s.list.Rows()) == 0:
		return s.head
	}
	foot := present.TimelineLegend()
	if s.err != nil {
		foot = present.Problem(s.err, 0)[0]
	}
	return present.Sections(slices.Concat(s.head, s.list.View(s.pageSize(room), s.layout.Lines)), screen.Indent(foot))
}
