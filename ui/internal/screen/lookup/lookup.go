// Package lookup is the screen that waits while ids and links are looked up.
package lookup

import (
	"context"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
)

type lookupScreen struct {
	screen.Base
	request screen.Lookup
	err     error
}

// New opens the screen.
func New(base screen.Base, request screen.Lookup) screen.Screen {
	s := &lookupScreen{Base: base, request: request}
	s.Background(func(ctx context.Context) func() {
		found, err := s.Session.Finder.Open(ctx, request.Refs)
		if request.Otherwise != nil && model.IsFault(err, model.BadUsage) {
			found, err = s.Session.Finder.Open(ctx, request.Otherwise)
		}
		if namespace, ok := s.namespaceMeant(ctx, err); ok {
			return func() { s.replaceWith([]screen.Request{screen.Index{Namespace: namespace}}) }
		}
		if err != nil {
			return func() { s.err = err }
		}
		return func() { s.replaceWith(request.Then(found)) }
	})
	return s
}

// namespaceMeant reports whether the lookup failed because the user gave the index path of a namespace, and not of a task.
func (s *lookupScreen) namespaceMeant(ctx context.Context, lookupErr error) (namespace string, ok bool) {
	namespace = s.request.Refs[0].IndexPath
	if len(s.request.Refs) > 1 || namespace == "" || !model.IsFault(lookupErr, model.NotFound) {
		return "", false
	}
	// If this read fails there are no entries, so lookupErr is what the user sees.
	entries, _, _ := s.Session.Finder.ReadNamespace(namespace)(ctx)
	return namespace, len(entries) > 0
}

func (s *lookupScreen) replaceWith(next []screen.Request) {
	if len(next) == 0 {
		s.Host.Pop()
		return
	}
	s.Host.Replace(s.Session, next[0])
	for _, request := range next[1:] {
		s.Open(request)
	}
}

func (s *lookupScreen) Save() screen.Place {
	return screen.Place{Restore: func(base screen.Base) screen.Screen { return New(base, s.request) }}
}

func (s *lookupScreen) Crumb() string             { return s.request.Refs[0].String() }
func (s *lookupScreen) Hints() screen.Hints       { return screen.Keys(keymap.Back, keymap.Quit) }
func (s *lookupScreen) Handle(keymap.Action) bool { return false }
func (s *lookupScreen) Busy() bool                { return s.err == nil }

// Mode is DialogMode during the lookup, so that no key opens another screen: the result replaces whichever screen is on top.
func (s *lookupScreen) Mode() keymap.Mode {
	if s.Busy() {
		return keymap.DialogMode
	}
	return keymap.PageMode
}

func (s *lookupScreen) View(room screen.Size) []text.Line {
	if s.err != nil {
		return screen.Notice(present.Problem(s.err, room.Width-screen.Margin)...)
	}
	return screen.Notice(text.Faint("Looking it up…"))
}
