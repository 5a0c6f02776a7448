package ui

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type pane int

const (
	runsPane pane = iota
	dependenciesPane
	dependentsPane
	artifactsPane
	definitionPane
	panes
)

var paneNames = [panes]string{"Runs", "Dependencies", "Dependents", "Artifacts", "Definition"}

// paneState is how far the reading of a pane has come.
type paneState struct {
	asked, read bool
	err         error
}

// taskScreen shows one task. Panes other than the first are read when first shown.
type taskScreen struct {
	base
	session *session.Session
	task    *model.Task
	pane    pane
	states  [panes]paneState

	// errorAsked is the number of runs that the task had when its error line was asked for.
	errorAsked int
	overview   document
	neighbours map[pane]*table.List[model.TaskID, *model.Task]
	artifacts  *table.List[string, model.Artifact]
	// artifactRun is the run that the artifacts are of.
	artifactRun int
	// transfer is nil unless the artifact named downloading is on its way.
	transfer    *session.Transfer
	downloading string
	definition  string
	wrapped     document
}

func newTask(h host, current *session.Session, task *model.Task) *taskScreen {
	id := func(t *model.Task) model.TaskID { return t.ID }
	s := &taskScreen{
		base: newBase(h), session: current, task: task,
		neighbours: map[pane]*table.List[model.TaskID, *model.Task]{dependenciesPane: table.NewList(id), dependentsPane: table.NewList(id)},
		artifacts:  table.NewList(func(a model.Artifact) string { return a.Name }),
	}
	s.states[runsPane] = paneState{asked: true, read: true}
	// The task may be in a group that nobody follows.
	h.background(s.ctx, func(ctx context.Context) func() { current.Store.FollowTask(ctx, task); return nil })
	return s
}

func (s *taskScreen) crumb() string       { return s.task.Name }
func (s *taskScreen) kind() keymap.Screen { return keymap.Task }
func (s *taskScreen) busy() bool          { return !s.states[s.pane].read || s.transfer != nil }
func (s *taskScreen) height() int         { return s.host.body().height - 2 }

func (s *taskScreen) hints() []hint {
	all := []hint{{keymap.NextPane, strings.ToLower(paneNames[(s.pane+1)%panes])}}
	if s.neighbours[s.pane] != nil || s.pane == artifactsPane {
		all = append(all, hint{action: keymap.Open})
	}
	if s.pane == artifactsPane {
		all = append(all, hint{action: keymap.Save})
	}
	return append(all, hints(keymap.ShowLog, keymap.Why, keymap.Rerun, keymap.Cancel, keymap.Schedule, keymap.Back, keymap.Retrigger, keymap.Browse, keymap.Copy)...)
}

func (s *taskScreen) status() text.Line {
	if d := s.document(); d != nil {
		return d.more(s.height())
	}
	return text.Line{}
}

func (s *taskScreen) document() *document {
	return map[pane]*document{runsPane: &s.overview, definitionPane: &s.wrapped}[s.pane]
}

func (s *taskScreen) latest(task *model.Task) *model.Task {
	if known := s.session.Store.Group(task.GroupID).Task(task.ID); known != nil {
		return known.Updated(task.Status)
	}
	return task
}

func (s *taskScreen) refresh() {
	before := s.task
	if s.task = s.latest(before); s.task.State() != before.State() {
		s.states[artifactsPane].asked = false
	}
	if task := s.task; task.WentWrong() && s.errorAsked != len(task.Runs) {
		s.errorAsked = len(task.Runs)
		readError(s.ctx, s.host, s.session, task)
	}
	width := s.host.body().inside()
	s.overview.lines = indent(overview(s.session, s.task, s.session.Store.Group(s.task.GroupID), width)...)
	if list := s.neighbours[s.pane]; list != nil {
		rows := slices.Clone(list.Rows())
		for i, task := range rows {
			rows[i] = s.latest(task)
		}
		list.SetRows(rows)
	}
	if s.wrapped.lines = nil; s.pane == definitionPane {
		for line := range strings.Lines(s.definition) {
			s.wrapped.lines = append(s.wrapped.lines, indent(jsonLine(strings.TrimSuffix(line, "\n"), width)...)...)
		}
	}
	s.read()
}

func jsonLine(line string, width int) []text.Line {
	depth := len(line) - len(strings.TrimLeft(line, " "))
	if key, value, ok := strings.Cut(line, `": `); ok && strings.Count(key, `"`) == 1 {
		return text.Styled(theme.Accent, key+`"`).Add(theme.Plain, ": "+value).Wrap(width, depth+4)
	}
	return text.Plain(line).Wrap(width, depth+4)
}

// read fetches the current pane, unless that has been done.
func (s *taskScreen) read() {
	current, task, shown := s.session, s.task, s.pane
	if s.states[shown].asked {
		return
	}
	s.states[shown].asked = true
	s.host.background(s.ctx, func(ctx context.Context) func() {
		var err error
		var take func()
		switch shown {
		case artifactsPane:
			var artifacts []model.Artifact
			run := len(task.Runs) - 1
			if run >= 0 {
				artifacts, err = current.Artifacts(ctx, task.ID, run)
			}
			take = func() { s.artifacts.SetRows(artifacts); s.artifactRun = run }
		case definitionPane:
			var definition string
			definition, err = current.Definition(ctx, task.ID)
			take = func() { s.definition = definition }
		default:
			var tasks []*model.Task
			if shown == dependenciesPane {
				tasks, err = current.Dependencies(ctx, task)
			} else {
				tasks, err = current.Dependents(ctx, task.ID)
			}
			slices.SortFunc(tasks, session.ByAttention)
			take = func() { s.neighbours[shown].SetRows(tasks) }
		}
		return func() {
			take()
			s.states[shown].read, s.states[shown].err = true, err
			s.refresh()
		}
	})
}

// subject is the task that a key is about: the current neighbour, or else the screen's own.
func (s *taskScreen) subject() *model.Task {
	if list := s.neighbours[s.pane]; list != nil && len(list.Rows()) > 0 {
		task, _ := list.Current()
		return task
	}
	return s.task
}

func (s *taskScreen) download() {
	artifact, ok := s.artifacts.Current()
	switch {
	case !ok || s.pane != artifactsPane:
		s.host.say(text.Plain("Pick a file in the Artifacts pane first."))
		return
	case s.transfer != nil:
		s.host.say(text.Plain("A download is still running."))
		return
	}
	current, id, run := s.session, s.task.ID, s.artifactRun
	askToSave(s.base, artifact.Name, path.Base(artifact.Name), func(to session.Destination, saved func(string, error)) {
		transfer := &session.Transfer{}
		s.transfer, s.downloading = transfer, artifact.Name
		s.host.background(s.ctx, func(ctx context.Context) func() {
			file, err := current.Download(ctx, id, run, artifact.Name, to, transfer)
			return func() {
				s.transfer = nil
				saved(file, err)
			}
		})
	})
}

func (s *taskScreen) act(action keymap.Action) bool {
	root := s.session.Identity().RootURL
	if asked, acts := requestOf(action); acts {
		s.host.push(newPreview(s.host, s.session, asked, session.Choice{Tasks: []*model.Task{s.subject()}}, func() {}))
		return true
	}
	switch action {
	case keymap.NextPane:
		s.pane = (s.pane + 1) % panes
		s.refresh()
	case keymap.PreviousPane:
		s.pane = (s.pane + panes - 1) % panes
		s.refresh()
	case keymap.Refresh:
		s.states[s.pane].asked = s.pane == runsPane
		s.refresh()
		relist(s.base, s.session, s.task.GroupID)
		return false
	case keymap.ShowLog:
		s.host.push(newLog(s.host, s.session, s.subject(), session.LastRun))
	case keymap.Why:
		task := s.subject()
		s.host.push(newWhy(s.host, s.session, session.Choice{Groups: []model.GroupID{task.GroupID}}, task.ID))
	case keymap.Save:
		s.download()
	case keymap.Back:
		if s.transfer == nil {
			return false
		}
		s.host.confirm("Going back stops the download. Go back?", "stop it", s.host.pop)
	case keymap.Copy:
		copyIDs(s.host, "task id", []model.TaskID{s.task.ID})
	case keymap.Browse:
		s.host.browse(root.TaskLink(s.task.ID))
	case keymap.Open:
		if artifact, ok := s.artifacts.Current(); ok && s.pane == artifactsPane {
			s.host.browse(root.ArtifactLink(s.task.ID, s.artifactRun, artifact.Name))
		} else if list := s.neighbours[s.pane]; list != nil && len(list.Rows()) > 0 {
			task, _ := list.Current()
			s.host.push(newTask(s.host, s.session, task))
		}
	default:
		return s.move(action)
	}
	return true
}

func (s *taskScreen) move(action keymap.Action) bool {
	if d := s.document(); d != nil {
		return d.move(action, s.height())
	}
	if list := s.neighbours[s.pane]; list != nil {
		return list.Move(action, s.height()-1)
	}
	return s.artifacts.Move(action, s.height()-1)
}

// tabs is a row of names, one of them current.
func tabs(names []string, current int) text.Line {
	line := text.Space(1)
	for i, name := range names {
		if i == current {
			line = line.Add(theme.Accent|theme.Reverse|theme.Bold, "["+name+"]")
		} else {
			line = line.Add(theme.Faint, " "+name+" ")
		}
	}
	return line
}

func (s *taskScreen) view(room size) []text.Line {
	lines := []text.Line{text.Fitting(room.width, tabs(paneNames[:], int(s.pane)), tabs(paneNames[s.pane:], 0)), {}}
	if s.transfer != nil {
		lines[1] = text.Concat(text.Space(margin), pager.Progress(s.downloading, s.transfer))
	}
	switch state := s.states[s.pane]; {
	case state.err != nil:
		return append(lines, indent(present.Problem(state.err, room.width-margin)...)...)
	case !state.read:
		return append(lines, indent(text.Faint("Loading…"))...)
	case s.document() != nil:
		return append(lines, s.document().view(s.height())...)
	case s.pane == artifactsPane:
		return append(lines, s.artifactsView(room.width)...)
	default:
		return append(lines, s.neighboursView(room.width)...)
	}
}

func (s *taskScreen) neighboursView(width int) []text.Line {
	list := s.neighbours[s.pane]
	caption := "Direct dependents, in any group: " + model.Count(len(list.Rows()), "task")
	if s.pane == dependenciesPane {
		caption = fmt.Sprintf("Requires %s of %s", s.task.Requires, model.Count(len(s.task.Dependencies), "task"))
		if gone := len(s.task.Dependencies) - len(list.Rows()); gone > 0 {
			caption += fmt.Sprintf(", of which %d no longer exist", gone)
		}
	}
	type column = table.Column[*model.Task]
	layout := table.Fit(min(width, 140)-table.Gutter-1,
		column{Width: present.StateWidth, Cell: func(t *model.Task) text.Line { return present.RunState(t.LastRun()) }},
		column{Width: 10, Flex: 1, Cell: func(t *model.Task) text.Line { return text.Plain(t.Name) }},
		column{Width: 16, From: 60, Cell: func(t *model.Task) text.Line {
			switch {
			case t.ID == s.task.ID:
				return text.Faint("itself: a gate")
			case t.GroupID != s.task.GroupID:
				return text.Faint("in another group")
			}
			return text.Line{}
		}},
	)
	return append(indent(text.Faint(caption)), list.View(s.height()-1, func(t *model.Task) []text.Line { return []text.Line{layout.Row(t)} })...)
}

func (s *taskScreen) artifactsView(width int) []text.Line {
	if s.artifactRun < 0 {
		return indent(text.Plain("It has not run, so it has no artifacts."))
	}
	type column = table.Column[model.Artifact]
	layout := table.Fit(min(width, 140)-table.Gutter-1,
		column{Width: 20, Flex: 1, Cell: func(a model.Artifact) text.Line { return text.Plain(a.Name) }},
		column{Width: 26, From: 60, Cell: func(a model.Artifact) text.Line {
			if a.Missing {
				return text.Styled(theme.Warning, "not uploaded")
			}
			return text.Faint(a.ContentType)
		}},
	)
	caption := fmt.Sprintf("Run %d has %s", s.artifactRun, model.Count(len(s.artifacts.Rows()), "artifact"))
	return append(indent(text.Faint(caption)), s.artifacts.View(s.height()-1, func(a model.Artifact) []text.Line { return []text.Line{layout.Row(a)} })...)
}
