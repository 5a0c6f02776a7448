// Package picker is the screen on which the user picks tasks from a group's full task graph, which also has tasks that were never created.
package picker

import (
	"context"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

type pickerScreen struct {
	screen.Base
	request screen.Picker
	all     []*model.Task
	list    *table.List[string, *model.Task]
	filter  filter.Filter
	facts   listing.Facts
	// inGroup has, by name, the newest task that was really created in the group. It is filled once, from the tasks loaded so far.
	inGroup map[string]*model.Task
	loading bool
	err     error
}

func nameOf(task *model.Task) string { return task.Name }

// New opens the screen.
func New(base screen.Base, request screen.Picker) screen.Screen {
	s := &pickerScreen{Base: base, request: request, list: table.NewList(nameOf, request.Marked...), loading: true, inGroup: map[string]*model.Task{}}
	for _, task := range s.Session.Store.Group(request.Group).Tasks {
		if known := s.inGroup[task.Name]; known == nil || task.Created.After(known.Created) {
			s.inGroup[task.Name] = task
		}
	}
	s.Background(func(ctx context.Context) func() {
		all, err := s.Session.GraphTasks(ctx, request.Group)
		return func() {
			s.loading, s.all, s.err = false, all, err
			s.applyFilter(s.filter)
		}
	})
	return s
}

func (s *pickerScreen) Crumb() string     { return "Pick tasks" }
func (s *pickerScreen) Mode() keymap.Mode { return keymap.PickerMode }
func (s *pickerScreen) Busy() bool        { return s.loading }

func (s *pickerScreen) Hints() screen.Hints {
	return screen.Keys(keymap.Filter, keymap.Mark).Labelled(keymap.Open, "pick "+model.Count(max(1, s.facts.Marked), "task")).And(keymap.MarkAll, keymap.Back)
}

func (s *pickerScreen) applyFilter(f filter.Filter) {
	s.filter = f
	env := s.Session.FilterEnv()
	// The graph's tasks have no state. For a term such as state:failed to work, the filter sees the group's real task of the same name.
	s.list.SetRows(lists.Matching(s.all, func(task *model.Task) bool {
		if known := s.inGroup[task.Name]; known != nil {
			task = known
		}
		return f.Matches(task, env)
	}))
	s.updateFacts()
}

func (s *pickerScreen) updateFacts() { s.facts = listing.FactsOf(s.list, s.all, s.filter) }

func (s *pickerScreen) WhyNot(pressed keymap.Action) string {
	if pressed == keymap.Unmark {
		return screen.Unless(s.facts.Marked > 0, screen.NoMarks)
	}
	return screen.NeedsRow(len(s.list.Chosen(s.all)) > 0, pressed, keymap.Open, keymap.Mark, keymap.MarkRange, keymap.MarkAll)
}

func (s *pickerScreen) Handle(pressed keymap.Action) bool {
	page := s.pageSize(s.Host.Body())
	switch {
	case pressed == keymap.Filter:
		s.Host.Ask(listing.FilterPrompt(s.filter, filter.ParseForTasks, s.applyFilter))
	case pressed == keymap.Back && !s.filter.Empty():
		s.applyFilter(filter.Filter{})
	case pressed == keymap.Open && len(s.list.Chosen(s.all)) > 0:
		s.request.Picked(lists.Map(s.list.Chosen(s.all), nameOf))
		s.Host.Pop()
	case s.list.Mark(pressed, page):
		s.updateFacts()
	default:
		return s.list.Move(pressed, page)
	}
	return true
}

// pageSize leaves two rows for the counts and the column titles.
func (s *pickerScreen) pageSize(room screen.Size) int { return max(1, room.Height-2) }

func (s *pickerScreen) View(room screen.Size) []text.Line {
	width := min(room.Inside(), screen.ReadableWidth)
	switch {
	case s.loading:
		return screen.Notice(text.Faint("Reading the group's whole graph. A large one takes a minute…"))
	case s.err != nil:
		return screen.Notice(present.Problem(s.err, width)...)
	}
	type column = table.Column[*model.Task]
	layout := table.Fit(width,
		column{Title: "NAME", Width: 20, Flex: 1, Cell: func(task *model.Task) text.Line { return text.Plain(task.Name) }},
		column{Title: "KIND", Width: 14, MinTableWidth: 70, Cell: func(task *model.Task) text.Line { return text.Faint(task.Tag("kind")) }},
		column{Title: "IN THIS GROUP", Width: max(present.StateWidth, 13), Cell: func(task *model.Task) text.Line {
			if known := s.inGroup[task.Name]; known != nil {
				return present.RunState(known.LastRun())
			}
			return text.Line{}
		}},
	)
	counts := text.Spread(s.facts.Line("task"), listing.Position(s.list.Position(), len(s.list.Rows()), "by name"), width)
	return append(screen.Indent(counts, layout.Header()), s.list.View(s.pageSize(room), layout.Lines)...)
}
