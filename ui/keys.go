package ui

import (
	"slices"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/keyboard"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

// wordKeys move and delete by words in a text field. Dispatch takes any other alt+KEY as esc followed by KEY.
var wordKeys = []string{"alt+b", "alt+f", "alt+d", "alt+left", "alt+right", "alt+backspace", "alt+delete"}

// Dispatch handles a message one key at a time. Keys that are typed fast arrive as one message, and esc
// followed by a key arrives as alt with that key. A paste stays whole, and never counts as commands.
func (a *app) Dispatch(msg tea.KeyMsg) {
	switch {
	case msg.Paste:
		a.paste(msg)
	case msg.Alt && (a.mode() != keymap.FieldMode || !slices.Contains(wordKeys, msg.String())):
		a.press(tea.KeyMsg{Type: tea.KeyEsc})
		msg.Alt = false
		a.Dispatch(msg)
	case msg.Type == tea.KeyRunes && len(msg.Runes) > 1:
		for _, r := range msg.Runes {
			a.press(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}})
		}
	default:
		a.press(msg)
	}
}

func (a *app) mode() keymap.Mode {
	switch {
	case a.status.question != nil:
		return keymap.PreviewMode
	case a.status.prompt != nil:
		return keymap.FieldMode
	default:
		return a.stack.top().Mode()
	}
}

// typeText gives a paste, or a key that has no binding, to the prompt or the top screen.
// If neither takes text and the key is a character, a message says that it does nothing, and names the help key.
func (a *app) typeText(msg tea.KeyMsg) {
	input, takesText := a.stack.top().(screen.TextInput)
	helpKey := a.Key(a.mode(), keymap.Help)
	switch {
	case a.status.prompt != nil:
		a.status.prompt.typeText(msg)
	case takesText:
		input.Type(msg)
	case msg.Type == tea.KeyRunes && helpKey != "":
		a.status.Say(text.Plain("The key " + msg.String() + " does nothing on this screen. Press " + helpKey + " to see what you can do."))
	}
}

func (a *app) paste(msg tea.KeyMsg) {
	if a.tooSmall() {
		return
	}
	a.status.message = nil
	if len(msg.Runes) > keyboard.MaxPaste || slices.Contains(msg.Runes, keyboard.CutMark) {
		a.status.Complain(model.Faultf(model.BadUsage, "the paste is longer than %d characters, or is not text", keyboard.MaxPaste).Advise("Paste fewer ids at a time, or open their group and filter it."))
		return
	}
	// On a screen that has the go-to key, a paste is taken as ids or links to go to.
	if a.Key(a.mode(), keymap.GoTo) != "" {
		a.goTo.ask()
	}
	pasted := string(msg.Runes)
	switch {
	case a.mode() != keymap.FieldMode:
		// There is nowhere to paste into.
	case a.status.prompt != nil && a.status.prompt.Label == goToLabel && strings.ContainsAny(strings.TrimSpace(pasted), "\r\n"):
		a.goTo.pasteList(pasted)
	default:
		a.typeText(msg)
	}
}

// openedByKey has the actions that open the same screen wherever their key is bound.
var openedByKey = map[keymap.Action]screen.Request{
	keymap.Switch:      screen.Deployments{},
	keymap.ShowJournal: screen.Journal{},
	keymap.ShowAccess:  screen.Access{},
}

func (a *app) Key(mode keymap.Mode, action keymap.Action) string {
	key, _ := a.options.Keys.HintIn(mode, action)
	return key
}

func (a *app) press(msg tea.KeyMsg) {
	a.status.message = nil
	action := a.options.Keys.LookupIn(a.mode(), msg.String())
	byCtrlC := msg.Type == tea.KeyCtrlC
	switch {
	case a.status.question != nil:
		a.status.answerQuestion(action == keymap.Confirm)
		if byCtrlC {
			a.quit()
		}
	case a.tooSmall() && action != keymap.Quit && action != keymap.Suspend:
		// The key is ignored, as a preview that cannot be seen must not be confirmed.
	case action == keymap.None:
		a.typeText(msg)
	case action == keymap.Quit:
		a.askToQuit(byCtrlC)
	default:
		a.do(action)
	}
}

// do carries out an action, whether its key was pressed or it was chosen in the help menu.
func (a *app) do(action keymap.Action) {
	switch {
	case action == keymap.Quit:
		const byCtrlC = false
		a.askToQuit(byCtrlC)
	case action == keymap.Suspend:
		a.desktop.suspend()
	case a.status.prompt != nil:
		// A key that the prompt has no use for goes to the screen behind it. So up and down can move the cursor in a list there.
		if handled := a.status.handlePromptKey(action); !handled {
			a.stack.top().Handle(action)
		}
	default:
		if handled := a.stack.top().Handle(action); !handled {
			a.handleEverywhere(action)
		}
	}
}

// askToQuit quits, but asks first if something would be lost. Watching a group only rings a bell at its end, so ctrl+c does not ask about that.
func (a *app) askToQuit(byCtrlC bool) {
	switch {
	case len(a.operations.running()) > 0:
		a.status.Confirm("An action is still running. Quit? The journal can resume it.", "quit", a.quit)
	case a.stack.hasUnsentText():
		a.status.Confirm("Your changes have not been sent. Quit, and lose them?", "quit", a.quit)
	case len(a.watches.active) > 0 && !byCtrlC:
		a.status.Confirm("Still watching "+model.Count(len(a.watches.active), "group")+". Quit? The tasks go on, but nothing will ring at their end.", "quit", a.quit)
	default:
		a.quit()
	}
}

func (a *app) quit() { a.addCommand(tea.Quit) }

// handleEverywhere carries out the actions that mean the same on every screen. It gets only what the top screen did not handle.
func (a *app) handleEverywhere(action keymap.Action) {
	switch {
	case openedByKey[action] != nil:
		a.Push(a.sessions.current, openedByKey[action])
	case action == keymap.Back:
		a.stack.Pop()
	case action == keymap.Help:
		a.openHelp()
	case action == keymap.GoTo:
		a.goTo.ask()
	case action == keymap.Create:
		a.status.Ask(screen.Prompt{Label: "Create a task from", Placeholder: " a file in YAML or JSON", Accept: func(path string) error {
			a.Push(a.sessions.current, screen.Edit{File: screen.TypedPath(path)})
			return nil
		}})
	case action == keymap.Operation && len(a.operations.started) > 0:
		a.operations.showLatest()
	case action == keymap.Refresh:
		a.sessions.readHoldings()
	default:
		if reason := a.whyNot(a.stack.top(), action); reason != "" {
			a.status.Say(text.Plain("Not now: " + reason + "."))
		}
	}
}

func (a *app) openHelp() {
	below := a.stack.top()
	a.Push(a.sessions.current, screen.Help{
		Keys: a.options.Keys, Mode: below.Mode(),
		WhyNot: func(action keymap.Action) string { return a.whyNot(below, action) },
		Do: func(action keymap.Action) {
			switch {
			case a.stack.top() != below:
				// Another screen came on top as the menu closed. The action was meant for the old screen, so it is dropped.
			case action == keymap.Confirm:
				// The menu hid the preview, and the user may confirm only while looking at it.
				a.status.Say(text.Plain("Read the preview, and press " + a.Key(below.Mode(), keymap.Confirm) + " to confirm it."))
			default:
				a.do(action)
			}
		},
	})
}

// whyNot says why an action cannot be used on a screen now, or returns "". The screen's own reasons come before those that apply everywhere.
func (a *app) whyNot(shown screen.Screen, action keymap.Action) string {
	if explainer, ok := shown.(screen.Explainer); ok {
		if reason := explainer.WhyNot(action); reason != "" {
			return reason
		}
	}
	switch {
	case action == keymap.Operation:
		return screen.Unless(len(a.operations.started) > 0, "no action has been started yet")
	case action == keymap.Shell:
		return screen.WhyNoShell(a.sessions.current)
	case screen.OpensPreview(action):
		return screen.Unless(!a.sessions.current.ReadOnly(), "read-only, so it is only previewed")
	}
	return ""
}
