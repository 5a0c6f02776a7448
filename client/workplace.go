package client

import (
	"context"

	"taskdeck/client/internal/config"
	"taskdeck/client/internal/git"
	"taskdeck/client/internal/store"
	"taskdeck/model"
	"taskdeck/model/session"
)

// NewWorkplace returns a function that reads what the UI needs to know about the working directory: its checkout, and the last visit.
// Whatever cannot be read is left out, since the UI can start without it.
func NewWorkplace(o Options) func(context.Context) session.Workplace {
	return func(ctx context.Context) (place session.Workplace) {
		checkout := git.Checkout{Getenv: o.getenv}
		dir := checkout.Dir(ctx)
		if dir != "" {
			for _, remote := range checkout.AddTo(model.Settings{}).Remotes {
				place.Projects = append(place.Projects, model.ProjectPattern(remote.String()))
			}
		}
		if len(place.Projects) > 0 {
			head, _ := checkout.Commit(ctx, "HEAD")
			place.Head = head.Revision
			place.HeadIsPushed = checkout.HeadIsPushed(ctx)
		} else {
			settings, _ := config.ReadSettings(o.getenv)
			place.Projects = settings.DefaultProjects
		}
		visits := store.NewVisits(config.StateDir(o.getenv))
		place.LastVisit, place.LastRootURL = visits.Load(dir)
		place.Remember = func(visit session.Visit) error { return visits.Save(dir, visit) }
		return place
	}
}
