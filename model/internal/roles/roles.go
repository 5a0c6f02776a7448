// Package roles reads the roles of a deployment, and keeps them for a while. It also finds the scopes for the flag --as, which
// previews an action as another role or client.
package roles

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/scope"
)

// cacheLifetime is how long a listing of the roles is reused. A large deployment has megabytes of them.
const cacheLifetime = 5 * time.Minute

// Cache keeps the latest listing of the roles. It is safe for concurrent use.
type Cache struct {
	// List reads every role. It takes no context, since all callers of Get share one call.
	List func() ([]scope.Role, error)

	mu     sync.Mutex
	latest *listing
}

// listing is the result of one call of List. roles and err may be read only after done closes.
type listing struct {
	begun time.Time
	done  chan struct{}
	roles *scope.Roles
	err   error
}

func (l *listing) runningOrFresh() bool {
	select {
	case <-l.done:
		return l.err == nil && time.Since(l.begun) < cacheLifetime
	default:
		return true
	}
}

// Get returns the roles, as read within the last few minutes.
// If ctx ends, the listing goes on in the background, so that the next caller can use it.
func (c *Cache) Get(ctx context.Context) (*scope.Roles, error) {
	c.mu.Lock()
	if c.latest == nil || !c.latest.runningOrFresh() {
		c.latest = &listing{begun: time.Now(), done: make(chan struct{})}
		go c.read(c.latest)
	}
	l := c.latest
	c.mu.Unlock()
	select {
	case <-l.done:
		return l.roles, l.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (c *Cache) read(l *listing) {
	defer close(l.done)
	var all []scope.Role
	all, l.err = c.List()
	if l.err == nil {
		l.roles, l.err = scope.NewRoles(all)
	}
}

// Forget makes the next Get read afresh.
func (c *Cache) Forget() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.latest = nil
}

// ReadClient reads the scopes that a client was given.
type ReadClient = func(ctx context.Context, id string) ([]string, error)

// Holder has the scopes of the role or the client that --as names.
type Holder struct {
	IsClient bool
	// OwnScopes are the scopes before roles are expanded. ExpandedScopes are the result of expanding them together with the anonymous role.
	OwnScopes, ExpandedScopes []string
}

// HolderOf finds the role or the client that identity.As names. For "a/b" it tries the role "a/b", then the client "a/b", and then a role
// such as "a/*". If identity.As ends in a star, it names all the roles that it matches.
func (c *Cache) HolderOf(ctx context.Context, identity model.Identity, readClient ReadClient) (Holder, error) {
	id := identity.As
	cannotRead := func(what string, err error) error {
		fault := model.AsFault(err)
		fault.Cause = "cannot preview as " + model.Abridge(id) + ", as " + what + " cannot be read: " + fault.Cause
		return &fault
	}
	roles, err := c.Get(ctx)
	if err != nil {
		return Holder{}, cannotRead("the roles", err)
	}
	expand := func(given ...string) []string {
		return roles.Expand(append(given, scope.Assume+scope.Anonymous)...).List()
	}
	asRole := func() Holder {
		return Holder{OwnScopes: []string{scope.Assume + id}, ExpandedScopes: expand(scope.Assume + id)}
	}
	if slices.ContainsFunc(roles.All(), func(role scope.Role) bool { return covers(id, role.ID) }) {
		return asRole(), nil
	}
	var given []string
	err = model.Faultf(model.NotFound, "no client has such an id")
	if clientID.MatchString(id) {
		given, err = readClient(ctx, id)
	}
	switch {
	case err == nil:
		return Holder{IsClient: true, OwnScopes: given, ExpandedScopes: expand(given...)}, nil
	case model.IsOutage(err):
		return Holder{}, cannotRead("the client", err)
	case slices.ContainsFunc(roles.All(), func(role scope.Role) bool { return covers(role.ID, id) }):
		return asRole(), nil
	case !model.IsFault(err, model.NotFound):
		return Holder{}, model.Faultf(model.BadUsage, "%s has no role %q to preview as, and a client of that id cannot be read", identity.RootURL.Host(), model.Abridge(id)).
			Advise("Give --as a role's whole id. Reading a client needs the scope auth:get-client:%s.", model.Abridge(id))
	}
	return Holder{}, model.Faultf(model.BadUsage, "%s has no role %q to preview as, and no such client", identity.RootURL.Host(), model.Abridge(id)).
		Advise("Give --as the whole id of a role or a client; case matters.")
}

// clientID is the form that the auth service demands of a client's id.
var clientID = regexp.MustCompile(`^[A-Za-z0-9!@/:.+|_-]+$`)

// covers reports whether pattern equals id, or ends in a star and matches it.
func covers(pattern, id string) bool {
	stem, star := strings.CutSuffix(pattern, "*")
	return pattern == id || star && strings.HasPrefix(id, stem)
}
