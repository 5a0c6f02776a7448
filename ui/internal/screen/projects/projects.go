// Package projects is the screen that lets the user pick a project from a tree, or type its name.
package projects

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
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// projectRow is a level of the project tree, such as shop in shop/web. Its counts include the levels below it.
// The empty path stands for all projects. A path that begins with ~ is a guess, for tasks that have no projectId.
type projectRow struct {
	path    string
	groups  int
	results present.Results
	// remark is set for a suggested or typed name that is not in the tree. It is shown in place of the counts.
	remark string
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
				row.path = path
				if !counted[path] {
					counted[path] = true
					row.groups++
				}
				row.results.Add(project)
				rows[path] = row
			}
		}
	}
	return slices.SortedFunc(maps.Values(rows), func(a, b projectRow) int {
		return slices.Compare(strings.Split(a.path, "/"), strings.Split(b.path, "/"))
	})
}

type projectsScreen struct {
	screen.Base
	request     screen.Projects
	field       *screen.Field
	list        *table.List[string, projectRow]
	suggestions []feed.Suggestion
}

// New opens the screen.
func New(base screen.Base, request screen.Projects) screen.Screen {
	s := &projectsScreen{Base: base, request: request, field: screen.NewField(""), list: table.NewList(func(row projectRow) string { return row.path })}
	s.Refresh()
	s.list.Select(request.Current.String())
	if request.Suggest != nil {
		s.Background(func(ctx context.Context) func() {
			suggestions := request.Suggest(ctx)
			return func() {
				s.suggestions = suggestions
				s.Refresh()
			}
		})
	}
	return s
}

func (s *projectsScreen) Crumb() string     { return "Project" }
func (s *projectsScreen) Mode() keymap.Mode { return keymap.FieldMode }

func (s *projectsScreen) Hints() screen.Hints {
	return screen.Keys().Labelled(keymap.Open, "pick").And(keymap.NextPane, keymap.Back)
}

func (s *projectsScreen) Refresh() {
	rows := projectTree(s.request.Groups())
	known := map[string]bool{}
	for _, row := range rows {
		known[strings.TrimPrefix(row.path, "~")] = true
	}
	for _, suggestion := range s.suggestions {
		if name := string(suggestion.Name); !known[name] {
			rows = append(rows, projectRow{path: name, remark: "seen in " + model.Join(suggestion.Seen, ", ")})
		}
	}
	if typed := strings.TrimSpace(s.field.Value()); typed != "" {
		rows = slices.DeleteFunc(rows, func(row projectRow) bool { return !strings.Contains(strings.ToLower(row.path), strings.ToLower(typed)) })
		if i := slices.IndexFunc(rows, func(row projectRow) bool { return row.path == typed }); i >= 0 {
			// An exact match goes first.
			rows = slices.Concat(rows[i:i+1], rows[:i], rows[i+1:])
		} else {
			rows = append(rows, projectRow{path: typed, remark: "search for this name"})
		}
	}
	s.list.SetRows(rows)
}

func (s *projectsScreen) Type(msg tea.KeyMsg) {
	// A pasted id or link and the go-to key are meant for the screen below. But the go-to key may be a character that begins a project's name.
	// To test for that, "a" stands for the rest of the name, since a character such as ~ is not a name by itself.
	_, err := model.ParseProjectPattern(msg.String() + "a")
	mayBeginName := msg.Type == tea.KeyRunes && err == nil
	isGoTo := msg.String() == s.Host.Key(keymap.GroupsMode, keymap.GoTo) && s.field.Value() == "" && !mayBeginName
	if isGoTo || msg.Paste && isRef(string(msg.Runes)) {
		s.Host.Pop()
		s.Host.Dispatch(msg)
		return
	}
	// With no text to move in, Home and End move in the list.
	if jump := map[tea.KeyType]keymap.Action{tea.KeyHome: keymap.Top, tea.KeyEnd: keymap.Bottom}[msg.Type]; jump != keymap.None && s.field.Value() == "" {
		s.Handle(jump)
		return
	}
	if changed := s.field.Type(msg); changed {
		s.list.Reset()
		s.Refresh()
	}
}

// isRef reports whether a text is an id or a link. A bare index path does not count, as a project's name may have dots too.
func isRef(typed string) bool {
	ref, err := model.ParseRef(typed)
	return err == nil && (ref.IndexPath == "" || ref.RootURL != "")
}

func (s *projectsScreen) head(room screen.Size) []text.Line {
	label := text.Styled(theme.Accent|theme.Bold, "Project ")
	input := text.Concat(label, s.field.View(room.Inside()-label.Width(), " type any name or ORG/REPO, or paste a task or group link"))
	var intro []text.Line
	if s.request.Intro != nil {
		intro = s.request.Intro(room.Inside())
	}
	return screen.Notice(present.Sections(intro, []text.Line{input, {}})...)
}

// pageSize is the room below the head and the column titles.
func (s *projectsScreen) pageSize(room screen.Size) int {
	return max(1, room.Height-len(s.head(room))-1)
}

func (s *projectsScreen) Handle(action keymap.Action) bool {
	row, _ := s.list.Current()
	switch action {
	case keymap.NextPane:
		s.field.Set(row.path)
		s.Refresh()
	case keymap.Open:
		var projects model.ProjectFilter
		if row.path != "" {
			pattern, err := model.ParseProjectPattern(row.path)
			if err != nil {
				s.Host.Complain(err)
				return true
			}
			projects = model.ProjectFilter{pattern}
		}
		s.request.Picked(projects)
		s.Host.Pop()
	default:
		return s.list.Move(action, s.pageSize(s.Host.Body()))
	}
	return true
}

func (s *projectsScreen) View(room screen.Size) []text.Line {
	type column = table.Column[projectRow]
	width := min(room.Inside(), 106)
	layout := table.Fit(width,
		column{Title: "PROJECT", Width: 20, Flex: 1, Cell: s.nameCell},
		column{Title: "GROUPS FOUND", Width: 12, AlignRight: true, Cell: func(r projectRow) text.Line { return text.Plain(strconv.Itoa(r.groups)) }},
		column{Title: " TASKS", Width: 7, AlignRight: true, Cell: func(r projectRow) text.Line { return text.Plain(strconv.Itoa(r.results.Total())) }},
		column{Title: "RESULTS", Width: 14, MinTableWidth: 60, Cell: func(r projectRow) text.Line { return present.StateBar(r.results, 14) }},
	)
	return slices.Concat(s.head(room), screen.Indent(layout.Header()), s.list.View(s.pageSize(room), func(row projectRow) []text.Line {
		if row.remark != "" {
			return []text.Line{text.Spread(text.Plain(row.path), text.Faint(row.remark), width)}
		}
		return []text.Line{layout.Row(row)}
	}))
}

func (s *projectsScreen) nameCell(row projectRow) text.Line {
	switch {
	case row.path == "":
		return text.Plain("All projects")
	case strings.HasPrefix(row.path, "~"):
		return text.Plain(row.path).Add(theme.Faint, " (a guess: no projectId)")
	case s.field.Value() != "":
		return text.Plain(row.path)
	}
	cut := strings.LastIndex(row.path, "/") + 1
	return text.Space(2*strings.Count(row.path, "/")).Add(theme.Faint, row.path[:cut]).Add(theme.Plain, row.path[cut:])
}
