package pools

import (
	"taskdeck/keymap"
	"taskdeck/model/pool"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
)

func (s *listScreen) WhyNot(pressed keymap.Action) string {
	return screen.NeedsRow(len(s.list.Rows()) > 0, pressed, keymap.Open, keymap.ShowTasks, keymap.Browse)
}

func (s *poolScreen) WhyNot(pressed keymap.Action) string {
	change, isChange := screen.ChangeOf(pressed)
	onRow := s.pane == workersPane && len(s.workers.Rows()) > 0 || s.pane == waitingPane && len(s.waiting.Rows()) > 0
	switch {
	case s.pool == nil && (isChange || pressed == keymap.ShowTasks || pressed == keymap.Browse):
		return screen.NotRead(s.reading.err)
	case pressed == keymap.Rerun && s.pane != workersPane:
		return "choose a worker on the Workers tab"
	case pressed == keymap.Rerun && !onRow:
		return screen.NoRow
	case pressed == keymap.Rerun:
		failures := lists.FlatMap(s.chosenWorkers(), pool.Worker.Failures)
		if len(failures) == 0 {
			return "no task's last run failed on this worker"
		}
		return s.WhyNotOnTasks(change.Verb, failures...)
	case isChange && s.pane != waitingPane:
		return "choose a row on the Pending tasks tab"
	case isChange:
		return s.WhyNotOnTasks(change.Verb, s.chosenPendingTasks()...)
	}
	return screen.NeedsRow(onRow, pressed, keymap.Open, keymap.Mark, keymap.MarkRange, keymap.MarkAll)
}
