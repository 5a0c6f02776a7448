package screen

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

// HistoryPushes is how many pushes a task's history shows: the task's own push, and the 20 earlier ones that its verdict is based on.
const HistoryPushes = 21

// VerdictReader asks for the verdicts on failures, one batch at a time. Its zero value is ready.
type VerdictReader struct{ busy bool }

// Busy reports whether a batch is running.
func (r *VerdictReader) Busy() bool { return r.busy }

// Read starts a batch for the tasks whose verdict is missing or may be out of date. At most limit of them are compared with their base.
// While a batch runs, Read does nothing. Each batch ends by calling refresh, which should call Read again for any tasks that were missed.
func (r *VerdictReader) Read(b Base, tasks []*model.Task, limit int, refresh func()) {
	if r.busy || !slices.ContainsFunc(tasks, b.Session.VerdictIsDue) {
		return
	}
	r.busy = true
	b.Background(func(ctx context.Context) func() {
		// This fails only if a group cannot be listed. The store keeps that error with the group, and the screen shows it.
		_ = b.Session.ReadVerdicts(ctx, tasks, limit)
		return func() {
			r.busy = false
			refresh()
		}
	})
}

// RerunIntermittent previews a rerun of the chosen tasks whose failure is judged to be intermittent or the infrastructure's fault.
func (b Base) RerunIntermittent(choice session.Choice) {
	narrower, err := filter.Parse(choice.Filter.String() + " " + present.IntermittentFilter)
	if err != nil {
		b.Host.Complain(err)
		return
	}
	choice.Filter = narrower
	b.Open(Preview{Change: Change{Verb: model.Rerun}, Choice: choice})
}

// earlierPushes describes the pushes in the store that could be a group's base: those to a branch, and then those of other pull requests.
// groupOf maps each description, and each pull request's number, to its group.
func (b Base) earlierPushes(id model.GroupID) (descriptions []string, groupOf map[string]model.GroupID) {
	own, _ := b.Session.Store.Summary(id)
	earlier := lists.Matching(b.Session.Store.Summaries(), func(g model.Summary) bool {
		isSamePullRequest := g.Origin.PullRequest != 0 && g.Origin.PullRequest == own.Origin.PullRequest
		return g.Origin.Action == "" && !isSamePullRequest && g.Created.Before(own.Created) && areRelated(own, g)
	})
	// The store lists the newest first, and this sort keeps that order within each kind.
	slices.SortStableFunc(earlier, func(a, b model.Summary) int { return min(1, a.Origin.PullRequest) - min(1, b.Origin.PullRequest) })
	groupOf = map[string]model.GroupID{}
	for _, g := range earlier {
		words := text.Clean(cmp.Or(g.Subject, g.Name)) + " (" + present.RelativeTime(g.Created, b.Session.Now()) + ")"
		if groupOf[words] == "" {
			groupOf[words] = g.ID
			descriptions = append(descriptions, words)
		}
		if number := strconv.Itoa(g.Origin.PullRequest); number != "0" && groupOf[number] == "" {
			groupOf[number], groupOf["#"+number] = g.ID, g.ID
		}
	}
	return descriptions, groupOf
}

// areRelated reports whether two groups built the same repository. If first's repository is unknown, a shared projectId is enough.
func areRelated(first, other model.Summary) bool {
	if first.Origin.Repository != "" {
		return first.Origin.Repository == other.Origin.Repository
	}
	return slices.ContainsFunc(first.Projects, func(own model.ProjectCounts) bool {
		return own.ID != model.NoProject && slices.ContainsFunc(other.Projects, func(p model.ProjectCounts) bool { return p.ID == own.ID })
	})
}

// parseBase parses the user's answer to AskForBase: a description from earlierPushes, an id, a link, a branch or a commit.
// An empty answer gives nil, which stands for each group's usual base.
func parseBase(typed string, offered map[string]model.GroupID) (*model.Ref, error) {
	switch ref, err := model.ParseRef(typed); {
	case typed == "":
		return nil, nil
	case offered[typed] != "":
		return &model.Ref{Kind: model.RefGroup, ID: string(offered[typed])}, nil
	case err == nil || strings.ContainsAny(typed, " :"):
		return &ref, err
	}
	return &model.Ref{Kind: model.RefGit, Name: typed}, nil
}

// AskForBase asks the user which push to compare the groups with, and calls chosen once the session has made that push their base.
func (b Base) AskForBase(groups []model.GroupID, chosen func()) {
	pushes, groupOf := b.earlierPushes(groups[0])
	prompt := Prompt{Label: "Compare with", Placeholder: " a branch, commit, PR number or link; nothing for the usual base", OffersChoices: true}
	prompt.Complete = func(typed string) []string {
		return lists.Matching(pushes, func(push string) bool { return strings.Contains(push, typed) })
	}
	prompt.Accept = func(typed string) error {
		base, err := parseBase(strings.TrimSpace(typed), groupOf)
		if err != nil {
			return err
		}
		b.Background(func(ctx context.Context) func() {
			if err := b.Session.ChooseBase(ctx, groups, base); err != nil {
				return func() { b.Host.Complain(err) }
			}
			return chosen
		})
		return nil
	}
	b.Host.Ask(prompt)
}
