package discovery

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// A real index has millions of entries, so it is only sampled.
const (
	namespacesReadAtOnce = 6
	// tasksPerNamespace keeps one wide namespace from filling a batch.
	tasksPerNamespace = 100
	// Without batch routes each task costs a request, so fewer are taken.
	tasksPerNamespaceWithoutBatches = 3
	// maxFurtherPages bounds the reading of a wide namespace, whose newest names may be on any page.
	maxFurtherPages = 9
	// Until a source has looked everywhere, each round adds only its earlyGroups newest groups, so that old groups do not use up the
	// budget.
	earlyGroups = 3
)

// namespace is a place to look in the index.
type namespace struct {
	path   string
	hint   model.Origin
	parent *namespace
	// visitInstead, if set, is given each child's name, and returns the paths below this namespace to visit instead of that child.
	visitInstead func(name string) []string
	// rank adds up, for each level of the path, its position among its siblings. Visiting the lowest rank first reaches tasks below every
	// child, instead of spending the budget on one wide level or one deep branch.
	rank int

	children []string
	// next is the token of the children's next page.
	next  string
	tasks []Indexed
}

// startingNamespaces returns project.<name> and github.<org>.<repo>, and the namespaces that the settings add.
func startingNamespaces(r *sourceRun) (starts []*namespace) {
	t := r.terms
	if !t.hasNames() {
		starts = append(starts, &namespace{path: "project", visitInstead: func(name string) []string { return []string{name} }})
	}
	for _, p := range t.fromSettings(func(s model.ProjectSources) []string { return s.Index }) {
		starts = append(starts, &namespace{path: p.name, hint: p.hint})
	}
	for _, pattern := range r.Projects {
		path := "project"
		for level := range strings.SplitSeq(strings.TrimPrefix(string(pattern), "~"), "/") {
			if !plainName.MatchString(level) || strings.Contains(level, "..") || strings.HasSuffix(level, ".") || path == "project" && !t.matches(level) {
				break
			}
			path += "." + level
			starts = append(starts, &namespace{path: path})
		}
	}
	if len(t.prefixes) > 0 {
		starts = append(starts, &namespace{path: "project", visitInstead: func(name string) []string {
			return lists.Matching([]string{name}, t.matches)
		}})
	}
	for _, repository := range slices.Concat(t.repositories, t.guesses) {
		if !strings.Contains(repository.String(), ".") {
			starts = append(starts, &namespace{path: "github." + repository.Organization + "." + repository.Name})
		}
	}
	if names := lists.Without(t.names, func(name string) bool { return strings.Contains(name, ".") }); len(names) > 0 {
		starts = append(starts, &namespace{path: "github", rank: 1, visitInstead: func(organization string) []string {
			return lists.Map(names, func(name string) string { return organization + "." + name })
		}})
	}
	return starts
}

// searchIndex visits namespaces and their children, the most promising first, while the budget lasts.
func searchIndex(ctx context.Context, r *sourceRun) {
	open := startingNamespaces(r)
	var deferred []candidate
	// unfinished are the namespaces whose children have further pages.
	var unfinished []*namespace
	visited := map[string]bool{}
	for len(open)+len(unfinished) > 0 && ctx.Err() == nil {
		slices.SortStableFunc(open, func(a, b *namespace) int {
			return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(strings.Count(b.path, "."), strings.Count(a.path, ".")))
		})
		var round []*namespace
		var requests []func()
		for ; len(open) > 0 && len(round) < namespacesReadAtOnce; open = open[1:] {
			n := open[0]
			if visited[n.path] && n.visitInstead == nil {
				continue
			}
			needed := []func(){func() { listChildren(ctx, r, n) }, func() { listTasks(ctx, r, n) }}
			if n.visitInstead != nil {
				needed = needed[:1]
			}
			if r.spendLookups(len(needed), r.statusReserve()) < len(needed) {
				break
			}
			visited[n.path] = n.visitInstead == nil
			round = append(round, n)
			requests = append(requests, needed...)
		}
		if len(round)+len(unfinished) == 0 {
			break
		}
		r.keepFirstError(fan.All(ctx, requests...))
		var ids [][]model.TaskID
		hints := map[model.TaskID]model.Origin{}
		for _, n := range round {
			open = append(open, n.childrenToVisit()...)
			ids = append(ids, lists.Map(n.tasks, func(entry Indexed) model.TaskID { return entry.Task }))
			for _, entry := range n.tasks {
				hints[entry.Task] = model.IndexOrigin(n.path).Or(n.hint)
			}
		}
		deferred = append(deferred, r.addEarly(r.candidatesOf(ctx, hints, interleave(ids)), earlyGroups)...)
		// Further pages wait for one round, so that they do not delay the first rows.
		for _, n := range unfinished {
			listRemainingChildren(ctx, r, n, r.statusReserve()+2*namespacesReadAtOnce)
			open = append(slices.DeleteFunc(open, func(o *namespace) bool { return o.parent == n }), n.childrenToVisit()...)
		}
		unfinished = slices.DeleteFunc(round, func(n *namespace) bool { return n.next == "" })
	}
	r.addNewest(deferred, math.MaxInt)
}

// childrenToVisit returns the namespaces to look in after this one.
func (n *namespace) childrenToVisit() (next []*namespace) {
	for _, name := range n.children {
		names := []string{name}
		if n.visitInstead != nil {
			names = n.visitInstead(name)
		}
		for _, name := range names {
			next = append(next, &namespace{path: n.path + "." + name, hint: n.hint, parent: n, rank: n.rank + len(next)})
		}
	}
	return next
}

// NewerName orders the names in a namespace so that the likely newest comes first: latest, and then the highest date or number.
func NewerName(a, b string) int {
	switch {
	case a == b:
		return 0
	case a == "latest":
		return -1
	case b == "latest":
		return 1
	}
	return model.CompareNames(b, a)
}

// listChildren reads the next page of a namespace's children.
func listChildren(ctx context.Context, r *sourceRun, n *namespace) {
	names, next, err := r.Directory.NamespacePage(ctx, n.path, n.next)
	n.children = append(n.children, names...)
	n.next = next
	slices.SortFunc(n.children, NewerName)
	r.keepFirstError(err)
}

// listRemainingChildren reads further pages while the budget lasts, leaving a reserve of lookups.
func listRemainingChildren(ctx context.Context, r *sourceRun, n *namespace, reserve int) {
	for pages := 0; n.next != ""; pages++ {
		if pages == maxFurtherPages*r.scale || r.spendLookups(1, reserve) == 0 {
			r.markPartial("the newest entries of " + n.path + " may not have been reached")
			return
		}
		listChildren(ctx, r, n)
	}
}

func listTasks(ctx context.Context, r *sourceRun, n *namespace) {
	entries, more, err := r.Directory.IndexedTasks(ctx, n.path)
	slices.SortFunc(entries, func(a, b Indexed) int { return NewerName(a.Name, b.Name) })
	limit := tasksPerNamespace * r.scale
	if len(entries) > tasksPerNamespaceWithoutBatches && !r.Queue.LearnBatches(ctx) {
		limit = tasksPerNamespaceWithoutBatches * r.scale
	}
	n.tasks = lists.First(entries, limit)
	if more || len(entries) > limit {
		r.markPartial(overBudget)
	}
	r.keepFirstError(err)
}
