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
	// Without batches, each task costs a request.
	singlesPerNamespace = 3
	// furtherPages bounds the reading of a wide namespace, whose newest names may be on any page.
	furtherPages = 9
	// Until a walk ends, each wave shows only its newest few, so that old groups do not use up the budget.
	earlyGroups = 3
)

// namespace is a place to look in the index.
type namespace struct {
	path   string
	hint   model.Origin
	parent *namespace
	// child, if set, says which namespaces to look in for each child, in place of the child itself.
	child func(name string) []string
	// detours adds up how far down its parent's list each step of the path was.
	// Taking the fewest first reaches leaves under every child, instead of
	// spending the budget on one wide level or one deep branch.
	detours int

	children []string
	// next is the token of the children's next page.
	next  string
	tasks []Indexed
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
	var wide []*namespace
	visited := map[string]bool{}
	for len(open)+len(wide) > 0 && ctx.Err() == nil {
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
		if len(wave)+len(wide) == 0 {
			break
		}
		h.fail(sideBySide(ctx, requests...))
		var ids [][]model.TaskID
		hints := map[model.TaskID]model.Origin{}
		for _, n := range wave {
			open = append(open, n.below()...)
			var own []model.TaskID
			for _, entry := range n.tasks {
				own, hints[entry.Task] = append(own, entry.Task), model.IndexOrigin(n.path).Or(n.hint)
			}
			ids = append(ids, own)
		}
		held = append(held, h.offerEarly(h.leadsOf(ctx, hints, inTurn(ids)), earlyGroups)...)
		// Further pages wait for one wave, so that they do not delay the first rows.
		for _, n := range wide {
			h.listRest(ctx, n, h.statusReserve()+2*indexWalkers)
			open = append(slices.DeleteFunc(open, func(o *namespace) bool { return o.parent == n }), n.below()...)
		}
		wide = slices.DeleteFunc(wave, func(n *namespace) bool { return n.next == "" })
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
			next = append(next, &namespace{path: n.path + "." + name, hint: n.hint, parent: n, detours: n.detours + len(next)})
		}
	}
	return next
}

// newerName relies on dates and numbers rising, so that the last name is the newest.
func newerName(a, b string) int {
	return cmp.Or(preferring(a == "latest", b == "latest"), model.CompareNames(b, a))
}

// listChildren reads the next page of a namespace's children.
func (h *hunt) listChildren(ctx context.Context, n *namespace) {
	names, next, err := h.directory.NamespacePage(ctx, n.path, n.next)
	n.children, n.next = append(n.children, names...), next
	slices.SortFunc(n.children, newerName)
	h.fail(err)
}

// listRest reads further pages while the budget lasts, keeping some lookups back.
func (h *hunt) listRest(ctx context.Context, n *namespace, keep int) {
	for pages := 0; n.next != ""; pages++ {
		if pages == furtherPages*h.scale() || h.afford(1, keep) == 0 {
			h.cutShort("the newest entries of " + n.path + " may lie beyond its budget")
			return
		}
		h.listChildren(ctx, n)
	}
}

func (h *hunt) listTasks(ctx context.Context, n *namespace) {
	entries, more, err := h.directory.IndexedTasks(ctx, n.path)
	slices.SortFunc(entries, func(a, b Indexed) int { return newerName(a.Name, b.Name) })
	limit := tasksPerNamespace * h.scale()
	if len(entries) > singlesPerNamespace && !h.store.queue.LearnBatches(ctx) {
		limit = singlesPerNamespace * h.scale()
	}
	if n.tasks = entries[:min(len(entries), limit)]; more || len(entries) > limit {
		h.cutShort(overBudget)
	}
	h.fail(err)
}
