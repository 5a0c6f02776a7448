package page

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"taskdeck/keymap"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
	"taskdeck/ui/internal/text"
)

func TestAPageScrollsAndIsWrittenAgainOnceLoaded(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		word := "loading"
		write := func(int) (lines []text.Line) {
			for i := range 100 {
				lines = append(lines, text.Plain(fmt.Sprint(word, " ", i)))
			}
			return lines
		}
		load := func(context.Context) func() { return func() { word = "row" } }
		h.Show(New(h.Base(), screen.Page{Write: write, Load: load})).Sees("row 0$")
		h.Press(keymap.Bottom).Sees("row 99$")
	})
}

func TestASummaryCanBeSaved(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		const summary = "## Causes\n"
		file := filepath.Join(t.TempDir(), "shift.md")
		h.Show(New(h.Base(), screen.Page{Markdown: summary, Write: func(int) []text.Line { return nil }})).Press(keymap.Save).Type(file).WasAsked("Saved the summary")
		if saved, err := os.ReadFile(file); string(saved) != summary {
			t.Errorf("the file has %q: %v", saved, err)
		}
	})
}
