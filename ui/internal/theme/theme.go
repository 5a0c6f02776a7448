// Package theme names colours by role. The standard ones are the ANSI colours,
// which each terminal adapts to its own light or dark background.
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
	Cancelled
	roleCount
)

// The emphases.
const (
	Bold       Style = 1 << 4
	Reverse    Style = 1 << 5
	styleCount       = Reverse << 1
)

// Palette paints text for one output. The zero Palette paints nothing.
type Palette struct{ before, after [styleCount]string }

// For returns the palette that suits an output, honouring NO_COLOR.
func (c Colours) For(output io.Writer) *Palette { return c.palette(lipgloss.NewRenderer(output)) }

// ForScreen is For where the output is known to be a terminal, even if the variable CI is set.
func (c Colours) ForScreen(output io.Writer) *Palette {
	return c.palette(lipgloss.NewRenderer(output, termenv.WithTTY(true)))
}

// palette works out the escape sequences of each style once, since a frame has hundreds of spans.
func (c Colours) palette(renderer *lipgloss.Renderer) *Palette {
	var p Palette
	for style := range styleCount {
		// The role is in the bits below Bold.
		role := style % Bold
		if role >= roleCount {
			continue
		}
		s := renderer.NewStyle().Bold(style&Bold != 0 && role != Faint).Reverse(style&Reverse != 0)
		if colour := c.of(role); colour != "" {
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
