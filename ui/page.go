package ui

import (
	"fmt"

	"taskdeck/keymap"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// document is lines of text that scroll.
type document struct {
	lines  []text.Line
	scroll table.Scroll
}

func (d *document) move(action keymap.Action, height int) bool {
	return d.scroll.Move(action, len(d.lines), height)
}

func (d *document) view(height int) []text.Line {
	from, to := d.scroll.Window(len(d.lines), height)
	return d.lines[from:to]
}

// more says how much is out of view, or is empty.
func (d *document) more(height int) text.Line {
	switch from, to := d.scroll.Window(len(d.lines), height); {
	case to < len(d.lines):
		return text.Faint(fmt.Sprintf("↓ %d more", len(d.lines)-to))
	case from > 0:
		return text.Faint(fmt.Sprintf("↑ %d above", from))
	}
	return text.Line{}
}

// pageScreen is a screen that is only read.
type pageScreen struct {
	base
	title    string
	write    func(width int) []text.Line
	document document
}

func newPage(h host, title string, write func(width int) []text.Line) *pageScreen {
	return &pageScreen{base: newBase(h), title: title, write: write}
}

func (s *pageScreen) crumb() string       { return s.title }
func (s *pageScreen) kind() keymap.Screen { return keymap.Page }
func (s *pageScreen) hints() []hint       { return hints(keymap.Back, keymap.Down, keymap.Up, keymap.Quit) }
func (s *pageScreen) status() text.Line   { return s.document.more(s.host.body().height) }

func (s *pageScreen) refresh() {
	s.document.lines = indent(append([]text.Line{{}}, s.write(s.host.body().inside())...)...)
}

func (s *pageScreen) act(action keymap.Action) bool {
	if action == keymap.Help {
		s.host.pop()
		return true
	}
	return s.document.move(action, s.host.body().height)
}

func (s *pageScreen) view(room size) []text.Line { return s.document.view(room.height) }
