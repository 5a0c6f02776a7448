package model

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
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
	// Replaced counts the tasks in Counts whose work has passed under another id.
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
	// Forgotten groups are not listed, even if a source finds them again.
	Forgotten Mark = "forgotten"
)

// Summary describes a group without its tasks. Lists of groups show it, and the catalogue stores it.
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
	// Stalled is true if the only tasks that have not ended can never run, unless someone reruns a failure.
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

// groupName names a group by its decision task, or by where it comes from.
func groupName(decision, oldest *Task, origin Origin) string {
	if origin.Action != "" {
		return cmp.Or(origin.Title(), oldest.Name) + ": " + origin.Action
	}
	if decision == nil {
		return cmp.Or(origin.Title(), oldest.Name)
	}
	switch match := genericDecisionName.FindStringSubmatch(decision.Name); {
	case match == nil && decision.Name != "" || origin.Title() == "":
		return decision.Name
	case match != nil && match[1] != "":
		return origin.Title() + ": cron " + match[1]
	default:
		return origin.Title()
	}
}

// Summarize describes a group from those of its tasks that are known.
func Summarize(id GroupID, tasks []*Task, complete bool, readAt time.Time) Summary {
	s := Summary{ID: id, Name: string(id), Complete: complete, ReadAt: readAt}
	if len(tasks) == 0 {
		return s
	}
	if origin := tasks[0].Origin; origin != nil {
		s.Origin = *origin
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
		s.Canceled = s.Canceled || task.Canceled()
		if task.ID == id.AsTask() {
			decision = task
		}
		if cmp.Or(task.Created.Compare(oldest.Created), cmp.Compare(task.Name, oldest.Name)) < 0 {
			oldest = task
		}
		s.Deadline = later(s.Deadline, task.Deadline)
		s.Expires = later(s.Expires, task.Expires)
	}
	first := cmp.Or(decision, oldest)
	s.Name = cmp.Or(groupName(decision, oldest, s.Origin), s.Name)
	s.Owner = first.Author()
	s.SchedulerID = first.SchedulerID
	s.Created = oldest.Created
	s.MayBeOlder = !complete && decision == nil
	s.Projects = slices.SortedFunc(maps.Values(projects), func(a, b ProjectCounts) int { return cmp.Compare(a.ID, b.ID) })
	s.Stalled = isStalled(tasks, readAt)
	s.Pools = slices.Sorted(maps.Keys(pools))
	return s
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// Counts adds up the group's projects.
func (s Summary) Counts() Counts {
	var sum Counts
	for _, project := range s.Projects {
		for state, n := range project.Counts {
			sum[state] += n
		}
	}
	return sum
}

// WorkerTime adds up the group's projects.
func (s Summary) WorkerTime() (total time.Duration) {
	for _, project := range s.Projects {
		total += project.WorkerTime
	}
	return total
}

// Project returns the project under which some of the group's tasks are shown. It is inferred if they have no projectId.
func (s Summary) Project(p ProjectCounts) Project { return projectOf(p.ID, &s.Origin) }

// Live reports whether any known task is running, or can yet run.
func (s Summary) Live() bool { return s.Counts().Unresolved() > 0 && !s.Stalled }

// Failures counts the tasks that failed or ended in an exception, and have not been replaced.
func (s Summary) Failures() (failures int) {
	for _, project := range s.Projects {
		failures += project.Counts[Failed] + project.Counts[Exception] - project.Replaced[Failed] - project.Replaced[Exception]
	}
	return failures
}

// Within narrows the summary to the projects that f selects, and reports
// whether the group matches.
func (s Summary) Within(f ProjectFilter) (Summary, bool) {
	if len(f) == 0 {
		return s, true
	}
	for _, project := range s.Projects {
		s.Origin = s.Origin.withProjectID(project.ID)
	}
	s.Projects = lists.Without(s.Projects, func(p ProjectCounts) bool { return !f.Selects(p.ID, &s.Origin) })
	return s, len(s.Projects) > 0
}

// Settled reports whether the summary is final, because the whole group was read after its last deadline.
func (s Summary) Settled() bool {
	return s.Complete && s.Counts().Unresolved() == 0 && s.ReadAt.After(s.Deadline)
}

// Replaces reports whether s should take the place of old, which is another summary of the same group. A later summary of the whole group
// always should. A summary of part of the group should if it counts more tasks.
func (s Summary) Replaces(old Summary) bool {
	later := !s.ReadAt.Before(old.ReadAt)
	more := s.Counts().Total() - old.Counts().Total()
	switch {
	case s.Complete && old.Complete:
		return later
	case s.Complete:
		return later || more >= 0
	default:
		return more > 0 || more == 0 && later && !old.Complete
	}
}

// Page is one page of a group's tasks. Next is the continuation token, which is empty on the last page.
type Page struct {
	Tasks []*Task
	Next  string
	Seal  Seal
}

// Seal says whether a group takes new tasks.
type Seal uint8

// The states of a group. Sealing is permanent.
const (
	// Unsealable is a group on a queue before v48, which has no seals.
	Unsealable Seal = iota
	Unsealed
	Sealed
)

// ReliableName returns the group's name. It returns "" for a partly read group, whose name may be only that of one of its tasks.
func (s Summary) ReliableName() string {
	if !s.Complete && s.Name != s.Origin.Title() {
		return ""
	}
	return s.Name
}
