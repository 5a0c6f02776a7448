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

// recorder is a test's screen.Host. It keeps prompts and questions for the test to answer, and records most other calls in Did.
type recorder struct {
	// The embedded screen.Host is nil, so a method that is not defined below panics.
	screen.Host
	t *testing.T
	// results carries the functions that background work returns. This package's Host.Wait runs them.
	results chan func()
	// prompt is the open prompt, and yes is called if the test confirms the last question.
	prompt *screen.Prompt
	yes    func()
	// requests has the request for each screen that was opened, oldest first.
	requests []screen.Request
	// Room, if set, is the size of the screen.
	Room screen.Size
	// Did records what the screen has asked of its host, a line each, such as "copy ID" or "open screen.Task".
	Did []string

	errorSearches map[string]string
}

func (r *recorder) record(words ...string) { r.Did = append(r.Did, strings.Join(words, " ")) }

func (r *recorder) Push(_ *session.Session, request screen.Request) {
	r.requests = append(r.requests, request)
	r.record("open", fmt.Sprintf("%T", request))
}

func (r *recorder) Replace(current *session.Session, request screen.Request) {
	r.Pop()
	r.Push(current, request)
}

func (r *recorder) Pop() { r.record("pop") }

func (r *recorder) Background(owner context.Context, work func(context.Context) func()) {
	go func() {
		apply := work(owner)
		unlessEnded := func() {
			if apply != nil && owner.Err() == nil {
				apply()
			}
		}
		select {
		case r.results <- unlessEnded:
		case <-r.t.Context().Done():
		}
	}()
}

func (r *recorder) Body() screen.Size { return cmp.Or(r.Room, screen.Size{Width: 100, Height: 26}) }

func (r *recorder) Key(mode keymap.Mode, action keymap.Action) string {
	key, _ := keymap.Default().HintIn(mode, action)
	return key
}

func (r *recorder) Say(lines ...text.Line)          { r.record("say", text.Join(" ", lines...).String()) }
func (r *recorder) Warn(words string)               { r.record("warn", words) }
func (r *recorder) Complain(err error)              { r.record("complain", err.Error()) }
func (r *recorder) Ask(prompt screen.Prompt)        { r.prompt = &prompt }
func (r *recorder) Confirm(_, _ string, yes func()) { r.yes = yes }
func (r *recorder) Copy(_, content string)          { r.record("copy", content) }

func (r *recorder) Connect(target session.Target) error {
	r.record("connect", cmp.Or(target.Demo, string(target.RootURL)))
	return nil
}

func (r *recorder) SwitchTo(_ context.Context, profile session.Profile, _ []text.Line, _ func(error)) {
	r.record("switch", profile.Name)
}

func (r *recorder) Start(current *session.Session, preview *session.Preview, note string, started func(*screen.Operation, error)) {
	started(screen.StartOperation(r.t.Context(), current, preview, note))
}

func (r *recorder) StartedHere(journal.ID) *screen.Operation { return nil }

func (r *recorder) ToggleWatch(_ *session.Session, choice session.Choice) {
	r.record("watch", model.Join(choice.GroupsOf(), " "))
}

func (r *recorder) Watched(*session.Session, model.GroupID) bool { return false }

func (r *recorder) ErrorSearches(model.RootURL) map[string]string { return r.errorSearches }
