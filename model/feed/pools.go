package feed

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

const (
	poolsPerSource = 32
	poolReaders    = 4
)

// poolList is the pools whose pending and claimed lists are worth asking for.
type poolList struct {
	pools []string
	cut   string
	err   error
}

// pools puts first those of the projects' known groups and those named after a
// project. The former serve alone where the deployment refuses to list pools.
func (s *Search) pools(ctx context.Context) poolList {
	var list poolList
	for _, group := range s.Groups() {
		list.pools = append(list.pools, group.Pools...)
	}
	listed, more, err := s.directory.Pools(ctx)
	slices.SortStableFunc(listed, func(a, b string) int { return preferring(s.namesProject(a), s.namesProject(b)) })
	list.pools, list.err = distinct(append(list.pools, listed...)), err
	if more || len(list.pools) > poolsPerSource {
		list.pools = list.pools[:min(len(list.pools), poolsPerSource)]
		list.cut = fmt.Sprintf("only %d pools asked", len(list.pools))
	}
	return list
}

func (s *Search) namesProject(pool string) bool {
	return slices.ContainsFunc(s.projects, func(pattern model.ProjectPattern) bool {
		name, _, _ := strings.Cut(strings.TrimSuffix(string(pattern), "*"), "/")
		return strings.Contains(pool, name)
	})
}

func (s *Search) activeLeads(ctx context.Context, list poolList, state model.State) leads {
	found := leads{cut: list.cut}
	var failure firstError
	var mu sync.Mutex
	var active []*model.Task
	failure.note(fan.Each(ctx, poolReaders, list.pools, func(ctx context.Context, pool string) error {
		tasks, more, err := s.directory.ActiveTasks(ctx, pool, state)
		mu.Lock()
		defer mu.Unlock()
		active = append(active, tasks...)
		if more {
			found.cut = "a pool has more tasks than one search reads"
		}
		// A refusal is for one pool; anything else would be the same for the rest.
		if model.IsFault(err, model.MissingScopes) {
			failure.note(err)
			return nil
		}
		return err
	}))
	failure.note(list.err)
	// A group whose active tasks are in another project may still hold a matching one.
	slices.SortFunc(active, func(a, b *model.Task) int {
		return cmp.Or(preferring(s.projects.Matches(a.ProjectID), s.projects.Matches(b.ProjectID)),
			b.Created.Compare(a.Created), cmp.Compare(a.ID, b.ID))
	})
	for _, task := range active {
		found.groups = append(found.groups, task.GroupID)
	}
	found.groups, found.err = distinct(found.groups), failure.get()
	return found
}
