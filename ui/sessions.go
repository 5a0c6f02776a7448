package ui

import (
	"context"
	"time"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screen/help"
	"taskdeck/ui/internal/text"
)

const (
	// redrawEvery is the least time between two redraws for a session's changes.
	redrawEvery = 100 * time.Millisecond
	// keyringGrace is how long to wait for the keyring's credentials before reading the deployment anonymously. An unlocked keyring
	// answers within that time, so nothing has to be read twice.
	keyringGrace = 300 * time.Millisecond
)

// sessions opens deployments, and moves the screens from one identity to the next.
type sessions struct {
	app *app
	// current is nil until a deployment is chosen.
	current *session.Session
	// everCurrent has every session that has been current. They stay open until the UI ends, since their operations may still be running.
	everCurrent []*session.Session
	// errorSearches is kept by deployment, so that it outlasts a sign-in.
	errorSearches map[model.RootURL]map[string]string
}

func (s *sessions) ErrorSearches(root model.RootURL) map[string]string {
	if s.errorSearches[root] == nil {
		s.errorSearches[root] = map[string]string{}
	}
	return s.errorSearches[root]
}

// open makes a session, with --read-only and --as in force whichever deployment or identity is chosen. It may run outside Update.
func (s *sessions) open(target session.Target) (*session.Session, error) {
	options := s.app.options
	target.ReadOnly, target.As = options.Target.ReadOnly, options.Target.As
	target.ReadOn = true
	return options.Connect(target)
}

func (s *sessions) Connect(target session.Target) error { return s.connectThen(target, func() {}) }

// connectThen opens a deployment in place of the current one, and then calls connected. If the keyring is needed, it returns before connecting.
func (s *sessions) connectThen(target session.Target, connected func()) error {
	if profile, inKeyring := s.app.options.Accounts.Awaits(target); inKeyring {
		return s.connectThroughKeyring(target, profile, connected)
	}
	opened, err := s.open(target)
	if err != nil {
		return err
	}
	s.startAfresh(opened)
	connected()
	return nil
}

// connectThroughKeyring reads the deployment anonymously for as long as a locked keyring waits for its password.
func (s *sessions) connectThroughKeyring(target session.Target, profile session.Profile, connected func()) error {
	a := s.app
	anonymous, err := s.open(session.Target{RootURL: profile.RootURL, Awaiting: profile.Name})
	if err != nil {
		return err
	}
	a.Push(s.current, screen.Keyring{Profile: profile.Name})
	waiting := a.stack.top()
	// The screens start with whichever session is ready first. Starting closes the waiting screen, so a second call does nothing.
	startIfWaiting := func(first *session.Session) {
		if a.stack.has(waiting) {
			s.startAfresh(first)
			connected()
		}
	}
	a.after(a.ctx, keyringGrace, func() { startIfWaiting(anonymous) })

	target.Profile = profile.Name
	a.Background(a.ctx, func(context.Context) func() {
		opened, err := s.open(target)
		if err != nil {
			return func() {
				startIfWaiting(anonymous)
				if s.current == anonymous {
					a.status.Complain(err)
				}
			}
		}
		return func() {
			startIfWaiting(opened)
			// If the keyring was slow, the screens move from the anonymous session to this one.
			if s.current == anonymous {
				s.continueWith(a.ctx, opened, screen.SignedIn(profile))
			}
		}
	})
	return nil
}

// SwitchTo opens the session outside Update, since a locked keyring waits for its password.
func (s *sessions) SwitchTo(owner context.Context, profile session.Profile, message []text.Line, failed func(error)) {
	s.app.Background(owner, func(context.Context) func() {
		opened, err := s.open(session.Target{Profile: profile.Name})
		if err != nil {
			return func() { failed(err) }
		}
		return func() { s.continueWith(owner, opened, message) }
	})
}

// continueWith makes opened the current session. If it is on the same deployment, each screen is reopened as the user left it.
func (s *sessions) continueWith(owner context.Context, opened *session.Session, message []text.Line) {
	a, from := s.app, s.current
	if from == nil || from.Identity().RootURL != opened.Identity().RootURL {
		a.status.Say(message...)
		s.startAfresh(opened)
		return
	}
	var moveScreens func()
	moveScreens = func() {
		if s.current != from {
			return
		}
		// Wait until any prompt or help menu has closed. Otherwise the rest of what the user is typing would be taken for commands.
		if a.status.prompt != nil || a.status.question != nil || help.Is(a.stack.top()) {
			a.after(owner, redrawEvery, moveScreens)
			return
		}
		a.status.Say(message...)
		s.makeCurrent(opened)
		a.stack.reopen(func() screen.Base { return a.newBase(opened) })
	}
	needed := a.stack.neededGroups()
	a.Background(owner, func(ctx context.Context) func() {
		for _, id := range needed {
			// The store keeps any error with the group, and its screen shows it.
			_, _ = opened.Store.List(ctx, id, feed.ListOptions{})
		}
		return moveScreens
	})
}

// startAfresh makes a session the current one, and closes the screens of the one before.
func (s *sessions) startAfresh(opened *session.Session) {
	a := s.app
	asked := a.options
	// What the command line asked to see applies to the first session only.
	if s.current != nil {
		asked = Options{Workplace: a.options.Workplace}
	}
	if opened.Identity().Demo != "" {
		asked.Workplace = session.Workplace{}
	}
	groups, given := firstScreens(asked, opened.Identity().RootURL)
	a.stack.reset(a.newScreen(opened, groups))
	if len(given.Refs) > 0 {
		a.goTo.lookUp(opened, given)
	} else {
		a.stack.top().Show()
	}
	s.makeCurrent(opened)
}

func (s *sessions) makeCurrent(opened *session.Session) {
	s.current = opened
	s.everCurrent = append(s.everCurrent, opened)
	s.redrawOnChange(opened, 0)
	s.readHoldings()
	s.app.operations.unfinished = 0
	s.app.operations.CountUnfinished()
	for _, notice := range opened.Notices() {
		s.app.status.Warn(notice)
	}
}

// redrawOnChange refreshes the top screen whenever a session changes. It first sleeps for pause, so that a burst of changes is one redraw.
func (s *sessions) redrawOnChange(watched *session.Session, pause time.Duration) {
	s.app.Background(s.app.ctx, func(ctx context.Context) func() {
		time.Sleep(pause)
		select {
		case <-watched.Changes():
		case <-ctx.Done():
		}
		return func() {
			s.app.stack.top().Refresh()
			s.redrawOnChange(watched, redrawEvery)
		}
	})
}

func (s *sessions) readHoldings() {
	current := s.current
	s.app.Background(s.app.ctx, func(ctx context.Context) func() {
		// The error is shown elsewhere: the banner reports refused credentials, and any other failure makes access "unknown".
		_, _ = current.ReadHoldings(ctx)
		// The first call of Settings asks git who the user is. That is too slow for Update, so that call is made here.
		current.Settings()
		return nil
	})
}

// firstScreens says what to show when a deployment opens: the list of groups, and any tasks or groups to open on top of it.
// With nothing on the command line, the user is put back where the previous run ended, unless the deployment, the checkout's HEAD, or
// whether HEAD is pushed has changed since.
func firstScreens(o Options, root model.RootURL) (screen.Groups, screen.References) {
	here, last := o.Workplace, o.Workplace.LastVisit
	movedOn := last.RootURL != root || last.Head != here.Head || last.HeadIsPushed != here.HeadIsPushed
	switch {
	case len(o.Refs) > 0:
		return screen.Groups{Projects: o.Projects}, screen.References{Refs: o.Refs, Filter: o.Filter}
	case len(o.Projects) > 0:
		return screen.Groups{Projects: o.Projects, Filter: o.Filter}, screen.References{}
	case !o.Filter.Empty() || movedOn:
		return screen.Groups{Projects: here.Projects, Filter: o.Filter, Head: here.Head}, screen.References{}
	}
	// A filter from the previous run is dropped if this release cannot parse it.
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
