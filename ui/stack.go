package ui

import (
	"slices"

	"taskdeck/model"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
)

// stack is the open screens. Once a deployment is open, the bottom one is a screen.Home.
type stack struct{ screens []screen.Screen }

func (st *stack) top() screen.Screen       { return st.screens[len(st.screens)-1] }
func (st *stack) has(s screen.Screen) bool { return slices.Contains(st.screens, s) }

func (st *stack) showTop() {
	st.top().Show()
	st.top().Refresh()
}

func (st *stack) push(s screen.Screen) {
	if len(st.screens) > 0 {
		st.top().Hide()
	}
	st.screens = append(st.screens, s)
	st.showTop()
}

// Pop never closes the bottom screen.
func (st *stack) Pop() {
	if len(st.screens) > 1 {
		st.top().Close()
		st.screens = st.screens[:len(st.screens)-1]
		st.showTop()
	}
}

func (st *stack) replaceTop(s screen.Screen) {
	old := len(st.screens) - 1
	st.push(s)
	st.screens[old].Close()
	st.screens = slices.Delete(st.screens, old, old+1)
}

// reset replaces all screens with a new one. It does not call Show, which starts the screen's reads, since the caller may be about to
// open another screen on top.
func (st *stack) reset(bottom screen.Screen) {
	for _, s := range st.screens {
		s.Close()
	}
	st.screens = []screen.Screen{bottom}
}

// neededGroups lists the groups that must be read before the screens can be reopened.
func (st *stack) neededGroups() []model.GroupID {
	ids := lists.FlatMap(st.screens, func(s screen.Screen) []model.GroupID { return s.Save().Groups })
	return slices.Compact(slices.Sorted(slices.Values(ids)))
}

// reopen restores each screen on a new session, with its saved state, such as its cursor. A screen that saves no state is just closed.
func (st *stack) reopen(newBase func() screen.Base) {
	old := st.screens
	st.screens = []screen.Screen{old[0].Save().Restore(newBase())}
	for _, s := range old[1:] {
		if restore := s.Save().Restore; restore != nil {
			st.push(restore(newBase()))
		}
	}
	if len(st.screens) == 1 {
		st.showTop()
	}
	for _, s := range old {
		if !st.has(s) { // Restore may have returned the old screen itself.
			s.Close()
		}
	}
}

func (st *stack) hasUnsentText() bool {
	return slices.ContainsFunc(st.screens, func(s screen.Screen) bool {
		writing, ok := s.(screen.Writing)
		return ok && writing.HasUnsentText()
	})
}
