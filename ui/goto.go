package ui

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

// askWhere opens the prompt that takes ids, links, index paths and the names of known groups.
func (a *app) askWhere() {
	known := a.session.Store.Summaries()
	a.ask(&prompt{
		field: newField(""), label: ":", placeholder: " an id, a link, an index path, or part of a group's name", history: a.history,
		complete: func(typed string) (choices []string) {
			for _, group := range groupsLike(known, typed) {
				choices = append(choices, string(group.ID)+" "+text.Clean(group.Name))
			}
			return choices
		},
		accept: func(typed string) error {
			if strings.TrimSpace(typed) == "" {
				return nil
			}
			refs, err := readRefs(typed, known)
			if err != nil {
				return err
			}
			a.history = append(slices.DeleteFunc(a.history, func(old string) bool { return old == typed }), typed)
			return a.open(refs)
		},
	})
}

func groupsLike(known []model.Summary, typed string) []model.Summary {
	lower := strings.ToLower(strings.TrimSpace(typed))
	return slices.DeleteFunc(slices.Clone(known), func(g model.Summary) bool {
		return !strings.HasPrefix(string(g.ID), typed) && !strings.Contains(strings.ToLower(g.Name), lower)
	})
}

// readRefs takes references, a completed "ID name", or words from a known group's name.
func readRefs(typed string, known []model.Summary) ([]model.Ref, error) {
	refs, err := model.ParseRefList(typed)
	if len(refs) > 0 {
		return refs, nil
	}
	name := typed
	if first, _, _ := strings.Cut(strings.TrimSpace(typed), " "); model.IsID(first) {
		name = first
	}
	if like := groupsLike(known, name); len(like) > 0 {
		return []model.Ref{{Kind: model.RefGroup, ID: string(like[0].ID)}}, nil
	}
	if err == nil {
		_, err = model.ParseRef(typed)
	}
	// There is only one line, so its number says nothing.
	return nil, cmp.Or(errors.Unwrap(err), err)
}

// open shows what references name. A link to another deployment opens a session
// of its own, which has only the credentials that belong there.
func (a *app) open(refs []model.Ref) error {
	root, err := model.LinkedRoot(refs)
	if err != nil {
		return err
	}
	show := func() {
		for len(a.stack) > 1 {
			a.pop()
		}
		if groups, ok := a.top().(*groupsScreen); ok {
			groups.open(refs, filter.Filter{}, true)
		}
	}
	if root != "" && root != a.session.Identity().RootURL {
		return a.reach(session.Target{RootURL: root, Linked: true}, show)
	}
	show()
	return nil
}

// openingScreen waits while references are looked up, and shows why if they cannot be.
type openingScreen struct {
	base
	refs []model.Ref
	err  error
}

func newOpening(h host, current *session.Session, refs []model.Ref, opened func([]feed.Found)) *openingScreen {
	s := &openingScreen{base: newBase(h), refs: refs}
	h.background(s.ctx, func(ctx context.Context) func() {
		found, err := current.Finder.Open(ctx, refs)
		if err != nil {
			return func() { s.err = err }
		}
		return func() { opened(found) }
	})
	return s
}

func (s *openingScreen) crumb() string          { return s.refs[0].String() }
func (s *openingScreen) kind() keymap.Screen    { return keymap.Dialog }
func (s *openingScreen) hints() []hint          { return hints(keymap.Back, keymap.Quit) }
func (s *openingScreen) act(keymap.Action) bool { return false }
func (s *openingScreen) busy() bool             { return s.err == nil }

func (s *openingScreen) view(room size) []text.Line {
	if s.err != nil {
		return indent(append([]text.Line{{}}, present.Problem(s.err, room.width-margin)...)...)
	}
	return indent(text.Line{}, text.Faint("Looking it up…"))
}
