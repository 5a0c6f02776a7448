package action

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/draft"
	"taskdeck/model/internal/lists"
)

// create is the verb that makes one task from a definition. The Task of its only step describes the task that is to be created.
type create struct{}

var definitionParameter = documentParameter("definition")

// ForDraft returns the parameters with which Edit or Create makes a task.
func ForDraft(d draft.Draft) Parameters { return Parameters{definitionParameter.Name: string(d)} }

// Draft is the definition that Edit or Create sends. It is empty for any other verb.
func (p Parameters) Draft() draft.Draft { return draft.Draft(p[definitionParameter.Name]) }

// draftIn reads the definition among some parameters. It returns nil if there is none that is valid.
func draftIn(parameters Parameters) *draft.Facts {
	facts, err := parameters.Draft().Facts()
	if err != nil {
		return nil
	}
	return &facts
}

func (create) traits() Traits {
	return Traits{
		name: model.Create, Imperative: "create", Past: "created",
		Parameters:    []Parameter{definitionParameter},
		guards:        []Reason{Sensitive, AlreadyRequested},
		LiftWarnings:  map[Reason]string{Sensitive: "Runs %s that may create, sign or release things"},
		MakesNewTasks: true, TargetsNewTask: true, unaffectedByRerun: true,
	}
}

func (create) reads(p *planner, _ *model.Task) Reads {
	if p.draft == nil {
		return Reads{}
	}
	return Reads{OtherTasks: p.draft.Task.Dependencies}
}

func (create) skip(sel *Selection, _ *model.Status, _ time.Time) Reason {
	if sel.draft != nil && sel.Groups[sel.draft.Task.GroupID].Seal == model.Sealed {
		return Sealed
	}
	return ""
}

func (create) guard(p *planner, step *Step) {
	step.guardIf(Sensitive, p.draft != nil && isSensitive(&p.draft.Task, p.draft.Definition))
	step.guardIf(AlreadyRequested, p.Requested[step.Task.ID])
}

var (
	// releaseWord matches a name, kind or pool that says that a task signs or ships something.
	releaseWord = regexp.MustCompile(`(?i)(^|[-_/ ])(sign|signing|release|publish|deploy|beetmover|balrog|bouncer|shipit|pushapk)($|[-_/ ])`)
	// sensitiveScope matches a repository's whole role, which decision and action tasks hold, and the scopes of Mozilla's signing and release workers.
	sensitiveScope = regexp.MustCompile(`^assume:repo:|:(signing|beetmover|balrog|bouncer|ship-it|googleplay):`)
)

// isSensitive reports whether a task looks like a decision, action, signing or release task.
func isSensitive(task *model.Task, definition model.Definition) bool {
	return task.Action != nil || task.LooksLikeDecision() || slices.ContainsFunc(definition.Scopes, sensitiveScope.MatchString) ||
		slices.ContainsFunc([]string{task.Name, task.Tag("kind"), task.Pool}, releaseWord.MatchString)
}

func (create) guardAgain(*planner, *Step) Reason { return "" }

func (create) consequences(p *Plan, acting []*Step) (c Consequences) {
	// The definition is described even if the step is denied, since its scopes and routes are often the cause.
	if p.draft == nil || len(acting) == 0 && Tally(p.Steps)[Denied] == 0 {
		return c
	}
	task, definition := &p.draft.Task, p.draft.Definition
	if len(definition.Scopes) > 0 {
		c.warn("It runs with %s, listed under Requires", model.Count(len(definition.Scopes), "scope"))
	}
	if len(definition.Routes) > 0 {
		c.warn("It fires these routes, which may replace index entries or notify people: %s", listFirstFew(definition.Routes))
	}
	if task.GroupID != "" {
		c.warn("It joins group %s, where it may pass for one of that push's tasks. Without taskGroupId it gets a group of its own", task.GroupID)
	}
	if len(p.draft.Caches) > 0 {
		c.warn("It can write to caches that other tasks use: %s", listFirstFew(p.draft.Caches))
	}
	c.describeDependencies(p.Graph, task)
	c.describeDeadline(p)
	c.inform("Its times move to the moment of sending. The queue shows it to others, and your journal keeps it, so put no secret in it")
	return c
}

func listFirstFew(names []string) string {
	listed := strings.Join(lists.First(names, maxNamesInNote), ", ")
	if len(names) > maxNamesInNote {
		listed += ", and more"
	}
	return listed
}

// describeDependencies says which dependencies would make the queue refuse a new task, keep it from starting, or only delay it.
func (c *Consequences) describeDependencies(graph *model.Graph, task *model.Task) {
	var gone, unmet, awaited []string
	for _, id := range task.Dependencies {
		switch dependency := graph.Task(id); {
		case dependency == nil:
			gone = append(gone, string(id))
		case !dependency.State().Resolved():
			awaited = append(awaited, dependency.Name)
		case !task.Requires.MetBy(dependency.State()):
			unmet = append(unmet, dependency.Name)
		}
	}
	if len(gone) > 0 {
		c.warn("The queue will refuse it, as it depends on tasks that do not exist: %s", listFirstFew(gone))
	}
	if len(unmet) > 0 {
		c.warn("It will not start, as it depends on tasks that did not pass: %s", listFirstFew(unmet))
	}
	if len(awaited) > 0 {
		c.inform("It waits for %s", listFirstFew(awaited))
	}
}

// describeDeadline warns if the new task gets less time than its definition asks for.
func (c *Consequences) describeDeadline(p *Plan) {
	// Package draft may cut a deadline by a minute, in case the clocks differ. That needs no warning.
	const worthWarning = 2 * time.Minute
	task := &p.draft.Task
	// The definition was parsed when the plan was made, so neither of these calls can fail.
	moved, _ := p.Parameters.Draft().WithMove(draft.Move{Now: p.Now, LatestDeadline: earliestExpiry(task.Dependencies, p.Graph.Task)})
	sent, _ := moved.Facts()
	deadline := sent.Task.Deadline
	timeAsked, timeGiven := task.Deadline.Sub(cmp.Or(task.Created, p.Now)), deadline.Sub(p.Now)
	if timeAsked-timeGiven > worthWarning {
		c.warn("Its deadline is cut to %s, as the queue allows five days at most, and none after a dependency expires", deadline.Format("2006-01-02 15:04 UTC"))
	}
}

func (create) promise(*Plan) string { return "create the task" }

func (create) effect(p *Plan, _ *Step) string {
	if p.draft != nil && p.draft.Task.GroupID != "" {
		return "Creates it in group " + string(p.draft.Task.GroupID) + "."
	}
	return "Creates it in a group of its own."
}

func (create) lastCheck(_ context.Context, w *work) lastCheck { return draftCheck{work: w} }

// completeCall shifts the definition's times to the present, since the queue refuses a creation time that is not recent.
func (create) completeCall(w *work, j *job, call *Call) {
	latest := earliestExpiry(w.plan.draft.Task.Dependencies, w.latest)
	call.Copy = j.Copies[0]
	// The definition was parsed when the plan was made, so this cannot fail.
	call.Payload, _ = w.plan.Parameters.Draft().WithMove(draft.Move{Now: w.options.Queue.Now(), LatestDeadline: latest})
}

// tookEffect is always false, as the effect is a new task, and not a change to an existing one.
func (create) tookEffect(_ *Selection, _, _ *model.Status) bool { return false }

// draftCheck lets only a valid definition be sent. It makes the executor reread the dependencies, whose expiry limits the new task's deadline.
type draftCheck struct {
	inAnyOrder
	*work
}

func (c draftCheck) alsoRead(*job) []model.TaskID {
	if c.plan.draft == nil {
		return nil
	}
	return slices.Clone(c.plan.draft.Task.Dependencies)
}

func (c draftCheck) findObjection(*job) objection {
	if c.plan.draft == nil {
		return objection{reason: Changed, detail: "its definition cannot be read"}
	}
	return objection{}
}
