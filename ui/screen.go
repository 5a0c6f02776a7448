package ui

import (
	"context"
	"io"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

type size struct{ width, height int }

// screen is one layer of the stack. Only the top one is drawn and gets keys.
type screen interface {
	// crumb names the screen in the breadcrumbs.
	crumb() string
	// kind selects the key bindings.
	kind() keymap.Screen
	// hints are the few keys that matter now, the most important first.
	hints() []hint
	// act handles a key, and reports whether it did.
	act(keymap.Action) bool
	// refresh takes in what has changed, so that view has nothing to compute.
	refresh()
	view(size) []text.Line
	// status is shown at the right of the breadcrumbs.
	status() text.Line
	busy() bool
	// show and hide are called as the screen reaches and leaves the top.
	show()
	hide()
	close()
}

// typist is a screen that takes the keys that have no binding.
type typist interface{ typed(tea.KeyMsg) }

// hint is a key for the footer. An empty label means the binding's own.
type hint struct {
	action keymap.Action
	label  string
}

func hints(actions ...keymap.Action) []hint {
	all := make([]hint, len(actions))
	for i, action := range actions {
		all[i].action = action
	}
	return all
}

// host is what a screen may ask of the root model.
type host interface {
	push(screen)
	pop()
	replace(screen)
	// background runs work outside Update, and then what it returns inside.
	background(owner context.Context, work func(context.Context) (apply func()))
	// lifetime ends when the UI does.
	lifetime() context.Context
	// body is the room that a screen has.
	body() size
	// key is the first key of an action on a kind of screen, for use in sentences.
	key(keymap.Screen, keymap.Action) string
	// replay hands a key to the screen that is on top now.
	replay(tea.KeyMsg)
	say(...text.Line)
	// warn adds to what is being said.
	warn(words string)
	complain(error)
	ask(*prompt)
	copy(what, content string)
	browse(link string)
	// page gives the terminal to the user's pager, which reads the content.
	page(content io.Reader)
	// confirm asks a question that only the confirming key says yes to.
	confirm(question, label string, yes func())
	// begin carries out a confirmed preview.
	begin(s *session.Session, preview *session.Preview, note string, begun func(*operation, error))
	showOperation(*session.Session, *journal.Operation)
	countUnfinished()
	// watched reports whether a group is being followed to its end.
	watched(*session.Session, model.GroupID) bool
}

// base gives a screen its host and a context that ends when it closes, and the
// methods that most screens leave empty.
type base struct {
	host   host
	ctx    context.Context
	cancel context.CancelFunc
}

func newBase(h host) base {
	ctx, cancel := context.WithCancel(h.lifetime())
	return base{h, ctx, cancel}
}

func (base) refresh()          {}
func (base) status() text.Line { return text.Line{} }
func (base) busy() bool        { return false }
func (base) show()             {}
func (base) hide()             {}
func (b base) close()          { b.cancel() }

// indent moves lines right, by the width of a list's gutter.
func indent(lines ...text.Line) []text.Line {
	moved := make([]text.Line, len(lines))
	for i, line := range lines {
		moved[i] = text.Concat(text.Space(margin), line)
	}
	return moved
}

const margin = table.Gutter

// inside is the width between the margins.
func (s size) inside() int { return s.width - margin - 1 }

// fill cuts or extends lines to a height.
func fill(lines []text.Line, height int) []text.Line {
	filled := make([]text.Line, max(0, height))
	copy(filled, lines)
	return filled
}
