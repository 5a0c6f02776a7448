package screentest

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

func (h *Host) record(words ...string) { h.Did = append(h.Did, strings.Join(words, " ")) }

// Push records "open TYPE", and keeps the request for Opened.
func (h *Host) Push(_ *session.Session, request screen.Request) {
	h.requests = append(h.requests, request)
	h.record("open", fmt.Sprintf("%T", request))
}

// Replace is Pop and Push.
func (h *Host) Replace(current *session.Session, request screen.Request) {
	h.Pop()
	h.Push(current, request)
}

// Pop records "pop".
func (h *Host) Pop() { h.record("pop") }

// Background has Wait apply the result.
func (h *Host) Background(owner context.Context, work func(context.Context) func()) {
	go func() {
		apply := work(owner)
		unlessEnded := func() {
			if apply != nil && owner.Err() == nil {
				apply()
			}
		}
		select {
		case h.results <- unlessEnded:
		case <-h.t.Context().Done():
		}
	}()
}

// Body is that of a terminal of 100x30.
func (h *Host) Body() screen.Size { return screen.Size{Width: 100, Height: 26} }

// Key goes by the standard bindings.
func (h *Host) Key(mode keymap.Mode, action keymap.Action) string {
	key, _ := keymap.Default().HintIn(mode, action)
	return key
}

// Say records "say LINES".
func (h *Host) Say(lines ...text.Line) { h.record("say", text.Join(" ", lines...).String()) }

// Warn records "warn WORDS".
func (h *Host) Warn(words string) { h.record("warn", words) }

// Complain records "complain ERROR".
func (h *Host) Complain(err error) { h.record("complain", err.Error()) }

// Ask keeps the prompt for Type.
func (h *Host) Ask(prompt screen.Prompt) { h.prompt = &prompt }

// Confirm keeps the question for Press.
func (h *Host) Confirm(_, _ string, yes func()) { h.yes = yes }

// Copy records "copy CONTENT".
func (h *Host) Copy(_, content string) { h.record("copy", content) }

// Connect records "connect TARGET".
func (h *Host) Connect(target session.Target) error {
	h.record("connect", cmp.Or(target.Demo, string(target.RootURL)))
	return nil
}

// SwitchTo records "switch PROFILE".
func (h *Host) SwitchTo(_ context.Context, profile session.Profile, _ []text.Line, _ func(error)) {
	h.record("switch", profile.Name)
}

// Start really starts the operation.
func (h *Host) Start(current *session.Session, preview *session.Preview, note string, started func(*screen.Operation, error)) {
	started(screen.StartOperation(h.t.Context(), current, preview, note))
}

// Running knows of no operation.
func (h *Host) Running(journal.ID) *screen.Operation { return nil }

// ToggleWatch records "watch GROUPS".
func (h *Host) ToggleWatch(_ *session.Session, choice session.Choice) {
	h.record("watch", model.Join(choice.GroupsOf(), " "))
}

// Watched is false.
func (h *Host) Watched(*session.Session, model.GroupID) bool { return false }
