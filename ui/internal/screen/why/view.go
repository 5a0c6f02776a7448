package why

import (
	"slices"
	"strconv"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// minPatterns is how many patterns there is room for above the list, even in a small window.
const minPatterns = 3

func (s *whyScreen) totalsAndPatterns(room screen.Size) []text.Line {
	lines := present.DiagnosisTotals(s.triage.Report).WrapItems(room.Inside())
	shown := patternsToShow(s.patterns, max(minPatterns, room.Height/8))
	allInView := len(shown) == len(s.patterns)
	failures := present.CountFailures(s.triage.Failures())
	for _, p := range shown {
		line := text.Styled(theme.Warning, "! "+failures.Pattern(p))
		allInView = allInView && line.Width() <= room.Inside()
		lines = append(lines, line.Cut(room.Inside()))
	}
	remark := s.filterAndMarks()
	if remark.Empty() && !allInView {
		remark = text.Faint("  Press " + s.Host.Key(keymap.WhyMode, keymap.ShowTasks) + " to list the tasks that fail alike")
	}
	position := screen.Position(s.list)
	if s.showAll {
		position = text.Join(" · ", text.Faint("all tasks"), position)
	}
	// The position shares the last line if it can, since rows are scarce in a small window.
	if last := len(lines) - 1; remark.Empty() && lines[last].Width()+1+position.Width() <= room.Inside() {
		remark, lines = lines[last], lines[:last]
	}
	return screen.Indent(append(lines, text.Spread(remark, position, room.Inside()))...)
}

// filterAndMarks says how many rows match the filter, and how many are marked. It is empty if there is neither a mark nor a filter.
func (s *whyScreen) filterAndMarks() text.Line {
	facts := listing.FactsOf(s.list, s.unfiltered, s.filter)
	if s.filter.Empty() && facts.Marked == 0 {
		return text.Line{}
	}
	if s.filter.AsksError() {
		facts.CountUnreadLogs(s.failures, s.Session.FilterEnv())
	}
	return text.Join(" · ", facts.Unread(), facts.Line("row"))
}

// patternsToShow picks the largest pattern of each kind (same error, same worker and so on), and then the largest of the rest.
func patternsToShow(patterns []triage.Pattern, most int) []triage.Pattern {
	var first, others []triage.Pattern
	for _, p := range patterns {
		if slices.ContainsFunc(first, func(other triage.Pattern) bool { return other.Trait == p.Trait }) {
			others = append(others, p)
		} else {
			first = append(first, p)
		}
	}
	return lists.First(append(first, others...), most)
}

// detailsHeight is the room below the list for the current task: a little under half the window, and at most 12 rows.
func detailsHeight(room screen.Size) int { return min(12, room.Height*9/20) }

func (s *whyScreen) pageSize(room screen.Size) int {
	const headerAndGap = 2
	// The totals and patterns of many groups would leave a small window almost no list, so the details give way.
	fewestRows := max(1, room.Height/5)
	return max(fewestRows, room.Height-len(s.totalsAndPatterns(room))-headerAndGap-detailsHeight(room))
}

func (s *whyScreen) View(room screen.Size) []text.Line {
	switch {
	case s.triage.Report == nil && s.err != nil:
		return screen.Notice(present.Problem(s.err, room.Inside())...)
	case s.triage.Report == nil:
		return screen.Notice(text.Faint("Reading the tasks and their dependencies…"))
	}
	f, ok := s.list.Current()
	head := s.totalsAndPatterns(room)
	switch {
	case !ok && len(s.unfiltered) > 0:
		return append(head, screen.Notice(text.Plain("No task matches the filter. Press "+s.Host.Key(keymap.WhyMode, keymap.Back)+" to clear it."))...)
	case !ok && len(s.triage.Findings) > 0:
		return append(head, screen.Indent(text.Plain("No task needs your help. Press "+s.Host.Key(keymap.WhyMode, keymap.NextPane)+" to list the other tasks."))...)
	case !ok:
		return head
	}
	type column = table.Column[*triage.Finding]
	visible := s.list.Visible(s.pageSize(room))
	columns := []column{{Title: "STATE", Width: present.DiagnosisWidth, Cell: present.Diagnosis}}
	verdict := column{Title: "VERDICT", MinTableWidth: 60, Cell: func(f *triage.Finding) text.Line {
		judgment, _ := s.triage.VerdictOf(f.Task)
		return present.Verdict(judgment.Verdict)
	}}
	verdict.Width = verdict.Widest(visible)
	// A column that would be empty on every row in view is left out, so that the names get its room.
	if slices.ContainsFunc(visible, func(f *triage.Finding) bool { return f.Diagnosis == triage.Cause }) {
		columns = append(columns, verdict)
	}
	if slices.ContainsFunc(visible, func(f *triage.Finding) bool { return f.Blocks > 0 }) {
		columns = append(columns, column{Title: "BLOCKS ", Width: 7, AlignRight: true, Cell: func(f *triage.Finding) text.Line {
			if f.Blocks == 0 {
				return text.Line{}
			}
			return text.Styled(theme.Warning, strconv.Itoa(f.Blocks)+" ")
		}})
	}
	columns = append(columns, column{
		Title: "TASK", Width: 10, Flex: 1,
		Cell: func(f *triage.Finding) text.Line {
			return text.Plain(f.Task.Name).Add(theme.Faint, s.repeats.Of(f.Task))
		},
		Beside: func(f *triage.Finding) text.Line { return text.Faint(s.triage.Explain(f)) },
	})
	groupOf := func(f *triage.Finding) model.GroupID { return f.Task.GroupID }
	layout := table.Fit(room.Inside(), append(columns, screen.GroupColumn(s.groupNames, room.Inside(), groupOf)...)...)
	rows := s.list.View(s.pageSize(room), layout.Lines)
	return present.Sections(slices.Concat(head, screen.Indent(layout.Header()), rows), screen.Indent(s.details(f, room.Inside())...))
}

// details shows the chain of dependencies from a finding to its Root, and then describes the Root.
func (s *whyScreen) details(f *triage.Finding, width int) []text.Line {
	from := f
	// If the user asked about a task and f is its Root, show how f blocks that task.
	if asked := s.triage.Of(s.focus); asked != nil && asked.Root() == f {
		from = asked
	}
	lines := present.Path(from)
	root := f.Root()
	// addRow adds nothing if the words are empty.
	addRow := func(label string, words text.Line) {
		const labelWidth, mostLines = 10, 3
		lines = append(lines, lists.First(present.Fact(label, labelWidth, words, width), mostLines)...)
	}
	if root.Diagnosis == triage.Cause {
		addRow("Error", text.Styled(theme.Bad, s.triage.Explain(root)))
	} else {
		addRow("Why", text.Plain(s.triage.Explain(root)))
	}
	if group := root.Task.GroupID; !slices.Contains(s.choice.GroupsOf(), group) {
		addRow("Group", text.Styled(theme.Warning, "it is in another group, "+s.Session.Title(session.Choice{Groups: []model.GroupID{group}})))
	}
	judgment, judged := s.triage.VerdictOf(root.Task)
	if worker := root.Task.LastRun().WorkerID; judgment.Verdict == model.VerdictInfrastructure && worker != "" {
		addRow("Worker", text.Plain(worker).Add(theme.Faint, " of "+root.Task.Pool))
	}
	if judged {
		addRow("Verdict", present.Judgment(judgment))
	} else if root.Diagnosis == triage.Cause && s.verdicts.Busy() {
		addRow("Verdict", text.Faint("comparing it with earlier pushes…"))
	}
	addRow("Careful", text.Styled(theme.Warning, s.triage.Caution(f)))
	addRow("Next", text.Styled(theme.Accent, s.nextStep(f)))
	witnesses := lists.Map(judgment.Runs, func(w triage.Witness) string { return present.Witness(w, root.Task) })
	addRow("Evidence", text.Faint(strings.Join(witnesses, " · ")))
	return lines
}

// nextStep says what to do about a finding, and with which key.
func (s *whyScreen) nextStep(f *triage.Finding) string {
	key := func(action keymap.Action) string { return s.Host.Key(keymap.WhyMode, action) }
	judgment, judged := s.triage.VerdictOf(f.Root().Task)
	pattern, inMassFailure := s.massFailureOf(f)
	verb, task := s.triage.Remedy(f)
	var pickBase string
	if judgment.LacksBase {
		pickBase = ". Press " + key(keymap.ChooseBase) + " to pick a push to compare with"
	}
	switch {
	case inMassFailure && (!judged || verb != ""):
		return model.Count(len(pattern.Tasks), "task") + " fail alike and took " + present.Duration(pattern.WorkerTime(s.triage.Now)) +
			" of worker time. Press " + key(keymap.Sample) + " to rerun just a few first" + pickBase
	case judged:
		words := s.triage.Advice(f.Root())
		if verb != "" {
			words += " (" + key(s.remedyAction(f)) + ")"
		}
		return words + pickBase
	case action.TraitsOf(verb).AddsRuns && task.Canceled():
		return "Press " + key(s.remedyAction(f)) + " to rerun the group's cancelled tasks, in order"
	case verb != "":
		return "Press " + key(s.remedyAction(f)) + " to " + present.Imperative(verb) + " " + task.Name
	}
	return ""
}
