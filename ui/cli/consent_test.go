package cli

import (
	"io"
	"strings"
	"testing"

	"taskdeck/ui/internal/theme"
)

func TestAQuestionThatCannotBeShownCannotBeConfirmed(t *testing.T) {
	reader, closed := io.Pipe()
	reader.Close()
	for screen, confirmed := range map[io.Writer]bool{io.Discard: true, closed: false} {
		std := streams{in: strings.NewReader("y\n"), err: newStream(screen, theme.Colours{})}
		if err := std.askYes(t.Context(), "Rerun"); (err == nil) != confirmed {
			t.Errorf("onto %T: got %v", screen, err)
		}
	}
}
