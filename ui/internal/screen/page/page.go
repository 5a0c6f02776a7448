// Package page is the screen for text that is only read, such as the record of a grant.
package page

import (
	"context"

	"taskdeck/keymap"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

type pageScreen struct {
	screen.Base
	request  screen.Page
	document table.Document
}

// New opens the screen.
func New(base screen.Base, request screen.Page) screen.Screen {
	s := &pageScreen{Base: base, request: request}
	if request.Load != nil {
		s.Background(func(ctx context.Context) func() {
			apply := request.Load(ctx)
			return func() {
				apply()
				s.Refresh()
			}
		})
	}
	return s
}

func (s *pageScreen) Crumb() string { return s.request.Title }

func (s *pageScreen) Mode() keymap.Mode {
	if s.request.Markdown != "" {
		return keymap.SummaryMode
	}
	return keymap.PageMode
}

func (s *pageScreen) Hints() screen.Hints {
	return screen.Keys(keymap.Back).AndIf(s.request.Markdown != "", keymap.Save).And(keymap.Down, keymap.Up, keymap.Quit)
}

func (s *pageScreen) Status() text.Line { return s.document.OutOfView(s.Host.Body().Height) }

func (s *pageScreen) Refresh() {
	s.document.Lines = screen.Notice(s.request.Write(s.Host.Body().Inside())...)
}

func (s *pageScreen) Handle(action keymap.Action) bool {
	if action != keymap.Save {
		return s.document.Move(action, s.Host.Body().Height)
	}
	s.AskToSave("the summary", "summary.md", func(to session.Destination, saved func(string, error)) {
		s.Background(func(context.Context) func() {
			path, err := s.Session.SaveText(to, s.request.Markdown)
			return func() { saved(path, err) }
		})
	})
	return true
}

func (s *pageScreen) View(room screen.Size) []text.Line { return s.document.View(room.Height) }
