package session

import (
	"context"
	"sync"
	"time"

	"taskdeck/model/scope"
)

// rolesKept is how long a listing serves. It is megabytes on a large deployment.
const rolesKept = 5 * time.Minute

type roleCache struct {
	mu     sync.Mutex
	latest *roleListing
}

// roleListing is one reading, which every caller shares. Its fields are set when done closes.
type roleListing struct {
	begun time.Time
	done  chan struct{}
	roles *scope.Roles
	err   error
}

func (l *roleListing) serves() bool {
	select {
	case <-l.done:
		return l.err == nil && time.Since(l.begun) < rolesKept
	default:
		return true
	}
}

// Roles returns the deployment's roles, as read within the last few minutes.
// The reading outlives a caller that gives up, so that the next one gains by it.
func (s *Session) Roles(ctx context.Context) (*scope.Roles, error) {
	s.roles.mu.Lock()
	listing := s.roles.latest
	if listing == nil || !listing.serves() {
		listing = &roleListing{begun: time.Now(), done: make(chan struct{})}
		s.roles.latest = listing
		go func() {
			defer close(listing.done)
			var all []scope.Role
			if all, listing.err = s.o.Deployment.ListRoles(s.life); listing.err == nil {
				listing.roles, listing.err = scope.NewRoles(all)
			}
		}()
	}
	s.roles.mu.Unlock()
	select {
	case <-listing.done:
		return listing.roles, listing.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// ForgetRoles makes the next call of Roles read them afresh.
func (s *Session) ForgetRoles() {
	s.roles.mu.Lock()
	defer s.roles.mu.Unlock()
	s.roles.latest = nil
}
