package present

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/journal"
	"taskdeck/model/logs"
	"taskdeck/model/session"
	"taskdeck/model/timeline"
	"taskdeck/model/triage"
	"taskdeck/ui/internal/lists"
)

// handOffRows bounds each list, so that the text fits a chat message.
const handOffRows = 20

// HandOff writes what went wrong with the chosen tasks and what was done, as Markdown for the person who takes over. It reads the journal,
// and a few logs.
func (t Triage) HandOff(ctx context.Context, current *session.Session, choice session.Choice) string {
	h := handOff{Triage: t, session: current, root: current.Identity().RootURL, groups: choice.GroupsOf()}
	// The newest operation comes first, so that cutting a long list drops the oldest operations.
	operations := current.OperationsOn(t.Report)
	slices.Reverse(operations)
	needSomeone := lists.Matching(t.Findings, func(f *triage.Finding) bool { return f.NeedsSomeone() && !slices.Contains(t.Causes, f) })
	failures := CountFailures(t.Failures())
	withTaskNames := operationsToLoad(operations)
	// The short sections that cover many tasks come first, since they are the news.
	parts := []string{
		fmt.Sprintf("## Summary of %s\n\nAs of %s: %s\n", escapeMarkdown(current.Title(choice)), t.Now.UTC().Format(handOffTime), DiagnosisTotals(t.Report)),
		markdownSection("Patterns", t.DistinctPatterns(), func(p triage.Pattern) string { return failures.quotedPattern(p, codeSpan) }),
		markdownSection("Suspect workers", h.suspectsByMachine(), func(machine []triage.Suspect) string { return h.suspectItem(ctx, machine) }),
		markdownSection("Backlogs", h.poolsWithBacklog(), h.backlogItem),
		markdownSection("Needs someone", needSomeone, func(f *triage.Finding) string { return h.link(f.Task) + h.inGroupOf(f.Task) + ": " + t.Explain(f) }),
		h.causesSection(),
		h.groupsSection(ctx),
		markdownSection("What was done", operations, func(op *journal.Summary) string {
			if slices.Contains(withTaskNames, op) {
				return h.operationItem(op) + h.tasksOfOperation(ctx, op)
			}
			return h.operationItem(op)
		}),
	}
	if len(operations) == 0 {
		parts = append(parts, "\nThis machine's journal has no action on these tasks.\n")
	}
	return strings.Join(parts, "")
}

// firstItems turns at most handOffRows items into text, and adds "and N more" for the rest.
func firstItems[T any](items []T, words func(T) string) []string {
	worded := lists.Map(lists.First(items, handOffRows), words)
	if rest := len(items) - handOffRows; rest > 0 {
		worded = append(worded, fmt.Sprintf("and %d more", rest))
	}
	return worded
}

// markdownSection is a list under a heading, or "" if there are no items.
func markdownSection[T any](heading string, items []T, words func(T) string) string {
	if len(items) == 0 {
		return ""
	}
	return "\n### " + heading + "\n\n- " + strings.Join(firstItems(items, words), "\n- ") + "\n"
}

const handOffTime = "2006-01-02 15:04 UTC"

// subItem begins an item of a list within an item.
const subItem = "\n  - "

// handOff has a method for each kind of item in HandOff's lists.
type handOff struct {
	Triage
	session *session.Session
	root    model.RootURL
	// groups are the groups that the hand-off is about.
	groups []model.GroupID
}

// groupsSection lists the groups. Among several groups, those that are green are only counted.
func (h handOff) groupsSection(ctx context.Context) string {
	listed := h.groups
	if len(h.groups) > 1 {
		notGreen := map[model.GroupID]bool{}
		for _, f := range h.Findings {
			notGreen[f.Task.GroupID] = notGreen[f.Task.GroupID] || f.Diagnosis != triage.PassedElsewhere
		}
		listed = lists.Matching(h.groups, func(id model.GroupID) bool { return notGreen[id] })
	}
	section := markdownSection("Groups", listed, func(id model.GroupID) string { return h.groupItem(ctx, id) })
	if green := len(h.groups) - len(listed); green > 0 && len(listed) > 0 {
		section += "- and " + model.Count(green, "group") + " in which all of these tasks passed\n"
	}
	return section
}

func (h handOff) groupTitle(id model.GroupID) string {
	return escapeMarkdown(h.session.Title(session.Choice{Groups: []model.GroupID{id}}))
}

// groupItem links to a group, and says where its time went. Among several groups, it says so only for those that still run.
func (h handOff) groupItem(ctx context.Context, id model.GroupID) string {
	link := "[" + h.groupTitle(id) + "](" + h.root.GroupLink(id) + ")"
	tasks := lists.Matching(h.Targets, func(task *model.Task) bool { return task.GroupID == id })
	if len(tasks) == 0 {
		return link
	}
	// Only the tasks that have been read are used, so this cannot fail.
	spent, _ := timeline.Of(tasks, func(ids []model.TaskID) ([]*model.Task, error) { return h.knownTasks(ids), nil }, h.Now)
	if len(h.groups) > 1 && !spent.Live {
		return link
	}
	wholeName := func(pool string) string { return pool }
	return link + subItem + escapeMarkdown(summarizeTimeline(spent, wholeName)) + h.provisioningErrorOn(ctx, spent.CriticalPath)
}

// provisioningErrorOn gives a likely reason for the longest wait on a critical path, as a sub-item. It leaves out a pool that still has a
// backlog, since the section Backlogs gives that pool's error.
func (h handOff) provisioningErrorOn(ctx context.Context, path []timeline.Step) string {
	const longWait = 5 * time.Minute
	longest := slices.MaxFunc(append([]timeline.Step{{}}, path...), func(a, b timeline.Step) int { return cmp.Compare(a.Pending, b.Pending) })
	if longest.Pending < longWait || h.Backlogs[longest.Task.Pool] > 0 {
		return ""
	}
	pool := longest.Task.Pool
	latest, found := h.session.PoolTroubles(ctx, &triage.Report{}, pool)[pool].ErrorSince(longest.From)
	if !found {
		return ""
	}
	return subItem + "Provisioning error in " + escapeMarkdown(pool) + ": " + datedPoolError(latest)
}

// knownTasks returns those of the tasks that the report has.
func (h handOff) knownTasks(ids []model.TaskID) []*model.Task {
	return lists.Matching(lists.Map(ids, h.Graph.Task), func(task *model.Task) bool { return task != nil })
}

func (h handOff) link(task *model.Task) string {
	return "[" + escapeMarkdown(task.Name) + "](" + h.root.TaskLink(task.ID) + ")"
}

// inGroupOf names a task's group, in words to put after its name. It is "" if the hand-off is about that group alone.
func (h handOff) inGroupOf(task *model.Task) string {
	if slices.Equal(h.groups, []model.GroupID{task.GroupID}) {
		return ""
	}
	return " (in " + h.groupTitle(task.GroupID) + ")"
}

// causesSection gives the first causes with their verdicts, and the rest in one line each. Among several groups, a cause that failed long ago
// also gets just one line, so that the recent ones stand out.
func (h handOff) causesSection() string {
	causes, repeats := h.WithoutRepeats(h.Causes)
	const recently = 12 * time.Hour
	isRecent := func(f *triage.Finding) bool { return h.Now.Sub(f.Task.LastRun().Resolved) <= recently }
	setsOldApart := len(h.groups) > 1 && slices.ContainsFunc(causes, isRecent)
	isOld := func(f *triage.Finding) bool { return setsOldApart && !isRecent(f) }
	recent := h.groupAlike(slices.DeleteFunc(slices.Clone(causes), isOld))
	described := lists.First(recent, handOffRows)
	name := func(f *triage.Finding) string {
		return h.link(f.Task) + repeats.Of(f.Task) + h.inGroupOf(f.Task) + whichBlocks(f) + h.errorWords(f)
	}
	return markdownSection("Causes", described, func(alike []*triage.Finding) string { return h.causeItem(alike, repeats) }) +
		markdownSection("Other causes", slices.Concat(recent[len(described):]...), name) +
		markdownSection(fmt.Sprintf("Causes from over %.0f hours ago", recently.Hours()), lists.Matching(causes, isOld), name)
}

// groupAlike groups the failures that have the same error (by logs.Signature), verdict and advice.
// A cancelled task, or a failure with no error, gets a group of its own.
func (h handOff) groupAlike(causes []*triage.Finding) (groups [][]*triage.Finding) {
	type likeness struct{ signature, verdict string }
	positions := map[likeness]int{}
	for _, f := range causes {
		key := likeness{logs.Signature(h.Explain(f)), h.verdictItems(f)}
		at, seen := positions[key]
		if !seen || key.signature == "" || f.Diagnosis != triage.Cause {
			at = len(groups)
			positions[key] = at
			groups = append(groups, nil)
		}
		groups[at] = append(groups[at], f)
	}
	// The causes come ranked by what they block. Here a failure that many tasks share counts for as much.
	affected := func(alike []*triage.Finding) (tasks int) {
		for _, f := range alike {
			tasks += 1 + f.Blocks
		}
		return tasks
	}
	slices.SortStableFunc(groups, func(a, b []*triage.Finding) int { return affected(b) - affected(a) })
	return groups
}

// verdictItems gives a failure's verdict with its advice, and then any caution, each as a sub-item.
func (h handOff) verdictItems(f *triage.Finding) (items string) {
	if judgment, known := h.VerdictOf(f.Task); known {
		items = subItem + "**" + string(judgment.Verdict) + "**: " + escapeMarkdown(judgment.Because+". "+h.Advice(f))
	}
	if found := h.ErrorSearches[logs.Signature(h.ErrorOf(f.Task))]; found != "" {
		items += subItem + "When it was looked for elsewhere: " + escapeMarkdown(found)
	}
	if caution := h.Caution(f); caution != "" {
		items += subItem + escapeMarkdown(caution)
	}
	return items
}

// evidenceLinks links to the runs that are the evidence for a failure's verdict.
func (h handOff) evidenceLinks(f *triage.Finding) []string {
	judgment, _ := h.VerdictOf(f.Task)
	return lists.Map(judgment.Runs, func(w triage.Witness) string {
		return fmt.Sprintf("[%s](%s/runs/%d)", escapeMarkdown(Witness(w, f.Task)), h.root.TaskLink(w.Task.ID), len(w.Task.Runs)-1)
	})
}

// whichBlocks goes after a cause's name. It is "" if the cause blocks nothing.
func whichBlocks(f *triage.Finding) string {
	if f.Blocks == 0 {
		return ""
	}
	return ", which blocks " + model.Count(f.Blocks, "task")
}

// errorWords go at the end of a cause's line. They are "" if its error is not known.
func (h handOff) errorWords(f *triage.Finding) string {
	if why := h.Explain(f); why != "" {
		return ": " + codeSpan(why)
	}
	return ""
}

// causeItem lists causes that failed alike. It gives their error and verdict once, and a link to each task.
func (h handOff) causeItem(alike []*triage.Finding, repeats Repeats) string {
	tasks := lists.Map(alike, func(f *triage.Finding) *model.Task { return f.Task })
	headingNamesGroup := len(alike) > 1 && CountFailures(tasks).groups == 1
	name := func(f *triage.Finding) string {
		words := h.link(f.Task) + repeats.Of(f.Task)
		if !headingNamesGroup {
			words += h.inGroupOf(f.Task)
		}
		return words + whichBlocks(f)
	}
	first, errorWords := alike[0], h.errorWords(alike[0])
	if len(alike) == 1 {
		item := name(first) + errorWords + h.verdictItems(first)
		if links := h.evidenceLinks(first); len(links) > 0 {
			item += subItem + "Evidence: " + strings.Join(links, " · ")
		}
		return item
	}
	heading := model.Count(len(alike), "task")
	if headingNamesGroup {
		heading += h.inGroupOf(first.Task)
	}
	heading += " with the same error and verdict"
	if worker := commonWorker(tasks); worker != "" {
		heading += ", all on " + codeSpan(worker)
	}
	names := firstItems(alike, func(f *triage.Finding) string {
		return strings.Join(append([]string{name(f)}, h.evidenceLinks(f)...), " · ")
	})
	item := heading + errorWords + h.verdictItems(first)
	if verb, _ := h.Remedy(first); verb != "" && (triage.Pattern{Trait: triage.SameError, Tasks: tasks}).Mass() {
		item += subItem + "So many alike are rarely intermittent, so try just a few first"
	}
	return item + subItem + strings.Join(names, subItem)
}

// suspectsByMachine groups the suspect workers by worker group and id, since one machine may serve several pools.
func (h handOff) suspectsByMachine() (machines [][]triage.Suspect) {
	var previous triage.Suspect
	for _, suspect := range h.Suspects() {
		if suspect.ID != previous.ID || suspect.Group != previous.Group {
			machines = append(machines, nil)
		}
		machines[len(machines)-1] = append(machines[len(machines)-1], suspect)
		previous = suspect
	}
	return machines
}

func (h handOff) suspectItem(ctx context.Context, machine []triage.Suspect) string {
	pools := firstItems(machine, func(s triage.Suspect) string {
		return fmt.Sprintf("[%s](%s): it failed %d of its %d runs", escapeMarkdown(s.Pool), h.root.PoolLink(s.Pool, s.Group+"/"+s.ID), s.Failed, s.Runs)
	})
	words := codeSpan(machine[0].ID) + " fails more than its peers in the groups that were read"
	const logsToRead = 5
	var failures []*model.Task
	endings := map[string]int{}
	for task := range h.Graph.All {
		failure := AtLatestFailure(task, h.Now)
		if failure != nil && failure.LastRun().WorkerID == machine[0].ID && failure.LastRun().WorkerGroup == machine[0].Group {
			failures = append(failures, failure)
			endings[string(failure.LastRun().ReasonResolved)]++
		}
	}
	// One example would suggest that all its failures were alike.
	if len(endings) > 1 {
		counts := lists.Map(slices.Sorted(maps.Keys(endings)), func(reason string) string { return fmt.Sprintf("%d %s", endings[reason], codeSpan(reason)) })
		words += ". It failed in several ways (" + strings.Join(counts, ", ") + ")"
	}
	// The example is from one of its latest failures. A log that cannot be read gives no example.
	slices.SortFunc(failures, func(a, b *model.Task) int { return b.LastRun().Resolved.Compare(a.LastRun().Resolved) })
	failures = lists.First(failures, logsToRead)
	_ = h.session.ReadErrors(ctx, failures)
	if i := slices.IndexFunc(failures, func(task *model.Task) bool { return logs.Signature(h.ErrorOf(task)) != "" }); i >= 0 {
		words += ", for example with the error " + codeSpan(h.ErrorOf(failures[i]))
	}
	return words + ". Unless someone quarantines it, it goes on taking tasks" + subItem + strings.Join(pools, subItem)
}

func (h handOff) poolsWithBacklog() []string {
	return lists.Matching(slices.Sorted(maps.Keys(h.Backlogs)), func(pool string) bool { return h.Backlogs[pool] > 0 })
}

func (h handOff) backlogItem(pool string) string {
	words := fmt.Sprintf("[%s](%s) had %d pending, of all projects", escapeMarkdown(pool), h.root.PoolLink(pool, ""), h.Backlogs[pool])
	if h.Troubles[pool].HasNoWorker {
		words += ", and no worker that takes tasks"
	} else if h.Troubles[pool].IsAtMaximum {
		words += ", and was at its maximum capacity"
	}
	waiting, since := 0, h.Now
	for _, f := range h.Findings {
		if run := f.Task.LastRun(); f.Task.Pool == pool && run.State == model.Pending {
			waiting++
			if run.Scheduled.Before(since) {
				since = run.Scheduled
			}
		}
	}
	words += subItem + fmt.Sprintf("%d of these tasks waited there, the oldest for %s", waiting, Duration(h.Now.Sub(since)))
	if latest, found := h.Troubles[pool].ErrorSince(since); found {
		words += subItem + "Provisioning error: " + datedPoolError(latest)
	}
	return words
}
