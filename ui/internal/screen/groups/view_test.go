package groups

import (
	"strings"
	"testing"

	"taskdeck/client/sim"
	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screentest"
)

// showWithRelease lists Group and a release with two cancelled tasks and an exception, for a client that may only rerun the release.
func showWithRelease(h *screentest.Host) {
	release := h.Sim.AddTask(sim.Task{Name: "release", ProjectID: "ship", Runs: []sim.Run{{State: sim.Completed}}})
	for name, reason := range map[string]sim.ReasonResolved{"push": sim.ResolvedCanceled, "announce": sim.ResolvedCanceled, "sign": sim.ResolvedClaimExpired} {
		h.Sim.AddTask(sim.Task{GroupID: release, Name: name, ProjectID: "ship", Runs: []sim.Run{{State: sim.Exception, ReasonResolved: reason}}})
	}
	h.NewSession("queue:rerun-task-in-project:ship")
	s := New(h.Base(), screen.Groups{})
	s.(screen.Home).ShowFound(screen.References{}, []feed.Found{{Group: screentest.Group}, {Group: model.GroupID(release)}})
	h.Show(s)
}

func TestAGroupIsOneLineWithItsCountsBelowTheirTitles(t *testing.T) {
	screentest.Run(t, func(t *testing.T, h *screentest.Host) {
		h.Room = screen.Size{Width: 80, Height: 20}
		showWithRelease(h)
		h.Sees("ACCESS +AGE +FAILED CANCELLED LEFT PASSED", " release .* rerun only .* !1 +⊘2 +✓1", " build .* read-only .* ✗2 +○1 +✓1")
		lines := h.Lines()
		endOf := func(line, word string) int {
			before, _, _ := strings.Cut(line, word)
			return len([]rune(before + word))
		}
		if title := endOf(lines[1], "PASSED"); endOf(lines[2], "✓1") != title || endOf(lines[3], "✓1") != title {
			t.Errorf("the counts do not line up:\n%s", strings.Join(lines, "\n"))
		}
		h.Press(keymap.Filter).Type("release").Sees("you may rerun; you may not cancel or schedule").SeesNo("✗")
	})
}

func TestAWideWindowShowsTheCurrentGroupsFailures(t *testing.T) {
	screentest.Run(t, func(_ *testing.T, h *screentest.Host) {
		h.Room = screen.Size{Width: 200, Height: 46}
		showWithRelease(h)
		h.Press(keymap.Filter).Type("build").Sees("│ ✗ failed +test-b", "↳ error: test-b broke", "Log of test-a", "1 starting", "▶ 2 error: test-a broke")
		h.Press(keymap.Filter).Type("release").Sees("! 1 exception  ⊘ 2 cancelled", "infrastructure +sign").SeesNo("test-a")
	})
}
