// Package edit is the screen that opens a task's definition in the user's editor, and then previews the creation of that task.
// It stays open below the preview and shows the edited definition, so that leaving the preview loses nothing.
package edit

import (
	"context"

	"taskdeck/keymap"
	"taskdeck/model/draft"
	"taskdeck/model/session"
	"taskdeck/ui/internal/editor"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	request screen.Edit
	// yaml is the definition, with the user's edits. It is empty until it has been read.
	yaml string
	// unsent is true if the user has edited the definition, and has not confirmed a preview since.
	unsent bool
	err    error
}

type editScreen struct {
	screen.Base
	*savedState
	document table.Document
}

// New opens the screen.
func New(base screen.Base, request screen.Edit) screen.Screen {
	s := &editScreen{Base: base, savedState: &savedState{request: request}}
	s.Background(func(ctx context.Context) func() {
		yaml, err := s.read(ctx)
		return func() {
			s.yaml, s.err = yaml, err
			s.Refresh()
			switch {
			case err != nil:
			case request.Task != nil:
				s.edit()
			default:
				s.preview()
			}
		}
	})
	return s
}

// read returns the YAML to start from.
func (s *editScreen) read(ctx context.Context) (string, error) {
	if s.request.Task == nil {
		return editor.Read(s.request.File)
	}
	copied, err := s.Session.DraftOf(ctx, s.request.Task)
	if err != nil {
		return "", err
	}
	return copied.YAML()
}

func (s *editScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return &editScreen{Base: base, savedState: s.savedState} }}
}

func (s *editScreen) HasUnsentText() bool { return s.unsent }
func (s *editScreen) Crumb() string       { return "Definition" }
func (s *editScreen) Mode() keymap.Mode   { return keymap.DraftMode }
func (s *editScreen) Busy() bool          { return s.yaml == "" && s.err == nil }
func (s *editScreen) Status() text.Line   { return s.document.OutOfView(s.Host.Body().Height) }

func (s *editScreen) Hints() screen.Hints {
	return screen.Keys().AndIf(s.yaml != "", keymap.Edit, keymap.ShowPreview).And(keymap.Back)
}

func (s *editScreen) Refresh() {
	width := s.Host.Body().Inside()
	s.document.Lines = screen.Indent(present.Sections(present.Problem(s.err, width), present.YAML(s.yaml, width))...)
}

func (s *editScreen) parse(yaml string) (session.Request, error) {
	definition, err := draft.Parse("the definition", yaml)
	if err != nil {
		return session.Request{}, err
	}
	return session.RequestToCreate(definition, s.request.Task)
}

func (s *editScreen) edit() {
	check := func(typed string) error {
		_, err := s.parse(typed)
		return err
	}
	s.Host.Edit(s.yaml, check, func(typed string, err error) {
		s.unsent = s.unsent || editor.Differ(typed, s.yaml)
		s.yaml, s.err = typed, err
		s.Refresh()
		if err == nil {
			s.preview()
		}
	})
}

func (s *editScreen) preview() {
	request, err := s.parse(s.yaml)
	s.err = err
	s.Refresh()
	if err == nil {
		preview := screen.PreviewOf(request)
		preview.Confirmed = func() { s.unsent = false }
		s.Open(preview)
	}
}

func (s *editScreen) WhyNot(pressed keymap.Action) string {
	needsDefinition := pressed == keymap.Edit || pressed == keymap.ShowPreview
	return screen.Unless(s.yaml != "" || !needsDefinition, screen.NotRead(s.err))
}

func (s *editScreen) Handle(pressed keymap.Action) bool {
	switch {
	case pressed == keymap.Edit && s.yaml != "":
		s.edit()
	case pressed == keymap.ShowPreview && s.yaml != "":
		s.preview()
	case pressed == keymap.Back && s.unsent:
		s.AskToDiscard()
	default:
		return s.document.Move(pressed, s.Host.Body().Height)
	}
	return true
}

func (s *editScreen) View(room screen.Size) []text.Line {
	if s.Busy() {
		return screen.Notice(text.Faint("Reading the definition…"))
	}
	return s.document.View(room.Height)
}
