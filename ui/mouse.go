package ui

import (
	"slices"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/ui/internal/text"
)

// wheelLines is how many lines of text a notch of the wheel scrolls. In a list, a notch moves the cursor by one row, so that no row is skipped.
const wheelLines = 3

// listenToMouse has the terminal report the mouse, if the settings ask for that. Bubble Tea turns the reports off at the exit and
// whenever it lends the terminal to another program. It leaves them off, so listenToMouse is called again after each such program.
func (a *app) listenToMouse() {
	if a.options.Mouse {
		a.addCommand(tea.EnableMouseCellMotion)
	}
}

// handleMouse turns the wheel and clicks into moves of the cursor or between tabs, and nothing else: the mouse cannot confirm or answer anything.
func (a *app) handleMouse(msg tea.MouseMsg) {
	if !a.options.Mouse || msg.Action != tea.MouseActionPress || a.window.Width == 0 || a.tooSmall() || a.status.question != nil {
		return
	}
	lines := a.frame()
	step := wheelLines
	leadsToOtherRow := func(line text.Line) bool { return line.TargetAt(0).Rows != 0 }
	if slices.ContainsFunc(lines, leadsToOtherRow) {
		step = 1
	}
	switch {
	case msg.Button == tea.MouseButtonWheelDown:
		a.move(step, keymap.Down, keymap.Up)
	case msg.Button == tea.MouseButtonWheelUp:
		a.move(-step, keymap.Down, keymap.Up)
	case msg.Button == tea.MouseButtonLeft && msg.Y >= 0 && msg.Y < len(lines):
		target := lines[msg.Y].TargetAt(msg.X)
		a.move(int(target.Rows), keymap.Down, keymap.Up)
		// An open prompt belongs to the tab that it was opened on.
		if a.status.prompt == nil {
			a.move(int(target.Tabs), keymap.NextPane, keymap.PreviousPane)
		}
	}
}

// move repeats an action on the top screen, once per unit of distance. A negative distance uses backward in place of forward.
func (a *app) move(distance int, forward, backward keymap.Action) {
	if distance < 0 {
		distance, forward = -distance, backward
	}
	top := a.stack.top()
	for ; distance > 0 && a.stack.top() == top; distance-- {
		a.status.message = nil
		top.Handle(forward)
	}
}
