package session

import (
	"sync"
	"sync/atomic"

	"taskdeck/model"
	"taskdeck/model/intree"
)

// offerCache has the in-tree actions of groups. The zero value is empty.
type offerCache struct {
	mu     sync.Mutex
	offers map[model.GroupID]cachedOffer
	// scopes is replaced whole, so that Holdings can share it.
	scopes atomic.Pointer[map[model.GroupID]map[model.Verb]string]
}

// cachedOffer stands while the decision task has no further run.
type cachedOffer struct {
	offer *intree.Offer
	runs  int
}

func (c *offerCache) hookScopes() map[model.GroupID]map[model.Verb]string {
	if known := c.scopes.Load(); known != nil {
		return *known
	}
	return nil
}
