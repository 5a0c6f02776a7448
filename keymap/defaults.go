package keymap

import "strings"

// Default returns the standard bindings.
func Default() Map {
	var d defaults
	d.bindActing()
	d.bindExploring()
	d.bindReading()
	d.bindChoosing()
	d.bindGeneral()
	d.bindMoving()
	d.bindTyping()
	return d.bindings
}

// defaults collects the standard bindings, one section after another.
type defaults struct {
	bindings Map
	section  Section
}

// bind adds a binding that the first release had. keys are separated by blanks. The returned pointer is valid only until the next binding is added.
func (d *defaults) bind(action Action, in modes, keys, label, title, meaning string) *Binding {
	d.bindings = append(d.bindings, Binding{
		Keys: strings.Fields(keys), Action: action, Section: d.section, Label: label, Title: title, Meaning: meaning, Screens: in.screens(), modes: in,
	})
	return &d.bindings[len(d.bindings)-1]
}

// bindNew adds a binding that the first release did not have.
func (d *defaults) bindNew(action Action, in modes, keys, label, title, meaning string) {
	d.bind(action, in, keys, label, title, meaning).givesWay = true
}

// prefer adds a key to a binding of the first release. Hints show the new key, since the original means something else on another screen.
func (b *Binding) prefer(key string) {
	b.Keys = append([]string{key}, b.Keys...)
	b.addedKey = key
}

// also adds a key to a binding of the first release. Hints go on showing the original key.
func (b *Binding) also(key string) {
	b.Keys = append(b.Keys, key)
	b.addedKey = key
}

var (
	lists    = modes{GroupsMode, TasksMode}
	browsing = lists.and(TaskMode)
	// onTasks are the screens that show one task, or have one under the cursor.
	onTasks = modes{TasksMode, TaskMode, WhyMode}
)

func (d *defaults) bindActing() {
	d.section = acting
	d.bind(Rerun, browsing.and(WhyMode, LogMode), "r", "rerun", "Rerun", "run again what failed, with the same id")
	d.bindNew(RerunIntermittent, modes{TasksMode, WhyMode}, "I", "rerun intermittents", "Rerun intermittents", "only flaky and infrastructure failures")
	d.bind(Cancel, browsing.and(WhyMode), "c", "cancel", "Cancel", "stop what is left; can also seal a group")
	d.bind(Schedule, browsing.and(WhyMode), "s", "schedule", "Schedule", "start an unscheduled task now")
	d.bind(Revive, browsing, "R", "rerun cancelled", "Rerun cancelled tasks", "revive them, along with the failed ones")
	d.bindNew(Revive, modes{WhyMode}, "R", "rerun cancelled", "Rerun cancelled tasks", "those of this group, in order")
	d.bind(Retrigger, browsing.and(WhyMode), "t", "retrigger", "Retrigger", "run a copy under a new id, or several")
	d.bindNew(Retrigger, modes{LogMode}, "t", "retrigger", "Retrigger", "run a copy under a new id, or several")
	d.bind(Fix, modes{WhyMode}, "f", "next step", "Take the next step", "do what is advised for this failure")
	d.bind(Sample, modes{WhyMode}, "m", "rerun a few", "Rerun a few", "a sample of many tasks that fail alike")
	d.bind(Priority, browsing, "P", "priority", "Change priority", "move tasks up or down the queue")
	d.bindNew(Priority, modes{WhyMode}, "P", "priority", "Change priority", "move tasks up or down the queue")
	d.bind(Superseded, modes{GroupsMode}, "X", "cancel superseded", "Cancel superseded", "groups that a later push has replaced")
	d.bindNew(ShowActions, browsing.and(WhyMode), ".", "actions", "Project's actions", "backfill, add new jobs and the like")
	d.bindNew(Edit, onTasks, "ctrl+e", "edit", "Edit and run a copy", "change the definition in your editor")
	d.bindNew(ShowPreview, modes{FormMode, DraftMode}, "tab", "preview", "Preview", "see what would happen")
	d.bindNew(Edit, modes{FormMode, DraftMode}, "ctrl+e", "edit", "Edit", "change it as YAML in your editor")
	d.bindNew(Create, browsing, "C", "create", "Create a task", "from a definition in a file")
	d.bindNew(Shell, onTasks, "!", "shell", "Open a shell", "in the task, or in an interactive copy")
	d.bindNew(Rerun, modes{PoolMode}, "r", "rerun", "Rerun", "the tasks that failed on this worker")
	d.bindNew(Cancel, modes{PoolMode}, "c", "cancel", "Cancel", "the project's pending tasks in this pool")
	d.bindNew(Priority, modes{PoolMode}, "P", "priority", "Change priority", "of the project's pending tasks in this pool")

	preview := modes{PreviewMode}
	d.bind(Guards, preview, "f", "include skipped", "Include skipped tasks", "choose which safety guards to lift").prefer("U")
	d.bind(Retrigger, preview, "t", "retrigger", "Retrigger instead", "run copies of what is too late to rerun")
	d.bind(More, preview, "+ =", "more", "More", "more copies, or a higher priority")
	d.bind(Less, preview, "-", "less", "Less", "fewer copies, or a lower priority")
	d.bindNew(TypeNumber, preview, "#", "how many", "How many", "type the number of copies")
	d.bind(Seal, preview, "S", "seal", "Seal, or do not", "a sealed group never takes another task").prefer("Z")
	d.bind(Route, preview, "H", "hook or queue", "Use hook or queue", "via the project's hook, or directly").prefer("V")
	d.bind(Note, preview, "n", "note", "Write a note", "say why, for the journal")
	d.bind(Ask, preview, "A", "ask for access", "Ask for access", "copy a request for the missing scopes")
	d.bind(Confirm, preview, "y", "confirm", "Confirm", "send what the preview shows")

	d.bind(Stop, modes{ProgressMode}, "x", "stop", "Stop", "send nothing more")
	d.bind(Retry, modes{ProgressMode}, "r", "retry", "Retry", "try again what failed, or what is left")
	d.bind(Resume, modes{JournalMode}, "r", "resume", "Resume", "go on with an unfinished action")
	d.bind(Abandon, modes{JournalMode}, "x", "abandon", "Abandon", "give up an unfinished action")
}

func (d *defaults) bindExploring() {
	d.section = exploring
	d.bind(Why, browsing, "w", "why", "Why did it fail?", "causes, next steps, a summary to copy")
	d.bind(ShowLog, onTasks.and(ProgressMode), "l", "log", "Log", "read the task's log")
	d.bindNew(ShowEvidence, modes{WhyMode}, "K", "evidence", "Evidence", "the log of the run it was compared with")
	d.bindNew(ShowHistory, onTasks, "H", "history", "History", "results on earlier pushes")
	d.bindNew(SearchLogs, lists.and(WhyMode), "ctrl+g", "search logs", "Search logs", "of the marked rows, or else of all")
	d.bindNew(FindSameError, modes{TasksMode, WhyMode, PatternsMode}, "&", "same error elsewhere", "Same error elsewhere", "the tasks in other groups that have it")
	d.bindNew(SharedErrors, modes{GroupsMode}, "%", "shared errors", "Errors that groups share", "in marked groups or all, with a summary")
	d.bind(Watch, lists.and(ProgressMode, WhyMode), "W", "watch", "Watch, or stop watching", "ring when nothing more can run by itself")
	d.bindNew(ShowTasks, modes{GroupsMode}, "O", "all tasks", "List tasks", "of the marked groups, or else of all")
	d.bindNew(ShowTasks, modes{WhyMode}, "O", "similar failures", "List similar failures", "with the same error, worker or pool")
	d.bindNew(ShowTasks, modes{PoolsMode, PoolMode}, "O", "tasks", "List tasks", "those that wait or ran in the pool")
	d.bindNew(ShowTasks, modes{MatchesMode}, "O", "tasks", "List tasks", "those whose log has a match")
	d.bindNew(OpenPush, modes{HistoryMode}, "O", "tasks", "List tasks", "those of the push under the cursor")
	d.bindNew(ShowPools, browsing.and(WhyMode, TimelineMode, PatternsMode), "@", "pools", "Worker pools", "backlogs, and workers that keep failing")
	d.bindNew(ShowTimeline, lists.and(WhyMode), "~", "timeline", "Timeline", "what took so long: the critical path")
	d.bind(ShowUsage, lists, "u", "usage", "Worker time and cost", "usage of the marked groups, or of all")
	d.bind(ShowAccess, browsing, "a", "access", "My access", "your scopes, and what they permit")
	d.bind(ShowJournal, browsing.and(ProgressMode), "J", "journal", "Journal", "every change that you have made")
	d.bindNew(ShowJournal, modes{WhyMode, LogMode, HistoryMode, UsageMode, AccessMode, IndexMode, PoolsMode, PoolMode, MatchesMode, TimelineMode},
		"J", "journal", "Journal", "every change that you have made")
	d.bind(Operation, browsing, "b", "progress", "Progress", "go back to your latest action")
	d.bind(Sources, modes{GroupsMode}, "i", "sources", "Sources of groups", "where groups were looked for")
}

func (d *defaults) bindReading() {
	d.section = reading
	log, task := modes{LogMode}, modes{TaskMode}
	d.bind(NextError, log, "e", "next error", "Next error", "go to the next error line")
	d.bind(EarlierError, log, "E", "previous error", "Previous error", "go to the error line before")
	d.bind(Search, log, "/", "search", "Search the log", "case counts if the text has capitals")
	d.bind(NextMatch, log, "n", "next match", "Next match", "go on with the search")
	d.bind(EarlierMatch, log, "N", "previous match", "Previous match", "search backwards")
	d.bindNew(Search, task, "/", "search", "Search the definition", "case counts if the text has capitals")
	d.bindNew(NextMatch, task, "n", "next match", "Next match", "go on with the search")
	d.bindNew(EarlierMatch, task, "N", "previous match", "Previous match", "search backwards")
	d.bindNew(NextFailure, log, "}", "next failure", "Next failed task", "open its log")
	d.bindNew(EarlierFailure, log, "{", "previous failure", "Previous failed task", "open its log")
	d.bind(EarlierRun, log, "[", "earlier run", "Earlier run", "the log of the run before")
	d.bind(NextRun, log, "]", "later run", "Later run", "the log of the run after")
	d.bind(Follow, log, "F", "follow", "Follow, or pause", "stay at the end of a live log")
	d.bind(Wrap, log, "w", "wrap", "Wrap lines, or do not", "fold long lines at the window's edge").prefer("z")
	d.bind(Times, log, "T", "timestamps", "Show or hide timestamps", "the time before each line")
	d.bind(Save, log, "d", "save", "Save the log", "download it as a file")
	d.bind(Save, task, "d", "download", "Download an artifact", "save it as a file")
	d.bindNew(Save, modes{SummaryMode}, "d", "save", "Save the summary", "as a Markdown file")
	d.bind(Pager, log, "|", "pager", "Open in your pager", "less, or what PAGER names")
}

func (d *defaults) bindChoosing() {
	d.section = choosing
	d.bind(Project, lists, "p", "project", "Pick a project", "show only its groups and tasks")
	d.bind(Filter, lists.and(IndexMode, HistoryMode, PickerMode), "/", "filter", "Filter", "search, and show only the matching rows")
	d.bindNew(Filter, modes{WhyMode}, "/", "filter", "Filter", "search, and show only the matching rows")
	d.bind(Filter, modes{AccessMode}, "/", "search", "Search", "look for a scope among those that you hold")
	d.bindNew(Filter, modes{HelpMode}, "/", "search", "Search", "look for something to do")
	d.bind(NextPane, modes{GroupsMode}, "tab", "next tab", "Next tab", "all groups, mine, the live or the failed")
	d.bind(PreviousPane, modes{GroupsMode}, "shift+tab", "previous tab", "Previous tab", "the tab to the left")
	d.bindNew(NextPane, modes{HistoryMode}, "tab", "compare", "Compare two pushes", "this one and the one before, or show all")
	d.bindNew(ChooseBase, modes{WhyMode, HistoryMode}, "B", "compare with", "Compare with", "name another branch or push as the base")
	d.bind(Range, modes{UsageMode}, "T", "time range", "Time range", "the whole groups, or the last hour, day, …")
	d.bind(LoadMore, modes{GroupsMode}, "M", "older groups", "Load older groups", "search further back")
	d.bind(Pin, modes{GroupsMode}, "*", "pin", "Pin or unpin", "keep the group at the top of the list")
	d.bind(Forget, modes{GroupsMode}, "D", "forget", "Forget", "hide it until you open it by id or link")
	d.bind(Sort, lists, "S", "sort", "Sort", "change the order")

	// Each key for marking is bound twice: in the modes that had it in the first release, and in those that got it later.
	released, added := lists.and(PickerMode), modes{WhyMode, PoolMode}
	for _, b := range []struct {
		action                      Action
		released                    modes
		keys, label, title, meaning string
	}{
		{Mark, released.and(MenuMode), "space", "mark", "Mark or unmark", "select rows, to act on several at once"},
		{MarkRange, released, "v ctrl+space", "mark range", "Mark a range", "select from the last mark to here"},
		{MarkAll, released, "ctrl+a", "mark all", "Mark all", "select every row that matches the filter"},
		{Unmark, released, `ctrl+\`, "unmark", "Clear the marks", "select nothing"},
	} {
		d.bind(b.action, b.released, b.keys, b.label, b.title, b.meaning)
		d.bindNew(b.action, added, b.keys, b.label, b.title, b.meaning)
	}
}

func (d *defaults) bindGeneral() {
	d.section = general
	d.bind(GoTo, browsing.and(IndexMode), ":", "go to", "Go to", "an id, link, branch, index path or name")
	d.bind(Refresh, browsing.and(JournalMode, LogMode, AccessMode, IndexMode, HistoryMode, PoolsMode, PoolMode), "ctrl+r", "refresh", "Refresh", "read it again now")
	d.bind(Browse, browsing.and(ProgressMode, WhyMode, LogMode, IndexMode, HistoryMode, PoolsMode, PoolMode), "o", "browser", "Open in the browser", "its page in Taskcluster's web UI")
	d.bind(Copy, browsing.and(ProgressMode, JournalMode), "Y", "copy id", "Copy the id", "to the clipboard")
	d.bind(Copy, modes{IndexMode}, "Y", "copy the path", "Copy the index path", "to the clipboard")
	d.bind(Copy, modes{PreviewMode}, "Y", "copy missing scopes", "Copy the missing scopes", "to the clipboard")
	d.bind(HandOff, modes{WhyMode}, "Y", "copy summary", "Show and copy a summary", "causes and what was done, as Markdown")
	d.bindNew(HandOff, modes{PoolsMode, PatternsMode}, "Y", "copy summary", "Show and copy a summary", "errors, workers and backlogs, as Markdown")
	d.bind(Switch, browsing.and(JournalMode, UsageMode, WhyMode, LogMode, AccessMode, IndexMode, HistoryMode, ShellMode, PoolsMode, PoolMode, MatchesMode, TimelineMode),
		"L", "sign in", "Sign in", "log in, or switch deployment or profile")
	d.bindNew(Switch, modes{PreviewMode}, "L", "sign in", "Sign in again", "and also ask for the missing scopes")
	d.bind(Help, modes{everyScreen}, "?", "help menu", "Help menu", "list and search all that can be done here").also("f1")
	d.bind(Suspend, modes{everyScreen, DialogMode}, "ctrl+z", "suspend", "Suspend", "go to your shell, until you type fg")
	d.bind(Quit, modes{everyScreen, DialogMode}, "q ctrl+c", "quit", "Quit", "exit taskdeck")
}

func (d *defaults) bindMoving() {
	d.section = moving
	all := modes{everyScreen}
	withRows := browsing.and(ProgressMode, JournalMode, WhyMode, IndexMode, HistoryMode, MenuMode, FormMode, PickerMode, PoolsMode, PoolMode, MatchesMode, TimelineMode)
	withTabs := modes{TaskMode, UsageMode, AccessMode, PoolMode, TimelineMode}
	d.bind(Open, withRows, "enter", "open", "Open", "the row under the cursor")
	d.bindNew(Open, modes{UsageMode, PatternsMode}, "enter", "open", "Open", "the row under the cursor")
	d.bindNew(Open, modes{HelpMode}, "enter", "do it", "Do it", "do what the row's key does")
	d.bind(Back, all.and(DialogMode), "esc", "back", "Back", "clear the filter, or leave this screen")
	d.bind(NextPane, withTabs, "tab right", "next tab", "Next tab", "the tab to the right")
	d.bind(PreviousPane, withTabs.and(PreviewMode, WhyMode), "shift+tab left", "previous tab", "Previous tab", "the tab to the left")
	d.bind(NextPane, modes{PreviewMode}, "tab right", "details", "Details or summary", "each task, with the scopes that it needs")
	d.bind(NextPane, modes{WhyMode}, "tab right", "all tasks", "All tasks or causes", "also list blocked and unfinished tasks")
	d.bindNew(NextPane, modes{HelpMode}, "tab right", "next tab", "Next tab", "the tab to the right")
	d.bindNew(PreviousPane, modes{HelpMode}, "shift+tab left", "previous tab", "Previous tab", "the tab to the left")
	d.bind(Down, all, "j down", "down", "Down", "one row")
	d.bind(Up, all, "k up", "up", "Up", "one row")
	d.bind(Top, all, "g home", "first", "Top", "the first row")
	d.bind(Bottom, all, "G end", "last", "Bottom", "the last row")
	d.bind(PageDown, all, "pgdown ctrl+f", "page", "Page down", "a whole window")
	d.bind(PageUp, all, "pgup ctrl+b", "page up", "Page up", "a whole window")
	d.bind(HalfPageDown, all, "ctrl+d", "half page", "Half a page down", "half a window")
	d.bind(HalfPageUp, all, "ctrl+u", "half page up", "Half a page up", "half a window")
	d.bind(Left, modes{LogMode}, "h left", "left", "Scroll left", "towards the start of the lines")
	d.bind(Right, modes{LogMode}, "l right", "right", "Scroll right", "towards the end of long lines")
	d.bindNew(Left, modes{HistoryMode}, "left h", "newer", "Newer push", "one column to the left")
	d.bindNew(Right, modes{HistoryMode}, "right l", "older", "Older push", "one column to the right")
}

// bindTyping adds the bindings of text fields. Their labels must not change: the settings file names them by label, as in field-accept.
func (d *defaults) bindTyping() {
	d.section = typing
	field := modes{FieldMode}
	d.bind(Open, field, "enter", "accept", "Accept", "take what is typed or chosen")
	d.bind(Back, field, "esc", "back", "Back", "leave the field")
	d.bind(NextPane, field, "tab", "complete", "Complete", "fill in the rest; when signing in, copy the link")
	d.bind(Up, field, "up ctrl+p", "previous", "Previous", "the choice above, or an earlier entry")
	d.bind(Down, field, "down ctrl+n", "next", "Next", "the choice below, or a later entry")
	d.bindNew(PageDown, field, "pgdown", "page-down", "Page down", "in the list of choices")
	d.bindNew(PageUp, field, "pgup", "page-up", "Page up", "in the list of choices")
	d.bindNew(Help, field, "f1", "help", "Help menu", "on the screens that pick a project and sign in")
	d.bind(Suspend, field, "ctrl+z", "suspend", "Suspend", "go to your shell, until you type fg")
	d.bind(Quit, field, "ctrl+c", "quit", "Quit", "exit taskdeck")
}
