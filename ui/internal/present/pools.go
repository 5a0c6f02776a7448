package present

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/pool"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

var unreadableFigure = text.Faint("?")

func figure(count *int) text.Line {
	if count == nil {
		return unreadableFigure
	}
	return text.Plain(strconv.Itoa(*count))
}

// longestWait is how long the oldest pending task has waited. It begins with ≥ if some pending tasks could not be read.
func longestWait(p *pool.Pool, now time.Time) text.Line {
	switch wait, exact := p.LongestWait(now); {
	case len(p.PendingTasks) == 0 && exact:
		return text.Faint("-")
	case len(p.PendingTasks) == 0:
		return unreadableFigure
	case exact:
		return text.Plain(RoughDuration(wait))
	default:
		return text.Plain("≥" + RoughDuration(wait))
	}
}

func capacity(p *pool.Pool) text.Line {
	switch c := p.Capacity; {
	case c == nil && p.Lacks(pool.CapacityPart):
		return unreadableFigure
	case c == nil:
		return text.Faint("-")
	case c.Max == nil:
		return text.Plain(strconv.Itoa(c.Current))
	default:
		return text.Plain(fmt.Sprintf("%d of %d", c.Current, *c.Max))
	}
}

// CapacityInUse says how much of a pool's capacity is busy, free, or starting or stopping, since a bare capacity reads as if all were free.
// It is empty if the capacity is not known.
func CapacityInUse(p *pool.Pool) string {
	c := p.Capacity
	if c == nil {
		return ""
	}
	words := "Its workers can run " + model.Count(c.Ready, "task") + " at once"
	switch {
	case c.Ready == 0:
		words = "The worker manager has no worker of this pool running"
	case p.Running != nil && *p.Running >= c.Ready:
		words += ", and all are busy"
	case p.Running != nil && p.Pending != nil && *p.Pending > 0:
		words += fmt.Sprintf(", and have %s between tasks", model.Count(c.Ready-*p.Running, "slot"))
	case p.Running != nil:
		words += fmt.Sprintf(", and have room for %d more", c.Ready-*p.Running)
	}
	if other := c.Current - c.Ready; other > 0 {
		words += fmt.Sprintf(". Workers for %d more are starting or stopping", other)
	}
	// Whether the pool can grow matters only while tasks wait. If it fails to, the screens give the error instead.
	switch {
	case p.Pending == nil || *p.Pending == 0:
	case c.IsAtMaximum():
		words += ". It is at its maximum"
	case FailsToGrow(p):
	case c.Max == nil:
		words += ". No maximum is set"
	default:
		words += fmt.Sprintf(". It may grow to %d", *c.Max)
	}
	return words + "."
}

// FailsToGrow reports whether a worker has failed to start while the pool's oldest pending task waited.
func FailsToGrow(p *pool.Pool) bool {
	if len(p.PendingTasks) == 0 {
		return false
	}
	_, found := pool.Trouble{Errors: p.Errors}.ErrorSince(p.PendingTasks[0].LastRun().Scheduled)
	return found
}

// PoolSuspects names or counts the workers that fail more than the others in their pool. It is empty if there are none.
func PoolSuspects(p *pool.Pool) text.Line {
	switch found := p.Suspects(); {
	case len(found) == 1:
		return text.Styled(theme.Bad, fmt.Sprintf("worker %s failed %d of %d", found[0].ID, found[0].Failed, found[0].Failed+found[0].Passed))
	case len(found) > 1:
		return text.Styled(theme.Bad, fmt.Sprintf("%d workers fail more than their peers", len(found)))
	}
	return text.Line{}
}

// PoolTrouble names a pool's suspect workers and its latest provisioning error. It is empty if there are none.
func PoolTrouble(p *pool.Pool, now time.Time) text.Line {
	var provisioning text.Line
	if len(p.Errors) > 0 {
		provisioning = text.Styled(theme.Warning, "provisioning error "+RelativeTime(p.Errors[0].Reported, now)+": "+p.Errors[0].Title)
	}
	return text.Join(" · ", PoolSuspects(p), provisioning)
}

// PoolColumns show a pool's figures. The caller puts a column for the pool's name before them.
func PoolColumns(now time.Time) []table.Column[*pool.Pool] {
	return []table.Column[*pool.Pool]{
		{Title: "PENDING", Width: 7, AlignRight: true, Cell: func(p *pool.Pool) text.Line { return figure(p.Pending) }},
		{Title: "OLDEST", Width: 6, AlignRight: true, Cell: func(p *pool.Pool) text.Line { return longestWait(p, now) }},
		{Title: "RUNNING", Width: 7, AlignRight: true, MinTableWidth: 50, Cell: func(p *pool.Pool) text.Line { return figure(p.Running) }},
		{Title: "CAPACITY", Width: 10, AlignRight: true, MinTableWidth: 70, Cell: capacity},
	}
}

// PoolFacts gives a pool's figures in one line, as in "3 pending · 5 running". Figures that could not be read are left out.
func PoolFacts(p *pool.Pool, now time.Time) text.Line {
	var facts []text.Line
	if p.Pending != nil {
		facts = append(facts, figure(p.Pending).Add(theme.Plain, " pending"))
	}
	if len(p.PendingTasks) > 0 {
		facts = append(facts, text.Concat(text.Plain("the oldest for "), longestWait(p, now)))
	}
	if p.Running != nil {
		facts = append(facts, figure(p.Running).Add(theme.Plain, " running"))
	}
	if p.Capacity != nil {
		facts = append(facts, text.Concat(text.Plain("capacity "), capacity(p)))
	}
	return text.Join(" · ", facts...)
}

// PoolGaps says which facts about a pool could not be read, and why, naming any missing scope.
func PoolGaps(p *pool.Pool, width int) (lines []text.Line) {
	for _, gap := range p.Gaps {
		reason := gap.Err.Error()
		if gap.Scope != "" {
			reason = "needs " + gap.Scope
		} else if model.IsFault(gap.Err, model.Unsupported) {
			reason = "this deployment does not say"
		}
		lines = append(lines, text.Faint(Capitalize(string(gap.Part))+": "+reason).Wrap(width, 2)...)
	}
	return lines
}

// Remarks on a pool's list of workers.
const (
	MoreWorkers = "This pool is large, so not every worker's latest runs were read."
	NoWorkers   = "No worker of this pool is known. It may have none at the moment, or its name may be misspelt."
)

// stripLength is the most runs that resultStrip shows. It is how many the queue remembers for each worker.
const stripLength = 20

// resultStrip has a glyph for each of a worker's latest runs, the oldest first.
func resultStrip(w pool.Worker) (strip text.Line) {
	for _, claim := range w.Claims[max(0, len(w.Claims)-stripLength):] {
		strip = text.Concat(strip, RunGlyph(claim.Run()))
	}
	return strip
}

// WorkerRemark says whether a worker is quarantined, and whether it fails more than the others in its pool.
func WorkerRemark(w pool.Worker, now time.Time) text.Line {
	var blamed, quarantined text.Line
	if w.Suspect {
		blamed = text.Styled(theme.Bad, "fails more than its peers")
	}
	if w.Quarantined(now) {
		quarantined = text.Styled(theme.Warning, "quarantined")
	}
	return text.Join(" · ", quarantined, blamed)
}

// WorkerColumns show a worker's results. The caller puts a column for the worker's name before them.
func WorkerColumns(now time.Time) []table.Column[pool.Worker] {
	return []table.Column[pool.Worker]{
		{Title: "LATEST RUNS", Width: stripLength, MinTableWidth: 56, Cell: resultStrip},
		{Title: "FAILED", Width: 9, AlignRight: true, Cell: func(w pool.Worker) text.Line {
			return text.Plain(fmt.Sprintf("%d of %d", w.Failed, w.Failed+w.Passed))
		}},
		{Title: "LAST", Width: 4, AlignRight: true, MinTableWidth: 70, Cell: func(w pool.Worker) text.Line {
			if len(w.Claims) == 0 {
				return text.Faint("-")
			}
			return text.Faint(Age(w.Claims[len(w.Claims)-1].Run().Started, now))
		}},
	}
}

// WorkerComparison says how often a worker failed, and how often the other workers of its pool did.
func WorkerComparison(w pool.Worker) string {
	words := fmt.Sprintf("%s failed %d of %s in this pool", w.ID, w.Failed, model.Count(w.Failed+w.Passed, "run"))
	peerRuns := w.PeersFailed + w.PeersPassed
	if peerRuns == 0 {
		return words + ". No other worker's runs are known, so it cannot be compared."
	}
	words += fmt.Sprintf(", and its peers %d of %d.", w.PeersFailed, peerRuns)
	if !w.Suspect && w.Failed > 0 {
		words += " That is not clearly worse."
	}
	return words
}

// PoolError is a provisioning error with its age.
func PoolError(e pool.Error, now time.Time) text.Line {
	return text.Faint(RelativeTime(e.Reported, now)+"  ").Add(theme.Warning, e.Title).Add(theme.Plain, ": "+descriptionInOneLine(e))
}

// datedPoolError is a provisioning error as Markdown. It gives the time and not the age, since a hand-off is read later.
func datedPoolError(e pool.Error) string {
	return codeSpan(e.Title+": "+descriptionInOneLine(e)) + " (" + e.Reported.UTC().Format(handOffTime) + ")"
}

func descriptionInOneLine(e pool.Error) string {
	return strings.Join(strings.Fields(e.Description), " ")
}

// WaitingProject is one project's pending tasks in a pool, the longest waiting first.
type WaitingProject struct {
	Project model.Project
	Tasks   []*model.Task
}

// WaitingByProject divides a pool's pending tasks by project. The project with most comes first.
func WaitingByProject(p *pool.Pool) (projects []WaitingProject) {
	for _, task := range p.PendingTasks {
		at := slices.IndexFunc(projects, func(w WaitingProject) bool { return w.Project == task.Project() })
		if at < 0 {
			at = len(projects)
			projects = append(projects, WaitingProject{Project: task.Project()})
		}
		projects[at].Tasks = append(projects[at].Tasks, task)
	}
	slices.SortStableFunc(projects, func(a, b WaitingProject) int { return cmp.Compare(len(b.Tasks), len(a.Tasks)) })
	return projects
}

// WaitingColumns show one project's pending tasks.
func WaitingColumns(now time.Time) []table.Column[WaitingProject] {
	return []table.Column[WaitingProject]{
		{Title: "PROJECT", Width: 14, Flex: 1, MaxWidth: 60, Cell: func(w WaitingProject) text.Line { return text.Styled(theme.Queued, w.Project.String()) }},
		{Title: "PENDING", Width: 7, AlignRight: true, Cell: func(w WaitingProject) text.Line { return text.Plain(strconv.Itoa(len(w.Tasks))) }},
		{Title: "OLDEST", Width: 6, AlignRight: true, Cell: func(w WaitingProject) text.Line { return text.Plain(Age(w.Tasks[0].LastRun().Scheduled, now)) }},
	}
}
