package screen

import (
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/scope"
	"taskdeck/model/session"
)

// Explainer is a screen that can say why a key would be of no use now. The reason is shown in the help menu, and when the key is pressed in vain.
type Explainer interface {
	// WhyNot is a short phrase, or empty if nothing is known to stand in the way.
	WhyNot(keymap.Action) string
}

// The reasons that several screens give.
const (
	NoRow         = "no row is chosen"
	NothingToMark = "this list takes no marks"
	NoMarks       = "no row is marked"
)

// Unless returns the reason why a key cannot be used, or "" if possible is true.
func Unless(possible bool, reason string) string {
	if possible {
		return ""
	}
	return reason
}

// NotRead is the reason to give while a screen has no content. err is the failure to read the content, or nil while it is loading.
func NotRead(err error) string {
	if err != nil {
		return "it could not be read"
	}
	return "still loading"
}

// NeedsRow gives the reason NoRow for a key that needs a row under the cursor and has none. needing lists such keys.
func NeedsRow(onRow bool, pressed keymap.Action, needing ...keymap.Action) string {
	return Unless(onRow || !slices.Contains(needing, pressed), NoRow)
}

// OpensPreview reports whether a key leads to the preview of a change, on whichever screen the key is bound.
func OpensPreview(pressed keymap.Action) bool {
	_, isChange := ChangeOf(pressed)
	return isChange || slices.Contains([]keymap.Action{
		keymap.RerunIntermittent, keymap.Superseded, keymap.Fix, keymap.Sample,
		keymap.Edit, keymap.Create, keymap.ShowPreview, keymap.Retry, keymap.Resume,
	}, pressed)
}

// WhyNotOnTasks says why a verb would change none of the tasks. It is a quick check: after an empty answer, the preview may still skip them all.
func (b Base) WhyNotOnTasks(verb model.Verb, tasks ...*model.Task) string {
	if len(tasks) == 0 {
		return NoRow
	}
	holdings, now := b.Session.Holdings(), b.Session.Now()
	var obstacle string
	var denied *model.Status
	for _, task := range tasks {
		status := &task.Status
		if reason := action.AlwaysSkipped(verb, status, now); reason != "" {
			obstacle = obstacleWords(reason, status)
		} else if isDenied(holdings, verb, status) {
			denied = status
		} else {
			return ""
		}
	}
	switch {
	case denied != nil:
		return missingScopeWords(b.Session.Identity(), holdings, verb.Required(denied))
	case len(tasks) > 1:
		return "it fits none of these " + model.Count(len(tasks), "task")
	}
	return obstacle
}

func obstacleWords(reason action.Reason, task *model.Status) string {
	switch {
	case reason == action.PastDeadline:
		return "task is past its deadline"
	case reason == action.RunLimit:
		return "task has used up its runs"
	case task.State().Resolved():
		return "task has already finished"
	case reason == action.AlreadyResolved:
		return "task has finished once already"
	case reason == action.AlreadyScheduled:
		return "task is already " + task.State().String()
	}
	return "task is still " + task.State().String()
}

// isDenied reports whether the user certainly lacks the scopes. A retrigger may go through a hook, and only the preview finds out which.
// So a user who may trigger even one hook is not denied a retrigger here.
func isDenied(holdings model.Holdings, verb model.Verb, task *model.Status) bool {
	return holdings.Access(verb, task) == model.AccessDenied && (verb != model.Retrigger || !holdings.MayTrigger())
}

// WhyNotOnGroups is WhyNotOnTasks for whole groups, of which only the summaries are known.
func (b Base) WhyNotOnGroups(verb model.Verb, groups []model.Summary) string {
	if len(groups) == 0 {
		return NoRow
	}
	holdings := b.Session.Holdings()
	mayBeUnfinished := slices.ContainsFunc(groups, func(g model.Summary) bool { return g.Live() || !g.Complete })
	if !mayBeUnfinished && slices.Contains([]model.Verb{model.Cancel, model.Schedule, model.Prioritize}, verb) {
		return "every task has finished"
	}
	mayBeAllowed := slices.ContainsFunc(groups, func(g model.Summary) bool { return holdings.Reach(verb, g) != model.ReachNone })
	// Only rerun, cancel and schedule are refused here for lack of scopes. The other verbs are left to the preview.
	if mayBeAllowed || !slices.Contains(model.Verbs(), verb) {
		return ""
	}
	first := groups[0]
	anyTask := &model.Status{ID: "*", GroupID: first.ID, SchedulerID: first.SchedulerID, ProjectID: first.Projects[0].ID}
	return missingScopeWords(b.Session.Identity(), holdings, verb.Required(anyTask))
}

func missingScopeWords(identity model.Identity, holdings model.Holdings, required scope.Expr) string {
	missing := "needs the scope " + strings.Join(holdings.Missing(required), " and ")
	if identity.Anonymous() && identity.As == "" {
		return "you are not signed in; it " + missing
	}
	return missing
}

// WhyNoShell says why a session cannot open a shell, whatever the task. It is empty if a shell may be possible.
func WhyNoShell(current *session.Session) string {
	if current.ReadOnly() {
		return "read-only"
	}
	holdings, required := current.Holdings(), model.Shell.Required(&model.Status{})
	if access, _ := holdings.Check(required); access == model.AccessDenied {
		return missingScopeWords(current.Identity(), holdings, required)
	}
	return ""
}

// WhyNoLog says why a task has no log to open.
func WhyNoLog(task *model.Task) string {
	return Unless(task.HasStarted(), "task has not started, so it has no log")
}
