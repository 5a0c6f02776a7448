package ui

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// projectRow is a level of the project tree, with all that is below it. The
// empty path is all projects.
type projectRow struct {
	path   string
	groups int
	counts model.Counts
	// whence says why a name that no known group has is offered.
	whence string
}

// projectTree lists every level of the groups' projects, parents first.
func projectTree(groups []model.Summary) []projectRow {
	rows := map[string]projectRow{"": {}}
	for _, group := range groups {
		counted := map[string]bool{}
		for _, project := range group.Projects {
			for _, level := range append(group.Project(project).Levels(), model.Project{}) {
				path := level.String()
				row := rows[path]
				if row.path = path; !counted[path] {
					counted[path] = true
					row.groups++
				}
				for state, n := range present.NewResults(project.Counts, project.Replaced).ForBar() {
					row.counts[state] += n
				}
				rows[path] = row
			}
		}
	}
	return slices.SortedFunc(maps.Values(rows), func(a, b projectRow) int {
		return slices.Compare(strings.Split(a.path, "/"), strings.Split(b.path, "/"))
	})
}

// projectsScreen picks a project from a tree, or takes a typed name.
type projectsScreen struct {
	base
	groups      func() []model.Summary
	pick        func(model.ProjectFilter)
	field       *field
	list        *table.List[string, projectRow]
	suggestions []feed.Suggestion
	// intro says why the picker opened by itself.
	intro func(width int) []text.Line
}

func newProjects(h host, current model.ProjectFilter, groups func() []model.Summary, pick func(model.ProjectFilter)) *projectsScreen {
	s := &projectsScreen{
		base: newBase(h), groups: groups, pick: pick, field: newField(""), intro: func(int) []text.Line { return nil },
		list: table.NewList(func(row projectRow) string { return row.path }),
	}
	s.refresh()
	s.list.Select(current.String())
	return s
}

// offer adds the names that suggest gives, when they come.
func (s *projectsScreen) offer(suggest func(context.Context) []feed.Suggestion) {
	s.host.background(s.ctx, func(ctx context.Context) func() {
		suggestions := suggest(ctx)
		return func() {
			s.suggestions = suggestions
			s.refresh()
		}
	})
}

func (s *projectsScreen) crumb() string       { return "Project" }
func (s *projectsScreen) kind() keymap.Screen { return keymap.Field }

func (s *projectsScreen) hints() []hint {
	return []hint{{keymap.Open, "pick"}, {action: keymap.Down}, {action: keymap.Up}, {action: keymap.NextPane}, {action: keymap.Back}}
}

func (s *projectsScreen) refresh() {
	rows := projectTree(s.groups())
	known := map[string]bool{}
	for _, row := range rows {
		known[strings.TrimPrefix(row.path, "~")] = true
	}
	for _, suggestion := range s.suggestions {
		if name := string(suggestion.Name); !known[name] {
			rows = append(rows, projectRow{path: name, whence: "from " + model.Join(suggestion.Seen, ", ")})
		}
	}
	if typed := strings.TrimSpace(s.field.value()); typed != "" {
		rows = slices.DeleteFunc(rows, func(row projectRow) bool { return !strings.Contains(strings.ToLower(row.path), strings.ToLower(typed)) })
		if i := slices.IndexFunc(rows, func(row projectRow) bool { return row.path == typed }); i >= 0 {
			rows = slices.Insert(slices.Delete(slices.Clone(rows), i, i+1), 0, rows[i])
		} else {
			rows = append(rows, projectRow{path: typed, whence: "search for this name"})
		}
	}
	s.list.SetRows(rows)
}

func (s *projectsScreen) typed(msg tea.KeyMsg) {
	// A key that begins no project keeps its meaning, for someone who came with a link.
	_, notProject := model.ParseProjectPattern(msg.String() + "a")
	goTo := msg.String() == s.host.key(keymap.Groups, keymap.GoTo) && (msg.Type != tea.KeyRunes || notProject != nil)
	if goTo && s.field.value() == "" || msg.Paste && isRef(string(msg.Runes)) {
		s.host.pop()
		s.host.replay(msg)
	} else if s.field.typed(msg) {
		s.list.Reset()
		s.refresh()
	}
}

// isRef leaves out index paths, since a project may have dots too.
func isRef(typed string) bool {
	ref, err := model.ParseRef(typed)
	return err == nil && (ref.IndexPath == "" || ref.RootURL != "")
}

func (s *projectsScreen) head(room size) []text.Line {
	input := text.Concat(text.Styled(theme.Accent|theme.Bold, "Project "), s.field.view(room.inside()-8, " type any name or ORG/REPO, or paste a task or group link"))
	return indent(slices.Concat([]text.Line{{}}, present.Sections(s.intro(room.inside()), []text.Line{input}), []text.Line{{}})...)
}

func (s *projectsScreen) page(room size) int { return max(1, room.height-len(s.head(room))-1) }

func (s *projectsScreen) act(action keymap.Action) bool {
	row, _ := s.list.Current()
	switch action {
	case keymap.NextPane:
		s.field.set(row.path)
		s.refresh()
	case keymap.Open:
		var projects model.ProjectFilter
		if row.path != "" {
			pattern, err := model.ParseProjectPattern(row.path)
			if err != nil {
				s.host.complain(err)
				return true
			}
			projects = model.ProjectFilter{pattern}
		}
		s.pick(projects)
		s.host.pop()
	default:
		return s.list.Move(action, s.page(s.host.body()))
	}
	return true
}

func (s *projectsScreen) view(room size) []text.Line {
	type column = table.Column[projectRow]
	width := min(room.inside(), 106)
	layout := table.Fit(width,
		column{Title: "PROJECT", Width: 20, Flex: 1, Cell: s.name},
		column{Title: "GROUPS", Width: 6, Right: true, Cell: func(r projectRow) text.Line { return text.Plain(strconv.Itoa(r.groups)) }},
		column{Title: " TASKS", Width: 7, Right: true, Cell: func(r projectRow) text.Line { return text.Plain(strconv.Itoa(r.counts.Total())) }},
		column{Width: 14, From: 60, Cell: func(r projectRow) text.Line { return present.StateBar(r.counts, 14) }},
	)
	return slices.Concat(s.head(room), indent(layout.Header()), s.list.View(s.page(room), func(row projectRow) []text.Line {
		if row.whence != "" {
			return []text.Line{text.Spread(text.Plain(row.path), text.Faint(row.whence), width)}
		}
		return []text.Line{layout.Row(row)}
	}))
}

func (s *projectsScreen) name(row projectRow) text.Line {
	switch {
	case row.path == "":
		return text.Plain("All projects")
	case strings.HasPrefix(row.path, "~"):
		return text.Plain(row.path).Add(theme.Faint, " inferred")
	case s.field.value() != "":
		return text.Plain(row.path)
	}
	cut := strings.LastIndex(row.path, "/") + 1
	return text.Space(2*strings.Count(row.path, "/")).Add(theme.Faint, row.path[:cut]).Add(theme.Plain, row.path[cut:])
}
