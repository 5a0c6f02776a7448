// Package matches is the screen that searches the logs of many tasks, and lists the lines that it finds.
package matches

import (
	"context"
	"regexp"
	"strconv"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/logs"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// linesPerLog is few, so that one log cannot fill the list. The log itself leads to the others.
const linesPerLog = 5

// row is a matching line, or a log that could not be read.
type row struct {
	task *model.Task
	name text.Line
	// line is 0 for a log that could not be read.
	line  int
	words text.Line
}

type rowID struct {
	task model.TaskID
	line int
}

type matchesScreen struct {
	screen.Base
	request screen.Matches
	query   pager.Query
	list    *table.List[rowID, row]
	// search is nil until the tasks have been read.
	search *session.LogSearch
	err    error
	// results are those that the rows were made from, out of total logs.
	results    []session.LogMatches
	total      int
	widestName int
	groupNames screen.GroupNames
}

// New opens the screen.
func New(base screen.Base, request screen.Matches) screen.Screen {
	s := &matchesScreen{Base: base, request: request, query: pager.NewQuery(request.Text), list: table.NewList(func(r row) rowID { return rowID{r.task.ID, r.line} })}
	s.Background(func(ctx context.Context) func() {
		// As in a log, case counts only if the text has capitals.
		pattern, err := logs.NewPattern(regexp.QuoteMeta(request.Text), strings.ToLower(request.Text) == request.Text)
		var search *session.LogSearch
		if err == nil {
			search, err = s.Session.SearchLogs(ctx, request.Choice, pattern, linesPerLog)
		}
		return func() { s.begin(search, err) }
	})
	return s
}

func (s *matchesScreen) begin(search *session.LogSearch, err error) {
	s.search, s.err = search, err
	if err == nil {
		s.groupNames = s.NamesOfGroups(s.request.Choice)
		// The search fails only when the screen closes.
		s.Go(func(ctx context.Context) { _ = search.Run(ctx) })
		s.Refresh()
	}
}

func (s *matchesScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return New(base, s.request) }}
}

func (s *matchesScreen) Crumb() string     { return "Logs with " + s.request.Text }
func (s *matchesScreen) Mode() keymap.Mode { return keymap.MatchesMode }
func (s *matchesScreen) Busy() bool {
	return s.err == nil && (s.search == nil || len(s.results) < s.total)
}

func (s *matchesScreen) Hints() screen.Hints {
	if len(s.list.Rows()) == 0 {
		return screen.Keys(keymap.Back)
	}
	return screen.Keys().Labelled(keymap.Open, "open at this line").Labelled(keymap.ShowTasks, "list the tasks").And(keymap.Back)
}

func (s *matchesScreen) Refresh() {
	if s.search == nil {
		return
	}
	before := len(s.results)
	s.results, s.total = s.search.Results()
	if len(s.results) == before {
		return
	}
	var found, unread []row
	for _, result := range s.results {
		if len(result.Matches) == 0 && result.Err == nil {
			continue
		}
		name := text.Concat(present.StateGlyph(result.Task.State()), text.Plain(" "+result.Task.Name), s.groupNames.After(result.Task))
		s.widestName = max(s.widestName, name.Width())
		for _, match := range result.Matches {
			found = append(found, row{result.Task, name, match.Line, s.highlighted(match.Text)})
		}
		if result.Err != nil {
			unread = append(unread, row{result.Task, name, 0, text.Styled(theme.Warning, "not read: "+result.Err.Error())})
		}
	}
	s.list.SetRows(append(found, unread...))
}

// highlighted begins a line shortly before the match, since the start of a log's line is mostly its time.
func (s *matchesScreen) highlighted(line string) text.Line {
	const leadCells = 16
	ranges := s.query.MatchRanges([]byte(line))
	if len(ranges) == 0 {
		return text.Plain(line)
	}
	at := ranges[0]
	lead := text.Plain(strings.TrimLeft(line[:at[0]], " \t"))
	if lead.Width() > leadCells {
		lead = text.Concat(text.Faint("…"), lead.Skip(lead.Width()-leadCells))
	}
	return lead.Add(theme.Warning|theme.Bold, line[at[0]:at[1]]).Add(theme.Plain, line[at[1]:])
}

func pageSize(room screen.Size) int { return max(1, room.Height-2) }

func (s *matchesScreen) Handle(pressed keymap.Action) bool {
	current, onRow := s.list.Current()
	switch {
	case !onRow:
		return false
	case pressed == keymap.Open:
		s.list.Follow = true
		s.Open(screen.Log{Task: current.task, Run: len(current.task.Runs) - 1, Line: current.line, Search: s.request.Text, Among: s.matchingTasks()})
	case pressed == keymap.ShowTasks:
		s.OpenTasks("Tasks", s.matchingTasks(), nil)
	default:
		return s.list.Move(pressed, pageSize(s.Host.Body()))
	}
	return true
}

func (s *matchesScreen) matchingTasks() []*model.Task {
	matching := lists.Matching(s.results, func(result session.LogMatches) bool { return len(result.Matches) > 0 })
	return lists.Map(matching, func(result session.LogMatches) *model.Task { return result.Task })
}

func (s *matchesScreen) View(room screen.Size) []text.Line {
	switch {
	case s.err != nil:
		return screen.Notice(present.Problem(s.err, room.Inside())...)
	case s.search == nil:
		return screen.Notice(text.Faint("Reading the tasks…"))
	}
	tally := screen.Indent(present.SearchTally(s.results, s.total))
	if len(s.list.Rows()) == 0 {
		return tally
	}
	const lineWidth, gaps = 6, 4
	nameWidth := min(max(s.widestName, len("TASK")), room.Inside()/3)
	textWidth := max(1, room.Inside()-nameWidth-lineWidth-gaps)
	type column = table.Column[row]
	layout := table.Fit(room.Inside(),
		column{Title: "TASK", Width: nameWidth, Cell: func(r row) text.Line { return r.name }},
		column{Title: "LINE", Width: lineWidth, AlignRight: true, Cell: func(r row) text.Line {
			if r.line == 0 {
				return text.Line{}
			}
			return text.Faint(strconv.Itoa(r.line))
		}},
		column{Title: "TEXT", Width: textWidth, Cell: func(r row) text.Line { return r.words.Cut(textWidth) }},
	)
	return append(append(tally, screen.Indent(layout.Header())...), s.list.View(pageSize(room), layout.Lines)...)
}
