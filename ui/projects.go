package ui

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/model"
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
	// typed is a name that no known group has.
	typed bool
}

// projectTree lists every level of the groups' projects, parents first.
func projectTree(groups []model.Summary) []projectRow {
	rows := map[string]*projectRow{"": {}}
	for _, group := range groups {
		counted := map[string]bool{}
		for _, project := range group.Projects {
			id := string(project.ID)
			for end := range len(id) + 1 {
				if end > 0 && end < len(id) && id[end] != '/' {
					continue
				}
				path := id[:end]
				if rows[path] == nil {
					rows[path] = &projectRow{path: path}
				}
				if !counted[path] {
					counted[path] = true
					rows[path].groups++
				}
				for state, n := range project.Counts {
					rows[path].counts[state] += n
				}
			}
		}
	}
	var tree []projectRow
	for _, path := range slices.SortedFunc(maps.Keys(rows), func(a, b string) int {
		return slices.Compare(strings.Split(a, "/"), strings.Split(b, "/"))
	}) {
		tree = append(tree, *rows[path])
	}
	return tree
}

// projectsScreen picks a project from a tree, or takes a typed name.
type projectsScreen struct {
	base
	groups func() []model.Summary
	pick   func(model.ProjectFilter)
	field  *field
	list   *table.List[string, projectRow]
	empty  bool
}

func newProjects(h host, current model.ProjectFilter, groups func() []model.Summary, pick func(model.ProjectFilter)) *projectsScreen {
	s := &projectsScreen{
		base: newBase(h), groups: groups, pick: pick, field: newField(""),
		list: table.NewList(func(row projectRow) string { return row.path }),
	}
	s.refresh()
	s.list.Select(current.String())
	return s
}

func (s *projectsScreen) crumb() string       { return "Project" }
func (s *projectsScreen) kind() keymap.Screen { return keymap.Field }

func (s *projectsScreen) hints() []hint {
	return []hint{{keymap.Open, "pick"}, {action: keymap.Down}, {action: keymap.Up}, {action: keymap.NextPane}, {action: keymap.Back}}
}

func (s *projectsScreen) refresh() {
	rows := projectTree(s.groups())
	s.empty = len(rows) == 1
	if typed := strings.TrimSpace(s.field.value()); typed != "" {
		rows = slices.DeleteFunc(rows, func(row projectRow) bool { return !strings.Contains(strings.ToLower(row.path), strings.ToLower(typed)) })
		if i := slices.IndexFunc(rows, func(row projectRow) bool { return row.path == typed }); i >= 0 {
			rows = slices.Insert(slices.Delete(slices.Clone(rows), i, i+1), 0, rows[i])
		} else {
			rows = append(rows, projectRow{path: typed, typed: true})
		}
	}
	s.list.SetRows(rows)
}

func (s *projectsScreen) typed(msg tea.KeyMsg) {
	// No project has a colon, so the key keeps its meaning for someone who came with a link.
	if msg.String() == s.host.key(keymap.Groups, keymap.GoTo) && s.field.value() == "" || msg.Paste && isRef(string(msg.Runes)) {
		s.host.pop()
		s.host.replay(msg)
	} else if s.field.typed(msg) {
		s.list.Reset()
		s.refresh()
	}
}

func isRef(typed string) bool {
	ref, err := model.ParseRef(typed)
	return err == nil && (ref.ID != "" || ref.RootURL != "")
}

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
		return s.list.Move(action, s.host.body().height-4)
	}
	return true
}

func (s *projectsScreen) view(room size) []text.Line {
	type column = table.Column[projectRow]
	known := func(cell func(projectRow) text.Line) func(projectRow) text.Line {
		return func(row projectRow) text.Line {
			if row.typed {
				return text.Line{}
			}
			return cell(row)
		}
	}
	layout := table.Fit(min(room.width, 110)-table.Gutter-1,
		column{Title: "PROJECT", Width: 20, Flex: 1, Cell: s.name},
		column{Title: "GROUPS", Width: 6, Right: true, Cell: known(func(r projectRow) text.Line { return text.Plain(strconv.Itoa(r.groups)) })},
		column{Title: " TASKS", Width: 7, Right: true, Cell: known(func(r projectRow) text.Line { return text.Plain(strconv.Itoa(r.counts.Total())) })},
		column{Width: 14, From: 60, Cell: known(func(r projectRow) text.Line { return present.StateBar(r.counts, 14) })},
	)
	input := text.Concat(text.Styled(theme.Accent|theme.Bold, "Project "), s.field.view(room.width-12, " type to narrow, or any name; a final * matches by prefix"))
	lines := indent(text.Line{}, input, text.Line{})
	if s.empty && s.field.value() == "" {
		lines = append(lines, indent(text.Plain(present.NoGroups(nil)).Wrap(room.inside(), 0)...)...)
		return append(lines, indent(text.Line{}, text.Plain("Type a project's name to search the index under project.<name>,"),
			text.Plain("or paste a task or group link."))...)
	}
	lines = append(lines, indent(layout.Header())...)
	return append(lines, s.list.View(room.height-4, func(row projectRow) []text.Line { return []text.Line{layout.Row(row)} })...)
}

func (s *projectsScreen) name(row projectRow) text.Line {
	switch {
	case row.typed:
		return text.Faint("search for ").Add(theme.Plain, row.path)
	case row.path == "":
		return text.Plain("All projects")
	case s.field.value() != "":
		return text.Plain(row.path)
	}
	cut := strings.LastIndex(row.path, "/") + 1
	return text.Space(2*strings.Count(row.path, "/")).Add(theme.Faint, row.path[:cut]).Add(theme.Plain, row.path[cut:])
}
