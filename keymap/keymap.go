// Package keymap holds each key binding once. Dispatch, the footer, the help
// screen and the key reference all derive from it.
package keymap

import (
	"slices"
	"strings"
)

// Action is what a key asks for.
type Action string

// The actions. None is a key that is not bound.
const (
	None         Action = ""
	Up           Action = "up"
	Down         Action = "down"
	Top          Action = "top"
	Bottom       Action = "bottom"
	PageUp       Action = "page-up"
	PageDown     Action = "page-down"
	HalfPageUp   Action = "half-page-up"
	HalfPageDown Action = "half-page-down"
	Open         Action = "open"
	Back         Action = "back"
	NextPane     Action = "next-pane"
	PreviousPane Action = "previous-pane"
	Filter       Action = "filter"
	Sort         Action = "sort"
	Project      Action = "project"
	Sources      Action = "sources"
	Mark         Action = "mark"
	MarkRange    Action = "mark-range"
	MarkAll      Action = "mark-all"
	Unmark       Action = "unmark"
	Rerun        Action = "rerun"
	Cancel       Action = "cancel"
	Schedule     Action = "schedule"
	Revive       Action = "revive"
	Retrigger    Action = "retrigger"
	Priority     Action = "priority"
	More         Action = "more"
	Less         Action = "less"
	Seal         Action = "seal"
	Route        Action = "route"
	Note         Action = "note"
	ShowJournal  Action = "journal"
	ShowAccess   Action = "access"
	Ask          Action = "ask"
	Pin          Action = "pin"
	Forget       Action = "forget"
	Superseded   Action = "superseded"
	LoadMore     Action = "load-more"
	ShowUsage    Action = "usage"
	Range        Action = "range"
	Why          Action = "why"
	Watch        Action = "watch"
	ShowLog      Action = "log"
	Fix          Action = "fix"
	Sample       Action = "sample"
	HandOff      Action = "hand-off"
	Search       Action = "search"
	NextMatch    Action = "next-match"
	EarlierMatch Action = "earlier-match"
	NextError    Action = "next-error"
	EarlierError Action = "earlier-error"
	NextRun      Action = "next-run"
	EarlierRun   Action = "earlier-run"
	Left         Action = "left"
	Right        Action = "right"
	Wrap         Action = "wrap"
	Times        Action = "times"
	Follow       Action = "follow"
	Save         Action = "save"
	Pager        Action = "pager"
	Resume       Action = "resume"
	Abandon      Action = "abandon"
	Confirm      Action = "confirm"
	Guards       Action = "guards"
	Stop         Action = "stop"
	Retry        Action = "retry"
	Operation    Action = "operation"
	GoTo         Action = "go-to"
	Switch       Action = "switch"
	Refresh      Action = "refresh"
	Browse       Action = "browse"
	Copy         Action = "copy"
	Help         Action = "help"
	Suspend      Action = "suspend"
	Quit         Action = "quit"
)

// Section groups bindings in help.
type Section string

// The sections.
const (
	acting   Section = "Act"
	reading  Section = "Read"
	choosing Section = "Choose"
	moving   Section = "Move"
	general  Section = "General"
	typing   Section = "While typing"
)

// Binding ties keys to an action on some screens.
type Binding struct {
	// Keys has at least one key. Hints name the first.
	Keys    []string
	Action  Action
	Section Section
	// Label is for the footer, and Meaning for help.
	Label, Meaning string
	Screens        Screen
}

// Map is all bindings, in the order in which help lists them.
type Map []Binding

// Default returns the standard bindings.
func Default() Map {
	var m Map
	section := acting
	bind := func(action Action, screens Screen, keys, label, meaning string) {
		m = append(m, Binding{strings.Fields(keys), action, section, label, meaning, screens})
	}
	bind(Rerun, browsing|Causes|Log, "r", "rerun", "preview a rerun of the marked, or else the current")
	bind(Cancel, browsing|Causes, "c", "cancel", "preview a cancel")
	bind(Schedule, browsing|Causes, "s", "schedule", "preview scheduling")
	bind(Revive, browsing, "R", "revive", "preview a rerun that brings back cancelled tasks too")
	bind(Retrigger, browsing|Causes, "t", "retrigger", "preview making copies under new ids")
	bind(Priority, browsing, "P", "priority", "preview a change of priority")
	bind(Superseded, Groups, "X", "cancel superseded", "preview a cancel of the superseded groups in the list")
	bind(Confirm, Preview, "y", "confirm", "confirm the preview")
	bind(Guards, Preview, "f", "guards", "list the guards that apply, to lift them")
	bind(Retrigger, Preview, "t", "retrigger", "preview copies of the tasks that are too late to rerun")
	bind(More, Preview, "+ =", "more", "more copies, or a higher priority")
	bind(Less, Preview, "-", "less", "fewer copies, or a lower priority")
	bind(Seal, Preview, "S", "seal", "seal the groups for good before cancelling, or not")
	bind(Route, Preview, "H", "route", "go through the group's hook, or call the queue directly")
	bind(Note, Preview, "n", "note", "write a note for the journal")
	bind(Ask, Preview, "A", "ask for access", "ask for access: the narrowest grant that would allow it")
	bind(Stop, Progress, "x", "stop", "send nothing more")
	bind(Retry, Progress, "r", "retry", "preview again what failed, or what is left")
	bind(Resume, Journal, "r", "resume", "preview what is left of an unfinished action")
	bind(Abandon, Journal, "x", "abandon", "give up an unfinished action")
	bind(ShowJournal, browsing|Progress, "J", "journal", "show the journal")
	bind(Operation, browsing, "b", "progress", "bring back the progress of an action")

	section = reading
	bind(NextError, Log, "e", "error", "go to the next error")
	bind(EarlierError, Log, "E", "previous error", "go to the previous error")
	bind(Search, Log, "/", "search", "search; case counts if the text has capitals")
	bind(NextMatch, Log, "n", "next", "go to the next match")
	bind(EarlierMatch, Log, "N", "previous", "go to the previous match")
	bind(Follow, Log, "F", "follow", "stay at the end of a live log, or stop that")
	bind(Wrap, Log, "w", "wrap", "wrap long lines, or stop that")
	bind(Times, Log, "T", "times", "show or hide the time before each line")
	bind(EarlierRun, Log, "[", "earlier run", "show the run before")
	bind(NextRun, Log, "]", "later run", "show the run after")
	bind(Save, Log, "d", "save", "save the log as a file")
	bind(Save, Task, "d", "download", "download the current artifact")
	bind(Pager, Log, "|", "pager", "open the log in $PAGER")

	section = choosing
	bind(Project, lists, "p", "project", "pick a project")
	bind(Filter, lists, "/", "filter", "filter the list")
	bind(Filter, Access, "/", "search", "search the held scopes")
	bind(NextPane, Groups, "tab", "view", "show all groups, mine, the live or the failed")
	bind(PreviousPane, Groups, "shift+tab", "previous view", "the same, backwards")
	bind(Range, Usage, "T", "time range", "change the range of time")
	bind(LoadMore, Groups, "M", "load more", "search with three times the budget")
	bind(Pin, Groups, "*", "pin", "keep at the top of the list, or stop that")
	bind(Forget, Groups, "D", "forget", "leave out of the list, until it is opened by id or link")
	bind(Sort, lists, "S", "sort", "change the order")
	bind(Mark, lists|Menu, "space", "mark", "mark or unmark")
	bind(MarkRange, lists, "v ctrl+space", "range", "mark from the last mark to here")
	bind(MarkAll, lists, "ctrl+a", "all", "mark all that match")
	bind(Unmark, lists, `ctrl+\`, "unmark", "clear the marks")

	section = moving
	bind(Down, notTyping, "j down", "down", "down")
	bind(Up, notTyping, "k up", "up", "up")
	bind(Top, notTyping, "g home", "first", "first row")
	bind(Bottom, notTyping, "G end", "last", "last row")
	bind(PageDown, notTyping, "pgdown ctrl+f", "page", "a page down")
	bind(PageUp, notTyping, "pgup ctrl+b", "page up", "a page up")
	bind(HalfPageDown, notTyping, "ctrl+d", "half page", "half a page down")
	bind(HalfPageUp, notTyping, "ctrl+u", "half page up", "half a page up")
	bind(Left, Log, "h left", "left", "scroll left")
	bind(Right, Log, "l right", "right", "scroll right")
	bind(Open, browsing|Causes|Progress|Journal|Menu, "enter", "open", "open")
	bind(Back, notTyping|Dialog, "esc", "back", "close a dialog, clear the filter, or go back")
	bind(NextPane, Task|Preview|Usage|Causes|Access, "tab right", "next", "next pane")
	bind(PreviousPane, Task|Preview|Usage|Causes|Access, "shift+tab left", "previous", "previous pane")

	section = general
	bind(GoTo, browsing, ":", "go to", "open an id, a link, an index path or a known group")
	bind(Refresh, browsing|Journal|Log|Access, "ctrl+r", "refresh", "read again now")
	bind(Browse, browsing|Causes|Log|Progress, "o", "browser", "open in the browser")
	bind(Copy, browsing|Preview|Progress|Journal, "Y", "copy", "copy the ids; in a preview, the missing scopes")
	bind(Why, browsing, "w", "why", "say why it is red")
	bind(ShowLog, Tasks|Task|Causes|Progress, "l", "log", "open the log")
	bind(Watch, lists|Causes|Progress, "W", "watch", "follow to the end and ring, or stop that")
	bind(Fix, Causes, "f", "fix", "preview the action that would help")
	bind(Sample, Causes, "m", "sample", "preview a rerun of a few that fail alike")
	bind(HandOff, Causes, "Y", "copy hand-off", "copy the causes and what was done, as Markdown")
	bind(ShowUsage, lists, "u", "usage", "add up the worker time of the marked groups, or all listed")
	bind(ShowAccess, browsing, "a", "access", "show what you may do in each project, and the scopes you hold")
	bind(Sources, Groups, "i", "sources", "show how each source of groups answered")
	bind(Switch, browsing|Causes|Log|Access|Journal|Usage, "L", "sign in", "sign in, or switch deployment")
	bind(Help, notTyping, "?", "help", "help for this screen")
	bind(Suspend, notTyping|Dialog, "ctrl+z", "suspend", "suspend")
	bind(Quit, notTyping|Dialog, "q ctrl+c", "quit", "quit")

	section = typing
	bind(Open, Field, "enter", "accept", "accept")
	bind(Back, Field, "esc", "back", "leave the field")
	bind(NextPane, Field, "tab", "complete", "complete")
	bind(Up, Field, "up ctrl+p", "previous", "previous choice, or earlier entry")
	bind(Down, Field, "down ctrl+n", "next", "next choice, or later entry")
	bind(Suspend, Field, "ctrl+z", "suspend", "suspend")
	bind(Quit, Field, "ctrl+c", "quit", "quit")
	return m
}

// Lookup returns what a key does on a screen. The key has Bubble Tea's name.
func (m Map) Lookup(screen Screen, pressed string) Action {
	pressed = nameOf(pressed)
	for _, b := range m {
		if b.Screens&screen != 0 && slices.Contains(b.Keys, pressed) {
			return b.Action
		}
	}
	return None
}

// On returns the bindings of one screen.
func (m Map) On(screen Screen) Map {
	return slices.DeleteFunc(slices.Clone(m), func(b Binding) bool { return b.Screens&screen == 0 })
}

// Hint returns the first key of an action on a screen and its label, or nothing if it does not apply there.
func (m Map) Hint(screen Screen, action Action) (key, label string) {
	for _, b := range m {
		if b.Screens&screen != 0 && b.Action == action {
			return b.Keys[0], b.Label
		}
	}
	return "", ""
}
