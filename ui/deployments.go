package ui

import (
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
}

// deploymentsScreen is the first run, and later switches deployment.
type deploymentsScreen struct {
	base
	connect  func(session.Target) error
	firstRun bool
	list     *table.List[string, deploymentRow]
}

func newDeployments(a *app, firstRun bool) *deploymentsScreen {
	s := &deploymentsScreen{
		base: newBase(a), connect: a.connect, firstRun: firstRun,
		list: table.NewList(func(row deploymentRow) string { return row.name }),
	}
	public := func(name string, root model.RootURL) deploymentRow {
		return deploymentRow{name, root.Host(), session.Target{RootURL: root, Linked: true}}
	}
	var rows []deploymentRow
	for _, who := range a.options.DemoIdentities {
		if firstRun {
			rows = append(rows, deploymentRow{"The demo", "simulated on this machine; try anything", session.Target{Demo: who.Name}})
			break
		}
		rows = append(rows, deploymentRow{"Demo as " + who.Name, who.Description, session.Target{Demo: who.Name}})
	}
	s.list.SetRows(append(rows,
		public("Firefox CI", model.FirefoxCI),
		public("Community-TC", model.CommunityTC),
		deploymentRow{name: "Another deployment", about: "type its root URL"},
	))
	return s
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
		return []text.Line{text.Plain(row.name).Pad(22).Add(theme.Faint, row.about)}
	})...)
	note := "Reading needs no credentials. To start on a deployment and act there, set TASKCLUSTER_ROOT_URL and sign in with " + model.SignIn + "."
	return append(append(lines, text.Line{}), indent(text.Faint(note).Wrap(width, 0)...)...)
}
