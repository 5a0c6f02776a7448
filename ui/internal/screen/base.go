package screen

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/intree"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Base is embedded in every screen. It has the defaults of the methods that not every screen needs.
type Base struct {
	Host Host
	// Session is nil until a deployment is chosen.
	Session *session.Session
	// Ctx ends when the screen closes.
	Ctx    context.Context
	cancel context.CancelFunc
}

// Status is empty by default.
func (Base) Status() text.Line { return text.Line{} }

// Busy is false by default.
func (Base) Busy() bool { return false }

// Refresh does nothing by default.
func (Base) Refresh() {}

// Show does nothing by default.
func (Base) Show() {}

// Hide does nothing by default.
func (Base) Hide() {}

// Save returns the zero Place by default, so the screen closes when the user switches credentials.
func (Base) Save() Place { return Place{} }

// NewBase returns the base of one screen, which closes at the latest when ctx ends.
func NewBase(ctx context.Context, host Host, current *session.Session) Base {
	ctx, cancel := context.WithCancel(ctx)
	return Base{Host: host, Session: current, Ctx: ctx, cancel: cancel}
}

// Close ends the screen's background work.
func (b Base) Close() { b.cancel() }

// Open puts another screen on top, on the same session.
func (b Base) Open(r Request) { b.Host.Push(b.Session, r) }

// OpenAction previews an in-tree action, or says what is wrong with its input. confirmed, if set, is called once the action has started.
func (b Base) OpenAction(offered session.Offered, input intree.Values, confirmed func()) {
	request, err := offered.With(input)
	if err != nil {
		b.Host.Complain(err)
		return
	}
	preview := PreviewOf(request)
	preview.Confirmed = confirmed
	b.Open(preview)
}

// OpenTasks opens a list of the tasks, which may be in different groups, or says that there are none.
func (b Base) OpenTasks(title string, tasks []*model.Task, projects model.ProjectFilter) {
	if len(tasks) == 0 {
		b.Host.Say(text.Plain("There is no task to list."))
		return
	}
	b.Open(Tasks{Title: title, Only: tasks, Projects: projects})
}

// OpenPattern lists a pattern's tasks. They are all marked, since a user who acts on a pattern means all of it.
func (b Base) OpenPattern(pattern triage.Pattern) {
	b.Open(Tasks{Title: pattern.Value, Only: pattern.Tasks, Given: pattern.Tasks})
	if len(pattern.Tasks) > 1 {
		b.Host.Say(text.Plain("These tasks are marked, so an action takes them all. Press " + b.Host.Key(keymap.TasksMode, keymap.Unmark) + " to clear the marks."))
	}
}

// AskToSearchLogs asks for a text, and searches the logs of the chosen tasks for it.
func (b Base) AskToSearchLogs(choice session.Choice) {
	b.Host.Ask(Prompt{Label: "Search the logs for", Placeholder: " a text; case counts if it has capitals", Accept: func(typed string) error {
		if typed != "" {
			b.Open(Matches{Choice: choice, Text: strings.ToValidUTF8(typed, "\ufffd")})
		}
		return nil
	}})
}

// AskToDiscard closes a screen that has unsent text, if the user agrees.
func (b Base) AskToDiscard() {
	b.Host.Confirm("Your changes have not been sent. Discard them?", "discard", b.Host.Pop)
}

// SignInWith signs in to the same deployment again, asking for those scopes.
func (b Base) SignInWith(scopes []string) {
	identity := b.Session.Identity()
	b.Open(Login{Target: session.Target{RootURL: identity.RootURL, Linked: true}, Scopes: scopes})
}

// Background is Host.Background for work that ends with the screen.
func (b Base) Background(work func(context.Context) (apply func())) { b.Host.Background(b.Ctx, work) }

// Go is Background for work that only updates the session's data. The screen is redrawn whenever that data changes.
func (b Base) Go(work func(context.Context)) {
	b.Background(func(ctx context.Context) func() {
		work(ctx)
		return nil
	})
}

// FollowGroups keeps the tasks of some groups current until the screen closes.
func (b Base) FollowGroups(ids []model.GroupID) {
	for _, id := range ids {
		b.Go(func(ctx context.Context) { b.Session.Store.Follow(ctx, id) })
	}
}

// FollowTask polls a task until the screen closes, even if its group is not being polled.
func (b Base) FollowTask(task *model.Task) {
	b.Go(func(ctx context.Context) { b.Session.Store.FollowTask(ctx, task) })
}

// Latest returns the task with the newest status that the session has seen.
func (b Base) Latest(task *model.Task) *model.Task {
	if known := b.Session.Store.Group(task.GroupID).Task(task.ID); known != nil {
		return known.Updated(task.Status)
	}
	return task
}

// GroupsSince returns a choice's groups as they are now, and whether any task has changed since an earlier call returned its groups.
func (b Base) GroupsSince(earlier []*feed.Group, choice session.Choice) (groups []*feed.Group, changed bool) {
	groups = lists.Map(choice.GroupsOf(), b.Session.Store.Group)
	return groups, !slices.EqualFunc(earlier, groups, func(was, is *feed.Group) bool { return slices.Equal(was.Tasks, is.Tasks) })
}

// ReloadGroup reads a group's tasks again, and shows a message until that is done.
func (b Base) ReloadGroup(id model.GroupID) {
	b.Host.Say(text.Faint("Reading the group again…"))
	b.Background(func(ctx context.Context) func() {
		// The store keeps any error with the group, where the screen finds it.
		_, _ = b.Session.Store.List(ctx, id, feed.ListOptions{})
		return func() { b.Host.Say() }
	})
}

// CopyIDs copies ids to the clipboard, one a line. The noun names one id in the message.
func CopyIDs[ID ~string](h Host, noun string, ids ...ID) {
	what := model.Count(len(ids), noun)
	if len(ids) == 1 {
		what = noun + " " + string(ids[0])
	}
	h.Copy(what, model.Join(ids, "\n"))
}

// unsafeInName matches control characters and path separators. A suggested file name is not trusted, since a task's author may have chosen it.
var unsafeInName = regexp.MustCompile(`[/\\:\pC]`)

// AskToSave asks for a file's name, and asks before overwriting a file. The argument what names the content in the message, as in "the log".
// The save function writes the file in the background, and must then call saved inside Update.
func (b Base) AskToSave(what, suggestion string, save func(to session.Destination, saved func(path string, err error))) {
	var try func(session.Destination)
	try = func(to session.Destination) {
		save(to, func(path string, err error) {
			switch {
			case model.IsFault(err, model.AlreadyExists):
				to.Replace = true
				b.Host.Confirm(path+" exists. Overwrite it?", "overwrite", func() { try(to) })
			case err != nil:
				b.Host.Complain(err)
			default:
				// The user may not know which folder taskdeck was started in.
				if whole, err := filepath.Abs(path); err == nil {
					path = whole
				}
				b.Host.Say(text.Styled(theme.Good, "✓ Saved ").Add(theme.Plain, what+" as "+path))
			}
		})
	}
	b.Host.Ask(Prompt{Label: "Save as", Text: unsafeInName.ReplaceAllString(suggestion, "_"), Accept: func(path string) error {
		folder, name := filepath.Split(TypedPath(path))
		if name == "" {
			return model.Faultf(model.BadUsage, "give the name of a file")
		}
		try(session.Destination{Folder: filepath.Clean(folder), Name: name})
		return nil
	}})
}

// TypedPath trims the blanks around a path that the user typed, and expands a leading ~/ to the home folder.
func TypedPath(typed string) string {
	typed = strings.TrimSpace(typed)
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(typed, "~/") {
		return home + typed[1:]
	}
	return typed
}
