package theme

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/charmbracelet/lipgloss"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
)

// Role documents one role, for the settings.
type Role struct{ Name, Standard, Meaning string }

// roleTable has the standard colours. Faint is a middle grey, as some terminals do not fade text on white and some
// themes hide bright black.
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

// Colours has the colours that were chosen, as the settings spell them. Its zero value gives the standard ones.
type Colours struct{ written [roleCount]string }

func (c Colours) of(role Style) lipgloss.Color {
	// Choose has checked that the colour parses.
	colour, _ := readColour(cmp.Or(c.written[role], roleTable[role].Standard))
	return colour
}

// Choose gives some roles other colours.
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
func readColour(written string) (lipgloss.Color, bool) {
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
