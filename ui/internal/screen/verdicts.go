package screen

import (
	"context"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
)

// HistoryPushes is how many pushes a screen shows of a task's history: its own, and the 20 that its verdict rests on.
const HistoryPushes = 21

// VerdictReader asks for the verdicts on failures, one batch at a time. Its zero value is ready.
type VerdictReader struct{ busy bool }

// Busy reports whether verdicts are being made.
func (r *VerdictReader) Busy() bool { return r.busy }

// Read starts on those tasks whose verdict is missing or may be out of date, and compares at most limit of them with their base.
// It does nothing during an earlier batch, so each batch ends by calling refresh, which should call Read again.
func (r *VerdictReader) Read(b Base, tasks []*model.Task, limit int, refresh func()) {
	if r.busy || !slices.ContainsFunc(tasks, b.Session.VerdictIsDue) {
		return
	}
	r.busy = true
	b.Background(func(ctx context.Context) func() {
		// It fails if a group cannot be listed, which the store keeps for the screen to say.
		_ = b.Session.ReadVerdicts(ctx, tasks, limit)
		return func() {
			r.busy = false
			refresh()
		}
	})
}

// RerunIntermittent previews a rerun of those chosen tasks whose verdict is that they may well pass.
func (b Base) RerunIntermittent(choice session.Choice) {
	narrower, err := filter.Parse(choice.Filter.String() + " " + present.IntermittentFilter)
	if err != nil {
		b.Host.Complain(err)
		return
	}
	choice.Filter = narrower
	b.Open(Preview{Change: Change{Verb: model.Rerun}, Choice: choice})
}

// AskForBase asks which push some groups should be compared with, and calls chosen once that is so.
func (b Base) AskForBase(groups []model.GroupID, chosen func()) {
	b.Host.Ask(Prompt{Label: "Compare with", Placeholder: " a branch, commit, group id or link; nothing for the group's own base", Accept: func(typed string) error {
		var base *model.Ref
		if typed = strings.TrimSpace(typed); typed != "" {
			ref, err := model.ParseRef(typed)
			if err != nil && strings.ContainsAny(typed, " :") {
				return err
			} else if err != nil {
				ref = model.Ref{Kind: model.RefGit, Name: typed}
			}
			base = &ref
		}
		b.Background(func(ctx context.Context) func() {
			if err := b.Session.ChooseBase(ctx, groups, base); err != nil {
				return func() { b.Host.Complain(err) }
			}
			return chosen
		})
		return nil
	}})
}
