package present

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/ui/internal/lists"
)

func warnf(format string, args ...any) action.Note {
	return action.Note{Words: fmt.Sprintf(format, args...), Warning: true}
}

func remarkf(format string, args ...any) action.Note {
	return action.Note{Words: fmt.Sprintf(format, args...)}
}

// Notes describe the side effects of the plan, a sentence each, with the warnings first.
func (v *Preview) Notes(hints Hints) []action.Note {
	notes := resumeNotes(v)
	// What the failures have in common, such as one error or a bad worker, matters only if something will be rerun.
	if !v.Idle() {
		notes = append(notes, v.CommonCauses...)
	}
	notes = slices.Concat(notes, sealNotes(v, hints), hookNotes(v, hints), waitingRerunNotes(v), lostReplyNotes(v, hints), emptyNotes(v),
		liftedGuardNotes(v), taskNotes(v), graphNotes(v, hints), poolNotes(v), v.consequences.Notes)
	if c := v.consequences; c.WorkerTime >= time.Second && c.Untimed > 0 {
		notes = append(notes, remarkf("Takes about %s of worker time, not counting %s that never ran", Duration(c.WorkerTime), model.Count(c.Untimed, "task")))
	} else if c.WorkerTime >= time.Second {
		notes = append(notes, remarkf("Takes about %s of worker time", Duration(c.WorkerTime)))
	}
	if v.LaterReruns != "" {
		notes = append(notes, warnf("%s", v.LaterReruns))
	}
	// A "rule" is a cancel of every matching task in some groups, including the tasks that arrive later.
	if v.IsRule() && !v.Idle() && v.Triggers() == 0 {
		where := ""
		if len(v.Titles) < len(v.Choice.Groups) {
			where = fmt.Sprintf(", in any of the %d groups that you chose", len(v.Choice.Groups))
		}
		notes = append(notes, remarkf("Matching tasks that arrive meanwhile are cancelled too%s. Other groups were not checked for tasks that depend on these", where))
	}
	if v.Nearsighted && !v.Idle() {
		notes = append(notes, remarkf("Other groups may have more tasks that depend on these"))
	}
	return matchingFirst(notes, func(n action.Note) bool { return n.Warning })
}

var obstacleWords = map[action.Obstacle]string{
	action.PartOfGroup:   "only a whole group is sealed, and a project, filter or mark leaves tasks out",
	action.OldQueue:      "this deployment is too old to seal a group",
	action.NoGroupScopes: "that needs queue:seal-task-group: and queue:cancel-task-group:",
	action.OrderMatters:  "tasks in two of the groups must be cancelled in turn",
}

// sealNotes suggest sealing the groups of a cancel, warn that a seal is permanent, and say why a group cannot be sealed.
func sealNotes(v *Preview, hints Hints) (notes []action.Note) {
	wholeGroups := v.IsRule() && v.Resumes == nil && v.Hidden+v.Unmatched == 0
	isUnsealed := func(id model.GroupID) bool { return v.Groups[id].Seal == model.Unsealed }
	if hints.Seal != "" && !v.Seal && wholeGroups && v.Startable() && slices.ContainsFunc(v.Choice.Groups, isUnsealed) {
		notes = append(notes, remarkf("Tasks can still be added afterwards (%s to seal the group against that)", hints.Seal))
	}
	if n := v.NewSeals(); n > 0 {
		notes = append(notes, warnf("Seals %s for good: no task can ever be added, so no retrigger either", model.Count(n, "group")))
	}
	groups := map[action.Obstacle]int{}
	for _, obstacle := range v.Unsealed {
		groups[obstacle]++
	}
	for _, obstacle := range slices.Sorted(maps.Keys(groups)) {
		notes = append(notes, warnf("%s will not be sealed (%s), so each task needs scopes of its own", model.Count(groups[obstacle], "group"), obstacleWords[obstacle]))
	}
	return notes
}

// resumeNotes warn when an operation is resumed by another client, or with fewer scopes.
func resumeNotes(v *Preview) (notes []action.Note) {
	op := v.Resumes
	if op == nil {
		return nil
	}
	if len(op.ClientIDs) > 0 && op.ClientIDs[0] != v.Identity().ClientID {
		notes = append(notes, warnf("It was begun by %s, and goes on as %s", op.ClientIDs[0], Who(v.Identity())))
	}
	if denied := action.Tally(v.Steps)[action.Denied] - action.Tally(op.Steps)[action.Denied]; denied > 0 && v.Startable() {
		notes = append(notes, warnf("%s that you may not act on will end as denied, and cannot be resumed later", model.Count(denied, "task")))
	}
	return notes
}

// hookNotes explain what follows from going through an in-tree hook, or from copying tasks without one.
func hookNotes(v *Preview, hints Hints) (notes []action.Note) {
	willTrigger := func(s *action.Step) bool { return s.Route == action.ByHook && s.Open() && !s.HandedToHook() }
	if n := v.Triggers(); n > 0 && v.Verb == model.RunAction {
		return []action.Note{
			warnf("Its effect is up to the project's own code, which taskdeck cannot preview. That runs in %s, with the hook's scopes", model.Count(n, "action task")),
			remarkf("%s", hints.Following),
		}
	} else if n > 0 {
		notes = append(notes, warnf("Goes through an in-tree hook: %s will do the work, with the hook's scopes, which can take minutes. %s",
			model.Count(n, "action task"), hints.Following))
	}
	if slices.ContainsFunc(v.Steps, func(s *action.Step) bool { return willTrigger(s) && s.Offered.IsCancelAll() }) {
		notes = append(notes, warnf("The cancel-all action stops every task of the group that has not ended by then, in no order"))
	}
	if action.TraitsOf(v.Verb).Hooks != action.HookFirst {
		return notes
	}
	if slices.ContainsFunc(v.Steps, func(s *action.Step) bool { return s.Route == action.ByHook && s.Outcome == action.Denied }) {
		notes = append(notes, remarkf("A direct copy needs no hook, but breaks Chain of Trust (%s)", hints.Route(action.ByQueue)))
	}
	copiesDirectly := func(s *action.Step) bool { return s.Route == action.ByQueue && s.Open() }
	if i := slices.IndexFunc(v.Steps, func(s *action.Step) bool { return copiesDirectly(s) && s.NoHook != nil }); i >= 0 {
		notes = append(notes, warnf("Copies %s without a hook, which breaks any Chain of Trust, as %v", v.Steps[i].Task.Name, v.Steps[i].NoHook))
	} else if v.Prefer == action.ByQueue && slices.ContainsFunc(v.Steps, copiesDirectly) {
		notes = append(notes, warnf("Copies the tasks without a hook, which breaks any Chain of Trust"))
	}
	return notes
}

// waitingRerunNotes warn that an unfinished rerun may start tasks again after this cancel.
func waitingRerunNotes(v *Preview) (notes []action.Note) {
	for _, rival := range v.Rivals {
		next := "Stop or abandon it, or it may start them after this cancel"
		if rival.Here && !v.Idle() {
			next = "This cancel stops it first"
		}
		notes = append(notes, warnf("Rerun %s still waits to start %s here. %s", rival.ID, model.Count(rival.Waiting, "task"), next))
	}
	return notes
}

// lostReplyNotes warn that an earlier operation sent the same call and got no reply, and say how to go on.
func lostReplyNotes(v *Preview, hints Hints) (notes []action.Note) {
	tasksByOperation := map[string]int{}
	for _, step := range v.Steps {
		if step.Outcome == action.Unknown && !step.Open() {
			tasksByOperation[v.Claims[step.Task.ID].Operation]++
		}
	}
	delete(tasksByOperation, "")
	for _, operation := range slices.Sorted(maps.Keys(tasksByOperation)) {
		notes = append(notes, warnf("Operation %s got no reply for %s, so it is not known whether the %s is coming. To look again: %s. To send it anyway: %s",
			operation, model.Count(tasksByOperation[operation], "task"), v.Verb, hints.Resume(operation), hints.Lift(action.AlreadyRequested)))
	}
	return notes
}

// taskNotes say what the tasks themselves will do: create tasks again, fail again, or run on after a cancel.
func taskNotes(v *Preview) (notes []action.Note) {
	if makers := v.consequences.Recreates; len(makers) > 0 {
		notes = append(notes, warnf("%s", recreatesWarning(makers...)))
	}
	if malformed := v.consequences.WillFailAgain; len(malformed) > 0 {
		notes = append(notes, warnf("The worker rejected the definition of %s, and will do so again unless its pool has changed", TaskNames(malformed, 3)))
	}
	if running := v.consequences.StillRunning; running > 0 {
		notes = append(notes, remarkf("%s", lateWorkersNote(running)))
	}
	return notes
}

func recreatesWarning(makers ...*model.Task) string {
	if len(makers) > 1 {
		return TaskNames(makers, 3) + " have already created tasks. If they run again, those will be made again under new ids"
	}
	return makers[0].Name + " has already created tasks. If it runs again, they will be made again under new ids"
}

// lateWorkersNote explains a delay: a worker learns of a cancel only when it renews its claim.
func lateWorkersNote(running int) string {
	if running == 1 {
		return "The worker of the running task may run on for some minutes, until it notices the cancel"
	}
	return fmt.Sprintf("The workers of %d running tasks may run on for some minutes, until they notice the cancel", running)
}

// emptyNotes say why a selection has no task.
func emptyNotes(v *Preview) []action.Note {
	switch {
	case len(v.Steps) > 0 || v.LaterReruns != "":
		return nil
	case v.Hidden > 0:
		var projects []string
		for task := range v.Graph.All {
			projects = append(projects, task.Project().String())
		}
		return []action.Note{warnf("No task is in project %s. There are %s", v.Choice.Projects, model.Abridge(projectNames(sortedSet(projects))))}
	case v.Unmatched > 0:
		return []action.Note{warnf("No task matches %s", v.Choice.Filter)}
	}
	return []action.Note{warnf("No task is chosen")}
}

// liftedGuardNotes warn of each guard that the user has overridden.
func liftedGuardNotes(v *Preview) (notes []action.Note) {
	verbWarnings := action.TraitsOf(v.Verb).LiftWarnings
	for _, guard := range action.GuardsOf(v.Verb) {
		steps := v.forced[guard]
		// Blockers are the other tasks that made the guard apply: unmet dependencies, or dependents that a cancel would start.
		var blockers []*model.Task
		if guard == action.DependencyUnmet || guard == action.WouldStart {
			blockers = blockersOf(steps)
		}
		switch tasks := model.Count(len(steps), "task"); {
		case len(steps) == 0:
		case guard == action.CreatesTasks && len(v.consequences.Recreates) > 0:
			// taskNotes has warned of this.
		case verbWarnings[guard] != "":
			notes = append(notes, warnf(verbWarnings[guard], tasks))
		case guard == action.DependencyUnmet && len(blockers) > 0:
			notes = append(notes, warnf("%s will start without waiting for %s", tasks, blockerNames(blockers, 6)))
		case guard == action.WouldStart && len(blockers) > 0:
			notes = append(notes, warnf("This cancel will start %s", TaskNames(blockers, 6)))
		case guard == action.Held:
			notes = append(notes, warnf("Opens %s", model.Count(len(steps), "approval gate")))
		default:
			notes = append(notes, warnf("Includes %s that would otherwise be skipped: %s", tasks, Reason(guard)))
		}
	}
	return notes
}

func blockersOf(steps []*action.Step) (blockers []*model.Task) {
	seen := map[model.TaskID]bool{}
	for _, step := range steps {
		for _, task := range step.Blockers {
			if !seen[task.ID] {
				seen[task.ID] = true
				blockers = append(blockers, task)
			}
		}
	}
	return blockers
}

// graphNotes say what the plan does to dependent tasks, and which tasks are near their deadline.
func graphNotes(v *Preview, hints Hints) (notes []action.Note) {
	c := v.consequences
	listed := func(tasks []*model.Task) string { return model.Count(len(tasks), "task") + ": " + TaskNames(tasks, 3) }
	if len(c.Starts) > 0 {
		notes = append(notes, warnf("Starts %s (a task that only waits for others to end runs after a cancel too)", listed(c.Starts)))
	}
	if len(c.Starts) > 0 && len(c.Unblocks) > 0 {
		notes = append(notes, warnf("A pass of %s may then start %s", TaskNames(c.Starts, 2), listed(c.Unblocks)))
	}
	if len(c.Blocks) > 0 {
		notes = append(notes, warnf("Blocks %s", listed(c.Blocks)))
	}
	if len(c.Tight) > 0 {
		first := c.Tight[0]
		note := warnf("%s has %s to its deadline, and usually takes %s", first.Task.Name, RoughDuration(first.Left), RoughDuration(first.Takes))
		if len(c.Tight) > 1 {
			note.Words += fmt.Sprintf("; %d more may not end in time either", len(c.Tight)-1)
		}
		notes = append(notes, note)
	}
	if waiting := countWaitingForDependency(v.Steps); waiting > 0 {
		notes = append(notes, warnf("%s will start after a dependency, and %s", model.Count(waiting, "task"), hints.Waiting))
	}
	if gates := v.skips[action.Held]; len(gates) > 0 && slices.Contains(v.Lifted, action.Canceled) {
		notes = append(notes, remarkf("Stops at the approval gate %s. To go on, rerun it by itself, then revive again", gates[0].Task.Name))
	}
	if len(c.Starts) == 0 && len(c.Unblocks) > 0 {
		notes = append(notes, remarkf("On success, unblocks %s", listed(c.Unblocks)))
	}
	return notes
}

// poolNotes count the marked tasks in each pool, since a user who marks many tasks by name often means only one pool's.
func poolNotes(v *Preview) []action.Note {
	const fewEnoughToRead, maxPools = 3, 4
	tasksIn := map[string][]*model.Task{}
	for _, step := range v.Steps {
		if v.Choice.Marked && step.Open() {
			tasksIn[step.Task.Pool] = append(tasksIn[step.Task.Pool], step.Task)
		}
	}
	if len(tasksIn) < 2 || len(tasksIn) > maxPools || v.Calls() <= fewEnoughToRead {
		return nil
	}
	largestFirst := slices.SortedFunc(maps.Keys(tasksIn), func(a, b string) int { return cmp.Or(len(tasksIn[b])-len(tasksIn[a]), cmp.Compare(a, b)) })
	parts := lists.Map(largestFirst, func(pool string) string {
		// A task that is alone in its pool is the likeliest to have been marked by mistake.
		if tasks := tasksIn[pool]; len(tasks) == 1 {
			return tasks[0].Name + " in " + path.Base(pool)
		}
		return fmt.Sprintf("%d in %s", len(tasksIn[pool]), path.Base(pool))
	})
	return []action.Note{remarkf("The tasks are in %d pools: %s", len(parts), strings.Join(parts, ", "))}
}

func countWaitingForDependency(steps []*action.Step) (waiting int) {
	for _, step := range steps {
		if step.Outcome == action.Planned && len(step.WaitsOn) > 0 {
			waiting++
		}
	}
	return waiting
}
