// Package screen is the contract between Bubble Tea's root model and the screens, with the parts that most of them use.
// Each screen is a package below this one, and imports no other screen: it opens one by giving its Host a Request.
//
// A choice (session.Choice) is the tasks that a screen is about: whole groups or single tasks, narrowed by projects and a filter.
// A verb is a way to change tasks, such as rerun or cancel. A preview shows what a verb would do, and confirming it starts an operation.
// A keymap.Action is what a key means, while an in-tree action is one that a group's actions.json offers. Holdings are the user's scopes.
// A verdict says whether a failure is new, or also happens on the base, which is the branch that the change will land on.
package screen

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
)

// Screen is one layer of the root model's stack. Only the top one is drawn and gets keys.
// Its methods run inside Bubble Tea's Update and View, so they do no I/O.
type Screen interface {
	// Crumb names the screen in the breadcrumbs, and Status is shown at their right.
	Crumb() string
	Status() text.Line
	// Busy reports whether the spinner should turn.
	Busy() bool
	// Mode selects the key bindings.
	Mode() keymap.Mode
	Hints() Hints
	// Handle reports whether it used a key. If not, the root model gives the key its usual meaning, or says why it does nothing here.
	Handle(keymap.Action) bool
	// Refresh updates the screen after a change in the session or the window, so that View has nothing to compute.
	Refresh()
	View(Size) []text.Line
	// Show and Hide are called as the screen reaches and leaves the top.
	Show()
	Hide()
	Close()
	// Save says how to reopen the screen. It is called when the user switches credentials, and when the program ends.
	Save() Place
}

// TextInput is a screen that also takes the keys that have no binding.
type TextInput interface{ Type(tea.KeyMsg) }

// Writing is a screen where the user writes text that quitting would lose.
type Writing interface{ HasUnsentText() bool }

// Home is the screen at the bottom of the stack. It decides how to show the tasks and groups that the user's ids and links lead to.
type Home interface {
	// ShowFound returns the screens to open. It returns none if the home screen itself shows the results.
	ShowFound(References, []feed.Found) []Request
}

// References are ids, links and index paths that the user gave.
type References struct {
	Refs []model.Ref
	// Otherwise is the fallback for Refs, used if they name a branch or commit that git does not know.
	Otherwise []model.Ref
	Filter    filter.Filter
	// MayDropProjects lets a group that has no task in the chosen projects show all its tasks.
	MayDropProjects bool
}

// Place is what is needed to reopen a screen as the user left it, with its cursor and marks. With the zero Place, the screen is not reopened.
type Place struct {
	// Restore reopens the screen on another session of the same deployment.
	// It may return the old screen itself, which then stays open.
	Restore func(Base) Screen
	// Groups are read into the new session first, since the cursor and marks would be lost if their rows were missing.
	Groups []model.GroupID
	// Remember, if set, records what the next run of the program should open again.
	Remember func(*session.Visit)
}

// Hint is a key for the footer. If Label is empty, the footer shows the binding's label.
type Hint struct {
	Action keymap.Action
	Label  string
}

// Hints are the few keys that matter now, the most important first.
type Hints []Hint

// Keys lists actions under their usual labels.
func Keys(actions ...keymap.Action) Hints { return Hints{}.And(actions...) }

// And adds actions under their usual labels.
func (h Hints) And(actions ...keymap.Action) Hints {
	for _, action := range actions {
		h = h.Labelled(action, "")
	}
	return h
}

// AndIf adds actions only if they apply.
func (h Hints) AndIf(apply bool, actions ...keymap.Action) Hints {
	if !apply {
		return h
	}
	return h.And(actions...)
}

// Labelled adds an action under a label of the screen's own. An action that is there already keeps its place and its label.
func (h Hints) Labelled(action keymap.Action, label string) Hints {
	if slices.ContainsFunc(h, func(hint Hint) bool { return hint.Action == action }) {
		return h
	}
	return append(h, Hint{action, label})
}
