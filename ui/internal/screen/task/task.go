// Package task is the screen that shows one task. Panes other than the first are read when first shown.
package task

import (
	"cmp"
	"context"
	"fmt"
	"path"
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

// place is what survives a change of identity.
type place struct {
	task *model.Task
	pane pane

	// documents has the text of the runs and of the definition. The other panes are lists.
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
	place
	states [paneCount]paneState
	// errorReadFor is the number of runs that the task had when its error line was asked for.
	errorReadFor int
	verdicts     screen.VerdictReader
	description  overview.Description
	// history is the task's row over earlier pushes, and historyOf is the run that was last when it was asked for.
	history   *triage.Table
	historyOf *model.Run
	// transfer is nil unless an artifact is being downloaded, and downloading is that artifact's name.
	transfer    *session.Transfer
	downloading string
}

// New opens the screen.
func New(base screen.Base, request screen.Task) screen.Screen {
	id := func(t *model.Task) model.TaskID { return t.ID }
	definition := &definitionView{}
	return place{
		task: request.Task, definition: definition,
		documents: map[pane]*table.Document{runsPane: {}, definitionPane: &definition.Document},
		related:   map[pane]*table.List[model.TaskID, *model.Task]{dependenciesPane: table.NewList(id), dependentsPane: table.NewList(id)},
		artifacts: table.NewList(func(a model.Artifact) string { return a.Name }),
	}.open(base)
}

func (p place) open(base screen.Base) screen.Screen {
	s := &taskScreen{Base: base, place: p}
	s.states[runsPane] = paneState{asked: true, read: true}
	s.FollowTask(p.task)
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
	if s.task.WentWrong() && s.errorReadFor != len(s.task.Runs) {
		s.errorReadFor = len(s.task.Runs)
		s.ReadErrorLine(s.Ctx, s.task)
	}
	s.verdicts.Read(s.Base, []*model.Task{s.task}, 1, s.Refresh)
	s.readHistory()
	width := s.Host.Body().Inside()
	s.description.Read(s.Base, s.task, s.Refresh)
	known := overview.Overview{Session: s.Session, Task: s.task, Group: s.Session.Store.Group(s.task.GroupID), Description: s.description.Of(s.task), History: s.history}
	s.documents[runsPane].Lines = screen.Indent(known.Page(width)...)
	if list := s.related[s.pane]; list != nil {
		list.SetRows(lists.Map(list.Rows(), s.Latest))
	}
	if s.pane == definitionPane {
		s.definition.layOut(width)
	}
	s.readPane()
}

// readHistory reads the task's results on earlier pushes, and does so again when a run has ended.
func (s *taskScreen) readHistory() {
	task, run := s.task, s.task.LastRun()
	if task.Action != nil || s.historyOf != nil && s.historyOf.Resolved.Equal(run.Resolved) {
		return
	}
	s.historyOf = &run
	s.Background(func(ctx context.Context) func() {
		// Without a history the strip is left out. The History screen says why there is none.
		history, _ := s.Session.PushHistory(ctx, session.Choice{Tasks: []*model.Task{task}}, screen.HistoryPushes)
		return func() {
			s.history = history
			s.Refresh()
		}
	})
}

// readPane fetches the current pane, unless that has been done.
func (s *taskScreen) readPane() {
	task, shown := s.task, s.pane
	if s.states[shown].asked {
		return
	}
	s.states[shown].asked = true
	s.Background(func(ctx context.Context) func() {
		fillPane, err := s.fetch(ctx, task, shown)
		return func() {
			fillPane()
			s.states[shown].read, s.states[shown].err = true, err
			s.Refresh()
		}
	})
}

// fetch reads a pane's content outside Update. The caller runs fillPane inside Update, to put the content in the pane.
func (s *taskScreen) fetch(ctx context.Context, task *model.Task, shown pane) (fillPane func(), err error) {
	var tasks []*model.Task
	switch shown {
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
	return func() { s.related[shown].SetRows(tasks) }, err
}

// currentRelated is the dependency or dependent under the cursor, or nil.
func (s *taskScreen) currentRelated() (task *model.Task) {
	if list := s.related[s.pane]; list != nil {
		task, _ = list.Current()
	}
	return task
}

func (s *taskScreen) download() {
	artifact, _ := s.artifacts.Current()
	id, run := s.task.ID, s.artifactRun
	s.AskToSave(artifact.Name, path.Base(artifact.Name), func(to session.Destination, saved func(string, error)) {
		transfer := &session.Transfer{}
		s.transfer, s.downloading = transfer, artifact.Name
		s.Background(func(ctx context.Context) func() {
			file, err := s.Session.Download(ctx, id, run, artifact.Name, to, transfer)
			return func() {
				s.transfer = nil
				saved(file, err)
			}
		})
	})
}

func (s *taskScreen) Handle(action keymap.Action) bool {
	root := s.Session.Identity().RootURL
	target := cmp.Or(s.currentRelated(), s.task)
	if change, ok := screen.ChangeOf(action); ok {
		s.Open(screen.Preview{Change: change, Choice: session.Choice{Tasks: []*model.Task{target}}})
		return true
	}
	if request := screen.ForTask(action, target); request != nil {
		s.Open(request)
		return true
	}
	switch action {
	case keymap.NextPane, keymap.PreviousPane:
		s.pane = screen.TabAfter(action, s.pane, len(paneNames))
		s.Refresh()
	case keymap.Refresh:
		// The pane is fetched again, except for the runs, which come with the group.
		s.states[s.pane].asked = s.pane == runsPane
		s.Refresh()
		s.ReloadGroup(s.task.GroupID)
		// The root model gets the key too, and reads the held scopes again.
		return false
	case keymap.ShowLog:
		s.Open(screen.LastLog(target))
	case keymap.Why:
		s.Open(screen.Why{Choice: session.Choice{Groups: []model.GroupID{target.GroupID}}, Focus: target.ID})
	case keymap.ShowPools:
		s.Open(screen.Pool{ID: s.task.Pool, Choice: session.Choice{Groups: []model.GroupID{s.task.GroupID}}})
	case keymap.ShowHistory:
		s.Open(screen.History{Choice: session.Choice{Groups: []model.GroupID{target.GroupID}}, Focus: target.Name})
	case keymap.Save:
		if s.WhyNot(action) != "" {
			return false
		}
		s.download()
	case keymap.Back:
		if s.transfer == nil {
			return false
		}
		s.Host.Confirm("Going back stops the download. Go back?", "stop it", s.Host.Pop)
	case keymap.Copy:
		screen.CopyIDs(s.Host, "task id", s.task.ID)
	case keymap.Browse:
		s.Host.Browse(root.TaskLink(s.task.ID))
	case keymap.Open:
		if artifact, ok := s.artifacts.Current(); ok && s.pane == artifactsPane {
			s.Host.Browse(root.ArtifactLink(s.task.ID, s.artifactRun, artifact.Name))
		} else if task := s.currentRelated(); task != nil {
			s.Open(screen.Task{Task: task})
		}
	default:
		return s.handleSearch(action) || s.move(action)
	}
	return true
}

func (s *taskScreen) move(action keymap.Action) bool {
	if d := s.documents[s.pane]; d != nil {
		return d.Move(action, s.paneHeight())
	}
	if list := s.related[s.pane]; list != nil {
		return list.Move(action, s.paneHeight()-1)
	}
	return s.artifacts.Move(action, s.paneHeight()-1)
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
