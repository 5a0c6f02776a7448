// Package task is the screen that shows one task. Panes other than the first are read when first shown.
package task

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/draft"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/overview"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

type pane int

const (
	runsPane pane = iota
	dependenciesPane
	dependentsPane
	artifactsPane
	definitionPane
	paneCount
)

var paneNames = [paneCount]string{"Runs", "Dependencies", "Dependents", "Artifacts", "Definition"}

// paneState says whether a pane's content has been asked for, and whether it has arrived.
type paneState struct {
	asked, read bool
	err         error
}

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	task *model.Task
	pane pane

	// documents has the text of the Runs and Definition panes. The other panes are lists.
	documents map[pane]*table.Document
	// related has the lists of the dependencies and the dependents.
	related   map[pane]*table.List[model.TaskID, *model.Task]
	artifacts *table.List[string, model.Artifact]
	// artifactRun is the run that the artifacts are of.
	artifactRun int
	definition  *definitionView
}

type taskScreen struct {
	screen.Base
	savedState
	states [paneCount]paneState
	// runsAtErrorRead is the number of runs that the task had when its error line was last asked for.
	runsAtErrorRead int
	verdicts        screen.VerdictReader
	description     overview.Description
	// history has the task's results on earlier pushes. runAtHistoryRead is the task's newest run at the time history was asked for.
	history          *triage.Table
	runAtHistoryRead *model.Run
	// transfer is nil unless an artifact is being downloaded, and downloading is that artifact's name.
	transfer    *session.Transfer
	downloading string
}

// New opens the screen.
func New(base screen.Base, request screen.Task) screen.Screen {
	id := func(t *model.Task) model.TaskID { return t.ID }
	definition := &definitionView{}
	return savedState{
		task: request.Task, definition: definition,
		documents: map[pane]*table.Document{runsPane: {}, definitionPane: &definition.Document},
		related:   map[pane]*table.List[model.TaskID, *model.Task]{dependenciesPane: table.NewList(id), dependentsPane: table.NewList(id)},
		artifacts: table.NewList(func(a model.Artifact) string { return a.Name }),
	}.open(base)
}

func (state savedState) open(base screen.Base) screen.Screen {
	s := &taskScreen{Base: base, savedState: state}
	s.states[runsPane] = paneState{asked: true, read: true}
	s.FollowTask(state.task)
	return s
}

func (s *taskScreen) Save() screen.Place { return screen.Place{Restore: s.open} }
func (s *taskScreen) Crumb() string      { return s.task.Name }
func (s *taskScreen) Mode() keymap.Mode  { return keymap.TaskMode }
func (s *taskScreen) Busy() bool         { return !s.states[s.pane].read || s.transfer != nil }

// paneHeight leaves two rows for the tabs and a download's progress. A list uses the first row of its pane for a caption.
func (s *taskScreen) paneHeight() int { return s.Host.Body().Height - 2 }

func (s *taskScreen) Hints() screen.Hints {
	return screen.Keys().Labelled(keymap.NextPane, strings.ToLower(paneNames[(s.pane+1)%paneCount])).
		AndIf(s.related[s.pane] != nil, keymap.Open).
		AndIf(s.pane == artifactsPane, keymap.Open, keymap.Save).
		AndIf(s.pane == definitionPane, keymap.Search, keymap.Edit).AndIf(s.pane == definitionPane && len(s.definition.matches) > 1, keymap.NextMatch).
		And(keymap.ShowLog, keymap.Why, keymap.Rerun, keymap.Cancel, keymap.Schedule, keymap.Back, keymap.ShowHistory, keymap.Retrigger).
		And(keymap.ShowActions, keymap.Shell).AndIf(s.pane != definitionPane, keymap.Edit).And(keymap.Browse, keymap.Copy)
}

func (s *taskScreen) Status() text.Line {
	if d := s.documents[s.pane]; d != nil {
		return d.OutOfView(s.paneHeight())
	}
	return text.Line{}
}

func (s *taskScreen) Refresh() {
	before := s.task
	s.task = s.Latest(before)
	if s.task.State() != before.State() {
		s.states[artifactsPane].asked = false
	}
	if s.task.WentWrong() && s.runsAtErrorRead != len(s.task.Runs) {
		s.runsAtErrorRead = len(s.task.Runs)
		s.ReadErrorLine(s.Ctx, s.task)
	}
	s.verdicts.Read(s.Base, []*model.Task{s.task}, 1, s.Refresh)
	s.readHistory()
	width := s.Host.Body().Inside()
	s.description.Read(s.Base, s.task, s.Refresh)
	group := s.Session.Store.Group(s.task.GroupID)
	about := overview.Overview{Session: s.Session, Task: s.task, Group: group, Description: s.description.Of(s.task), History: s.history}
	s.documents[runsPane].Lines = screen.Indent(about.Page(width)...)
	if list := s.related[s.pane]; list != nil {
		list.SetRows(lists.Map(list.Rows(), s.Latest))
	}
	if s.pane == definitionPane {
		s.definition.layOut(width)
	}
	s.readPane()
}

// readHistory reads the task's results on earlier pushes. It reads them again whenever the end time of the newest run changes.
func (s *taskScreen) readHistory() {
	task, run := s.task, s.task.LastRun()
	isCurrent := s.runAtHistoryRead != nil && s.runAtHistoryRead.Resolved.Equal(run.Resolved)
	// An action task has no history.
	if task.Action != nil || isCurrent {
		return
	}
	s.runAtHistoryRead = &run
	s.Background(func(ctx context.Context) func() {
		// After an error the page leaves out the earlier results. The History screen shows the error.
		history, _ := s.Session.PushHistory(ctx, session.Choice{Tasks: []*model.Task{task}}, screen.HistoryPushes)
		return func() {
			s.history = history
			s.Refresh()
		}
	})
}

// readPane fetches the current pane's content, unless it has been asked for already.
func (s *taskScreen) readPane() {
	task, wanted := s.task, s.pane
	if s.states[wanted].asked {
		return
	}
	s.states[wanted].asked = true
	s.Background(func(ctx context.Context) func() {
		fillPane, err := s.fetch(ctx, task, wanted)
		return func() {
			fillPane()
			s.states[wanted].read, s.states[wanted].err = true, err
			s.Refresh()
		}
	})
}

// fetch reads a pane's content outside Update. The caller runs fillPane inside Update, to put the content in the pane.
func (s *taskScreen) fetch(ctx context.Context, task *model.Task, wanted pane) (fillPane func(), err error) {
	var tasks []*model.Task
	switch wanted {
	case artifactsPane:
		var artifacts []model.Artifact
		run := len(task.Runs) - 1
		if run >= 0 {
			artifacts, err = s.Session.Artifacts(ctx, task.ID, run)
		}
		return func() {
			s.artifacts.SetRows(artifacts)
			s.artifactRun = run
		}, err
	case definitionPane:
		definition, err := s.Session.Definition(ctx, task.ID)
		if err == nil {
			definition, err = draft.Draft(definition).YAML()
		}
		return func() { s.definition.yaml = definition }, err
	case dependenciesPane:
		tasks, err = s.Session.Dependencies(ctx, task)
	default:
		tasks, err = s.Session.Dependents(ctx, task.ID)
	}
	slices.SortFunc(tasks, session.ByAttention)
	return func() { s.related[wanted].SetRows(tasks) }, err
}

// currentRelated is the dependency or dependent under the cursor, or nil.
func (s *taskScreen) currentRelated() (task *model.Task) {
	if list := s.related[s.pane]; list != nil {
		task, _ = list.Current()
	}
	return task
}

func (s *taskScreen) View(room screen.Size) []text.Line {
	// A narrow window shows only the tabs from the current one on.
	lines := []text.Line{text.Fitting(room.Width, screen.Tabs(paneNames[:], int(s.pane)), screen.Tabs(paneNames[s.pane:], 0)), {}}
	if s.transfer != nil {
		lines[1] = text.Concat(text.Space(screen.Margin), pager.Progress(s.downloading, s.transfer))
	}
	state := s.states[s.pane]
	switch {
	case state.err != nil:
		return append(lines, screen.Problem(state.err, room.Width-screen.Margin)...)
	case !state.read:
		return append(lines, screen.Indent(text.Faint("Loading…"))...)
	case s.documents[s.pane] != nil:
		return append(lines, s.documents[s.pane].View(s.paneHeight())...)
	case s.pane == artifactsPane:
		return append(lines, s.artifactsView(room.Width)...)
	default:
		return append(lines, s.relatedView(room.Width)...)
	}
}

func (s *taskScreen) relatedView(width int) []text.Line {
	list := s.related[s.pane]
	caption := "Direct dependents, in any group: " + model.Count(len(list.Rows()), "task")
	if s.pane == dependenciesPane {
		caption = "Waits for " + model.Count(len(s.task.Dependencies), "task") + " to pass"
		if s.task.Requires == model.AllResolved {
			caption = "Waits for " + model.Count(len(s.task.Dependencies), "task") + " to end, with any result"
		}
		if gone := len(s.task.Dependencies) - len(list.Rows()); gone > 0 {
			caption += fmt.Sprintf("; %d of them no longer exist", gone)
		}
	}
	type column = table.Column[*model.Task]
	layout := table.Fit(min(width, 140)-table.Gutter-1,
		column{Width: present.StateWidth, Cell: func(t *model.Task) text.Line { return present.RunState(t.LastRun()) }},
		column{Width: 10, Flex: 1, Cell: func(t *model.Task) text.Line { return text.Plain(t.Name) }},
		column{Width: 16, MinTableWidth: 60, Cell: func(t *model.Task) text.Line {
			switch {
			case t.ID == s.task.ID:
				// A task that depends on itself waits until someone schedules it.
				return text.Faint("needs approval")
			case t.GroupID != s.task.GroupID:
				return text.Faint("in another group")
			}
			return text.Line{}
		}},
	)
	return append(screen.Indent(text.Faint(caption)), list.View(s.paneHeight()-1, layout.Lines)...)
}

func (s *taskScreen) artifactsView(width int) []text.Line {
	if s.artifactRun < 0 {
		return screen.Indent(text.Plain("It has not run, so it has no artifacts."))
	}
	type column = table.Column[model.Artifact]
	layout := table.Fit(min(width, 140)-table.Gutter-1,
		column{Width: 20, Flex: 1, Cell: func(a model.Artifact) text.Line { return text.Plain(a.Name) }},
		column{Width: 26, MinTableWidth: 60, Cell: present.ArtifactType},
	)
	caption := fmt.Sprintf("Run %d has %s", s.artifactRun, model.Count(len(s.artifacts.Rows()), "artifact"))
	return append(screen.Indent(text.Faint(caption)), s.artifacts.View(s.paneHeight()-1, layout.Lines)...)
}
