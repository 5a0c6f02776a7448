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

	ShowHistory       Action = "history"
	ShowEvidence      Action = "evidence"
	ChooseBase        Action = "base"
	OpenPush          Action = "open-push"
	RerunIntermittent Action = "rerun-intermittent"
	TypeNumber        Action = "number"
	ShowActions       Action = "actions"
	ShowPreview       Action = "preview"
	Edit              Action = "edit"
	Create            Action = "create"
	Shell             Action = "shell"
	ShowTasks         Action = "tasks"
	ShowPools         Action = "pools"
	ShowTimeline      Action = "timeline"
	SearchLogs        Action = "search-logs"
	NextFailure       Action = "next-failure"
	EarlierFailure    Action = "earlier-failure"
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

// Binding ties keys to an action in some modes.
type Binding struct {
	// Keys has at least one key. Hints name the first.
	Keys    []string
	Action  Action
	Section Section
	// Label is for the footer, and Meaning for help.
	Label, Meaning string
	// Screens is the binding's modes as a set of bits. It lacks any mode that has no Screen.
	Screens Screen
	modes   modes
	// givesWay is true for a binding that the first release did not have. It gives up a key that the user has chosen for another action.
	givesWay bool
}

// Map is all bindings, in the order in which help lists them.
type Map []Binding

// Default returns the standard bindings.
func Default() Map {
	var m Map
	lists := modes{GroupsMode, TasksMode}
	browsing := lists.and(TaskMode)
	section := acting
	bind := func(action Action, in modes, keys, label, meaning string) {
		m = append(m, Binding{strings.Fields(keys), action, section, label, meaning, in.screens(), in, false})
	}
	bindNew := func(action Action, in modes, keys, label, meaning string) {
		bind(action, in, keys, label, meaning)
		m[len(m)-1].givesWay = true
	}
	bind(Rerun, browsing.and(WhyMode, LogMode), "r", "rerun", "preview a rerun of the marked, or else the current")
	bindNew(RerunIntermittent, modes{TasksMode, WhyMode}, "I", "rerun intermittents", "preview a rerun of just the intermittent and infrastructure failures")
	bind(Cancel, browsing.and(WhyMode), "c", "cancel", "preview a cancel")
	bind(Schedule, browsing.and(WhyMode), "s", "schedule", "preview scheduling")
	bind(Revive, browsing, "R", "revive", "preview a rerun that brings back cancelled tasks too")
	bind(Retrigger, browsing.and(WhyMode), "t", "retrigger", "preview making copies under new ids")
	bind(Priority, browsing, "P", "priority", "preview a change of priority")
	bindNew(ShowActions, browsing.and(WhyMode), ".", "actions", "list the project's own actions, such as add-new-jobs and backfill")
	bindNew(Edit, modes{TasksMode, TaskMode, WhyMode}, "ctrl+e", "edit", "edit the definition in $EDITOR, and preview running that copy")
	bindNew(Edit, modes{FormMode, DraftMode}, "ctrl+e", "edit", "edit as YAML in $EDITOR")
	bindNew(ShowPreview, modes{FormMode, DraftMode}, "tab", "preview", "go on to the preview")
	bindNew(Create, browsing, "C", "create", "preview a task from a definition in a file")
	bindNew(Shell, modes{TasksMode, TaskMode, WhyMode}, "!", "shell", "open a shell in the task, or in an interactive copy of it")
	bindNew(Rerun, modes{PoolMode}, "r", "rerun", "preview a rerun of the tasks that failed on the worker")
	bindNew(Cancel, modes{PoolMode}, "c", "cancel", "preview a cancel of the project's pending tasks")
	bindNew(Priority, modes{PoolMode}, "P", "priority", "preview a change of their priority")
	bind(Superseded, modes{GroupsMode}, "X", "cancel superseded", "preview a cancel of the superseded groups in the list")
	bind(Confirm, modes{PreviewMode}, "y", "confirm", "confirm the preview")
	bind(Guards, modes{PreviewMode}, "f", "guards", "list the guards that apply, to lift them")
	bind(Retrigger, modes{PreviewMode}, "t", "retrigger", "preview copies of the tasks that are too late to rerun")
	bind(More, modes{PreviewMode}, "+ =", "more", "more copies, or a higher priority")
	bind(Less, modes{PreviewMode}, "-", "less", "fewer copies, or a lower priority")
	bindNew(TypeNumber, modes{PreviewMode}, "#", "how many", "type the number of copies")
	bind(Seal, modes{PreviewMode}, "S", "seal", "seal the groups for good before cancelling, or not")
	bind(Route, modes{PreviewMode}, "H", "route", "go through the group's hook, or call the queue directly")
	bind(Note, modes{PreviewMode}, "n", "note", "write a note for the journal")
	bind(Ask, modes{PreviewMode}, "A", "ask for access", "ask for access: the narrowest grant that would allow it")
	bind(Stop, modes{ProgressMode}, "x", "stop", "send nothing more")
	bind(Retry, modes{ProgressMode}, "r", "retry", "preview again what failed, or what is left")
	bind(Resume, modes{JournalMode}, "r", "resume", "preview what is left of an unfinished action")
	bind(Abandon, modes{JournalMode}, "x", "abandon", "give up an unfinished action")
	bind(ShowJournal, browsing.and(ProgressMode), "J", "journal", "show the journal")
	bind(Operation, browsing, "b", "progress", "bring back the progress of an action")

	section = reading
	bind(NextError, modes{LogMode}, "e", "error", "go to the next error")
	bind(EarlierError, modes{LogMode}, "E", "previous error", "go to the previous error")
	bind(Search, modes{LogMode}, "/", "search", "search; case counts if the text has capitals")
	bind(NextMatch, modes{LogMode}, "n", "next", "go to the next match")
	bind(EarlierMatch, modes{LogMode}, "N", "previous", "go to the previous match")
	bindNew(Search, modes{TaskMode}, "/", "search", "search the definition")
	bindNew(NextMatch, modes{TaskMode}, "n", "next", "go to the next match")
	bindNew(EarlierMatch, modes{TaskMode}, "N", "previous", "go to the previous match")
	bindNew(SearchLogs, lists.and(WhyMode), "ctrl+g", "search logs", "search the logs of the marked, or else all listed")
	bindNew(NextFailure, modes{LogMode}, "}", "next failure", "open the log of the next failed task")
	bindNew(EarlierFailure, modes{LogMode}, "{", "previous failure", "open the log of the failed task before")
	bind(Follow, modes{LogMode}, "F", "follow", "stay at the end of a live log, or stop that")
	bind(Wrap, modes{LogMode}, "w", "wrap", "wrap long lines, or stop that")
	bind(Times, modes{LogMode}, "T", "times", "show or hide the time before each line")
	bind(EarlierRun, modes{LogMode}, "[", "earlier run", "show the run before")
	bind(NextRun, modes{LogMode}, "]", "later run", "show the run after")
	bind(Save, modes{LogMode}, "d", "save", "save the log as a file")
	bind(Save, modes{TaskMode}, "d", "download", "download the current artifact")
	bind(Pager, modes{LogMode}, "|", "pager", "open the log in $PAGER")

	section = choosing
	bind(Project, lists, "p", "project", "pick a project")
	bind(Filter, lists.and(IndexMode, HistoryMode, PickerMode), "/", "filter", "filter the list")
	bindNew(Filter, modes{WhyMode}, "/", "filter", "filter the list")
	bind(Filter, modes{AccessMode}, "/", "search", "search the held scopes")
	bind(NextPane, modes{GroupsMode}, "tab", "view", "show all groups, mine, the live or the failed")
	bind(PreviousPane, modes{GroupsMode}, "shift+tab", "previous view", "the same, backwards")
	bindNew(NextPane, modes{HistoryMode}, "tab", "compare", "compare this push with the one before, or show all pushes")
	bindNew(ChooseBase, modes{WhyMode, HistoryMode}, "B", "base", "name the push to compare with")
	bind(Range, modes{UsageMode}, "T", "time range", "change the range of time")
	bind(LoadMore, modes{GroupsMode}, "M", "load more", "search with three times the budget")
	bind(Pin, modes{GroupsMode}, "*", "pin", "keep at the top of the list, or stop that")
	bind(Forget, modes{GroupsMode}, "D", "forget", "leave out of the list, until it is opened by id or link")
	bind(Sort, lists, "S", "sort", "change the order")
	bind(Mark, lists.and(MenuMode, PickerMode), "space", "mark", "mark or unmark")
	bind(MarkRange, lists.and(PickerMode), "v ctrl+space", "range", "mark from the last mark to here")
	bind(MarkAll, lists.and(PickerMode), "ctrl+a", "all", "mark all that match")
	bind(Unmark, lists.and(PickerMode), `ctrl+\`, "unmark", "clear the marks")
	marking := modes{WhyMode, PoolMode}
	bindNew(Mark, marking, "space", "mark", "mark or unmark")
	bindNew(MarkRange, marking, "v ctrl+space", "range", "mark from the last mark to here")
	bindNew(MarkAll, marking, "ctrl+a", "all", "mark all that match")
	bindNew(Unmark, marking, `ctrl+\`, "unmark", "clear the marks")

	section = moving
	bind(Down, modes{everyScreen}, "j down", "down", "down")
	bind(Up, modes{everyScreen}, "k up", "up", "up")
	bind(Top, modes{everyScreen}, "g home", "first", "first row")
	bind(Bottom, modes{everyScreen}, "G end", "last", "last row")
	bind(PageDown, modes{everyScreen}, "pgdown ctrl+f", "page", "a page down")
	bind(PageUp, modes{everyScreen}, "pgup ctrl+b", "page up", "a page up")
	bind(HalfPageDown, modes{everyScreen}, "ctrl+d", "half page", "half a page down")
	bind(HalfPageUp, modes{everyScreen}, "ctrl+u", "half page up", "half a page up")
	bind(Left, modes{LogMode}, "h left", "left", "scroll left")
	bind(Right, modes{LogMode}, "l right", "right", "scroll right")
	bindNew(Left, modes{HistoryMode}, "left h", "newer", "a newer push")
	bindNew(Right, modes{HistoryMode}, "right l", "older", "an older push")
	bind(Open, browsing.and(ProgressMode, JournalMode, WhyMode, IndexMode, HistoryMode, MenuMode, FormMode, PickerMode, PoolsMode, PoolMode, MatchesMode, TimelineMode), "enter", "open", "open")
	bindNew(Open, modes{UsageMode}, "enter", "open", "open")
	bindNew(OpenPush, modes{HistoryMode}, "O", "tasks", "list the tasks of the push under the cursor")
	bindNew(ShowTasks, modes{GroupsMode}, "O", "all tasks", "list the tasks of the marked groups, or of all listed")
	bindNew(ShowTasks, modes{WhyMode}, "O", "patterns", "list the tasks that fail alike")
	bindNew(ShowTasks, modes{PoolsMode, PoolMode, MatchesMode}, "O", "tasks", "list the tasks of the pool, or those that have a match")
	bind(Back, modes{everyScreen, DialogMode}, "esc", "back", "close a dialog, clear the filter, or go back")
	bind(NextPane, modes{TaskMode, PreviewMode, UsageMode, WhyMode, AccessMode, PoolMode, TimelineMode}, "tab right", "next", "next pane")
	bind(PreviousPane, modes{TaskMode, PreviewMode, UsageMode, WhyMode, AccessMode, PoolMode, TimelineMode}, "shift+tab left", "previous", "previous pane")

	section = general
	bind(GoTo, browsing.and(IndexMode), ":", "go to", "open an id, a link, an index path, a branch or a known group")
	bind(Refresh, browsing.and(JournalMode, LogMode, AccessMode, IndexMode, HistoryMode, PoolsMode, PoolMode), "ctrl+r", "refresh", "read again now")
	bind(Browse, browsing.and(ProgressMode, WhyMode, LogMode, IndexMode, HistoryMode, PoolsMode, PoolMode), "o", "browser", "open in the browser")
	bind(Copy, browsing.and(PreviewMode, ProgressMode, JournalMode, IndexMode), "Y", "copy", "copy the ids; in a preview, the missing scopes")
	bind(Why, browsing, "w", "why", "say why it is red")
	bindNew(ShowHistory, modes{TasksMode, TaskMode, WhyMode}, "H", "history", "show how the tasks fared on earlier pushes")
	bindNew(ShowEvidence, modes{WhyMode}, "e", "evidence", "open the log of the run that the verdict rests on")
	bind(ShowLog, modes{TasksMode, TaskMode, ProgressMode, WhyMode}, "l", "log", "open the log")
	bind(Watch, lists.and(ProgressMode, WhyMode), "W", "watch", "follow to the end and ring, or stop that")
	bind(Fix, modes{WhyMode}, "f", "fix", "preview the action that would help")
	bind(Sample, modes{WhyMode}, "m", "sample", "preview a rerun of a few that fail alike")
	bind(HandOff, modes{WhyMode}, "Y", "copy hand-off", "copy the causes and what was done, as Markdown")
	bind(ShowUsage, lists, "u", "usage", "add up the worker time of the marked groups, or all listed")
	bindNew(ShowPools, browsing.and(WhyMode, TimelineMode), "@", "pools", "show the worker pools, and how their workers fare")
	bindNew(ShowTimeline, lists.and(WhyMode), "~", "timeline", "draw the tasks over time, with the critical path")
	bind(ShowAccess, browsing, "a", "access", "show what you may do in each project, and the scopes you hold")
	bind(Sources, modes{GroupsMode}, "i", "sources", "show how each source of groups answered")
	bind(Switch, browsing.and(JournalMode, UsageMode, WhyMode, LogMode, AccessMode, IndexMode, HistoryMode, ShellMode, PoolsMode, PoolMode, MatchesMode, TimelineMode), "L", "sign in", "sign in, or switch deployment")
	bindNew(Switch, modes{PreviewMode}, "L", "sign in", "sign in again, and also ask for the missing scopes")
	bind(Help, modes{everyScreen}, "?", "help", "help for this screen")
	bind(Suspend, modes{everyScreen, DialogMode}, "ctrl+z", "suspend", "suspend")
	bind(Quit, modes{everyScreen, DialogMode}, "q ctrl+c", "quit", "quit")

	section = typing
	bind(Open, modes{FieldMode}, "enter", "accept", "accept")
	bind(Back, modes{FieldMode}, "esc", "back", "leave the field")
	bind(NextPane, modes{FieldMode}, "tab", "complete", "complete")
	bind(Up, modes{FieldMode}, "up ctrl+p", "previous", "previous choice, or earlier entry")
	bind(Down, modes{FieldMode}, "down ctrl+n", "next", "next choice, or later entry")
	bind(Suspend, modes{FieldMode}, "ctrl+z", "suspend", "suspend")
	bind(Quit, modes{FieldMode}, "ctrl+c", "quit", "quit")
	return m
}

// In returns the bindings of a mode.
func (m Map) In(mode Mode) Map {
	return slices.DeleteFunc(slices.Clone(m), func(b Binding) bool { return !b.appliesIn(mode) })
}

// LookupIn returns what a key does in a mode. The key has Bubble Tea's name.
func (m Map) LookupIn(mode Mode, pressed string) Action {
	key := nameOf(pressed)
	return m.find(func(b Binding) bool { return slices.Contains(b.Keys, key) && b.appliesIn(mode) }).Action
}

// HintIn returns the first key of an action in a mode and its label, or nothing if it does not apply there.
func (m Map) HintIn(mode Mode, action Action) (key, label string) {
	b := m.find(func(b Binding) bool { return b.Action == action && b.appliesIn(mode) })
	return b.Keys[0], b.Label
}

// find returns the first binding that is wanted. If there is none, it returns a binding of the empty key to None.
func (m Map) find(wanted func(Binding) bool) Binding {
	if i := slices.IndexFunc(m, wanted); i >= 0 {
		return m[i]
	}
	return Binding{Keys: []string{""}, Action: None}
}
