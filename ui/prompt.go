package ui

import (
	"github.com/charmbracelet/bubbles/cursor"
	"github.com/charmbracelet/bubbles/textinput"
	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// field is a line of text being edited.
type field struct{ input textinput.Model }

func newField(value string) *field {
	input := textinput.New()
	// The terminal's own paste works everywhere; this one would run a program.
	input.KeyMap.Paste.SetEnabled(false)
	input.Cursor.SetMode(cursor.CursorStatic)
	input.Focus()
	f := &field{input}
	f.set(value)
	return f
}

func (f *field) value() string { return f.input.Value() }

func (f *field) set(value string) {
	f.input.SetValue(value)
	f.input.CursorEnd()
}

// typed edits the text, and reports whether it changed.
func (f *field) typed(msg tea.KeyMsg) bool {
	before := f.value()
	f.input, _ = f.input.Update(msg)
	return f.value() != before
}

// view keeps the cursor within the width.
func (f *field) view(width int, placeholder string) text.Line {
	runes, at := []rune(f.value()), f.input.Position()
	before := text.Plain(string(runes[max(0, at-width):at]))
	for from := max(0, at-width); before.Width() > width-2 && from < at; from++ {
		before = text.Plain("…" + string(runes[from+1:at]))
	}
	if at == len(runes) {
		if len(runes) > 0 {
			placeholder = ""
		}
		return before.Add(theme.Accent, "█").Add(theme.Faint, placeholder).Cut(width)
	}
	return before.Add(theme.Reverse, string(runes[at])).Add(theme.Plain, string(runes[at+1:])).Cut(width)
}

// prompt asks for a line of text at the bottom of the screen.
type prompt struct {
	*field
	label, placeholder string
	// edited is told of each change. Its error is shown, and does not stop the typing.
	edited func(string) error
	// accept ends the prompt unless it returns an error.
	accept    func(string) error
	dismissed func()
	// complete lists whole values that the text could become.
	complete func(string) []string
	history  []string

	recalled int
	problem  error
	// choices are the completions of what was last typed, and chosen counts those tried.
	choices []string
	chosen  int
}

func (p *prompt) typed(msg tea.KeyMsg) {
	if p.field.typed(msg) {
		p.changed()
		if p.choices, p.chosen = nil, 0; p.complete != nil {
			p.choices = p.complete(p.value())
		}
	}
}

func (p *prompt) changed() {
	if p.problem = nil; p.edited != nil {
		p.problem = p.edited(p.value())
	}
}

func (p *prompt) hints() []hint {
	all := hints(keymap.Open)
	if p.complete != nil {
		all = append(all, hint{action: keymap.NextPane})
	}
	if len(p.history) > 0 {
		all = append(all, hint{keymap.Up, "history"})
	}
	return append(all, hint{action: keymap.Back})
}

func (p *prompt) view(width int) (lines []text.Line) {
	if p.problem != nil {
		lines = present.Problem(p.problem, width)
	}
	if len(p.choices) > 0 && p.chosen == 0 && p.value() != "" {
		choices := make([]text.Line, min(len(p.choices), 6))
		for i := range choices {
			choices[i] = text.Faint(p.choices[i])
		}
		lines = []text.Line{text.Concat(text.Space(1), text.Join("  │  ", choices...))}
	}
	label := text.Styled(theme.Accent|theme.Bold, " "+p.label+" ")
	return append(lines, text.Concat(label, p.field.view(width-label.Width(), p.placeholder)))
}

func (a *app) ask(p *prompt) {
	if a.prompt = p; p.complete != nil {
		p.choices = p.complete(p.value())
	}
}

// answer handles the keys of the open prompt.
func (a *app) answer(action keymap.Action) {
	p := a.prompt
	switch action {
	case keymap.Open:
		a.prompt = nil
		if p.problem = p.accept(p.value()); p.problem != nil {
			a.prompt, p.choices = p, nil
		}
	case keymap.Back:
		if a.prompt = nil; p.dismissed != nil {
			p.dismissed()
		}
	case keymap.NextPane:
		if len(p.choices) > 0 {
			p.set(p.choices[p.chosen%len(p.choices)])
			p.chosen++
			p.changed()
		}
	case keymap.Up, keymap.Down:
		if len(p.history) == 0 {
			a.top().act(action)
			return
		}
		if action == keymap.Up {
			p.recalled = min(p.recalled+1, len(p.history))
		} else {
			p.recalled = max(p.recalled-1, 1)
		}
		p.set(p.history[len(p.history)-p.recalled])
		p.choices = nil
		p.changed()
	default:
	}
}
