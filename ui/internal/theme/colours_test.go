package theme

import (
	"io"
	"strings"
	"testing"

	"github.com/charmbracelet/lipgloss"
	"github.com/muesli/termenv"

	"taskdeck/model"
)

func choose(role string, values ...string) (Colours, error) {
	return Choose([]model.Preference{{Name: role, Values: values, Place: "line 7"}})
}

func TestAChosenColourPaintsItsRoleAlone(t *testing.T) {
	renderer := lipgloss.NewRenderer(io.Discard)
	renderer.SetColorProfile(termenv.TrueColor)
	for written, want := range map[string]string{
		"Cyan": "\x1b[36m", "bright-red": "\x1b[91m", "Bright Red": "\x1b[91m", "gray": "\x1b[90m", "0": "\x1b[30m", "208": "\x1b[38;5;208m",
		"#FF8800": "\x1b[38;2;255;136;0m", "#f80": "\x1b[38;2;255;136;0m", "default": "",
	} {
		colours, err := choose("bad", written)
		if p := colours.palette(renderer); err != nil || p.before[Bad] != want || p.before[Good] != "\x1b[32m" {
			t.Errorf("%s: bad is %q, want %q; good is %q (%v)", written, p.before[Bad], want, p.before[Good], err)
		}
	}
}

func TestMistakesInColours(t *testing.T) {
	for _, values := range [][]string{{"256"}, {"-1"}, {"orange"}, {"bright"}, {"#ff88"}, {"ff8800"}, {""}, {}, {"red", "blue"}} {
		if _, err := choose("bad", values...); err == nil || !strings.HasPrefix(err.Error(), "line 7: ") || !strings.Contains(err.Error(), "not a colour") {
			t.Errorf("%q: got %v", values, err)
		}
	}
	if _, err := choose("warn", "red"); err == nil || model.AsFault(err).Advice != "Did you mean warning?" {
		t.Errorf("got %v", err)
	}
}
