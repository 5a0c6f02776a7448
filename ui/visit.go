package ui

import (
	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
)

// firstScreens says what a deployment opens on: the list of groups, and any references to show above it.
// The command line comes first, then a HEAD that has changed, then the last visit, and then the checkout or the default project.
func firstScreens(o Options, root model.RootURL) (screen.Groups, screen.References) {
	here, last := o.Workplace, o.Workplace.LastVisit
	switch {
	case len(o.Refs) > 0:
		return screen.Groups{Projects: o.Projects}, screen.References{Refs: o.Refs, Filter: o.Filter}
	case len(o.Projects) > 0:
		return screen.Groups{Projects: o.Projects, Filter: o.Filter}, screen.References{}
	case !o.Filter.Empty() || last.RootURL != root || last.Head != here.Head || last.HeadIsPushed != here.HeadIsPushed:
		return screen.Groups{Projects: here.Projects, Filter: o.Filter, Head: here.Head}, screen.References{}
	}
	// A stored filter that this release cannot read is dropped.
	groupFilter, _ := filter.ParseForGroups(last.Filter)
	taskFilter, _ := filter.ParseForTasks(last.TaskFilter)
	groups := screen.Groups{Projects: last.Projects, Filter: groupFilter, Tab: last.Tab, Cursor: last.Group}
	if last.Group == "" {
		groups.Head = here.Head
	}
	if !last.GroupOpen {
		return groups, screen.References{}
	}
	return groups, screen.References{Refs: []model.Ref{{Kind: model.RefGroup, ID: string(last.Group)}}, Filter: taskFilter, MayDropProjects: true}
}

// rememberVisit stores where the user is, for the next run in this checkout. The demo is never remembered.
func (a *app) rememberVisit() error {
	here, current := a.options.Workplace, a.sessions.current
	if here.Remember == nil || current == nil || current.Identity().Demo != "" {
		return nil
	}
	visit := session.Visit{RootURL: current.Identity().RootURL, Head: here.Head, HeadIsPushed: here.HeadIsPushed}
	for _, open := range a.stack.screens {
		if remember := open.Save().Remember; remember != nil {
			remember(&visit)
		}
	}
	return here.Remember(visit)
}
