package preview

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func (s *previewScreen) Hints() (all screen.Hints) {
	if s.Mode() == keymap.DialogMode {
		return screen.Keys(keymap.Back)
	}
	// offer adds a hint if it applies. With an empty label, the footer shows the binding's label.
	offer := func(applies bool, action keymap.Action, label string) {
		if applies {
			all = all.Labelled(action, label)
		}
	}
	confirmLabel := fmt.Sprintf("%s %d", present.Imperative(s.verb()), s.calls)
	if s.canConfirm() && s.preview.NewSeals() > 0 {
		confirmLabel = "seal and " + confirmLabel
	}
	offer(s.canConfirm(), keymap.Confirm, confirmLabel)
	all = all.And(keymap.Back).Labelled(keymap.NextPane, paneNames[s.paneAfter(keymap.NextPane)])
	offer(s.hasGuards, keymap.Guards, "include skipped")
	offer(s.offersRetrigger, keymap.Retrigger, "")
	for _, parameter := range action.TraitsOf(s.verb()).Parameters {
		_, canRise := parameter.Adjust(s.settings().Parameters, 1)
		_, canFall := parameter.Adjust(s.settings().Parameters, -1)
		if parameter.Kind == action.Switch {
			// The only switch is "seal", which is offered for a cancel of whole groups.
			offer(s.adjustable() && canRise && s.preview.IsRule(), keymap.Action(parameter.Name), "")
			offer(s.adjustable() && canFall, keymap.Action(parameter.Name), parameter.LessLabel)
		} else {
			offer(s.adjustable() && canRise, keymap.More, parameter.MoreLabel)
			offer(s.adjustable() && canFall, keymap.Less, parameter.LessLabel)
			offer(s.adjustable() && parameter.Kind == action.Number, keymap.TypeNumber, "")
		}
	}
	hookIsRelevant := s.otherRoute == action.ByQueue || s.request.Choice.Route != ""
	offer(s.adjustable() && action.Hookable(s.verb()) && hookIsRelevant, keymap.Route, routeWords(s.otherRoute))
	offer(s.adjustable() && s.canConfirm(), keymap.Note, "")
	offer(s.widerSignIn != nil || s.mayGainBySignIn(), keymap.Switch, "")
	offer(s.preview.Denied(), keymap.Ask, "")
	offer(s.preview.Denied(), keymap.Copy, "copy missing scopes")
	return all
}

// maxCountDigits bounds what can be typed as the number of calls.
const maxCountDigits = 8

// Type edits the number of calls that the user must enter to confirm a large action.
func (s *previewScreen) Type(msg tea.KeyMsg) {
	switch {
	case s.Mode() == keymap.DialogMode || !s.needsCount || s.pendingChange != nil:
		// There is nothing to type.
	case msg.Type == tea.KeyBackspace && s.typedCount != "":
		s.typedCount = s.typedCount[:len(s.typedCount)-1]
	case msg.Type == tea.KeyRunes && strings.Trim(msg.String(), "0123456789") == "" && len(s.typedCount) < maxCountDigits:
		s.typedCount += msg.String()
	}
}

func (s *previewScreen) Handle(pressed keymap.Action) bool {
	switch {
	case s.Mode() == keymap.DialogMode:
		// While the confirmed action is starting, keys are swallowed: going back would not stop it.
		return s.starting
	case pressed == keymap.Confirm:
		s.confirm()
	case pressed == keymap.NextPane || pressed == keymap.PreviousPane:
		s.pane = s.paneAfter(pressed)
	case pressed == keymap.Guards && s.hasGuards:
		s.Open(screen.Guards{Plan: s})
	case pressed == keymap.Retrigger && s.offersRetrigger:
		choice := session.Choice{Tasks: s.preview.PastDeadline(), Marked: true}
		s.Host.Replace(s.Session, screen.Preview{Change: screen.Change{Verb: action.TraitsOf(s.verb()).FallbackVerb}, Choice: choice, Confirmed: s.request.Confirmed})
	case pressed == keymap.Route && s.adjustable() && action.Hookable(s.verb()):
		next := s.request
		next.Change.Settings = s.settings()
		next.Choice.Route = s.otherRoute
		s.Host.Replace(s.Session, next)
	case pressed == keymap.Switch && s.widerSignIn != nil:
		s.SignInWith(s.widerSignIn)
	case pressed == keymap.Switch && s.mayGainBySignIn():
		s.Open(screen.Deployments{})
	case pressed == keymap.Switch:
		s.Host.Say(text.Plain("Signing in again would not help here."))
	case pressed == keymap.Ask && s.preview.Denied():
		s.Open(accessRequestPage(s.Host, s.preview.Preview))
	case pressed == keymap.Copy && s.preview.Denied():
		// Each scope is cleaned by itself, so that a line break in one cannot make it look like two.
		missing := lists.Map(s.preview.Missing(), text.Clean)
		s.Host.Copy(model.Count(len(missing), "missing scope"), strings.Join(missing, "\n"))
	case pressed == keymap.Note && s.adjustable():
		s.Host.Ask(screen.Prompt{Label: "Note", Text: s.request.Note, Placeholder: " why, for the journal", Accept: s.setNote})
	default:
		return s.move(pressed) || s.adjust(pressed)
	}
	return true
}

// mayGainBySignIn reports whether an ordinary sign-in, which asks for no extra scopes, might allow a step that is now denied.
func (s *previewScreen) mayGainBySignIn() bool {
	who := s.Session.Identity()
	return s.preview.Denied() && who.As == "" && (who.Anonymous() || who.Source == session.FromProfile)
}

var paneNames = [paneCount]string{"summary", "each task", "all scopes"}

// paneAfter is the pane that a key leads to. It skips a pane that would add nothing to the summary.
func (s *previewScreen) paneAfter(pressed keymap.Action) pane {
	next := screen.TabAfter(pressed, s.pane, int(paneCount))
	for next == tasksPane && len(s.rows) < 2 || next == scopesPane && len(s.scopes.Lines) == 0 {
		next = screen.TabAfter(pressed, next, int(paneCount))
	}
	return next
}

// document is the text of the current pane, or nil for the list of tasks.
func (s *previewScreen) document() *table.Document {
	return [paneCount]*table.Document{summaryPane: &s.summary, scopesPane: &s.scopes}[s.pane]
}

func (s *previewScreen) move(pressed keymap.Action) bool {
	if document := s.document(); document != nil {
		return document.Move(pressed, s.innerSize().Height)
	}
	return s.steps.Move(pressed, s.innerSize().Height/2)
}

func (s *previewScreen) setNote(note string) error {
	s.request.Note = strings.TrimSpace(note)
	s.writeSummary()
	if s.pane == tasksPane && s.request.Note != "" {
		// Only the summary shows the note.
		s.Host.Say(text.Plain("The journal will record your note."))
	}
	return nil
}

// adjust changes a parameter of the verb, such as the number of copies, and reports whether the key was for one.
func (s *previewScreen) adjust(pressed keymap.Action) bool {
	settings := s.settings()
	for _, parameter := range action.TraitsOf(s.verb()).Parameters {
		if pressed == keymap.TypeNumber && parameter.Kind == action.Number && s.adjustable() {
			s.askForNumber(parameter)
			return true
		}
		if direction := directionOf(pressed, parameter, settings.Parameters); direction != 0 && s.adjustable() && parameter.Kind != action.Document {
			settings.Parameters, _ = parameter.Adjust(settings.Parameters, direction)
			s.changeSettings(settings, nil)
			return true
		}
	}
	return false
}

// askForNumber opens a prompt, because digits typed on the preview itself are the count that confirms a large action.
func (s *previewScreen) askForNumber(parameter action.Parameter) {
	s.Host.Ask(screen.Prompt{Label: "How many " + parameter.Name, Accept: func(typed string) error {
		value, err := parameter.Parse(strings.TrimSpace(typed))
		if err != nil {
			return model.Faultf(model.BadUsage, "give a number from %s to %s", parameter.Values[0], parameter.Values[len(parameter.Values)-1])
		}
		settings := s.settings()
		settings.Parameters = settings.Parameters.With(parameter.Name, value)
		s.changeSettings(settings, nil)
		return nil
	}})
}

// directionOf is 1 if a key raises a parameter, -1 if it lowers it, and otherwise 0. A switch is toggled by the keymap.Action of the same name.
func directionOf(pressed keymap.Action, parameter action.Parameter, values action.Parameters) int {
	if parameter.Kind != action.Switch {
		return map[keymap.Action]int{keymap.More: 1, keymap.Less: -1}[pressed]
	}
	if string(pressed) != parameter.Name {
		return 0
	}
	if _, isOff := parameter.Adjust(values, 1); isOff {
		return 1
	}
	return -1
}

func (s *previewScreen) confirm() {
	switch {
	case s.pendingChange != nil:
		s.Host.Say(text.Styled(theme.Warning, "Nothing was sent, as the preview was still being updated. Check it, and confirm again."))
	case !s.startable && s.preview.Denied():
		s.Host.Say(text.Styled(theme.Warning, "You lack the scopes, so nothing was sent."))
	case !s.startable:
		s.Host.Say(text.Styled(theme.Warning, "There is nothing to "+present.Imperative(s.verb())+", so nothing was sent."))
	case s.canConfirm() && s.needsCount && s.typedCount != strconv.Itoa(s.calls):
		s.typedCount = ""
		s.Host.Say(text.Styled(theme.Warning, fmt.Sprintf("Nothing was sent. Type %d first.", s.calls)))
	case s.canConfirm() && s.nameToType != "":
		s.Host.Ask(screen.Prompt{Label: "Type " + text.Clean(s.nameToType) + " to trigger it", Accept: func(typed string) error {
			if strings.TrimSpace(typed) != s.nameToType {
				return model.Faultf(model.BadUsage, "that is not the action's name, so nothing was sent")
			}
			s.start()
			return nil
		}})
	default:
		s.start()
	}
}

func (s *previewScreen) start() {
	s.starting = true
	s.Host.Start(s.Session, s.preview.Preview, s.request.Note, func(started *screen.Operation, err error) {
		s.starting = false
		if err != nil {
			s.Host.Complain(err)
			return
		}
		if s.request.Confirmed != nil {
			s.request.Confirmed()
		}
		var next screen.Request = screen.Progress{Live: started}
		if s.request.Next != nil {
			next = s.request.Next(started)
		}
		s.Host.Replace(s.Session, next)
	})
}

// accessRequestPage returns a page that shows a request for the scopes that a preview's denied tasks need. The page also copies the request
// to the clipboard, for the user to send to an administrator.
func accessRequestPage(host screen.Host, preview *session.Preview) screen.Page {
	// The page calls write through a closure, so that load can replace it once the request is ready.
	write := func(int) []text.Line { return []text.Line{text.Faint("Reading the roles…")} }
	load := func(ctx context.Context) func() {
		asked := *preview
		asked.Plan = access.WithoutFallback(preview.Plan)
		request, err := asked.Request(ctx, "")
		if err != nil {
			return func() { write = func(width int) []text.Line { return present.Problem(err, width) } }
		}
		return func() {
			file := present.RequestFile(request)
			host.Copy("the request", strings.Join(lists.Map(file, text.Line.String), "\n")+"\n")
			advice := "To ask for another role, change the name after you paste it."
			if request.Account != "" {
				advice += " Once it is granted, sign in again from the preview, as a sign-in keeps the scopes that it began with."
			}
			write = func(width int) []text.Line {
				lines := lists.FlatMap(file, func(line text.Line) []text.Line { return line.Wrap(width, 2) })
				return present.Sections(text.Plain("Paste this to an administrator. Nothing has been sent.").Wrap(width, 0), lines, text.Faint(advice).Wrap(width, 0))
			}
		}
	}
	return screen.Page{Title: "Ask for access", Load: load, Write: func(width int) []text.Line { return write(width) }}
}
