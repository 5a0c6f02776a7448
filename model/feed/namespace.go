package feed

import (
	"context"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/internal/discovery"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
)

// taskPager is a Directory that can read a namespace's tasks beyond their first page.
type taskPager interface {
	IndexedTasksPage(ctx context.Context, namespace, token string) (entries []Indexed, next string, err error)
}

// pagedList is a list from the index that is being read page by page.
type pagedList struct {
	read    func(ctx context.Context, namespace, token string) (entries []Indexed, next string, err error)
	listing *model.Listing[string] // the names seen so far
	entries []Indexed
	token   string
	ended   bool
}

func (l *pagedList) readPage(ctx context.Context, namespace string) error {
	if l.ended {
		return nil
	}
	entries, next, err := l.read(ctx, namespace, l.token)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if isNew := l.listing.Add(entry.Name); isNew {
			l.entries = append(l.entries, entry)
		}
	}
	l.token, l.ended = next, next == ""
	slices.SortFunc(l.entries, func(a, b Indexed) int { return discovery.NewerName(a.Name, b.Name) })
	return l.listing.EndPage(next)
}

// ReadNamespace returns a function that reads the next page of an index namespace. The empty path is the root of the index.
// nextPage returns all the entries read so far: the tasks, and then the namespaces below, which have no Task.
func (f *Finder) ReadNamespace(path string) (nextPage func(context.Context) (entries []Indexed, more bool, err error)) {
	tasks := &pagedList{read: f.tasksPage, listing: model.NewListing[string]("tasks in the index at " + path)}
	children := &pagedList{read: f.namespacesPage, listing: model.NewListing[string]("namespaces in the index at " + path)}
	return func(ctx context.Context) ([]Indexed, bool, error) {
		err := fan.Together(ctx,
			func(ctx context.Context) error { return tasks.readPage(ctx, path) },
			func(ctx context.Context) error { return children.readPage(ctx, path) })
		return slices.Concat(tasks.entries, children.entries), !tasks.ended || !children.ended, err
	}
}

func (f *Finder) tasksPage(ctx context.Context, namespace, token string) ([]Indexed, string, error) {
	if pager, ok := f.directory.(taskPager); ok {
		return pager.IndexedTasksPage(ctx, namespace, token)
	}
	entries, _, err := f.directory.IndexedTasks(ctx, namespace)
	return entries, "", err
}

func (f *Finder) namespacesPage(ctx context.Context, namespace, token string) (entries []Indexed, next string, err error) {
	names, next, err := f.directory.NamespacePage(ctx, namespace, token)
	return lists.Map(names, func(name string) Indexed { return Indexed{Name: name} }), next, err
}

// explainNamespace returns the error for an index path that has no task. It suggests what the user may have meant.
func (f *Finder) explainNamespace(ctx context.Context, path string, notFound error) error {
	const maxNames = 8
	// The entries only improve the message, so a failure to read them is ignored.
	entries, _, _ := f.ReadNamespace(path)(ctx)
	names := lists.Map(lists.First(entries, maxNames), func(entry Indexed) string { return model.Abridge(entry.Name) })
	if len(entries) > maxNames {
		names = append(names, "and more")
	}
	if len(names) == 0 {
		return f.explainGitName(ctx, path, notFound)
	}
	return model.Faultf(model.NotFound, "%s is a namespace of the index, not a task", model.Abridge(path)).
		Advise("Add a dot and one of these: %s.", strings.Join(names, ", "))
}

// explainGitName adds advice to notFound if path is the name of a git branch or tag, such as v1.2. The user probably meant that, but
// taskdeck takes a name with a dot for an index path.
func (f *Finder) explainGitName(ctx context.Context, path string, notFound error) error {
	checkout := f.discovery.Settings().Checkout
	if checkout == nil {
		return notFound
	}
	for _, name := range []string{"heads/" + path, "tags/" + path} {
		if _, err := checkout.Commit(ctx, name); err == nil {
			fault := model.AsFault(notFound)
			return fault.Advise("A name with a dot is taken for an index path. For the one in git, write %s.", model.Abridge(name))
		}
	}
	return notFound
}
