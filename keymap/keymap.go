// Package keymap holds each key binding once. Dispatch, the footer, the help screen and the key reference all derive from it.
//
// Settings that were valid in the first release must stay valid. So a default key that was added later gives way: it is
// dropped if the user has chosen that key for another action.
package keymap

import "slices"

// Action is what a key asks for.
type Action string

// The actions. None is the action of a key that is not bound. The bindings in defaults.go say what each of the others does.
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
	Sources      Action = "sources" // show where groups were looked for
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
	More         Action = "more" // in a preview: more copies, or a higher priority
	Less         Action = "less" // in a preview: fewer copies, or a lower priority
	Seal         Action = "seal"
	Route        Action = "route" // switch between sending a change through the project's hook and straight to the queue
	Note         Action = "note"
	ShowJournal  Action = "journal"
	ShowAccess   Action = "access"
	Ask          Action = "ask" // copy a request for the missing scopes
	Pin          Action = "pin"
	Forget       Action = "forget"
	Superseded   Action = "superseded" // cancel the groups that a later push has replaced
	LoadMore     Action = "load-more"
	ShowUsage    Action = "usage"
	Range        Action = "range" // choose the time range of the usage screen
	Why          Action = "why"
	Watch        Action = "watch"
	ShowLog      Action = "log"
	Fix          Action = "fix"      // do what is advised for a failure
	Sample       Action = "sample"   // rerun a few of many tasks that fail alike
	HandOff      Action = "hand-off" // show and copy a summary of the failures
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
	Operation    Action = "operation" // show the progress of the user's latest change
	GoTo         Action = "go-to"
	Switch       Action = "switch" // sign in, or switch deployment or profile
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
	FindSameError     Action = "same-error"
	SharedErrors      Action = "shared-errors"
	NextFailure       Action = "next-failure"
	EarlierFailure    Action = "earlier-failure"
)

// Section groups bindings in help.
type Section string

// The sections.
const (
	acting    Section = "Act"
	exploring Section = "Find out"
	reading   Section = "Read"
	choosing  Section = "Choose"
	general   Section = "General"
	moving    Section = "Move"
	typing    Section = "While typing"
)

// Binding ties keys to an action in some modes.
type Binding struct {
	// Keys has at least one key. Hints name the first.
	Keys    []string
	Action  Action
	Section Section
	// Label is for the footer. Help lists the binding by its Title, and explains it with its Meaning.
	Label, Title, Meaning string
	// Screens has the binding's modes as bits, the form that the first release exported. Newer modes have no bit, and are only in modes.
	Screens Screen
	modes   modes
	// givesWay is true for a binding added after the first release. It loses any key that the user has chosen for another action.
	givesWay bool
	// addedKey is a key that was added to an older binding after the first release. Of that binding's keys, only this one gives way.
	addedKey string
}

// Map is all bindings, in the order in which help lists them.
type Map []Binding

// In returns the bindings of a mode.
func (m Map) In(mode Mode) Map {
	return slices.DeleteFunc(slices.Clone(m), func(b Binding) bool { return !b.appliesIn(mode) })
}

// LookupIn returns what a key does in a mode. pressed is Bubble Tea's name for the key.
func (m Map) LookupIn(mode Mode, pressed string) Action {
	key := nameOf(pressed)
	return m.find(func(b Binding) bool { return slices.Contains(b.Keys, key) && b.appliesIn(mode) }).Action
}

// HintIn returns an action's first key and its label in a mode. Both are empty if the action has no binding there.
func (m Map) HintIn(mode Mode, action Action) (key, label string) {
	b := m.find(func(b Binding) bool { return b.Action == action && b.appliesIn(mode) })
	return b.Keys[0], b.Label
}

// find returns the first binding that is wanted. If there is none, it returns a placeholder with the key "" and the action None.
func (m Map) find(wanted func(Binding) bool) Binding {
	if i := slices.IndexFunc(m, wanted); i >= 0 {
		return m[i]
	}
	return Binding{Keys: []string{""}, Action: None}
}
