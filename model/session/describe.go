package session

import (
	"cmp"
	"fmt"
	"slices"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/journal"
)

// Rival is an unfinished rerun with tasks that wait in a cancel's selection.
type Rival struct {
	ID      journal.ID
	Waiting int
	// Here is true if this session runs it, and will stop it before cancelling.
	Here bool
}

// describe adds what a person needs to know beside the plan.
func (p *Preview) describe() {
	p.titles = map[model.GroupID]string{}
	for _, id := range slices.Concat(p.Choice.Groups, groupsOf(p.Steps, anyStep)) {
		summary, _ := p.session.Store.Summary(id)
		// A group that is known only by a few tasks may be named after one of them.
		if !summary.Complete && summary.Name != summary.Origin.Title() {
			summary.Name = ""
		}
		p.titles[id] = cmp.Or(summary.Name, "group "+string(id))
	}
	p.Titles = p.touchedTitles()
	if action.TraitsOf(p.Verb).Stops {
		p.findRivals()
	}
}

func anyStep(*action.Step) bool { return true }

// groupsOf lists the groups of the steps that count, each once.
func groupsOf(steps []*action.Step, counts func(*action.Step) bool) (ids []model.GroupID) {
	seen := map[model.GroupID]bool{}
	for _, step := range steps {
		if id := step.Task.GroupID; counts(step) && !seen[id] {
			seen[id], ids = true, append(ids, id)
		}
	}
	return ids
}

func (p *Preview) touchedTitles() (titles []string) {
	ids := groupsOf(p.Steps, func(step *action.Step) bool { return step.Open() || step.Route == action.ByGroup })
	if len(ids) == 0 {
		ids = groupsOf(p.Steps, anyStep)
	}
	if len(ids) == 0 {
		ids = p.Choice.Groups
	}
	// The groups that the user gave keep their order, and come first.
	given := slices.DeleteFunc(slices.Clone(p.Choice.Groups), func(id model.GroupID) bool { return !slices.Contains(ids, id) })
	others := slices.DeleteFunc(slices.Clone(ids), func(id model.GroupID) bool { return slices.Contains(given, id) })
	for _, id := range slices.Concat(given, others) {
		titles = append(titles, p.titles[id])
	}
	return titles
}

// subject names in a few words what the plan acts on.
func (p *Preview) subject() string {
	if len(p.Titles) == 0 {
		return ""
	}
	switch title := model.Abridge(p.Titles[0]); {
	case len(p.Steps) == 1:
		return model.Abridge(p.Steps[0].Task.Name) + " in " + title
	case len(p.Titles) == 1:
		return title
	default:
		return fmt.Sprintf("%s and %s", title, model.Count(len(p.Titles)-1, "more group"))
	}
}

// findRivals looks in the journal, as a task that waits for its rerun has ended
// for all that the queue shows, and a cancel would pass it over.
func (p *Preview) findRivals() {
	s := p.session
	open := s.openOperations()
	if len(open) == 0 {
		return
	}
	selected := map[model.TaskID]bool{}
	for _, step := range p.Steps {
		selected[step.Task.ID] = true
	}
	for _, op := range open {
		if !action.TraitsOf(op.Verb).AddsRuns {
			continue
		}
		rival := Rival{ID: op.ID, Here: op.State == journal.StateRunning && s.running(op.ID) != nil}
		for _, step := range op.Steps {
			if step.Open() && selected[step.Task.ID] {
				rival.Waiting++
			}
		}
		if rival.Waiting > 0 {
			p.Rivals = append(p.Rivals, rival)
		}
	}
}

// openOperations are this deployment's unfinished ones, running or not.
func (s *Session) openOperations() []*journal.Operation {
	// A journal that cannot be read is for the journal's own commands to report.
	open, _ := journal.List(s.Journal(), journal.Query{RootURL: s.Identity().RootURL, Unfinished: true, Running: true}, s.Now())
	return open
}

// running returns the latest run of an operation in this session, or nil.
func (s *Session) running(id journal.ID) *action.Operation {
	for _, op := range slices.Backward(s.Operations()) {
		if op.Report().ID == string(id) {
			return op
		}
	}
	return nil
}

func (p *Preview) stopRivals() {
	for _, rival := range p.Rivals {
		if op := p.session.running(rival.ID); op != nil {
			op.Stop()
			<-op.Done()
		}
	}
}
