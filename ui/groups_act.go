package ui

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func (s *groupsScreen) actOnRows(action keymap.Action) bool {
	current, onRow := s.list.Current()
	ids := groupIDs(s.list.Chosen(s.all))
	asked, acts := requestOf(action)
	switch {
	case acts && len(ids) > 0:
		s.host.push(newPreview(s.host, s.session, asked, session.Choice{Groups: ids, Projects: s.projects}, s.unmark))
	case action == keymap.Why && len(ids) > 0:
		_, choice := s.subject()
		s.host.push(newWhy(s.host, s.session, choice, ""))
	case action == keymap.Superseded:
		s.cancelSuperseded()
	case action == keymap.ShowUsage && len(ids) > 0:
		if s.facts.marked == 0 {
			ids = groupIDs(s.list.Rows())
		}
		s.host.push(newUsage(s.host, s.session, session.Choice{Groups: ids, Projects: s.projects}))
	case action == keymap.Pin && len(ids) > 0:
		if slices.ContainsFunc(s.list.Chosen(s.all), func(g groupRow) bool { return g.Mark != model.Pinned }) {
			s.mark(ids, model.Pinned, "Pinned "+model.Count(len(ids), "group"))
		} else {
			s.mark(ids, model.Unmarked, "Unpinned "+model.Count(len(ids), "group"))
		}
	case action == keymap.Forget && len(ids) > 0:
		s.host.confirm("Leave "+model.Count(len(ids), "group")+" out of the list? Opening one by id or link brings it back.", "forget", func() {
			s.mark(ids, model.Forgotten, "Forgot "+model.Count(len(ids), "group"))
		})
	case action == keymap.Copy && len(ids) > 0:
		copyIDs(s.host, "group id", ids)
	case action == keymap.Open && onRow:
		s.list.Follow = true
		s.openGroup(current.ID)
	case action == keymap.Browse && onRow:
		s.host.browse(s.session.Identity().RootURL.GroupLink(current.ID))
	default:
		return false
	}
	return true
}

func (s *groupsScreen) subject() (*session.Session, session.Choice) {
	return s.session, session.Choice{Groups: groupIDs(s.list.Chosen(s.all)), Projects: s.projects}
}

func groupIDs(rows []groupRow) (ids []model.GroupID) {
	for _, group := range rows {
		ids = append(ids, group.ID)
	}
	return ids
}

func (s *groupsScreen) cancelSuperseded() {
	ids := groupIDs(slices.DeleteFunc(slices.Clone(s.list.Rows()), func(g groupRow) bool { return !g.Superseded }))
	if len(ids) == 0 {
		s.host.say(text.Plain("No group in the list is superseded by a later commit of its pull request."))
		return
	}
	s.host.push(newPreview(s.host, s.session, request{verb: model.Cancel}, session.Choice{Groups: ids, Projects: s.projects}, func() {}))
}

func (s *groupsScreen) mark(ids []model.GroupID, mark model.Mark, done string) {
	store := s.session.Store
	s.unmark()
	s.list.Follow = true
	s.host.background(s.ctx, func(context.Context) func() {
		if err := store.Mark(ids, mark); err != nil {
			return func() { s.host.complain(err) }
		}
		return func() { s.host.say(text.Styled(theme.Good, "✓ ").Add(theme.Plain, done)) }
	})
}

func (s *groupsScreen) unmark() { s.list.Mark(keymap.Unmark, 0) }

func copyIDs[ID ~string](h host, noun string, ids []ID) {
	what := model.Count(len(ids), noun)
	if len(ids) == 1 {
		what = noun + " " + string(ids[0])
	}
	h.copy(what, model.Join(ids, "\n"))
}

// keyed is a key's name and what it does, for a list of things to try.
func keyed(key, words string) text.Line {
	return text.Styled(theme.Accent|theme.Bold, key+"  ").Add(theme.Plain, words)
}
