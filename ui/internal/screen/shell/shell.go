// Package shell is the screen that waits for a task's shell, and connects to it.
// If the task is not interactive or has ended, the screen first offers to make an interactive copy.
package shell

import (
	"context"
	"sync/atomic"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type shellScreen struct {
	screen.Base
	// task is the task to connect to: the one that the user chose or, once isCopy is true, its interactive copy.
	task   *model.Task
	isCopy bool
	// copying is the operation that makes the copy, if any.
	copying *screen.Operation
	// waiting says what is being waited for. Background work sets it, and the spinner's ticks draw it.
	waiting atomic.Pointer[string]
	err     error
}

// New opens the screen.
func New(base screen.Base, request screen.Shell) screen.Screen {
	s := &shellScreen{Base: base, task: request.Task, copying: request.Copying}
	if request.Copying != nil {
		s.awaitCopy(request.Copying)
	} else {
		s.connectOrCopy()
	}
	return s
}

func (s *shellScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return New(base, screen.Shell{Task: s.task, Copying: s.copying}) }}
}

// Shows reports whether the screen follows op. If so, the root model does not announce the end of op.
func (s *shellScreen) Shows(op *screen.Operation) bool { return s.copying == op }

func (s *shellScreen) setWaiting(waiting string) { s.waiting.Store(&waiting) }

// connectOrCopy connects to a task that is interactive and unresolved. For any other task it replaces this screen with the preview of a copy.
// Confirming that preview opens this screen again.
func (s *shellScreen) connectOrCopy() {
	s.setWaiting("reading the task and your scopes")
	task := s.task
	s.Background(func(ctx context.Context) func() {
		request, err := s.Session.PlanShell(ctx, task)
		return func() {
			switch {
			case err != nil:
				s.err = err
			case request == nil:
				s.connect()
			default:
				preview := screen.PreviewOf(*request)
				preview.Next = func(started *screen.Operation) screen.Request { return screen.Shell{Task: task, Copying: started} }
				s.Host.Replace(s.Session, preview)
			}
		}
	})
}

func (s *shellScreen) awaitCopy(op *screen.Operation) {
	s.setWaiting("waiting for the interactive copy to be made")
	s.Background(func(ctx context.Context) func() {
		select {
		case <-op.Done():
		case <-ctx.Done():
			return nil
		}
		if op.Report().Verdict() != action.Fulfilled {
			return func() { s.Host.Replace(s.Session, screen.Progress{Live: op}) }
		}
		copied, err := s.Session.InteractiveCopy(ctx, op.Report())
		return func() {
			s.err = err
			if err == nil {
				s.task, s.isCopy = copied, true
				s.connect()
			}
		}
	})
}

func (s *shellScreen) connect() {
	s.setWaiting("connecting")
	task := s.task
	s.Background(func(ctx context.Context) func() {
		shell, err := s.Session.OpenShell(ctx, task, "", s.setWaiting)
		if err != nil {
			return func() { s.err = err }
		}
		// If the screen has closed meanwhile, nobody else would close the connection.
		context.AfterFunc(ctx, func() { shell.Close() })
		return func() {
			s.Host.Attach(shell, func(err error) {
				s.err = err
				if err == nil {
					s.leave("The shell has ended.")
				}
			})
		}
	})
}

// leave closes the screen. A copy that was made for the shell would keep its worker busy, so leave offers to cancel it.
func (s *shellScreen) leave(message string) {
	if s.copying != nil && !s.isCopy {
		s.Host.Replace(s.Session, screen.Progress{Live: s.copying})
		s.Host.Say(text.Plain("A copy may still be made. Open it from here, to connect to it or to cancel it."))
		return
	}
	if !s.isCopy || s.Latest(s.task).State().Resolved() {
		s.Host.Pop()
		s.Host.Say(text.Plain(message))
		return
	}
	s.Host.Replace(s.Session, screen.Preview{Change: screen.Change{Verb: model.Cancel}, Choice: session.Choice{Tasks: []*model.Task{s.task}}})
	s.Host.Say(text.Join(" ", text.Plain(message), text.Plain("Cancel its copy, to free the worker?")))
}

func (s *shellScreen) Crumb() string { return "Shell" }
func (s *shellScreen) Busy() bool    { return s.err == nil }

// Mode is DialogMode while waiting, so that no key opens another screen: the shell may take the terminal at any moment.
func (s *shellScreen) Mode() keymap.Mode {
	if s.Busy() {
		return keymap.DialogMode
	}
	return keymap.ShellMode
}

// widerSignIn returns the scopes to sign in with after the shell was refused, or nil if signing in again would not help.
func (s *shellScreen) widerSignIn() []string {
	if !model.IsFault(s.err, model.MissingScopes) {
		return nil
	}
	return present.WiderSignIn(s.Session.Identity(), model.Shell.Required(&s.task.Status).Scopes())
}

func (s *shellScreen) Hints() screen.Hints {
	return screen.Keys(keymap.Back).AndIf(s.widerSignIn() != nil, keymap.Switch)
}

func (s *shellScreen) Handle(pressed keymap.Action) bool {
	switch {
	case pressed == keymap.Back:
		s.leave("")
	case pressed == keymap.Switch && s.widerSignIn() != nil:
		s.SignInWith(s.widerSignIn())
	default:
		return false
	}
	return true
}

func (s *shellScreen) View(room screen.Size) []text.Line {
	title := text.Plain("A shell in ").Add(theme.Bold, s.task.Name)
	if s.isCopy {
		title = title.Add(theme.Faint, ", in its copy "+string(s.task.ID))
	}
	state := text.Plain(present.Capitalize(*s.waiting.Load())+"…").Wrap(room.Inside(), 0)
	if s.err != nil {
		state = present.Problem(s.err, room.Inside())
	}
	return screen.Notice(present.Sections(title.Wrap(room.Inside(), 0), state)...)
}
