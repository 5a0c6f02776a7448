// Package session ties together one deployment, one identity, what is known of its groups, and the operations that run on it.
//
// A change begins with a Choice of tasks. The session reads them and makes a Preview, which holds a plan with a step for each task. Once the
// user confirms, the plan runs as an operation, which is recorded in the journal. Holdings are the scopes that the identity holds.
package session

import (
	"cmp"
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/grant"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/diagnosis"
	"taskdeck/model/internal/history"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/logerrors"
	"taskdeck/model/internal/offers"
	"taskdeck/model/internal/planinput"
	"taskdeck/model/internal/poll"
	"taskdeck/model/internal/poolstate"
	"taskdeck/model/internal/roles"
	"taskdeck/model/internal/runlog"
	"taskdeck/model/journal"
	"taskdeck/model/scope"
)

// Deployment is all that a session reads.
type Deployment interface {
	feed.Queue
	feed.Directory
	grant.Reader
	CurrentScopes(ctx context.Context) ([]string, error)
	ExpandScopes(ctx context.Context, scopes []string) ([]string, error)
	ListRoles(ctx context.Context) ([]scope.Role, error)
	// ClientScopes returns the scopes that a client was given directly, unexpanded.
	ClientScopes(ctx context.Context, id string) ([]string, error)
	Dependents(ctx context.Context, id model.TaskID) ([]*model.Task, error)
	// Definitions leaves out the ids that the queue does not know.
	Definitions(ctx context.Context, ids []model.TaskID) (map[model.TaskID]model.Definition, error)
	Artifacts(ctx context.Context, id model.TaskID, run int) ([]model.Artifact, error)
	OpenArtifact(ctx context.Context, id model.TaskID, run int, name string) (*Content, error)
	PendingCount(ctx context.Context, pool string) (int, error)
	// Refusal is nil unless the deployment has refused the credentials. Reads then go on anonymously.
	Refusal() error
}

// Sender has every call by which a session changes the deployment.
type Sender interface {
	action.Sender
	grant.Writer
}

// Records is the journal, which keeps both the operations on tasks and the grants of scopes.
type Records interface {
	journal.Store
	grant.Store
}

// Options are the parts of a session.
type Options struct {
	Identity   model.Identity
	Deployment Deployment
	// Sender is nil in a read-only session, which then has no means to change anything.
	Sender    Sender
	Catalogue feed.Catalogue
	// Snapshots is nil if no snapshots are kept.
	Snapshots feed.Snapshots
	Journal   Records
	Disk      Disk
	// Settings reads the user's settings. It may be slow, and is called only once, when they are first needed.
	Settings func() model.Settings
	// NewID makes an id of the form that tasks have.
	NewID func() string
	// Notices are things about the set-up that the user should know.
	Notices []string
	// As is a role or a client whose scopes stand in for the identity's. Setting it makes the session read-only.
	As string
	// Release, if set, is called by Close to free what the session used.
	Release func()
}

// Session is safe for concurrent use.
type Session struct {
	Store  *feed.Store
	Finder *feed.Finder

	options   Options
	scheduler *poll.Scheduler
	changes   chan struct{}
	settings  func() model.Settings
	// me has the user's email addresses, once the settings have been read.
	me atomic.Pointer[model.Person]
	// previewedAs is the role or client that Options.As names, once its scopes have been read.
	previewedAs atomic.Pointer[roles.Holder]
	logs        *runlog.Opener
	errors      *logerrors.Reader
	roles       *roles.Cache
	offers      *offers.Reader
	chooser     *choice.Chooser
	planInput   *planinput.Reader
	diagnosis   *diagnosis.Reader
	history     *history.Reader
	pools       *poolstate.Reader

	// lifetime is cancelled by Close, which ends the session's background work.
	lifetime    context.Context
	endLifetime context.CancelFunc

	// Whoever begins a change holds a read lock on startLock, so that Close misses no operation.
	startLock sync.RWMutex
	closed    bool
	// Whoever saves a file holds a read lock on saveLock, so that Close can wait for every save.
	saveLock sync.RWMutex

	mu         sync.Mutex
	holdings   model.Holdings
	operations []*action.Operation
}

// New makes a session. It reads nothing until asked.
func New(o Options) *Session {
	if o.As != "" {
		o.As = cmp.Or(strings.TrimPrefix(o.As, scope.Assume), o.As)
		o.Identity.As = o.As
		o.Sender = nil
	}
	s := &Session{options: o, scheduler: poll.New(o.Deployment.Statuses), changes: make(chan struct{}, 1)}
	s.lifetime, s.endLifetime = context.WithCancel(context.Background())
	s.settings = sync.OnceValue(func() model.Settings {
		settings := o.Settings()
		s.me.Store(new(settings.Who(o.Identity.ClientID)))
		return settings
	})
	s.Store = feed.NewStore(feed.StoreOptions{Queue: o.Deployment, Catalogue: o.Catalogue, Snapshots: o.Snapshots, Changed: s.changed, Scheduler: s.scheduler})
	s.Finder = feed.NewFinder(feed.FinderOptions{
		Store: s.Store, Directory: o.Deployment, RootURL: o.Identity.RootURL, Settings: s.settings,
		Me: func() model.Person { return s.settings().Who(o.Identity.ClientID) },
	})
	s.logs = &runlog.Opener{Queue: internalDeployment{o.Deployment}, Observe: s.Store.Apply, ErrorPatterns: s.errorPatterns}
	s.errors = logerrors.New(s.logs, s.changed)
	s.roles = &roles.Cache{List: func() ([]scope.Role, error) { return o.Deployment.ListRoles(s.lifetime) }}
	s.offers = offers.New(internalDeployment{o.Deployment}, s.Store, s.roles, s.changed)
	s.chooser = &choice.Chooser{Store: s.Store, User: s}
	s.planInput = &planinput.Reader{Queue: o.Deployment, RootURL: o.Identity.RootURL, Store: s.Store, Chooser: s.chooser, Offers: s.offers}
	s.diagnosis = &diagnosis.Reader{Queue: o.Deployment, Store: s.Store, Chooser: s.chooser}
	s.history = history.New(history.Options{
		Deployment: internalDeployment{o.Deployment}, Store: s.Store, Finder: s.Finder, Diagnosis: s.diagnosis, Errors: s.errors, Changed: s.changed,
	})
	s.pools = &poolstate.Reader{Queue: o.Deployment}
	s.pools.Manager, _ = o.Deployment.(poolstate.Manager)
	s.signalNearExpiry()
	return s
}

// Identity says where the session acts, and as whom.
func (s *Session) Identity() model.Identity {
	identity := s.options.Identity
	if holder := s.previewedAs.Load(); holder != nil {
		identity.AsClient = holder.IsClient
	}
	return identity
}

// Notices are things about the set-up that the user should know.
func (s *Session) Notices() []string { return s.options.Notices }

// ReadOnly reports whether the session can only preview.
func (s *Session) ReadOnly() bool { return s.options.Sender == nil }

// Now is the deployment's time, which decides deadlines.
func (s *Session) Now() time.Time { return s.options.Deployment.Now() }

// expiryWarning is how long before the credentials expire the user is warned. It leaves time to sign in again before an operation is cut short.
const expiryWarning = 15 * time.Minute

// ExpiresSoon reports whether the credentials are about to expire, or have.
func (s *Session) ExpiresSoon() bool {
	expires := s.options.Identity.Expires
	return !expires.IsZero() && expires.Sub(s.Now()) <= expiryWarning
}

// signalNearExpiry signals Changes while the credentials are about to expire, so that an idle screen is redrawn with a warning.
func (s *Session) signalNearExpiry() {
	if s.options.Identity.Expires.IsZero() {
		return
	}
	const checkEvery = 20 * time.Second
	time.AfterFunc(checkEvery, func() {
		if s.ExpiresSoon() {
			s.changed()
		}
		if s.lifetime.Err() == nil && s.Now().Before(s.options.Identity.Expires) {
			s.signalNearExpiry()
		}
	})
}

// Changes signals that something has changed. Several changes before a receive give one signal. Only one goroutine may receive.
func (s *Session) Changes() <-chan struct{} { return s.changes }

func (s *Session) changed() {
	select {
	case s.changes <- struct{}{}:
	default:
	}
}

// Holdings returns the held scopes as last read.
func (s *Session) Holdings() model.Holdings {
	s.mu.Lock()
	holdings := s.holdings
	s.mu.Unlock()
	switch refusal := s.options.Deployment.Refusal(); {
	case refusal == nil:
	case s.options.As == "":
		holdings = model.Holdings{Known: true, Problem: refusal}
	case holdings.Problem == nil:
		// The scopes of Options.As do not depend on the credentials, so they are kept.
		holdings.Problem = refusal
	}
	holdings.Hooks = s.offers.HookScopes()
	return holdings
}

// ReadHoldings asks the deployment which scopes are held. Most failures only leave the scopes unknown, with the reason in Holdings.Problem.
// An error means that ctx has ended, the credentials were refused, or the scopes of Options.As could not be read.
func (s *Session) ReadHoldings(ctx context.Context) (model.Holdings, error) {
	read := s.options.Deployment.CurrentScopes
	if s.options.As != "" {
		read = func(ctx context.Context) ([]string, error) {
			holder, err := s.roles.HolderOf(ctx, s.options.Identity, s.options.Deployment.ClientScopes)
			if err == nil {
				s.previewedAs.Store(&holder)
			}
			return holder.ExpandedScopes, err
		}
	}
	scopes, err := read(ctx)
	if ctx.Err() != nil {
		return model.Holdings{}, ctx.Err()
	}
	holdings := model.Holdings{Known: err == nil, Scopes: scope.NewSet(scopes...), Problem: err}
	s.mu.Lock()
	s.holdings = holdings
	s.mu.Unlock()
	s.changed()
	if s.options.As != "" || model.IsFault(err, model.BadCredentials) {
		return holdings, err
	}
	return holdings, nil
}

// LearnHooks reads the groups' actions.json, so that Holdings can tell what the user may do through hooks. A failure is not returned, as a
// preview will report it.
func (s *Session) LearnHooks(ctx context.Context, groups ...model.GroupID) {
	holdings := s.Holdings()
	if !holdings.MayTrigger() {
		return
	}
	_, _ = s.offers.Read(ctx, lists.Without(groups, func(id model.GroupID) bool { return holdings.Hooks[id] != nil }))
}

// Origins traces held scopes back to the roles and the client that give them. It fails where roles cannot be read.
func (s *Session) Origins(ctx context.Context, held scope.Set) (*access.Origins, error) {
	roles, err := s.Roles(ctx)
	if err != nil {
		return nil, err
	}
	var directScopes []string
	if holder := s.previewedAs.Load(); holder != nil {
		directScopes = holder.OwnScopes
	} else if s.options.As != "" {
		directScopes = []string{scope.Assume + s.options.As}
	} else if id := s.Identity().ClientID; id != "" {
		// If the client's own scopes cannot be read, NewOrigins infers them from the held scopes.
		directScopes, _ = s.options.Deployment.ClientScopes(ctx, id)
	}
	return access.NewOrigins(roles, held, directScopes), nil
}

// Settings returns the user's settings. The first call runs git, so it must not be made from the UI's goroutine.
func (s *Session) Settings() model.Settings { return s.settings() }

// Me returns the user's email addresses, or nil if the settings have not been read yet.
func (s *Session) Me() model.Person {
	if me := s.me.Load(); me != nil {
		return *me
	}
	return nil
}

// FilterEnv returns what a filter needs to know besides the task: the time, the user, and what this session has read.
func (s *Session) FilterEnv() filter.Env {
	holdings := s.Holdings()
	now := s.Now()
	return filter.Env{
		Now: now, Me: s.Me(),
		Can: func(verb model.Verb, task *model.Task) bool {
			return verb.Fits(task.State()) && action.Possible(verb, &task.Status, now) &&
				holdings.Access(verb, &task.Status) != model.AccessDenied
		},
		Reach: func(verb model.Verb, group model.Summary) bool { return holdings.Reach(verb, group) != model.ReachNone },
		Verdict: func(task *model.Task) (model.Verdict, bool) {
			judgment, known := s.history.CachedVerdict(task)
			return judgment.Verdict, known
		},
		ErrorLine: func(task *model.Task) (string, bool) {
			_, known := s.errors.CachedLine(task)
			return s.errors.Text(task), known && task.WentWrong() && s.errors.Problem(task) == nil
		},
	}
}

// Prepare reads the user's email addresses and held scopes, each only if the filter needs it.
func (s *Session) Prepare(ctx context.Context, f filter.Filter) (err error) {
	if f.AsksWho() && len(s.Settings().Who(s.Identity().ClientID)) == 0 {
		return NobodyKnown()
	}
	if f.AsksAccess() {
		_, err = s.ReadHoldings(ctx)
	}
	return err
}

// NobodyKnown is the error for asking for the user's own tasks when none of the user's email addresses is known.
func NobodyKnown() error {
	return model.Faultf(model.BadUsage, "none of your addresses is known").
		Advise(`Put me = "you@example.com" in taskdeck's config.toml, or set git's user.email.`)
}

// keepOpen makes Close wait until release is called. It fails if the session is closed already.
func (s *Session) keepOpen() (release func(), err error) {
	s.startLock.RLock()
	if s.closed {
		s.startLock.RUnlock()
		return nil, model.Faultf(model.OtherFault, "the session is closed, so nothing was sent")
	}
	return s.startLock.RUnlock, nil
}

// Close stops the operations, waits for their calls in flight, and saves what is known of groups. No change is sent afterwards.
func (s *Session) Close() error {
	s.startLock.Lock()
	s.closed = true
	s.startLock.Unlock()
	for _, op := range s.Operations() {
		op.Stop()
	}
	for _, op := range s.Operations() {
		<-op.Done()
	}
	s.endLifetime()
	// endLifetime has cancelled the downloads. Taking saveLock waits until they have removed their partial files.
	s.saveLock.Lock()
	defer s.saveLock.Unlock()
	err := s.Store.Save()
	if s.options.Release != nil {
		s.options.Release()
	}
	return err
}
