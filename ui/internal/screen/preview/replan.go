package preview

import (
	"context"
	"slices"

	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

// planningAgain is shown in place of the counts of outcomes while the plan is out of date.
var planningAgain = text.Faint("Updating the preview…")

// settingsChange is what the user has asked for since the plan on the screen was made.
type settingsChange struct {
	settings session.Settings
	// planned, if set, is called once the screen has the new plan. A newer change of settings cancels the call.
	planned func()
}

// settings are the latest that the user has asked for, which the plan on the screen may not have yet.
func (s *previewScreen) settings() session.Settings {
	if s.pendingChange != nil {
		return s.pendingChange.settings
	}
	return s.preview.Settings()
}

// changeSettings plans again outside Update, since a large plan takes longer than a frame. Nothing can be confirmed until the plan is ready.
func (s *previewScreen) changeSettings(settings session.Settings, planned func()) {
	isPlanning := s.pendingChange != nil
	s.pendingChange = &settingsChange{settings, planned}
	s.typedCount = ""
	if !isPlanning {
		s.planAgain()
	}
}

// planAgain makes the plan for pendingChange. If the user changes the settings again meanwhile, it drops that plan and starts over.
func (s *previewScreen) planAgain() {
	change, earlier, hints := s.pendingChange, s.preview.Preview, s.hints
	s.Background(func(context.Context) func() {
		facts := factsOf(earlier.With(change.settings), hints)
		return func() {
			if s.pendingChange != change {
				s.planAgain()
				return
			}
			s.pendingChange = nil
			s.setFacts(facts)
			if change.planned != nil {
				change.planned()
			}
		}
	})
}

// Guards, Tally and Toggle implement screen.GuardedPlan.
func (s *previewScreen) Guards() (guards []screen.Guard) {
	lifted := s.settings().Lifted
	for _, reason := range action.GuardsOf(s.verb()) {
		guard := screen.Guard{Reason: reason, Tasks: s.guardedTasks[reason], Lifted: slices.Contains(lifted, reason)}
		if guard.Tasks > 0 || guard.Lifted {
			guards = append(guards, guard)
		}
	}
	return guards
}

func (s *previewScreen) Tally() text.Line {
	if s.pendingChange != nil {
		return planningAgain
	}
	return s.tally
}

func (s *previewScreen) Toggle(guard action.Reason, planned func()) {
	settings := s.settings()
	settings.Lifted = slices.Clone(settings.Lifted)
	if i := slices.Index(settings.Lifted, guard); i >= 0 {
		settings.Lifted = slices.Delete(settings.Lifted, i, i+1)
	} else {
		settings.Lifted = append(settings.Lifted, guard)
	}
	s.changeSettings(settings, planned)
}
