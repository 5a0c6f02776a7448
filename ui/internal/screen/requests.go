package screen

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

// Request asks the root model for a screen. It is one of the structs below.
type Request interface{ isRequest() }

type request struct{}

func (request) isRequest() {}

// Groups lists the groups that taskdeck can find in some projects.
type Groups struct {
	request
	Projects model.ProjectFilter
	Filter   filter.Filter
	// Tab is the name of the tab to start on. If no tab has that name, the screen starts on the first.
	Tab string
	// Cursor is the group to put the cursor on, once it is listed.
	Cursor model.GroupID
	// Head is the revision of the user's git checkout. If set, the cursor goes to that revision's group, or else to the user's newest group.
	Head string
}

// Index lists a namespace of the index. An empty Namespace is the root.
type Index struct {
	request
	Namespace string
}

// Tasks lists either all the tasks of Groups, or just the tasks in Only, which may be of any groups.
type Tasks struct {
	request
	Groups []model.GroupID
	Only   []*model.Task
	// Title, if set, replaces the default title, which is the group's name or the number of groups.
	Title    string
	Projects model.ProjectFilter
	Filter   filter.Filter
	// MayDropProjects shows all the group's tasks if it has none in Projects.
	MayDropProjects bool
	// Given are tasks that the user named. The cursor goes to the first. If there is more than one, all are marked.
	Given []*model.Task
}

// Task shows one task.
type Task struct {
	request
	Task *model.Task
}

// Log shows the log of a run, which may be session.LastRun.
type Log struct {
	request
	Task *model.Task
	Run  int
	// Artifact is empty for the main log.
	Artifact string
	// Line, if set, is the line at which the log opens, counted from 1. Search is the text to highlight.
	Line   int
	Search string
	// Among are the tasks whose failures the "next failure" key steps through. Nil means the tasks of Task's group.
	Among []*model.Task
	// Push names the task's push, if the user came from another and could mistake this log for that push's.
	Push string
}

// LastLog asks for the main log of a task's last run.
func LastLog(task *model.Task) Log { return Log{Task: task, Run: session.LastRun} }

// LogOfRun asks for the log of a run from a task's history. A history represents a run as a task whose Runs end with that run.
// Such a task has only its name and status, so the whole task is looked up first.
func LogOfRun(run *model.Task, push model.Push) Lookup {
	return Lookup{Refs: []model.Ref{{Kind: model.RefTask, ID: string(run.ID)}}, Then: func(found []feed.Found) []Request {
		return []Request{Log{Task: found[0].Task, Run: len(run.Runs) - 1, Push: present.PushName(push)}}
	}}
}

// Why explains the failed and blocked tasks of some groups.
type Why struct {
	request
	Choice session.Choice
	// Focus, if set, is the task that the user asked about. The cursor starts on that task or, if it is blocked, on the root cause.
	Focus model.TaskID
}

// History shows how the chosen tasks of one group fared on earlier pushes.
type History struct {
	request
	Choice session.Choice
	// Focus, if set, is the name of the task that the cursor starts on.
	Focus string
}

// Usage shows what some groups consumed.
type Usage struct {
	request
	Choice session.Choice
}

// Pools lists the worker pools of the chosen tasks.
type Pools struct {
	request
	Choice session.Choice
}

// Pool shows one pool's workers and pending tasks. Each worker is shown with its runs of the chosen tasks, and the recent runs that the queue lists.
type Pool struct {
	request
	ID     string
	Choice session.Choice
	// Worker, if set, is the GROUP/ID of the worker that the cursor starts on.
	Worker string
}

// Timeline draws the chosen tasks over time.
type Timeline struct {
	request
	Choice session.Choice
}

// Matches lists the lines that contain Text, in the logs of the chosen tasks.
type Matches struct {
	request
	Choice session.Choice
	Text   string
}

// Patterns lists what failed tasks have in common, such as an error or a worker.
type Patterns struct {
	request
	Patterns []triage.Pattern
	// Failures are all the failures that were compared.
	Failures []*model.Task
	// Choice is what the failures were found in.
	Choice session.Choice
}

// Preview shows what a change would do to some tasks, and is the only way to start a change.
type Preview struct {
	request
	Change Change
	Choice session.Choice
	// Resumes, if set, is an unfinished operation. Its remaining tasks are previewed, and Choice is ignored.
	Resumes journal.ID
	// Note is the user's reason for the change, which goes in the journal.
	Note string
	// Confirmed, if set, is called once the change has started.
	Confirmed func()
	// Next, if set, gives the screen to show once the change has started. The default is Progress.
	Next func(*Operation) Request
}

// PreviewOf asks for the preview of a session.Request, which is a verb with its settings and its choice of tasks.
func PreviewOf(r session.Request) Preview {
	return Preview{Change: Change{r.Verb, r.Settings}, Choice: r.Choice}
}

// Actions lists the in-tree actions that fit a choice.
type Actions struct {
	request
	Choice session.Choice
	// Confirmed, if set, is called once the user has confirmed an action and it has started.
	Confirmed func()
}

// Form takes the input of an in-tree action.
type Form struct {
	request
	Offered session.Offered
	// Confirmed, if set, is called once the user has confirmed the action and it has started.
	Confirmed func()
}

// Picker lets the user pick tasks from a group's full graph, by name. Marked are the names that start out marked.
type Picker struct {
	request
	Group  model.GroupID
	Marked []string
	Picked func([]string)
}

// Edit lets the user edit a task definition and then preview its creation. It starts from a copy of Task or, if that is nil, from File.
type Edit struct {
	request
	Task *model.Task
	File string
}

// Shell opens a shell in a task, or in a copy of it.
type Shell struct {
	request
	Task *model.Task
	// Copying, if set, is the operation that makes the copy.
	Copying *Operation
}

// ForTask returns the request for the screen that the key ShowActions, Edit or Shell opens on a task. For any other key it returns nil.
func ForTask(pressed keymap.Action, task *model.Task) Request {
	return map[keymap.Action]Request{
		keymap.ShowActions: Actions{Choice: session.Choice{Tasks: []*model.Task{task}}}, keymap.Edit: Edit{Task: task}, keymap.Shell: Shell{Task: task},
	}[pressed]
}

// Change is a verb with its settings.
type Change struct {
	Verb     model.Verb
	Settings session.Settings
}

// ChangeOf returns the change that a key asks for, if it asks for one. Revive is a rerun that also takes cancelled tasks.
func ChangeOf(pressed keymap.Action) (Change, bool) {
	if pressed == keymap.Revive {
		return Change{model.Rerun, session.Settings{Lifted: []action.Reason{action.Canceled}}}, true
	}
	// A verb's keymap.Action has the verb's name.
	verb := model.Verb(pressed)
	return Change{Verb: verb}, slices.Contains(action.Verbs(), verb)
}

// Guards lists the reasons for which a preview skips tasks, and lets the user overrule each.
type Guards struct {
	request
	Plan GuardedPlan
}

// GuardedPlan is what the Guards screen needs of the preview. The preview does the planning, which goes on even if Guards closes.
type GuardedPlan interface {
	// Guards lists the guards that apply to some task or are lifted. A Toggle shows here at once, before the new plan is ready.
	Guards() []Guard
	// Tally counts the plan's outcomes, or says that a new plan is being made.
	Tally() text.Line
	// Toggle lifts a guard or restores it, and calls planned once the new plan is ready. A newer change of settings cancels that call.
	Toggle(guard action.Reason, planned func())
}

// Guard is a reason to skip tasks. The user may overrule it, and it is then Lifted. Tasks counts the tasks that it applies to.
type Guard struct {
	Reason action.Reason
	Tasks  int
	Lifted bool
}

// Progress gives each task's outcome in an operation. Live is an operation that this process started. Without Live, it shows Recorded.
type Progress struct {
	request
	Live     *Operation
	Recorded *journal.Operation
}

// Projects lets the user pick one of the projects of some groups, or type a name.
type Projects struct {
	request
	Current model.ProjectFilter
	Groups  func() []model.Summary
	Picked  func(model.ProjectFilter)
	// Suggest, if set, gives more project names. Intro, if set, explains why the screen has opened without the user asking.
	Suggest func(context.Context) []feed.Suggestion
	Intro   func(width int) []text.Line
}

// Lookup waits while ids, links and other references are looked up, and shows the error if that fails.
type Lookup struct {
	request
	Refs []model.Ref
	// Otherwise is the fallback for Refs, used if they name a branch or commit that git does not know.
	Otherwise []model.Ref
	// Then returns the screens that replace the lookup once it has succeeded, from the bottom up.
	Then func([]feed.Found) []Request
}

// Page shows read-only text.
type Page struct {
	request
	Title string
	Write func(width int) []text.Line
	// Load, if set, runs in the background when the page opens. Write is then called again.
	Load func(context.Context) (apply func())
	// Markdown, if set, is the page's text in the form that the user can save as a file. The screen still shows what Write returns.
	Markdown string
}

// Help lists what can be done on the screen that it was opened from. Mode is that screen's mode.
type Help struct {
	request
	Keys keymap.Map
	Mode keymap.Mode
	// WhyNot says why an action cannot be used now on that screen, or returns "".
	WhyNot func(keymap.Action) string
	// Do carries out the action that the user picked. It is called once the help has closed.
	Do func(keymap.Action)
}

// Login signs in through the browser.
type Login struct {
	request
	Target session.Target
	// Scopes, if set, are asked for in place of the usual ones.
	Scopes []string
}

// Keyring says that taskdeck is waiting for the keyring to give a profile's token.
type Keyring struct {
	request
	Profile string
}

// Deployments lets the user choose a deployment or sign in. It is also the welcome screen.
type Deployments struct{ request }

// Journal lists the deployment's operations and grants.
type Journal struct{ request }

// Access shows what the identity may do in each project, and why.
type Access struct{ request }
