// Package deployments is the screen for choosing a deployment or signing in. It is also the welcome screen.
package deployments

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// deploymentRow is a choice of deployment. A row with no target prompts the user for a root URL.
type deploymentRow struct {
	name, about string
	target      session.Target
	// signIn is true if the row signs in to its target, and does not just open it.
	signIn  bool
	profile session.Profile
}

type deploymentsScreen struct {
	screen.Base
	// firstRun is true until a deployment has been chosen.
	firstRun bool
	list     *table.List[string, deploymentRow]
}

// New opens the screen.
func New(base screen.Base, accounts session.Accounts, demos []session.DemoIdentity) screen.Screen {
	s := &deploymentsScreen{Base: base, firstRun: base.Session == nil, list: table.NewList(func(row deploymentRow) string { return row.name })}
	var rows []deploymentRow
	var current model.Identity
	if !s.firstRun {
		current = s.Session.Identity()
	}
	if !s.firstRun && current.Demo == "" {
		rows = append(rows, deploymentRow{
			name: "Sign in", about: "to " + current.RootURL.Host() + ", through the browser", target: session.Target{RootURL: current.RootURL}, signIn: true,
		})
	}
	// The profiles are read in the background, and their rows are then inserted here.
	profilesAt := len(rows)
	for _, who := range demos {
		// The welcome screen offers only the first of the demo's identities.
		if s.firstRun {
			rows = append(rows, deploymentRow{name: "The demo", about: "simulated on this machine; try anything", target: session.Target{Demo: who.Name}})
			break
		}
		rows = append(rows, deploymentRow{name: "Demo as " + who.Name, about: who.Description, target: session.Target{Demo: who.Name}})
	}
	s.list.SetRows(append(rows,
		publicRow("Firefox CI", model.FirefoxCI),
		publicRow("Community-TC", model.CommunityTC),
		deploymentRow{name: "Another deployment", about: "type its root URL"},
	))
	s.Background(func(context.Context) func() {
		profiles, err := accounts.Profiles()
		if err != nil {
			return func() { s.Host.Complain(err) }
		}
		return func() { s.addProfiles(profilesAt, profiles, current) }
	})
	return s
}

func publicRow(name string, root model.RootURL) deploymentRow {
	return deploymentRow{name: name, about: root.Host(), target: session.Target{RootURL: root, Linked: true}}
}

// addProfiles inserts a row for each profile, which is a stored sign-in, starting at the index at.
func (s *deploymentsScreen) addProfiles(at int, profiles []session.Profile, current model.Identity) {
	rows := slices.Clone(s.list.Rows())
	for i, profile := range profiles {
		row := deploymentRow{name: "Profile " + profile.Name, about: profile.RootURL.Host() + " as " + profile.ClientID, profile: profile}
		row.target = session.Target{Profile: profile.Name, RootURL: profile.RootURL}
		if !profile.Expires.IsZero() && profile.Expires.Before(time.Now()) {
			row.about = "expired; sign in again to " + profile.RootURL.Host()
			row.signIn = true
		}
		// Make "Sign in" renew the profile that is in use. If the list has a "Sign in" row, it is the first.
		if signInRow := &rows[0]; signInRow.signIn && profile.RootURL == current.RootURL && profile.ClientID == current.ClientID {
			signInRow.target = row.target
		}
		rows = slices.Insert(rows, at+i, row)
	}
	s.list.SetRows(rows)
}

func (s *deploymentsScreen) Crumb() string {
	if s.firstRun {
		return "Welcome"
	}
	return "Deployment"
}

func (s *deploymentsScreen) Mode() keymap.Mode { return keymap.MenuMode }

func (s *deploymentsScreen) Hints() screen.Hints {
	return screen.Keys(keymap.Open, keymap.Down, keymap.Up).AndIf(s.firstRun, keymap.Quit).AndIf(!s.firstRun, keymap.Back)
}

func (s *deploymentsScreen) WhyNot(pressed keymap.Action) string {
	if pressed == keymap.Mark {
		return screen.NothingToMark
	}
	return screen.Unless(pressed != keymap.Back || !s.firstRun, "this is the first screen")
}

func (s *deploymentsScreen) Handle(action keymap.Action) bool {
	row, _ := s.list.Current()
	switch {
	case action != keymap.Open:
		return s.list.Move(action, len(s.list.Rows()))
	case row.signIn:
		s.Open(screen.Login{Target: row.target})
	case row.target.Profile != "":
		words := "Opening the profile " + row.profile.Name
		if row.profile.InKeyring {
			words = "Asking the keyring for the token of profile " + row.profile.Name + "; unlock it if it asks"
		}
		s.Host.Say(text.Faint(words))
		s.Host.SwitchTo(s.Ctx, row.profile, nil, s.Host.Complain)
	case row.target == session.Target{}:
		s.Host.Ask(screen.Prompt{Label: "Root URL", Placeholder: " https://tc.example.com", Accept: func(typed string) error {
			root, err := model.ParseRootURL(typed)
			if err != nil {
				return err
			}
			return s.Host.Connect(session.Target{RootURL: root, Linked: true})
		}})
	default:
		if err := s.Host.Connect(row.target); err != nil {
			s.Host.Complain(err)
		}
	}
	return true
}

func (s *deploymentsScreen) View(room screen.Size) []text.Line {
	const nameWidth = 22
	width := room.Inside()
	lines := []text.Line{{}}
	if s.firstRun {
		lines = append(lines, text.Styled(theme.Bold, "Cancel, rerun and schedule Taskcluster tasks, and see first what will happen.").Wrap(width, 0)...)
		lines = append(lines, text.Line{})
	}
	lines = screen.Indent(append(lines, text.Plain("Which deployment?"), text.Line{})...)
	lines = append(lines, s.list.View(max(1, room.Height-len(lines)), func(row deploymentRow) []text.Line {
		return []text.Line{text.Plain(row.name).Cut(nameWidth-1).Pad(nameWidth).Add(theme.Faint, row.about)}
	})...)
	var uncutRow []text.Line
	if row, _ := s.list.Current(); nameWidth+text.Plain(row.about).Width() > width {
		uncutRow = text.Styled(theme.Bold, row.name).Add(theme.Plain, " "+row.about).Wrap(width, 2)
	}
	note := "You can read without signing in. To change tasks, open a deployment and press " + s.Host.Key(keymap.GroupsMode, keymap.Switch) + " to sign in."
	return present.Sections(lines, screen.Indent(text.Faint(note).Wrap(width, 0)...), screen.Indent(uncutRow...))
}
