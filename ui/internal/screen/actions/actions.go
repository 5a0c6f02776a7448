// Package actions is the screen that lists the in-tree actions which are offered for some tasks or groups.
package actions

import (
	"cmp"
	"context"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type actionsScreen struct {
	screen.Base
	request screen.Actions
	list    *table.List[string, session.Offered]
	loading bool
	err     error
}

// New opens the screen.
func New(base screen.Base, request screen.Actions) screen.Screen {
	list := table.NewList(func(o session.Offered) string { return present.ActionContext(o) + " " + o.Name })
	s := &actionsScreen{Base: base, request: request, list: list, loading: true}
	s.Background(func(ctx context.Context) func() {
		offered, err := s.Session.Actions(ctx, request.Choice)
		return func() {
			s.loading, s.err = false, err
			s.list.SetRows(offered)
		}
	})
	return s
}

func (s *actionsScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return New(base, s.request) }}
}

func (s *actionsScreen) Crumb() string     { return "Actions" }
func (s *actionsScreen) Mode() keymap.Mode { return keymap.MenuMode }
func (s *actionsScreen) Busy() bool        { return s.loading }

func (s *actionsScreen) Hints() screen.Hints {
	return screen.Keys().AndIf(len(s.list.Rows()) > 0, keymap.Open).And(keymap.Back)
}

func (s *actionsScreen) WhyNot(pressed keymap.Action) string {
	if pressed == keymap.Mark {
		return screen.NothingToMark
	}
	offered, onRow := s.list.Current()
	if pressed == keymap.Open && onRow && offered.Refusal != nil {
		return offered.Refusal.Error()
	}
	return screen.NeedsRow(onRow, pressed, keymap.Open)
}

func (s *actionsScreen) Handle(pressed keymap.Action) bool {
	offered, onRow := s.list.Current()
	switch {
	case pressed != keymap.Open || !onRow:
		return s.list.Move(pressed, s.pageSize(s.Host.Body()))
	case offered.Refusal != nil:
		s.Host.Complain(offered.Refusal)
	case offered.Verb() == "" && len(offered.Form().Fields()) > 0:
		s.Open(screen.Form{Offered: offered, Confirmed: s.request.Confirmed})
	default:
		// The action takes no input, or it is a rerun, cancel or retrigger, whose options are set on the preview.
		s.OpenAction(offered, offered.Form().Defaults(), s.request.Confirmed)
	}
	return true
}

// pageSize leaves three rows for the heading, and five for the description.
func (s *actionsScreen) pageSize(room screen.Size) int { return max(1, room.Height-8) }

func (s *actionsScreen) View(room screen.Size) []text.Line {
	width := min(room.Inside(), screen.ReadableWidth)
	current, onRow := s.list.Current()
	switch {
	case s.loading:
		return screen.Notice(text.Faint("Reading the group's actions…"))
	case s.err != nil:
		return screen.Notice(present.Problem(s.err, width)...)
	case !onRow:
		return screen.Notice(text.Plain("No in-tree action is offered here. A project offers actions such as backfill in the actions.json of its decision task.").Wrap(width, 0)...)
	}
	type column = table.Column[session.Offered]
	layout := table.Fit(width,
		column{Title: "NAME", Width: 19, Flex: 1, MaxWidth: 30, Cell: func(o session.Offered) text.Line { return text.Plain(o.Name) }},
		column{Title: "FOR", Width: 6, Cell: func(o session.Offered) text.Line { return text.Plain(present.ActionContext(o)) }},
		column{Title: "ACCESS", Width: 10, Cell: accessCell},
		column{Title: "TITLE", Width: 20, Flex: 2, MinTableWidth: 60, Cell: func(o session.Offered) text.Line { return text.Faint(o.Title) }},
	)
	lines := screen.Notice(text.Faint("For ").Add(theme.Bold, s.subject()).Cut(width), layout.Header())
	lines = append(lines, s.list.View(s.pageSize(room), layout.Lines)...)
	about := text.Plain(cmp.Or(current.Description, current.Title)).Wrap(width, 0)
	if current.Refusal != nil {
		about = present.Problem(current.Refusal, width)
	}
	return present.Sections(lines, screen.Indent(about...))
}

func (s *actionsScreen) subject() string {
	if tasks := s.request.Choice.Tasks; len(tasks) > 1 {
		return model.Count(len(tasks), "marked task")
	}
	return s.Session.Title(s.request.Choice)
}

func accessCell(o session.Offered) text.Line {
	if o.Refusal != nil {
		return text.Styled(theme.Warning, "! unusable")
	}
	return present.Access(o.Access)
}
