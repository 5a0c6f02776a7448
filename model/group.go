package model

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"taskdeck/model/internal/lists"
)

// Counts holds the number of tasks in each State.
type Counts [len(stateNames)]int

// CountStates counts tasks by state.
func CountStates(tasks []*Task) Counts {
	var counts Counts
	for _, task := range tasks {
		counts[task.State()]++
	}
	return counts
}

// Total is the number of tasks.
func (c Counts) Total() int {
	total := 0
	for _, n := range c {
		total += n
	}
	return total
}

// Unresolved is the number of tasks that have not ended.
func (c Counts) Unresolved() int { return c[Unscheduled] + c[Pending] + c[Running] }

// ProjectCounts sums up those of a group's tasks that are in one project.
type ProjectCounts struct {
	ID     ProjectID
	Counts Counts
	// Replaced counts the tasks in Counts that failed or never ran, and have a later copy that passed.
	Replaced Counts
	// Canceled counts the exceptions in Counts that are cancelled tasks, and have not been replaced.
	Canceled int
	// WorkerTime is the time that workers had spent on the tasks at the summary's ReadAt.
	WorkerTime time.Duration
}

// Mark says whether the user has pinned or forgotten a group.
type Mark string

// The marks.
const (
	Unmarked Mark = ""
	// Pinned groups are listed first.
	Pinned Mark = "pinned"
	// Forgotten groups are not listed, even if taskdeck finds them again.
	Forgotten Mark = "forgotten"
)

// Summary describes a group without its tasks. Lists of groups show it, and it is stored on disk between runs of taskdeck.
type Summary struct {
	ID          GroupID
	Name        string
	Owner       string
	SchedulerID string
	Created     time.Time
	// MayBeOlder is true if the group was only partly read and its decision task was not seen, so that Created may be too late.
	MayBeOlder bool
	// Deadline and Expires are the latest of any task.
	Deadline time.Time
	Expires  time.Time
	Projects []ProjectCounts
	Pools    []string
	// Complete is false when the counts cover only part of the group.
	Complete bool
	// Stalled is true if tasks remain but none can run: each is unscheduled, and is either blocked by a failure or past its deadline.
	Stalled bool
	ReadAt  time.Time
	Origin  Origin
	Mark    Mark
	// Canceled is true if any task was cancelled.
	Canceled bool
	// Superseded is true if the group's pull request has a newer commit. MarkSuperseded sets it, since it depends on other groups.
	Superseded bool
	// Subject is the first line of the commit's message, if the user's git checkout has that commit.
	Subject string
}

// genericDecisionName matches the names that taskgraph gives every decision task, which say nothing of the group.
var genericDecisionName = regexp.MustCompile(`(?i)^(?:\w+ )?decision(?: task)?(?: \(.*\)| for cron job (.+))?$`)

// groupName names a group by its decision task, its origin or its oldest task. decision is nil if that task was not seen.
func groupName(decision, oldest *Task, origin Origin) string {
	if origin.Action != "" {
		return cmp.Or(origin.Title(), oldest.Name) + ": " + origin.Action
	}
	if decision == nil {
		return cmp.Or(origin.Title(), oldest.Name)
	}
	match := genericDecisionName.FindStringSubmatch(decision.Name) // match[1] is the name of a cron job
	switch hasOwnName := match == nil && decision.Name != ""; {
	case hasOwnName || origin.Title() == "":
		return decision.Name
	case match != nil && match[1] != "":
		return origin.Title() + ": cron " + match[1]
	default:
		return origin.Title()
	}
}

// Summarize describes a group from those of its tasks that are known. complete is true if they are all of its tasks.
func Summarize(id GroupID, tasks []*Task, complete bool, readAt time.Time) Summary {
	summary := Summary{ID: id, Name: string(id), Complete: complete, ReadAt: readAt}
	if len(tasks) == 0 {
		return summary
	}
	if origin := tasks[0].Origin; origin != nil {
		summary.Origin = *origin
	}
	projects := map[ProjectID]ProjectCounts{}
	pools := map[string]bool{}
	var decision *Task
	oldest := tasks[0]
	for _, task := range tasks {
		counts := projects[task.ProjectID]
		counts.Counts[task.State()]++
		if task.Replaced {
			counts.Replaced[task.State()]++
		} else if task.Canceled() {
			counts.Canceled++
		}
		counts.ID = task.ProjectID
		counts.WorkerTime += task.workerTime(readAt)
		projects[task.ProjectID] = counts
		pools[task.Pool] = true
		summary.Canceled = summary.Canceled || task.Canceled()
		if task.ID == id.AsTask() {
			decision = task
		}
		if cmp.Or(task.Created.Compare(oldest.Created), cmp.Compare(task.Name, oldest.Name)) < 0 {
			oldest = task
		}
		summary.Deadline = later(summary.Deadline, task.Deadline)
		summary.Expires = later(summary.Expires, task.Expires)
	}
	first := cmp.Or(decision, oldest)
	summary.Name = cmp.Or(groupName(decision, oldest, summary.Origin), summary.Name)
	summary.Owner = first.Author()
	summary.SchedulerID = first.SchedulerID
	summary.Created = oldest.Created
	summary.MayBeOlder = !complete && decision == nil
	summary.Projects = slices.SortedFunc(maps.Values(projects), func(a, b ProjectCounts) int { return cmp.Compare(a.ID, b.ID) })
	summary.Stalled = isStalled(tasks, readAt)
	summary.Pools = slices.Sorted(maps.Keys(pools))
	return summary
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// Counts adds up the counts of the group's projects.
func (s Summary) Counts() Counts {
	var sum Counts
	for _, project := range s.Projects {
		for state, n := range project.Counts {
			sum[state] += n
		}
	}
	return sum
}

// WorkerTime adds up the worker time of the group's projects.
func (s Summary) WorkerTime() (total time.Duration) {
	for _, project := range s.Projects {
		total += project.WorkerTime
	}
	return total
}

// Project returns the project to show for p's tasks. For tasks without a projectId, the project is inferred from the origin.
func (s Summary) Project(p ProjectCounts) Project { return projectOf(p.ID, &s.Origin) }

// Live reports whether any task that was read is running, or can yet run.
func (s Summary) Live() bool { return s.Counts().Unresolved() > 0 && !s.Stalled }

// Failures counts the tasks that failed or ended in an exception, and have not been replaced.
func (s Summary) Failures() (failures int) {
	for _, project := range s.Projects {
		failures += project.Counts[Failed] + project.Counts[Exception] - project.Replaced[Failed] - project.Replaced[Exception]
	}
	return failures
}

// Within returns the summary with only the projects that f selects, and reports whether f selects any.
func (s Summary) Within(f ProjectFilter) (narrowed Summary, matches bool) {
	if len(f) == 0 {
		return s, true
	}
	// Selects needs s.Origin.HasTasksNamedByRepository, so first work that out from all of the group's projects.
	for _, project := range s.Projects {
		s.Origin = s.Origin.notingTaskProject(project.ID)
	}
	s.Projects = lists.Without(s.Projects, func(p ProjectCounts) bool { return !f.Selects(p.ID, &s.Origin) })
	return s, len(s.Projects) > 0
}

// Settled reports whether the summary is final: the whole group was read after its last deadline, and every task had ended.
func (s Summary) Settled() bool {
	return s.Complete && s.Counts().Unresolved() == 0 && s.ReadAt.After(s.Deadline)
}

// Replaces reports whether s is a better summary of its group than old. A newer summary can be worse, if it covers only part of the group.
func (s Summary) Replaces(old Summary) bool {
	isLater := !s.ReadAt.Before(old.ReadAt)
	extraTasks := s.Counts().Total() - old.Counts().Total()
	switch {
	case s.Complete && old.Complete:
		return isLater
	case s.Complete:
		return isLater || extraTasks >= 0
	default:
		return extraTasks > 0 || extraTasks == 0 && isLater && !old.Complete
	}
}

// ReliableName returns the group's name, or "" if the group was only partly read and may be named after an arbitrary task.
func (s Summary) ReliableName() string {
	if !s.Complete && s.Name != s.Origin.Title() {
		return ""
	}
	return s.Name
}

// MarkSuperseded sets Superseded on each live or cancelled group whose pull request has had a newer
// commit since. A push to a branch is never superseded, nor is a group that an action made.
func MarkSuperseded(groups []Summary) {
	type pullRequest struct {
		repository string
		number     int
	}
	type commit struct {
		pullRequest
		revision string
	}
	commitOf := func(g Summary) (c commit, isPullRequestBuild bool) {
		o := g.Origin
		// Some groups record a whole revision, and others only its first digits.
		c = commit{pullRequest{strings.ToLower(o.Repository), o.PullRequest}, shortHash(o.Revision, mercurialHashLength)}
		return c, o.PullRequest > 0 && o.Action == "" && o.Repository != "" && o.Revision != "" && !g.Created.IsZero()
	}
	// A commit is as old as its first group, so that running an old commit again does not make it the newest.
	began := map[commit]time.Time{}
	for _, group := range groups {
		if c, ok := commitOf(group); ok && (began[c].IsZero() || group.Created.Before(began[c])) {
			began[c] = group.Created
		}
	}
	// A commit that may be older than it looks must not supersede other commits.
	for _, group := range groups {
		if c, _ := commitOf(group); group.MayBeOlder {
			delete(began, c)
		}
	}
	newest := map[pullRequest]time.Time{}
	for c, at := range began {
		newest[c.pullRequest] = later(newest[c.pullRequest], at)
	}
	for i, group := range groups {
		c, ok := commitOf(group)
		// A new group for an old commit is not superseded, since a forced push may have gone back to that commit.
		groups[i].Superseded = ok && (group.Live() || group.Canceled) && group.Created.Before(newest[c.pullRequest])
	}
}

// Page is one page of a group's tasks. Next is the continuation token, which is empty on the last page.
type Page struct {
	Tasks []*Task
	Next  string
	Seal  Seal
}

// Seal says whether a group is sealed. The queue adds no task to a sealed group.
type Seal uint8

// The states of a group. Sealing is permanent.
const (
	// Unsealable is a group on a queue before v48, which has no seals.
	Unsealable Seal = iota
	Unsealed
	Sealed
)
