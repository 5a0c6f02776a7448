package discovery

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// place is a pool, a hook or a namespace to look in, with what finding a group there says of that group.
type place struct {
	name string
	hint model.Origin
	// unlikely is true if nothing links the place to the projects.
	unlikely bool
	// quiet is true if the place is not expected to have new groups, such as a pool without workers.
	quiet bool
}

// rank is lowest for the places to ask first.
func (p place) rank() (rank int) {
	if p.unlikely {
		rank += 2
	}
	if p.quiet {
		rank++
	}
	return rank
}

func countLikely(places []place) int {
	return len(lists.Without(places, func(p place) bool { return p.unlikely }))
}

// choosePlaces pays a lookup for each place, by rank, while the budget lasts beyond a reserve. Where the budget ends among
// places of one rank, they take turns: the next search goes on after the last place that this one chose.
func (r *sourceRun) choosePlaces(places []place, reserve int) (chosen, rest []place) {
	places = slices.Clone(places)
	slices.SortStableFunc(places, func(a, b place) int { return cmp.Compare(a.rank(), b.rank()) })
	count := r.spend(max(0, min(len(places), r.lookupsLeft()-reserve)), reserve)
	if count == len(places) {
		return places, nil
	}
	sharedRank := places[count].rank()
	if first := slices.IndexFunc(places, func(p place) bool { return p.rank() == sharedRank }); first < count {
		peers := lists.Without(places, func(p place) bool { return p.rank() != sharedRank })
		key := fmt.Sprintf("%s of %q, rank %d", r.name, r.Projects, sharedRank)
		copy(places[first:], startingAfter(r.bookmarks.get(key), peers))
		r.bookmarks.set(key, places[count-1].name)
	}
	return places[:count], places[count:]
}

// reportUnasked says how many places were left out. The noun says what they are. Only likely ones make the answer partial.
func (r *sourceRun) reportUnasked(places []place, noun string) {
	if likely := countLikely(places); likely > 0 {
		r.markPartial(model.Count(likely, noun) + " left for the next search")
	} else if len(places) > 0 {
		r.addRemark(model.Count(len(places), noun) + " of other names not asked")
	}
}

// startingAfter orders places by name, from the first after the given name round to that name.
func startingAfter(name string, places []place) []place {
	slices.SortFunc(places, func(a, b place) int { return strings.Compare(a.name, b.name) })
	next := max(0, slices.IndexFunc(places, func(p place) bool { return p.name > name }))
	return slices.Concat(places[next:], places[:next])
}

// BookmarkStore keeps where each source got to, from one run of the program to the next.
type BookmarkStore interface {
	LoadBookmarks() (map[string]string, error)
	// SaveBookmarks adds to the stored bookmarks, which another process may also write.
	SaveBookmarks(changed map[string]string) error
}

// bookmarks are those of a Finder. They only save requests, so a store that fails is ignored.
type bookmarks struct {
	// store may be nil.
	store BookmarkStore

	mu           sync.Mutex
	all, unsaved map[string]string
}

func (b *bookmarks) get(key string) string {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.loadOnce()
	return b.all[key]
}

func (b *bookmarks) set(key, value string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.loadOnce()
	if b.all[key] != value {
		b.all[key] = value
		b.unsaved[key] = value
	}
}

func (b *bookmarks) loadOnce() {
	if b.all != nil {
		return
	}
	b.all, b.unsaved = map[string]string{}, map[string]string{}
	if b.store != nil {
		stored, _ := b.store.LoadBookmarks()
		maps.Copy(b.all, stored)
	}
}

func (b *bookmarks) save() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.store != nil && len(b.unsaved) > 0 && b.store.SaveBookmarks(b.unsaved) == nil {
		clear(b.unsaved)
	}
}
