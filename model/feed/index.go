package feed

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/fan"
)

// A real index has millions of entries, so the walk is bounded. Each namespace costs two requests.
const (
	indexRoot       = "project"
	indexNamespaces = 80
	indexWalkers    = 8
	indexTasks      = 500
)

// namespace is a place to look in the index.
type namespace struct {
	path string
	// only keeps the children whose names begin with it.
	only string
	// detours adds up how far down its parent's list each step of the path was.
	// Taking the fewest first reaches leaves under every child, instead of
	// spending the budget on one wide level or one deep branch.
	detours int

	children []string
	tasks    []model.TaskID
	more     bool
}

var indexName = regexp.MustCompile(`^[a-zA-Z0-9_.-]+$`)

// indexStarts gives project.<name> for each project, and the deeper namespaces
// that its further levels would have.
func indexStarts(projects model.ProjectFilter) []*namespace {
	if len(projects) == 0 {
		return []*namespace{{path: indexRoot}}
	}
	var starts []*namespace
	for _, pattern := range projects {
		levels := strings.Split(string(pattern), "/")
		if prefix, star := strings.CutSuffix(levels[0], "*"); star {
			starts = append(starts, &namespace{path: indexRoot, only: prefix})
			continue
		}
		if model.ProjectID(pattern) == model.NoProject {
			starts = append(starts, &namespace{path: indexRoot})
			continue
		}
		path := indexRoot
		for _, level := range levels {
			if !indexName.MatchString(level) || slices.Contains(strings.Split(level, "."), "") {
				break
			}
			path += "." + level
			starts = append(starts, &namespace{path: path})
		}
	}
	return starts
}

func (s *Search) indexLeads(ctx context.Context) leads {
	var found leads
	var failure firstError
	var ids []model.TaskID
	open, visited := indexStarts(s.projects), map[string]bool{}
	for len(open) > 0 && len(visited) < indexNamespaces && len(ids) < indexTasks && ctx.Err() == nil {
		slices.SortStableFunc(open, func(a, b *namespace) int {
			return cmp.Or(cmp.Compare(a.detours, b.detours), cmp.Compare(strings.Count(b.path, "."), strings.Count(a.path, ".")))
		})
		var wave []*namespace
		for ; len(open) > 0 && len(wave) < indexWalkers; open = open[1:] {
			if key := open[0].path + "/" + open[0].only; !visited[key] {
				visited[key], wave = true, append(wave, open[0])
			}
		}
		failure.note(fan.Each(ctx, indexWalkers, wave, func(ctx context.Context, n *namespace) error {
			failure.note(s.visit(ctx, n))
			return nil
		}))
		for _, n := range wave {
			ids = append(ids, n.tasks...)
			for i, child := range n.children {
				open = append(open, &namespace{path: n.path + "." + child, detours: n.detours + i})
			}
			if n.more {
				found.cut = "a namespace has more entries than one page"
			}
		}
	}
	ids = distinct(ids)
	if len(open) > 0 || len(ids) > indexTasks {
		found.cut = "the index has more than one search reads; a project narrows it"
	}
	ids = ids[:min(len(ids), indexTasks)]
	statuses, err := s.store.queue.Statuses(ctx, ids)
	failure.note(err)
	// A deadline is the nearest thing to a creation time that a status has.
	slices.SortStableFunc(statuses, func(a, b model.Status) int { return b.Deadline.Compare(a.Deadline) })
	for _, status := range statuses {
		found.groups = append(found.groups, status.GroupID)
	}
	found.groups, found.err = distinct(found.groups), failure.get()
	return found
}

func (s *Search) visit(ctx context.Context, n *namespace) error {
	names, moreNames, err := s.directory.Namespaces(ctx, n.path)
	if err != nil {
		return err
	}
	n.children = slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, n.only) })
	// Dates and numbers rise, so the last name is the newest.
	slices.SortFunc(n.children, func(a, b string) int {
		return cmp.Or(preferring(a == "latest", b == "latest"), model.CompareNames(b, a))
	})
	n.tasks, n.more, err = s.directory.IndexedTasks(ctx, n.path)
	n.more = n.more || moreNames
	return err
}

// preferring orders the one that has a quality before the one that lacks it.
func preferring(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	default:
		return 1
	}
}
