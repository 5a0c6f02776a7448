package feed

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// summarize updates the summaries of the groups that have changed. It keeps an earlier summary that is better, as after a partial read.
func (s *Store) summarize() {
	for id := range s.summaryOutdated {
		if e := s.groups[id]; e != nil && (e.state.Complete || len(e.read.tasks) > 0) {
			e.markReplaced()
			next := model.Summarize(id, e.read.tasks, e.state.Complete, e.state.ReadAt)
			if known, ok := s.summaries[id]; !ok || next.Replaces(known) {
				next.Mark = known.Mark
				s.putSummary(next)
			}
		}
	}
	clear(s.summaryOutdated)
}

// putSummary keeps a summary in memory, and notes that it has yet to be written to the catalogue.
func (s *Store) putSummary(summary model.Summary) {
	s.summaries[summary.ID] = summary
	s.unsaved[summary.ID] = true
}

// Summary returns what is known of one group.
func (s *Store) Summary(id model.GroupID) (model.Summary, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.summarize()
	summary, ok := s.summaries[id]
	summary.Subject = s.subjects[summary.Origin.Revision]
	return summary, ok
}

// Summaries returns every known group, newest first.
func (s *Store) Summaries() []model.Summary {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.summarize()
	// Summaries are large, so sorting small keys is much faster than moving the summaries around.
	type key struct {
		created time.Time
		id      model.GroupID
	}
	keys := make([]key, 0, len(s.summaries))
	for id := range s.summaries {
		keys = append(keys, key{s.summaries[id].Created, id})
	}
	slices.SortFunc(keys, func(a, b key) int { return cmp.Or(b.created.Compare(a.created), cmp.Compare(a.id, b.id)) })
	groups := lists.Map(keys, func(k key) model.Summary { return s.summaries[k.id] })
	for i := range groups {
		groups[i].Subject = s.subjects[groups[i].Origin.Revision]
	}
	model.MarkSuperseded(groups)
	return groups
}

// Mark pins, forgets or unmarks known groups, in memory and in the catalogue.
func (s *Store) Mark(ids []model.GroupID, mark model.Mark) error {
	// An error is ignored here, because the writes below fail for the same reason, and report it.
	_ = s.Recall()
	if err := s.Save(); err != nil {
		return err
	}
	if err := s.catalogue.Mark(ids, mark); err != nil {
		return err
	}
	s.mu.Lock()
	for _, id := range ids {
		if summary, ok := s.summaries[id]; ok {
			summary.Mark = mark
			s.summaries[id] = summary
		}
	}
	s.mu.Unlock()
	s.changed()
	return nil
}

// Recall loads the stored catalogue, once, and adds its groups to the summaries. Some groups may be added even if it returns an error.
func (s *Store) Recall() error { return s.loadCatalogueOnce() }

func (s *Store) loadCatalogue() error {
	stored, err := s.catalogue.Load()
	s.mergeStored(stored)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.catalogueLoaded = true
	return err
}

// groupLoader is a Catalogue that can load some of its groups more cheaply than all.
type groupLoader interface {
	LoadGroups(ids []model.GroupID) ([]model.Summary, error)
}

// LoadStoredGroups loads these groups' summaries from the catalogue, which can be cheaper than loading all of it. Errors are ignored.
func (s *Store) LoadStoredGroups(ids []model.GroupID) {
	loader, ok := s.catalogue.(groupLoader)
	if !ok {
		_ = s.Recall()
		return
	}
	s.loadGroupsLock.Lock()
	defer s.loadGroupsLock.Unlock()
	s.mu.Lock()
	ids = lists.Without(ids, func(id model.GroupID) bool { return s.catalogueLoaded || s.loadedGroups[id] })
	s.mu.Unlock()
	if len(ids) == 0 {
		return
	}
	stored, _ := loader.LoadGroups(ids)
	s.mergeStored(stored)
	for _, id := range ids {
		s.loadedGroups[id] = true
	}
}

// mergeStored adds groups from the catalogue to the summaries. Their stored origins fill in what the groups' tasks do not say.
func (s *Store) mergeStored(stored []model.Summary) {
	now := s.queue.Now()
	s.mu.Lock()
	s.summarize()
	for _, summary := range stored {
		known, ok := s.summaries[summary.ID]
		switch {
		case ok && known.Replaces(summary):
			known.Mark = summary.Mark
			s.summaries[summary.ID] = known
		case !ok && !summary.Expires.IsZero() && now.After(summary.Expires) && summary.ReadAt.Before(summary.Expires):
			// The group has expired since it was stored. An unsaved id with no summary makes Save remove the group from the catalogue.
			s.unsaved[summary.ID] = true
		default:
			s.summaries[summary.ID] = summary
		}
		s.addHint(summary.ID, s.hints[summary.ID].Or(summary.Origin))
	}
	s.mu.Unlock()
	s.changed()
}

// dropSummary drops a group that the queue no longer has from the summaries. Save then removes the group from the catalogue.
func (s *Store) dropSummary(id model.GroupID) {
	if _, ok := s.summaries[id]; ok {
		delete(s.summaries, id)
		s.unsaved[id] = true
	}
}

// loadStoredHints loads the catalogue's origins for the groups in memory, before Save overwrites them. The catalogue may have details that
// a group's tasks do not give, such as the title.
func (s *Store) loadStoredHints() {
	s.mu.Lock()
	var ids []model.GroupID
	if len(s.summaryOutdated)+len(s.unsaved) > 0 {
		ids = slices.Collect(maps.Keys(s.groups))
	}
	s.mu.Unlock()
	if len(ids) > 0 {
		s.LoadStoredGroups(ids)
	}
}

// Save writes what has changed to the snapshots and the catalogue. If the catalogue fails, the next Save tries the same groups again.
func (s *Store) Save() error {
	s.saveLock.Lock()
	defer s.saveLock.Unlock()
	s.saveSnapshots()
	s.loadStoredHints()
	var changed []model.Summary
	var gone []model.GroupID
	s.mu.Lock()
	s.summarize()
	unsaved := s.unsaved
	s.unsaved = map[model.GroupID]bool{}
	for id := range unsaved {
		if summary, ok := s.summaries[id]; ok {
			changed = append(changed, summary)
		} else {
			gone = append(gone, id)
		}
	}
	s.mu.Unlock()
	if len(unsaved) == 0 {
		return nil
	}
	err := s.catalogue.Save(changed, gone)
	if err != nil {
		s.mu.Lock()
		maps.Copy(s.unsaved, unsaved)
		s.mu.Unlock()
	}
	return err
}

// Remember removes the mark Forgotten from groups, because the user has asked for them by name.
func (s *Store) Remember(ids []model.GroupID) {
	// Errors are ignored here. The user learns of a broken catalogue from the next search for groups, or from the Save at exit.
	_ = s.Recall()
	forgotten := lists.Without(ids, func(id model.GroupID) bool {
		group, _ := s.Summary(id)
		return group.Mark != model.Forgotten
	})
	if len(forgotten) > 0 {
		_ = s.Mark(forgotten, model.Unmarked)
	}
}
