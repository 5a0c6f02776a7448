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

// A real index has millions of entries, so it is only sampled. A deeper search multiplies the limits on tasks and pages by limitFactor.
const (
	namespacesReadAtOnce = 6
	// tasksPerNamespace keeps one wide namespace from filling a whole batch request for statuses.
	tasksPerNamespace = 100
	// Without batch routes each task costs a request, so fewer are taken.
	tasksPerNamespaceWithoutBatches = 3
	// maxFurtherPages is how many pages of a namespace's children are read after the first. The newest names may be on any page.
	maxFurtherPages = 9
	// A round of requests adds only its earlyGroups newest groups. The rest wait for the end, so that old groups do not use up the budget.
	earlyGroups = 3
)

// namespace is a namespace of the index to look in. Its hint applies to every group that is found there.
type namespace struct {
	path   string
	hint   model.Origin
	parent *namespace
	// visitInstead, if set, turns a child's name into the relative paths to visit in its place, such as ORG into ORG.REPO below github.
	// The namespace's own tasks are then not listed.
	visitInstead func(name string) []string
	// rank is the parent's rank plus this namespace's position among its siblings. Visiting the lowest rank first reaches tasks below every
	// child, instead of spending the budget on one wide level or one deep branch.
	rank int

	children []string
	next     string // the token of the children's next page
	tasks    []Indexed
}

// startingNamespaces returns where the search begins: project.<name>, github.<org>.<repo>, and the namespaces that the settings add.
func startingNamespaces(s *sourceSearch) (starts []*namespace) {
	terms := s.terms
	if !terms.hasNames() {
		starts = append(starts, &namespace{path: "project", visitInstead: func(name string) []string { return []string{name} }})
	}
	for _, p := range terms.fromSettings(func(project model.ProjectSources) []string { return project.Index }) {
		starts = append(starts, &namespace{path: p.name, hint: p.hint})
	}
	for _, pattern := range s.Projects {
		path := "project"
		for level := range strings.SplitSeq(strings.TrimPrefix(string(pattern), "~"), "/") {
			fitsInPath := plainName.MatchString(level) && !strings.Contains(level, "..") && !strings.HasSuffix(level, ".")
			if !fitsInPath || path == "project" && !terms.matches(level) {
				break
			}
			path += "." + level
			starts = append(starts, &namespace{path: path})
		}
	}
	if len(terms.prefixes) > 0 {
		starts = append(starts, &namespace{path: "project", visitInstead: func(name string) []string {
			return lists.Matching([]string{name}, terms.matches)
		}})
	}
	for _, repository := range slices.Concat(terms.repositories, terms.guesses) {
		if !strings.Contains(repository.String(), ".") {
			starts = append(starts, &namespace{path: "github." + repository.Organization + "." + repository.Name})
		}
	}
	if names := withoutDots(terms.names); len(names) > 0 {
		starts = append(starts, &namespace{path: "github", rank: 1, visitInstead: func(organization string) []string {
			return lists.Map(names, func(name string) string { return organization + "." + name })
		}})
	}
	return starts
}

// searchIndex visits namespaces and their children, the most promising first, while the budget lasts.
func searchIndex(ctx context.Context, s *sourceSearch) {
	toVisit := startingNamespaces(s)
	// The deferred groups are added only at the end, when they can all be sorted by age.
	var deferred []candidate
	var round, withMorePages []*namespace
	visited := map[string]bool{}
	for ctx.Err() == nil {
		round, toVisit = visitRound(ctx, s, toVisit, visited)
		if len(round)+len(withMorePages) == 0 {
			break
		}
		var ids [][]model.TaskID
		hints := map[model.TaskID]model.Origin{}
		for _, n := range round {
			toVisit = append(toVisit, n.childrenToVisit()...)
			ids = append(ids, lists.Map(n.tasks, func(entry Indexed) model.TaskID { return entry.Task }))
			for _, entry := range n.tasks {
				hints[entry.Task] = model.IndexOrigin(n.path).Or(n.hint)
			}
		}
		deferred = append(deferred, s.addEarly(s.candidatesOf(ctx, hints, interleave(ids)), earlyGroups)...)
		// Further pages wait for one round, so that they do not delay the first groups.
		// They leave enough lookups for another round, which makes two requests for each namespace and then reads the statuses.
		for _, n := range withMorePages {
			listRemainingChildren(ctx, s, n, s.statusReserve()+2*namespacesReadAtOnce)
			toVisit = append(slices.DeleteFunc(toVisit, func(other *namespace) bool { return other.parent == n }), n.childrenToVisit()...)
		}
		withMorePages = slices.DeleteFunc(round, func(n *namespace) bool { return n.next == "" })
	}
	s.addNewest(deferred, math.MaxInt)
}

// visitRound lists the children and tasks of the few most promising namespaces at once. rest are those still to visit.
func visitRound(ctx context.Context, s *sourceSearch, toVisit []*namespace, visited map[string]bool) (round, rest []*namespace) {
	slices.SortStableFunc(toVisit, func(a, b *namespace) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(strings.Count(b.path, "."), strings.Count(a.path, ".")))
	})
	var requests []func()
	for rest = toVisit; len(rest) > 0 && len(round) < namespacesReadAtOnce; rest = rest[1:] {
		n := rest[0]
		needed := []func(){func() { listChildren(ctx, s, n) }}
		if n.visitInstead == nil {
			if visited[n.path] {
				continue
			}
			needed = append(needed, func() { listTasks(ctx, s, n) })
		}
		if s.spendLookups(len(needed), s.statusReserve()) < len(needed) {
			break
		}
		visited[n.path] = n.visitInstead == nil
		round = append(round, n)
		requests = append(requests, needed...)
	}
	s.keepFirstError(fan.All(ctx, requests...))
	return round, rest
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
func listChildren(ctx context.Context, s *sourceSearch, n *namespace) {
	names, next, err := s.Directory.NamespacePage(ctx, n.path, n.next)
	n.children = append(n.children, names...)
	n.next = next
	slices.SortFunc(n.children, NewerName)
	s.keepFirstError(err)
}

// listRemainingChildren reads further pages while the budget lasts, leaving a reserve of lookups.
func listRemainingChildren(ctx context.Context, s *sourceSearch, n *namespace, reserve int) {
	for pages := 0; n.next != ""; pages++ {
		if pages == maxFurtherPages*s.limitFactor || s.spendLookups(1, reserve) == 0 {
			s.markPartial("the newest entries of " + n.path + " may not have been reached")
			return
		}
		listChildren(ctx, s, n)
	}
}

// allChildren lists the children of a namespace, the likely newest first. The caller must have spent a lookup for the first page.
func allChildren(ctx context.Context, s *sourceSearch, path string, reserve int) []string {
	n := &namespace{path: path}
	listChildren(ctx, s, n)
	listRemainingChildren(ctx, s, n, reserve)
	return n.children
}

func listTasks(ctx context.Context, s *sourceSearch, n *namespace) {
	entries, more, err := s.Directory.IndexedTasks(ctx, n.path)
	slices.SortFunc(entries, func(a, b Indexed) int { return NewerName(a.Name, b.Name) })
	limit := tasksPerNamespace * s.limitFactor
	if len(entries) > tasksPerNamespaceWithoutBatches && !s.Queue.LearnBatches(ctx) {
		limit = tasksPerNamespaceWithoutBatches * s.limitFactor
	}
	n.tasks = lists.First(entries, limit)
	if more || len(entries) > limit {
		s.markPartial(overBudget)
	}
	s.keepFirstError(err)
}
