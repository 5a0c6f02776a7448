package screentest

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"testing"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

// recorder is the screen.Host. It keeps prompts and questions for the test to answer, and records all else.
type recorder struct {
	// A call that is not answered below panics.
	screen.Host
	t        *testing.T
	results  chan func()
	prompt   *screen.Prompt
	yes      func()
	requests []screen.Request
	// Room, if set, is the size of the screen.
	Room screen.Size
	// Did has a line for each request, message, copy and so on, such as "copy ID".
	Did []string
}

func (h *recorder) record(words ...string) { h.Did = append(h.Did, strings.Join(words, " ")) }

func (h *recorder) Push(_ *session.Session, request screen.Request) {
	h.requests = append(h.requests, request)
	h.record("open", fmt.Sprintf("%T", request))
}

func (h *recorder) Replace(current *session.Session, request screen.Request) {
	h.Pop()
	h.Push(current, request)
}

func (h *recorder) Pop() { h.record("pop") }

func (h *recorder) Background(owner context.Context, work func(context.Context) func()) {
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

func (h *recorder) Body() screen.Size { return cmp.Or(h.Room, screen.Size{Width: 100, Height: 26}) }

func (h *recorder) Key(mode keymap.Mode, action keymap.Action) string {
	key, _ := keymap.Default().HintIn(mode, action)
	return key
}

func (h *recorder) Say(lines ...text.Line)          { h.record("say", text.Join(" ", lines...).String()) }
func (h *recorder) Warn(words string)               { h.record("warn", words) }
func (h *recorder) Complain(err error)              { h.record("complain", err.Error()) }
func (h *recorder) Ask(prompt screen.Prompt)        { h.prompt = &prompt }
func (h *recorder) Confirm(_, _ string, yes func()) { h.yes = yes }
func (h *recorder) Copy(_, content string)          { h.record("copy", content) }

func (h *recorder) Connect(target session.Target) error {
	h.record("connect", cmp.Or(target.Demo, string(target.RootURL)))
	return nil
}

func (h *recorder) SwitchTo(_ context.Context, profile session.Profile, _ []text.Line, _ func(error)) {
	h.record("switch", profile.Name)
}

func (h *recorder) Start(current *session.Session, preview *session.Preview, note string, started func(*screen.Operation, error)) {
	started(screen.StartOperation(h.t.Context(), current, preview, note))
}

func (h *recorder) Running(journal.ID) *screen.Operation { return nil }

func (h *recorder) ToggleWatch(_ *session.Session, choice session.Choice) {
	h.record("watch", model.Join(choice.GroupsOf(), " "))
}

func (h *recorder) Watched(*session.Session, model.GroupID) bool { return false }
