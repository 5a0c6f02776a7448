package ui

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
)

// wordKeys move and delete by words in a text field.
var wordKeys = []string{"alt+b", "alt+f", "alt+d", "alt+left", "alt+right", "alt+backspace", "alt+delete"}

// replay takes apart what the terminal merged: fast typing arrives as one
// message, and esc before a key as alt. A paste stays whole and is only ever text.
func (a *app) replay(msg tea.KeyMsg) {
	switch {
	case msg.Paste:
		a.paste(msg)
	case msg.Alt && (a.kind() != keymap.Field || !slices.Contains(wordKeys, msg.String())):
		a.press(tea.KeyMsg{Type: tea.KeyEsc})
		msg.Alt = false
		a.replay(msg)
	case msg.Type == tea.KeyRunes && len(msg.Runes) > 1:
		for _, r := range msg.Runes {
			a.press(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}})
		}
	default:
		a.press(msg)
	}
}

// kind is the set of bindings in force.
func (a *app) kind() keymap.Screen {
	switch {
	case a.question != nil:
		return keymap.Preview
	case a.prompt != nil:
		return keymap.Field
	default:
		return a.top().kind()
	}
}

func (a *app) typed(msg tea.KeyMsg) {
	if a.prompt != nil {
		a.prompt.typed(msg)
	} else if t, ok := a.top().(typist); ok {
		t.typed(msg)
	}
}

func (a *app) press(msg tea.KeyMsg) {
	a.message = nil
	action := a.keymap.Lookup(a.kind(), msg.String())
	switch {
	case a.question != nil:
		asked := a.question
		if a.question = nil; action == keymap.Confirm {
			asked.yes()
		} else if msg.Type == tea.KeyCtrlC {
			a.quit()
		}
	case a.tooSmall() && action != keymap.Quit && action != keymap.Suspend:
		// A preview that cannot be seen must not be confirmed.
	case action == keymap.None:
		a.typed(msg)
	case action == keymap.Quit && a.running() > 0:
		a.confirm("An action is still running. Quit? The journal can resume it.", "quit", a.quit)
	case action == keymap.Quit && len(a.watches) > 0 && msg.Type != tea.KeyCtrlC:
		// Only a bell would be lost, which is no reason to hold up an interrupt.
		a.confirm("Still watching "+model.Count(len(a.watches), "group")+". Quit? The tasks go on, but nothing will ring at their end.", "quit", a.quit)
	case action == keymap.Quit:
		a.quit()
	case action == keymap.Suspend:
		a.suspend()
	case a.prompt != nil:
		a.answer(action)
	case !a.top().act(action):
		a.act(action)
	}
}

func (a *app) quit() { a.commands = append(a.commands, tea.Quit) }

// question waits on the status line for the confirming key. Any other says no.
type question struct {
	words, label string
	yes          func()
}

func (a *app) confirm(words, label string, yes func()) { a.question = &question{words, label, yes} }

// act handles the keys that mean the same on every screen.
func (a *app) act(action keymap.Action) {
	switch action {
	case keymap.Back:
		a.pop()
	case keymap.Help:
		a.push(newHelp(a, a.keymap, a.top().kind()))
	case keymap.GoTo:
		a.askWhere()
	case keymap.Switch:
		a.push(newDeployments(a, false))
	case keymap.Operation:
		a.showLatest()
	case keymap.Watch:
		a.toggleWatch()
	case keymap.ShowJournal:
		a.push(newJournal(a, a.session))
	case keymap.ShowAccess:
		a.push(newAccess(a, a.session))
	case keymap.Refresh:
		a.readHoldings()
	default:
	}
}
