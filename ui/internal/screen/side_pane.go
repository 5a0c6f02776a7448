package screen

import "taskdeck/ui/internal/text"

// From paneFrom columns, a list describes its current row in a pane beside it, and otherwise in a few lines below.
const paneFrom = 150

const paneDivider = "│ "

// WithSidePane divides the room between a list and a pane, which takes a percentage of it. In a narrow window the pane has no width.
func (s Size) WithSidePane(percent int) (list, pane Size) {
	const narrowestPane = 60
	if s.Width < paneFrom {
		return s, Size{}
	}
	width := max(narrowestPane, s.Width*percent/100)
	return Size{s.Width - width, s.Height}, Size{width - text.Plain(paneDivider).Width() - 1, s.Height}
}

// BesidePane puts a pane to the right of a list that has some room.
func BesidePane(list []text.Line, room Size, pane []text.Line) []text.Line {
	return Beside(Fill(list, room.Height), room.Width, text.Faint(paneDivider), Fill(pane, room.Height))
}
