// Package theme names colours by their role, such as Good or Warning. Most standard colours are basic ANSI ones,
// which each terminal adapts to its own light or dark background.
package theme

import (
	"cmp"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/charmbracelet/lipgloss"
	"github.com/muesli/termenv"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
)

// Style is one role and any emphases, as in Good | Bold.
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

// Role describes one role for the settings file: its name there, its standard colour, and what it is used for.
type Role struct{ Name, Standard, Meaning string }

// roleTable has the standard colours. Faint is a middle grey, because the usual ways to dim text can fail: some terminals ignore
// the faint attribute on a white background, and in some terminal themes bright black is invisible.
var roleTable = [roleCount]Role{
	Plain:     {"plain", "default", "ordinary text"},
	Faint:     {"faint", "244", "secondary text and borders"},
	Accent:    {"accent", "blue", "keys, the cursor and the current tab"},
	Good:      {"good", "green", "completed, allowed and done"},
	Bad:       {"bad", "red", "failed, denied and error lines"},
	Warning:   {"warning", "yellow", "exceptions, warnings and search matches"},
	Active:    {"active", "blue", "running"},
	Queued:    {"queued", "cyan", "pending, and projects"},
	Marked:    {"marked", "magenta", "marks"},
	Cancelled: {"cancelled", "98", "cancelled tasks"},
}

// Roles lists the roles.
func Roles() []Role { return slices.Clone(roleTable[:]) }

// Colours has each role's colour, as written in the settings file. The zero value gives the standard colours.
type Colours struct{ written [roleCount]string }

func (c Colours) of(role Style) lipgloss.Color {
	// Choose has checked that the colour parses.
	colour, _ := readColour(cmp.Or(c.written[role], roleTable[role].Standard))
	return colour
}

// Choose checks and returns the colours that the settings give to roles. The other roles keep their standard colours.
func Choose(chosen []model.Preference) (c Colours, err error) {
	names := lists.Map(Roles(), func(role Role) string { return role.Name })
	if err := model.CheckNames(chosen, "role", names); err != nil {
		return c, err
	}
	for _, p := range chosen {
		written := strings.Join(p.Values, ", ")
		if _, ok := readColour(written); !ok {
			return Colours{}, p.Refuse("%q is not a colour", model.Abridge(written)).
				Advise("Give one of %s, bright- and one of those, default, a number up to 255, or #rrggbb.", strings.Join(ansiNames, ", "))
		}
		c.written[slices.Index(names, p.Name)] = written
	}
	return c, nil
}

var (
	ansiNames = []string{"black", "red", "green", "yellow", "blue", "magenta", "cyan", "white"}
	hexForm   = regexp.MustCompile(`^#([0-9a-f]{3}){1,2}$`)
)

// readColour parses a colour from the settings. For "default" it returns the empty colour, which leaves the terminal's own.
func readColour(written string) (colour lipgloss.Color, ok bool) {
	name := strings.ToLower(strings.TrimSpace(written))
	if name == "grey" || name == "gray" {
		name = "bright-black"
	}
	base, bright := strings.CutPrefix(name, "bright")
	index := slices.Index(ansiNames, strings.TrimLeft(base, " -_"))
	number, err := strconv.ParseUint(name, 10, 8)
	switch {
	case err == nil:
		index = int(number)
	case name == "default":
		return "", true
	case index < 0:
		return lipgloss.Color(name), hexForm.MatchString(name)
	case bright:
		index += len(ansiNames)
	}
	return lipgloss.Color(strconv.Itoa(index)), true
}

// Palette paints text for one output. The zero Palette writes the text without any style.
type Palette struct{ before, after [styleCount]string }

// For returns the palette that suits an output, honouring NO_COLOR.
func (c Colours) For(output io.Writer) *Palette { return c.palette(lipgloss.NewRenderer(output)) }

// ForScreen returns the palette for an output that is known to be a terminal. Unlike For, it keeps colours on when the variable CI is set.
func (c Colours) ForScreen(output io.Writer) *Palette {
	return c.palette(lipgloss.NewRenderer(output, termenv.WithTTY(true)))
}

// palette works out the escape sequences of each style once, since a frame has hundreds of styled pieces of text.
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
		// The sequences are what lipgloss puts around a sample text.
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
