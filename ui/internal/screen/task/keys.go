package task

import (
	"cmp"
	"context"
	"path"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
)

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
		// Clearing asked makes Refresh fetch the pane again. The Runs pane needs no fetch, as ReloadGroup brings the runs.
		s.states[s.pane].asked = s.pane == runsPane
		s.Refresh()
		s.ReloadGroup(s.task.GroupID)
		// Returning false passes the key on to the root model, which reads the user's scopes again.
		return false
	case keymap.ShowLog:
		s.Open(screen.LastLog(target))
	case keymap.Why:
		s.Open(screen.Why{Choice: session.Choice{Groups: []model.GroupID{target.GroupID}}, Focus: target.ID})
	case keymap.ShowPools:
		s.Open(screen.Pool{ID: target.Pool, Choice: session.Choice{Groups: []model.GroupID{target.GroupID}}})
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
		screen.CopyIDs(s.Host, "task id", target.ID)
	case keymap.Browse:
		s.Host.Browse(root.TaskLink(target.ID))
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

func (s *taskScreen) WhyNot(pressed keymap.Action) string {
	target := cmp.Or(s.currentRelated(), s.task)
	_, hasArtifact := s.artifacts.Current()
	onArtifact := hasArtifact && s.pane == artifactsPane
	change, isChange := screen.ChangeOf(pressed)
	switch {
	case isChange:
		return s.WhyNotOnTasks(change.Verb, target)
	case pressed == keymap.ShowLog:
		return screen.WhyNoLog(target)
	case pressed == keymap.Save && s.transfer != nil:
		return "a download is still running"
	case pressed == keymap.Save:
		return screen.Unless(onArtifact, "choose a file on the Artifacts tab")
	}
	return screen.NeedsRow(onArtifact || s.currentRelated() != nil, pressed, keymap.Open)
}
