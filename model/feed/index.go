package feed

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"taskdeck/model"
)

// A real index has millions of entries, so it is sampled, never crawled.
const (
	indexWalkers = 6
	// tasksPerNamespace keeps one wide namespace from filling a batch.
	tasksPerNamespace = 100
	// Until a walk ends, each wave shows only its newest few, so that old groups do not use up the budget.
	earlyGroups = 3
)

// namespace is a place to look in the index.
type namespace struct {
	path string
	hint model.Origin
	// child, if set, says which namespaces to look in for each child, in place of the child itself.
	child func(name string) []string
	// detours adds up how far down its parent's list each step of the path was.
	// Taking the fewest first reaches leaves under every child, instead of
	// spending the budget on one wide level or one deep branch.
	detours int

	children []string
	tasks    []Indexed
}

// indexStarts gives project.<name> and github.<org>.<repo>, and what the settings add.
func (h *hunt) indexStarts() (starts []*namespace) {
	a := h.aim
	if !a.named() {
		starts = append(starts, &namespace{path: "project", child: func(name string) []string { return []string{name} }})
	}
	for _, p := range a.fromSettings(func(s model.ProjectSources) []string { return s.Index }) {
		starts = append(starts, &namespace{path: p.name, hint: p.hint})
	}
	for _, pattern := range h.Projects {
		path := "project"
		for level := range strings.SplitSeq(strings.TrimPrefix(string(pattern), "~"), "/") {
			if !plainName.MatchString(level) || strings.Contains(level, "..") || strings.HasSuffix(level, ".") || path == "project" && !a.fits(level) {
				break
			}
			path += "." + level
			starts = append(starts, &namespace{path: path})
		}
	}
	if len(a.prefixes) > 0 {
		starts = append(starts, &namespace{path: "project", child: func(name string) []string {
			return slices.DeleteFunc([]string{name}, func(name string) bool { return !a.fits(name) })
		}})
	}
	for _, repository := range slices.Concat(a.repositories, a.guesses) {
		if !strings.Contains(repository.String(), ".") {
			starts = append(starts, &namespace{path: "github." + repository.Organization + "." + repository.Name})
		}
	}
	if names := slices.DeleteFunc(slices.Clone(a.names), func(name string) bool { return strings.Contains(name, ".") }); len(names) > 0 {
		starts = append(starts, &namespace{path: "github", detours: 1, child: func(organization string) (paths []string) {
			for _, name := range names {
				paths = append(paths, organization+"."+name)
			}
			return paths
		}})
	}
	return starts
}

func (h *hunt) walkIndex(ctx context.Context) { h.walk(ctx, h.indexStarts()) }

// walk looks below some namespaces, the most promising first, while the budget lasts.
func (h *hunt) walk(ctx context.Context, open []*namespace) {
	var held []lead
	visited := map[string]bool{}
	for len(open) > 0 && ctx.Err() == nil {
		slices.SortStableFunc(open, func(a, b *namespace) int {
			return cmp.Or(cmp.Compare(a.detours, b.detours), cmp.Compare(strings.Count(b.path, "."), strings.Count(a.path, ".")))
		})
		var wave []*namespace
		var requests []func()
		for ; len(open) > 0 && len(wave) < indexWalkers; open = open[1:] {
			n := open[0]
			if visited[n.path] && n.child == nil {
				continue
			}
			needed := []func(){func() { h.listChildren(ctx, n) }, func() { h.listTasks(ctx, n) }}
			if n.child != nil {
				needed = needed[:1]
			}
			if h.afford(len(needed), h.statusReserve()) < len(needed) {
				break
			}
			visited[n.path], wave, requests = n.child == nil, append(wave, n), append(requests, needed...)
		}
		if len(wave) == 0 {
			break
		}
		h.fail(sideBySide(ctx, requests...))
		var ids []model.TaskID
		hints := map[model.TaskID]model.Origin{}
		for _, n := range wave {
			open = append(open, n.below()...)
			for _, entry := range n.tasks {
				ids, hints[entry.Task] = append(ids, entry.Task), model.IndexOrigin(n.path).Or(n.hint)
			}
		}
		held = append(held, h.offerTasks(ctx, hints, ids, earlyGroups)...)
	}
	h.offerNewest(held, math.MaxInt)
}

// statusReserve is the lookups to keep for turning a wave's tasks into groups.
func (h *hunt) statusReserve() int {
	if h.store.queue.Batches() {
		return 1
	}
	return indexWalkers
}

func (n *namespace) below() (next []*namespace) {
	for _, name := range n.children {
		names := []string{name}
		if n.child != nil {
			names = n.child(name)
		}
		for _, name := range names {
			next = append(next, &namespace{path: n.path + "." + name, hint: n.hint, detours: n.detours + len(next)})
		}
	}
	return next
}

// newestFirst relies on dates and numbers rising, so that the last name is the newest.
func newestFirst(names []string) []string {
	slices.SortFunc(names, func(a, b string) int {
		return cmp.Or(preferring(a == "latest", b == "latest"), model.CompareNames(b, a))
	})
	return names
}

func (h *hunt) listChildren(ctx context.Context, n *namespace) {
	names, more, err := h.directory.Namespaces(ctx, n.path)
	if n.children = newestFirst(names); more {
		h.cutShort(overBudget)
	}
	h.fail(err)
}

func (h *hunt) listTasks(ctx context.Context, n *namespace) {
	entries, more, err := h.directory.IndexedTasks(ctx, n.path)
	limit := tasksPerNamespace * h.scale()
	if n.tasks = entries[max(0, len(entries)-limit):]; more || len(entries) > limit {
		h.cutShort(overBudget)
	}
	h.fail(err)
}
