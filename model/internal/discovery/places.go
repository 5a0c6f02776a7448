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

// place is a pool, a hook or a namespace to look in. Its hint applies to every group that is found there.
type place struct {
	name string
	hint model.Origin
	// unlikely is true if nothing links the place to the projects that are searched for.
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
	return lists.Count(places, func(p place) bool { return !p.unlikely })
}

// choosePlaces picks places in order of rank, at one request each, until only reserve requests are left in the budget.
// Places of equal rank take turns: if only some of them fit, the next search continues where this search stopped.
func (s *sourceSearch) choosePlaces(places []place, reserve int) (chosen, unasked []place) {
	places = slices.Clone(places)
	slices.SortStableFunc(places, func(a, b place) int { return cmp.Compare(a.rank(), b.rank()) })
	count := s.spendLookups(max(0, min(len(places), s.lookupsLeft()-reserve)), reserve)
	if count == len(places) {
		return places, nil
	}
	sharedRank := places[count].rank()
	if first := slices.IndexFunc(places, func(p place) bool { return p.rank() == sharedRank }); first < count {
		peers := lists.Matching(places, func(p place) bool { return p.rank() == sharedRank })
		key := fmt.Sprintf("%s of %q, rank %d", s.name, s.Projects, sharedRank)
		copy(places[first:], startingAfter(s.bookmarks.get(key), peers))
		s.bookmarks.set(key, places[count-1].name)
	}
	return places[:count], places[count:]
}

// reportUnasked tells the user about the places that were left out. noun is "pool" or "hook".
// Leaving out a likely place makes the source's answer partial. Leaving out only unlikely ones just adds a remark.
func (s *sourceSearch) reportUnasked(places []place, noun string) {
	if likely := countLikely(places); likely > 0 {
		s.markPartial(model.Count(likely, noun) + " left for the next search")
	} else if len(places) > 0 {
		s.addRemark(model.Count(len(places), noun) + " of other names not asked")
	}
}

// startingAfter sorts places by name, and rotates them to begin with the first place after the given name.
func startingAfter(name string, places []place) []place {
	slices.SortFunc(places, func(a, b place) int { return strings.Compare(a.name, b.name) })
	next := max(0, slices.IndexFunc(places, func(p place) bool { return p.name > name }))
	return slices.Concat(places[next:], places[:next])
}

// BookmarkStore keeps bookmarks from one run of taskdeck to the next. A bookmark says how far a search got in some list.
type BookmarkStore interface {
	LoadBookmarks() (map[string]string, error)
	// SaveBookmarks adds to the stored bookmarks, which another process may also write.
	SaveBookmarks(changed map[string]string) error
}

// bookmarks holds a Finder's bookmarks in memory. Losing one only makes a search repeat requests, so errors of the BookmarkStore are ignored.
type bookmarks struct {
	store BookmarkStore // may be nil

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
