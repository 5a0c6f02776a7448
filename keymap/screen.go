package keymap

import "strings"

// Screen is a set of the places where a binding applies.
type Screen uint16

// The places. A Dialog waits on work and cannot be covered; Field is any place
// where text is being typed.
const (
	Groups Screen = 1 << iota
	Tasks
	Task
	Preview
	Progress
	Journal
	Usage
	Causes
	Log
	Access
	Menu
	Page
	Dialog
	Field
	endOfScreens
)

const (
	lists     = Groups | Tasks
	browsing  = lists | Task
	notTyping = browsing | Preview | Progress | Journal | Usage | Causes | Log | Access | Menu | Page
)

var screenNames = [...]string{
	"Groups", "Tasks", "Task", "Preview", "Progress", "Journal", "Usage", "Why", "Log", "Access", "menus", "text pages", "dialogs", "text fields",
}

func (s Screen) String() string {
	if s&notTyping == notTyping {
		return "every screen"
	}
	var names []string
	for i := 0; 1<<i < endOfScreens; i++ {
		if s&(1<<i) != 0 {
			names = append(names, screenNames[i])
		}
	}
	return strings.Join(names, ", ")
}
