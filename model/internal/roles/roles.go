// Package roles reads the roles of a deployment, and keeps them for a while.
package roles

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"taskdeck/model"
	"taskdeck/model/scope"
)

// keptFor is how long a listing of the roles is reused. A large deployment has megabytes of them.
const keptFor = 5 * time.Minute

// Cache keeps the latest listing of the roles. It is safe for concurrent use.
type Cache struct {
	// List reads every role. It takes no context, since all callers of Get share one call.
	List func() ([]scope.Role, error)

	mu     sync.Mutex
	latest *listing
}

// listing is the result of one call of List. Its fields are set when done closes.
type listing struct {
	begun time.Time
	done  chan struct{}
	roles *scope.Roles
	err   error
}

func (l *listing) usable() bool {
	select {
	case <-l.done:
		return l.err == nil && time.Since(l.begun) < keptFor
	default:
		return true
	}
}

// Get returns the roles, as read within the last few minutes.
// If ctx ends, the listing goes on in the background, so that the next caller can use it.
func (c *Cache) Get(ctx context.Context) (*scope.Roles, error) {
	c.mu.Lock()
	if c.latest == nil || !c.latest.usable() {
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

// ScopesAs returns what a client would hold that had only the role that the identity previews as.
func (c *Cache) ScopesAs(ctx context.Context, identity model.Identity) ([]string, error) {
	id := identity.As
	roles, err := c.Get(ctx)
	if err != nil {
		fault := model.AsFault(err)
		fault.Cause = "cannot preview as " + model.Abridge(id) + ", as the roles cannot be read: " + fault.Cause
		return nil, &fault
	}
	if !slices.ContainsFunc(roles.All(), func(role scope.Role) bool { return covers(id, role.ID) || covers(role.ID, id) }) {
		return nil, model.Faultf(model.BadUsage, "%s has no role %q to preview as", identity.RootURL.Host(), model.Abridge(id)).
			Advise("Give --as a role's whole id; case matters.")
	}
	return roles.Expand(scope.Assume+id, scope.Assume+scope.Anonymous).List(), nil
}

// covers reports whether pattern equals id, or ends in a star and matches it.
func covers(pattern, id string) bool {
	stem, star := strings.CutSuffix(pattern, "*")
	return pattern == id || star && strings.HasPrefix(id, stem)
}
