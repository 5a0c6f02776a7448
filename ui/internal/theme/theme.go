// Package theme names colours by role. It uses the ANSI colours, which each
// terminal adapts to its own light or dark background.
package theme

import (
	"io"
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/muesli/termenv"
)

// Style is one role, with any of the emphases added by |.
type Style uint8

// The roles.
const (
	Plain Style = iota
	Faint
	Accent
	Good
	Bad
	Warning
	Active
	Queued
	Marked
	roles
)

// The emphases.
const (
	Bold    Style = 1 << 4
	Reverse Style = 1 << 5
	styles        = Reverse << 1
)

// Faint is a middle grey, as some terminals do not fade text on white and some
// themes hide bright black.
var colours = [roles]lipgloss.Color{Faint: "244", Accent: "4", Good: "2", Bad: "1", Warning: "3", Active: "4", Queued: "6", Marked: "5"}

// Palette paints text for one output. The zero Palette paints nothing.
type Palette struct{ before, after [styles]string }

// For returns the palette that suits an output, honouring NO_COLOR.
func For(output io.Writer) *Palette { return newPalette(lipgloss.NewRenderer(output)) }

// ForScreen is For where the output is known to be a terminal, whatever CI says.
func ForScreen(output io.Writer) *Palette {
	return newPalette(lipgloss.NewRenderer(output, termenv.WithTTY(true)))
}

// newPalette renders each style once, since a frame has hundreds of spans.
func newPalette(renderer *lipgloss.Renderer) *Palette {
	var p Palette
	for style := range styles {
		role := style % Bold
		if role >= roles {
			continue
		}
		s := renderer.NewStyle().Bold(style&Bold != 0 && role != Faint).Reverse(style&Reverse != 0)
		if colour := colours[role]; colour != "" {
			s = s.Foreground(colour)
		}
		p.before[style], p.after[style], _ = strings.Cut(s.Render("X"), "X")
	}
	return &p
}

// Paint appends text in a style.
func (p *Palette) Paint(to *strings.Builder, style Style, text string) {
	to.WriteString(p.before[style])
	to.WriteString(text)
	to.WriteString(p.after[style])
}
