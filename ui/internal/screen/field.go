package screen

import (
	"github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Field is a line of text being edited.
type Field struct{ input textinput.Model }

// NewField returns a field with the cursor after the value.
func NewField(value string) *Field {
	input := textinput.New()
	// Ctrl-V is turned off, as it would run a clipboard program. The terminal's own paste works everywhere.
	input.KeyMap.Paste.SetEnabled(false)
	input.Cursor.SetMode(cursor.CursorStatic)
	input.Focus()
	f := &Field{input}
	f.Set(value)
	return f
}

// Value is the text.
func (f *Field) Value() string { return f.input.Value() }

// Set replaces the text.
func (f *Field) Set(value string) {
	f.input.SetValue(value)
	f.input.CursorEnd()
}

// Type edits the text, and reports whether it changed.
func (f *Field) Type(msg tea.KeyMsg) bool {
	before := f.Value()
	f.input, _ = f.input.Update(msg)
	return f.Value() != before
}

// View draws the text, scrolled so that the cursor is within the width. An empty field shows the placeholder.
func (f *Field) View(width int, placeholder string) text.Line {
	runes, at := []rune(f.Value()), f.input.Position()
	beforeCursor := text.Plain(string(runes[max(0, at-width):at]))
	for from := max(0, at-width); beforeCursor.Width() > width-2 && from < at; from++ {
		beforeCursor = text.Plain("…" + string(runes[from+1:at]))
	}
	if at < len(runes) {
		return beforeCursor.Add(theme.Reverse, string(runes[at])).Add(theme.Plain, string(runes[at+1:])).Cut(width)
	}
	if len(runes) > 0 {
		placeholder = ""
	}
	return beforeCursor.Add(theme.Accent, "█").Add(theme.Faint, placeholder).Cut(width)
}
