package screentest

import (
	"testing"

	"taskdeck/keymap"
	"taskdeck/ui/internal/screen"
)

// confirmCounter counts the Confirm keys that reach it.
type confirmCounter struct {
	screen.Screen
	count int
}

func (*confirmCounter) Mode() keymap.Mode { return keymap.PreviewMode }
func (*confirmCounter) Refresh()          {}

func (c *confirmCounter) Handle(keymap.Action) bool {
	c.count++
	return true
}

func TestAQuestionIsAnsweredOnce(t *testing.T) {
	Run(t, func(t *testing.T, h *Host) {
		top, answers := &confirmCounter{}, 0
		h.Screen = top
		h.Confirm("Sure?", "go on", func() { answers++ })
		h.Press(keymap.Confirm, keymap.Confirm)
		if answers != 1 || top.count != 1 {
			t.Errorf("the question got %d keys, and the screen %d", answers, top.count)
		}
	})
}
