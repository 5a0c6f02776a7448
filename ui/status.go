package ui

import (
	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// statusLine is the rows above the footer: a message, a question or a prompt.
type statusLine struct {
	message  []text.Line
	question *question
	prompt   *prompt
}

// question waits for the confirming key. Any other key says no.
type question struct {
	// words are the question itself. yesLabel says in the footer what the confirming key does.
	words, yesLabel string
	yes             func()
}

func (l *statusLine) Say(lines ...text.Line) { l.message = lines }
func (l *statusLine) Complain(err error)     { l.Say(present.Problem(err, 0)...) }

func (l *statusLine) Warn(words string) {
	l.message = append(l.message, text.Styled(theme.Warning, "! "+words))
}

func (l *statusLine) Confirm(words, label string, yes func()) {
	l.question = &question{words, label, yes}
}

func (l *statusLine) answerQuestion(yes bool) {
	asked := l.question
	l.question = nil
	if yes {
		asked.yes()
	}
}

func (l *statusLine) Ask(request screen.Prompt) {
	l.prompt = &prompt{Prompt: request, field: screen.NewField(request.Text)}
	l.prompt.listChoices()
}

// handlePromptKey reports whether the open prompt had a use for the key.
func (l *statusLine) handlePromptKey(action keymap.Action) bool {
	p := l.prompt
	switch {
	case action == keymap.Open:
		// The prompt is closed first, as Accept may open another prompt.
		l.prompt = nil
		p.problem = p.Accept(p.field.Value())
		if p.problem != nil {
			p.choices = nil
			l.prompt = p
		}
	case action == keymap.Back:
		l.prompt = nil
		if p.Dismissed != nil {
			p.Dismissed()
		}
	case action == keymap.NextPane || action == keymap.Down && p.OffersChoices:
		p.takeNextChoice()
	case action == keymap.Up && len(p.History) > 0:
		p.recall(min(p.recalled+1, len(p.History)))
	case action == keymap.Down && len(p.History) > 0:
		p.recall(max(p.recalled-1, 1))
	default:
		return false
	}
	return true
}

func (l *statusLine) view(width int) []text.Line {
	message := l.message
	if l.question != nil {
		message = []text.Line{text.Styled(theme.Warning|theme.Bold, l.question.words)}
	}
	lines := lists.FlatMap(message, func(line text.Line) []text.Line { return text.Concat(text.Space(1), line).Wrap(width, 3) })
	if l.prompt != nil && l.question == nil {
		lines = append(lines, l.prompt.view(width)...)
	}
	return lines
}

const maxChoicesShown = 6

// prompt is a screen.Prompt that is open.
type prompt struct {
	screen.Prompt
	field   *screen.Field
	problem error
	// recalled is how far back in History the user has stepped. 1 is the newest entry.
	recalled int
	// choices are the completions of what was last typed. choicesTaken counts how often the user has stepped to the next one.
	choices      []string
	choicesTaken int
}

func (p *prompt) typeText(msg tea.KeyMsg) {
	if changed := p.field.Type(msg); changed {
		p.notifyEdited()
		p.listChoices()
	}
}

// notifyEdited passes the new text to the screen that opened the prompt, and keeps any error that it returns.
func (p *prompt) notifyEdited() {
	p.problem = nil
	if p.Edited != nil {
		p.problem = p.Edited(p.field.Value())
	}
}

func (p *prompt) listChoices() {
	if p.Complete != nil {
		p.choices, p.choicesTaken = p.Complete(p.field.Value()), 0
	}
}

func (p *prompt) takeNextChoice() {
	if len(p.choices) > 0 {
		p.field.Set(p.choices[p.choicesTaken%len(p.choices)])
		p.choicesTaken++
		p.notifyEdited()
		// If that was the only choice, the completed text may have completions of its own, such as the next level of an index path.
		if len(p.choices) == 1 {
			p.listChoices()
		}
	}
}

func (p *prompt) recall(entriesBack int) {
	p.recalled = entriesBack
	p.field.Set(p.History[len(p.History)-entriesBack])
	p.choices = nil
	p.notifyEdited()
}

func (p *prompt) hints() screen.Hints {
	hints := screen.Keys(keymap.Open).AndIf(p.Complete != nil && !p.OffersChoices, keymap.NextPane)
	if p.OffersChoices && len(p.choices) > 0 {
		hints = hints.Labelled(keymap.NextPane, "next choice")
	}
	if len(p.History) > 0 {
		hints = hints.Labelled(keymap.Up, "history")
	}
	return hints.And(keymap.Back)
}

// choicesView shows up to maxChoicesShown completions, and highlights the completion that the user has stepped to.
func (p *prompt) choicesView(width int) (lines []text.Line) {
	current := -1
	if p.choicesTaken > 0 {
		current = (p.choicesTaken - 1) % len(p.choices)
	}
	from := max(0, current-maxChoicesShown+1)
	for i, choice := range lists.First(p.choices[from:], maxChoicesShown) {
		line := text.Faint("  " + choice)
		if from+i == current {
			line = text.Styled(theme.Accent, "▌ "+choice)
		}
		lines = append(lines, line)
	}
	if joined := text.Concat(lines...); joined.Width() <= width {
		return []text.Line{joined}
	}
	return lines
}

func (p *prompt) view(width int) []text.Line {
	lines := present.Problem(p.problem, width)
	if len(p.choices) > 0 && (p.field.Value() != "" || p.OffersChoices) {
		lines = p.choicesView(width)
	}
	label := text.Styled(theme.Accent|theme.Bold, " "+p.Label+" ")
	return append(lines, text.Concat(label, p.field.View(width-label.Width(), p.Placeholder)))
}
