package action

import (
	"strings"

	"taskdeck/model"
)

// verdicts judges calls of the queue. Tasks of one group and project share an
// answer, unless a held scope tells them apart; at 100,000 that is most of a plan's time.
type verdicts struct {
	verb     model.Verb
	holdings model.Holdings
	shared   map[place]*Step
}

type place struct {
	group   model.GroupID
	project model.ProjectID
}

func (sel *Selection) verdicts() verdicts { return verdicts{sel.Verb, sel.Holdings, map[place]*Step{}} }

// like returns a judged step that the task shares its answer with, or nil.
func (v verdicts) like(task *model.Task) *Step {
	at := place{task.GroupID, task.ProjectID}
	first, known := v.shared[at]
	if !known && v.holdings.JudgesAlike(v.verb, &task.Status) {
		first = &Step{Task: task}
		first.judgeAccess(v.verb, v.holdings)
	}
	if !known {
		v.shared[at] = first
	}
	return first
}

func (v verdicts) judge(step *Step) {
	first := v.like(step.Task)
	if first == nil || step.Needs != nil {
		step.judgeAccess(v.verb, v.holdings)
		return
	}
	step.Access, step.SatisfiedBy, step.Missing = first.Access, first.SatisfiedBy, first.Missing
	if len(first.Missing) == 1 && step.Task.ProjectID == model.NoProject {
		step.Missing = []string{strings.TrimSuffix(first.Missing[0], string(first.Task.ID)) + string(step.Task.ID)}
	}
}

func (s *Step) judgeAccess(verb model.Verb, holdings model.Holdings) {
	required := s.Required(verb)
	s.Missing = nil
	if s.Access, s.SatisfiedBy = holdings.Check(required); s.Access == model.AccessDenied {
		s.Missing = holdings.Missing(required)
	}
}
