package screen

import (
	"context"
	"io"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Host is what a screen may ask of the root model.
type Host interface {
	// Push opens a screen on top, and Pop closes the top screen.
	Push(*session.Session, Request)
	Pop()
	// Replace closes the top screen, and opens another in its place.
	Replace(*session.Session, Request)
	// Background runs work outside Update. The function that work returns, if any, then runs inside Update, unless ctx has ended.
	Background(ctx context.Context, work func(context.Context) (apply func()))
	// Body is the size of the window without the frame, which is the room that a screen has.
	Body() Size
	// Key names the first key that is bound to an action, for use in messages.
	Key(keymap.Mode, keymap.Action) string
	// Dispatch hands a key to the screen that is on top now.
	Dispatch(tea.KeyMsg)

	// Say shows a message until the next key. Warn adds a warning to that message, and Complain replaces the message with an error.
	Say(...text.Line)
	Warn(words string)
	Complain(error)
	Ask(Prompt)
	// Confirm asks a yes-or-no question. Only the key for keymap.Confirm means yes, and the footer shows yesLabel beside that key.
	Confirm(question, yesLabel string, yes func())

	// Copy puts content on the clipboard. what names the content in the message, as in "the link".
	Copy(what, content string)
	Browse(link string)
	// Page gives the terminal to the user's pager, which reads the content.
	Page(content io.Reader)
	// Edit opens a text in the user's editor, and reopens it until check accepts the result or the user gives up.
	// check runs outside Update. At the end, edited gets the text from the editor. It does so after an error too.
	Edit(start string, check func(string) error, edited func(saved string, err error))
	// Attach gives the terminal to a task's shell until the shell ends.
	Attach(shell session.Shell, ended func(error))

	// Connect opens a deployment in place of the current one.
	Connect(session.Target) error
	// SwitchTo changes to a profile's credentials and shows the message, or calls failed if it cannot. If ctx ends first, nothing happens.
	SwitchTo(ctx context.Context, profile session.Profile, message []text.Line, failed func(error))

	// Start begins to carry out a confirmed preview, and calls started with the running operation, or with the reason why it could not start.
	Start(current *session.Session, preview *session.Preview, note string, started func(*Operation, error))
	// StartedHere returns the operation with this id if this process is carrying it out or has finished it, or else nil.
	StartedHere(journal.ID) *Operation
	// CountUnfinished brings the header's count of unfinished operations up to date.
	CountUnfinished()
	// ToggleWatch starts to watch each group of a choice. If they are all watched already, it stops watching them.
	ToggleWatch(*session.Session, session.Choice)
	Watched(*session.Session, model.GroupID) bool
	// ErrorSearches has what FindSameError has found on a deployment, as a sentence for each error's signature. Screens add to the map.
	ErrorSearches(model.RootURL) map[string]string
}

// Prompt asks for a line of text at the bottom of the screen. Only Label and Accept must be set.
type Prompt struct {
	Label, Text, Placeholder string
	// Edited is called with the text after each change. An error that it returns is shown, and the user can go on typing.
	Edited func(string) error
	// Accept is called with the text when the user submits it. If Accept returns an error, the prompt stays open and shows the error.
	Accept func(string) error
	// Dismissed is called if the user leaves the prompt without accepting.
	Dismissed func()
	// Complete lists whole values that the text could become.
	Complete func(string) []string
	// OffersChoices shows the completions before anything is typed.
	OffersChoices bool
	// History has earlier entries that the user can recall, oldest first.
	History []string
}

// Operation is a confirmed preview that is being carried out, or has been. It goes on when its Progress screen closes.
type Operation struct {
	*action.Operation
	ID      journal.ID
	Session *session.Session
	// Change and Route let a retry ask for the same preview. An empty Route lets the planner choose.
	Change Change
	Route  action.Route
}

// StartOperation starts a preview's operation, which goes on until ctx ends. It writes the journal, so it must run outside Update.
func StartOperation(ctx context.Context, current *session.Session, preview *session.Preview, note string) (*Operation, error) {
	started, err := preview.Start(ctx, session.StartOptions{Wait: true, Note: note})
	if err != nil {
		return nil, err
	}
	change := Change{preview.Verb, preview.Settings()}
	return &Operation{Operation: started, ID: journal.ID(started.Report().ID), Session: current, Change: change, Route: preview.Prefer}, nil
}

// SignedIn is the message after a switch to a profile that has just got its token.
func SignedIn(profile session.Profile) []text.Line {
	return []text.Line{text.Styled(theme.Good, "✓ Signed in").Add(theme.Plain, " as "+profile.ClientID)}
}
