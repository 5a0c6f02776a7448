package ui

import (
	"context"
	"slices"
	"time"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// deploymentRow is a choice of deployment. One without a target asks for a root URL.
type deploymentRow struct {
	name, about string
	target      session.Target
	// signIn signs in to the target, and profile is one to go on as.
	signIn  bool
	profile session.Profile
}

// deploymentsScreen is the first run, and later signs in or switches deployment.
type deploymentsScreen struct {
	base
	connect  func(session.Target) error
	accounts session.Accounts
	switchTo switcher
	firstRun bool
	list     *table.List[string, deploymentRow]
}

func newDeployments(a *app, firstRun bool) *deploymentsScreen {
	s := &deploymentsScreen{
		base: newBase(a), accounts: a.options.Accounts, switchTo: a.switchTo, firstRun: firstRun,
		list: table.NewList(func(row deploymentRow) string { return row.name }),
	}
	s.connect = func(target session.Target) error { return a.reach(target, func() {}) }
	public := func(name string, root model.RootURL) deploymentRow {
		return deploymentRow{name: name, about: root.Host(), target: session.Target{RootURL: root, Linked: true}}
	}
	var rows []deploymentRow
	var current model.Identity
	if !firstRun {
		current = a.session.Identity()
	}
	if !firstRun && current.Demo == "" {
		rows = append(rows, deploymentRow{
			name: "Sign in", about: "to " + current.RootURL.Host() + ", through the browser", target: session.Target{RootURL: current.RootURL}, signIn: true,
		})
	}
	at := len(rows)
	for _, who := range a.options.DemoIdentities {
		if firstRun {
			rows = append(rows, deploymentRow{name: "The demo", about: "simulated on this machine; try anything", target: session.Target{Demo: who.Name}})
			break
		}
		rows = append(rows, deploymentRow{name: "Demo as " + who.Name, about: who.Description, target: session.Target{Demo: who.Name}})
	}
	s.list.SetRows(append(rows,
		public("Firefox CI", model.FirefoxCI),
		public("Community-TC", model.CommunityTC),
		deploymentRow{name: "Another deployment", about: "type its root URL"},
	))
	a.background(s.ctx, func(context.Context) func() {
		profiles, err := s.accounts.Profiles()
		if err != nil {
			return func() { s.host.complain(err) }
		}
		return func() { s.addProfiles(at, profiles, current) }
	})
	return s
}

func (s *deploymentsScreen) addProfiles(at int, profiles []session.Profile, current model.Identity) {
	rows := slices.Clone(s.list.Rows())
	for i, profile := range profiles {
		row := deploymentRow{name: "Profile " + profile.Name, about: profile.RootURL.Host() + " as " + profile.ClientID, profile: profile}
		row.target = session.Target{Profile: profile.Name, RootURL: profile.RootURL}
		if !profile.Expires.IsZero() && profile.Expires.Before(time.Now()) {
			row.about, row.signIn = "expired; sign in again to "+profile.RootURL.Host(), true
		}
		// Signing in again renews the profile in use, and no other of its deployment.
		if rows[0].signIn && profile.RootURL == current.RootURL && profile.ClientID == current.ClientID {
			rows[0].target = row.target
		}
		rows = slices.Insert(rows, at+i, row)
	}
	s.list.SetRows(rows)
}

func (s *deploymentsScreen) crumb() string {
	if s.firstRun {
		return "Welcome"
	}
	return "Deployment"
}

func (s *deploymentsScreen) kind() keymap.Screen { return keymap.Menu }

func (s *deploymentsScreen) hints() []hint {
	if s.firstRun {
		return hints(keymap.Open, keymap.Down, keymap.Up, keymap.Quit)
	}
	return hints(keymap.Open, keymap.Down, keymap.Up, keymap.Back)
}

func (s *deploymentsScreen) act(action keymap.Action) bool {
	row, _ := s.list.Current()
	switch {
	case action != keymap.Open:
		return s.list.Move(action, len(s.list.Rows()))
	case row.signIn:
		s.host.push(newLogin(s.host, s.accounts, row.target, s.switchTo))
	case row.target.Profile != "":
		words := "Opening the profile " + row.profile.Name
		if row.profile.InKeyring {
			words = "Asking the keyring for the token of profile " + row.profile.Name + "; unlock it if it asks"
		}
		s.host.say(text.Faint(words))
		s.switchTo(s.ctx, row.profile, nil, s.host.complain)
	case row.target == session.Target{}:
		s.host.ask(&prompt{field: newField(""), label: "Root URL", placeholder: " https://tc.example.com", accept: func(typed string) error {
			root, err := model.ParseRootURL(typed)
			if err != nil {
				return err
			}
			return s.connect(session.Target{RootURL: root, Linked: true})
		}})
	default:
		if err := s.connect(row.target); err != nil {
			s.host.complain(err)
		}
	}
	return true
}

func (s *deploymentsScreen) view(room size) []text.Line {
	width := room.inside()
	lines := []text.Line{{}}
	if s.firstRun {
		lines = append(lines, text.Styled(theme.Bold, "Cancel, rerun and schedule Taskcluster tasks, and see first what will happen.").Wrap(width, 0)...)
		lines = append(lines, text.Line{})
	}
	lines = indent(append(lines, text.Plain("Which deployment?"), text.Line{})...)
	lines = append(lines, s.list.View(max(1, room.height-len(lines)), func(row deploymentRow) []text.Line {
		return []text.Line{text.Plain(row.name).Cut(21).Pad(22).Add(theme.Faint, row.about)}
	})...)
	note := "Reading needs no credentials. To act, open a deployment and sign in with " + s.host.key(keymap.Groups, keymap.Switch) + ", or run taskdeck login."
	return append(append(lines, text.Line{}), indent(text.Faint(note).Wrap(width, 0)...)...)
}
