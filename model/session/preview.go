package session

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/claims"
	"taskdeck/model/internal/lists"
	"taskdeck/model/journal"
)

// Preview is a plan together with the session that made it. Only that session can carry the plan out.
type Preview struct {
	*action.Plan
	Choice Choice
	// Hidden counts the tasks that the choice's Projects left out, and Unmatched those that its Filter left out.
	Hidden, Unmatched int
	// Nearsighted is true if dependents were not looked for in every group, so the plan may have more consequences than it shows.
	Nearsighted bool
	// Titles are the display names of the groups that the plan will change. A plan that changes nothing lists the groups of its tasks.
	Titles []string
	// Rivals are the unfinished reruns that would start tasks again after this cancel.
	Rivals []Rival
	// CommonCauses says what the failures that the plan would rerun have in common: one error in many logs, or a worker that fails more than its peers.
	CommonCauses []action.Note
	// Resumes is the operation that this plan resumes, or nil.
	Resumes *journal.Operation

	session *Session
	// unmatchedIDs are the tasks that the filter left out. A cancel of whole groups records them in the journal, so that a resume skips them.
	unmatchedIDs []model.TaskID
	// titleOfGroup has the title of every chosen group, and of the group of every step.
	titleOfGroup map[model.GroupID]string
	// claims finds the other operations that may make the same change to the plan's tasks.
	claims *claims.Checker
}

// Identity says where the plan would run, and as whom.
func (p *Preview) Identity() model.Identity { return p.session.Identity() }

// ReadOnly reports whether the plan can only be looked at.
func (p *Preview) ReadOnly() bool { return p.session.ReadOnly() }

// IsRule reports whether the plan is a cancel of whole groups, so that confirming it also covers matching tasks that arrive later.
func (p *Preview) IsRule() bool { return action.TraitsOf(p.Verb).EndsTasks && len(p.Choice.Groups) > 0 }

// Settings are the parts of a plan that can change without reading anything again.
type Settings struct {
	// Lifted are the guards that the user overrides. A guard is a reason to skip a task, such as that it has succeeded.
	Lifted []action.Reason
	// Parameters are the values of the verb's parameters. A missing parameter has its default.
	Parameters action.Parameters
	// Seal, Times and Priority mirror the parameters of the same names. Changing a field overrides its parameter.
	Seal     bool
	Times    int
	Priority model.Priority
	// Unattended is true if nobody will read the preview before it is confirmed.
	// The preview then skips reading logs for CommonCauses, as that reading can take seconds.
	Unattended bool

	// original has the initial Seal, Times and Priority, to detect a caller's changes to them.
	original releasedFields
}

// Settings returns the settings that the plan was made with, except for Unattended.
func (p *Preview) Settings() Settings {
	return Settings{Lifted: p.Lifted, Parameters: p.Parameters, Seal: p.Seal, Times: p.Times, Priority: p.Priority, original: releasedFields{p.Seal, p.Times, p.Priority}}
}

// With returns the preview planned anew with other settings. It reads nothing.
// The preview of a resumed operation is returned unchanged, as its settings come from the journal.
func (p *Preview) With(settings Settings) *Preview {
	if p.Resumes != nil {
		return p
	}
	next := *p
	selection := p.Selection
	selection.Parameters = settings.effectiveParameters(p.Priority)
	next.Plan = action.NewPlan(selection, settings.Lifted)
	next.Titles = next.touchedTitles()
	return &next
}

// Lifting returns the preview planned anew with these guards overridden, and no others.
func (p *Preview) Lifting(guards []action.Reason) *Preview {
	settings := p.Settings()
	settings.Lifted = guards
	return p.With(settings)
}

// makePlan plans a selection, and sets the preview's Plan, Titles and Rivals. It first looks for other operations that may make the same change.
func (p *Preview) makePlan(ctx context.Context, selection action.Selection, lifted []action.Reason) error {
	s := p.session
	p.claims = &claims.Checker{Journal: s.Journal(), RootURL: s.Identity().RootURL, Now: s.Now, Verb: selection.Verb, Parameters: selection.Parameters, Resumes: p.Resumes}
	if err := p.claims.AddTo(ctx, &selection, s.options.Deployment.Statuses); err != nil {
		return err
	}
	p.Plan = action.NewPlan(selection, lifted)
	p.titleOfGroup = map[model.GroupID]string{}
	for _, id := range slices.Concat(p.Choice.Groups, groupsOf(p.Steps)) {
		summary, _ := s.Store.Summary(id)
		p.titleOfGroup[id] = cmp.Or(summary.ReliableName(), "group "+string(id))
	}
	p.Titles = p.touchedTitles()
	if action.TraitsOf(p.Verb).EndsTasks {
		p.findRivals()
	}
	return nil
}

// relist lists the groups of a cancel again and makes its selection anew. It does not read the user's scopes again.
func (p *Preview) relist(ctx context.Context) (action.Selection, error) {
	s := p.session
	c := choice.Choice(p.Choice)
	groups, err := s.chooser.List(ctx, c.Groups, choice.Afresh)
	if err != nil {
		return action.Selection{}, err
	}
	selection := p.Selection
	selection.Targets = s.chooser.Pick(c.WithInferredProjects(p.Steps), groups).Targets
	_, err = s.planInput.AddRelatedTasks(ctx, &selection, c, groups)
	return selection, err
}

// Rival is an unfinished operation that has yet to rerun some of the tasks selected for a cancel.
type Rival struct {
	ID journal.ID
	// Waiting counts those tasks.
	Waiting int
	// Here is true if this session is running the rerun, and will stop it before cancelling.
	Here bool
}

// groupsOf lists the groups of the steps, each group once.
func groupsOf(steps []*action.Step) []model.GroupID {
	return lists.Distinct(lists.Map(steps, func(step *action.Step) model.GroupID { return step.Task.GroupID }))
}

// touchedTitles works out the value of Titles.
func (p *Preview) touchedTitles() []string {
	ids := groupsOf(lists.Matching(p.Steps, func(step *action.Step) bool { return step.Open() || step.Route == action.ByGroup }))
	if len(ids) == 0 {
		ids = groupsOf(p.Steps)
	}
	if len(ids) == 0 {
		ids = p.Choice.Groups
	}
	// The groups that the user gave keep their order, and come first.
	given := lists.Matching(p.Choice.Groups, func(id model.GroupID) bool { return slices.Contains(ids, id) })
	return lists.Map(lists.Distinct(slices.Concat(given, ids)), func(id model.GroupID) string { return p.titleOfGroup[id] })
}

// subject names in a few words what the plan acts on.
func (p *Preview) subject() string {
	if len(p.Titles) == 0 {
		return ""
	}
	switch title := model.Abridge(p.Titles[0]); {
	case action.TraitsOf(p.Verb).TargetsNewTask:
		return model.Abridge(p.Steps[0].Task.Name)
	case len(p.Steps) == 1 && !p.Parameters.ForGroup():
		return model.Abridge(p.Steps[0].Task.Name) + " in " + title
	case len(p.Titles) == 1:
		return title
	default:
		return fmt.Sprintf("%s and %s", title, model.Count(len(p.Titles)-1, "more group"))
	}
}

// findRivals sets Rivals from the journal. A cancel skips a task whose rerun has not been sent yet, because the task is still resolved.
// The rerun would then start the task after the cancel.
func (p *Preview) findRivals() {
	s := p.session
	reruns := lists.Matching(claims.OpenOperations(s.Journal(), s.Identity().RootURL, s.Now()), func(op *journal.Summary) bool {
		return action.TraitsOf(op.Verb).AddsRuns && slices.ContainsFunc(op.Groups, func(id model.GroupID) bool { return p.titleOfGroup[id] != "" })
	})
	if len(reruns) == 0 {
		return
	}
	selected := lists.Index(p.Steps, func(step *action.Step) model.TaskID { return step.Task.ID })
	for _, op := range reruns {
		tasks, err := op.Tasks(s.Journal())
		if err != nil {
			// A journal that cannot be read is reported by the journal's own commands.
			continue
		}
		rival := Rival{ID: op.ID, Here: op.State == journal.StateRunning && s.latestExecution(op.ID) != nil}
		for id := range tasks.Open {
			if selected[id] != nil {
				rival.Waiting++
			}
		}
		if rival.Waiting > 0 {
			p.Rivals = append(p.Rivals, rival)
		}
	}
}
