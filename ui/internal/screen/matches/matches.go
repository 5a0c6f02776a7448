// Package matches is the screen that searches the logs of many tasks, and lists the lines that it finds.
package matches

import (
	"context"
	"regexp"
	"slices"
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

const (
	// linesPerLog is small, so that one log cannot fill the list. Opening the log shows its other matches.
	linesPerLog = 5
	// A table that is narrower than minWidthForGroups leaves out the column of groups, as the log's text matters more.
	minWidthForGroups = 100
	// nameHeight is the room below the list for the current task's whole name, which its row may cut.
	nameHeight = 2
)

// row is a matching line, or a log that could not be read.
type row struct {
	task *model.Task
	name text.Line
	// line is the line's number, and words are its text. For a log that could not be read, line is 0 and words say why.
	line  int
	words string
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
	// results has an entry for each log that has been searched so far, out of logCount logs.
	results    []session.LogMatches
	logCount   int
	widestName int
	groupNames screen.GroupNames
}

// New opens the screen.
func New(base screen.Base, request screen.Matches) screen.Screen {
	s := &matchesScreen{Base: base, request: request, query: pager.NewQuery(request.Text), list: table.NewList(func(r row) rowID { return rowID{r.task.ID, r.line} })}
	s.Background(func(ctx context.Context) func() {
		// As on the log screen, case matters only if the text has capitals.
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
		s.groupNames = s.NamesOfGroups(s.request.Choice.GroupsOf())
		// Run returns an error only when the screen closes.
		s.Go(func(ctx context.Context) { _ = search.Run(ctx) })
		s.Refresh()
	}
}

func (s *matchesScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return New(base, s.request) }}
}

func (s *matchesScreen) Crumb() string     { return `Search for "` + s.request.Text + `"` }
func (s *matchesScreen) Mode() keymap.Mode { return keymap.MatchesMode }
func (s *matchesScreen) Busy() bool {
	return s.err == nil && (s.search == nil || len(s.results) < s.logCount)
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
	s.results, s.logCount = s.search.Results()
	if len(s.results) == before {
		return
	}
	var found, unread []row
	for _, result := range s.results {
		if len(result.Matches) == 0 && result.Err == nil {
			continue
		}
		name := text.Concat(present.RunGlyph(result.Task.LastRun()), text.Plain(" "+result.Task.Name))
		s.widestName = max(s.widestName, name.Width())
		for _, match := range result.Matches {
			found = append(found, row{result.Task, name, match.Line, match.Text})
		}
		if result.Err != nil {
			unread = append(unread, row{result.Task, name, 0, "not read: " + result.Err.Error()})
		}
	}
	s.list.SetRows(append(found, unread...))
}

// excerpt formats a row's text, with the match highlighted. It begins shortly before the match, since most log lines start with a timestamp.
func (s *matchesScreen) excerpt(r row) text.Line {
	if r.line == 0 {
		return text.Styled(theme.Warning, r.words)
	}
	maxPrefixWidth := min(32, max(20, s.Host.Body().Width/4))
	// MatchRanges gives offsets into the result of logs.Plain, which turns tabs into blanks.
	line := logs.Plain([]byte(r.words))
	ranges := s.query.MatchRanges([]byte(line))
	if len(ranges) == 0 {
		return text.Plain(line)
	}
	start, end := ranges[0][0], ranges[0][1]
	before := strings.TrimLeft(line[:start], " \t")
	prefix := text.Plain(before)
	if prefix.Width() > maxPrefixWidth {
		// Drop whole words from the start. If a single word is still too wide, Skip cuts it.
		for text.Plain(before).Width() > maxPrefixWidth && strings.Contains(before, " ") {
			_, before, _ = strings.Cut(before, " ")
		}
		kept := text.Plain(strings.TrimLeft(before, " "))
		prefix = text.Concat(text.Faint("… "), kept.Skip(max(0, kept.Width()-maxPrefixWidth)))
	}
	return prefix.Add(theme.Warning|theme.Bold, line[start:end]).Add(theme.Plain, line[end:])
}

func pageSize(room screen.Size) int {
	const tallyHeaderAndGap = 3
	return max(1, room.Height-tallyHeaderAndGap-nameHeight)
}

func (s *matchesScreen) WhyNot(pressed keymap.Action) string {
	return screen.NeedsRow(len(s.list.Rows()) > 0, pressed, keymap.Open, keymap.ShowTasks)
}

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
	counts := present.SearchTally(s.results, s.logCount)
	if slices.ContainsFunc(s.results, func(result session.LogMatches) bool { return result.Omitted > 0 }) {
		counts = text.Fitting(room.Inside(), counts.Add(theme.Faint, " · up to "+strconv.Itoa(linesPerLog)+" for each log"), counts)
	}
	tally := screen.Indent(counts)
	if len(s.list.Rows()) == 0 {
		return tally
	}
	type column = table.Column[row]
	width := room.Inside()
	columns := []column{{Title: "TASK", Width: min(max(s.widestName, len("TASK")), width*2/5), Cell: func(r row) text.Line { return r.name }}}
	if width >= minWidthForGroups {
		columns = append(columns, screen.GroupColumn(s.groupNames, width, func(r row) model.GroupID { return r.task.GroupID })...)
	}
	// A table cuts a long Cell in the middle, which could hide the match. The excerpt is therefore a Beside, which is cut at the end.
	layout := table.Fit(width, append(columns, column{Title: "  LINE", Width: 20, Flex: 1, Cell: lineNumber, Beside: s.excerpt})...)
	rows := slices.Concat(tally, screen.Indent(layout.Header()), s.list.View(pageSize(room), layout.Lines))
	current, _ := s.list.Current()
	whole := current.name
	if group := s.groupNames[current.task.GroupID]; group != "" {
		whole = whole.Add(theme.Faint, " in "+group)
	}
	if whole.Width() > current.name.Width() || whole.Width() > columns[0].Width {
		return present.Sections(rows, screen.Indent(whole.CutMiddle(nameHeight*width).Fold(width)...))
	}
	return rows
}

func lineNumber(r row) text.Line {
	const width = 6
	if r.line == 0 {
		return text.Space(width)
	}
	return text.Faint(strconv.Itoa(r.line)).PadLeft(width)
}
