// Package index is the screen that lists one namespace of the index: its tasks, and the namespaces below it.
package index

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// savedState is the part of the screen that is kept when the user signs in again, which reopens the screen on a new session.
type savedState struct {
	namespace string
	// search is the text that a listed name must contain, ignoring case.
	search string
	list   *table.List[feed.Indexed, feed.Indexed]
}

type indexScreen struct {
	screen.Base
	savedState
	// entries are the names that have been read so far. An entry without a task is a namespace.
	entries []feed.Indexed
	// loading is true while more pages are to come.
	loading     bool
	err         error
	stopLoading context.CancelFunc
}

// New opens the screen.
func New(base screen.Base, request screen.Index) screen.Screen {
	list := table.NewList(func(entry feed.Indexed) feed.Indexed { return entry })
	return savedState{namespace: request.Namespace, list: list}.open(base)
}

func (state savedState) open(base screen.Base) screen.Screen {
	s := &indexScreen{Base: base, savedState: state}
	s.load()
	return s
}

func (s *indexScreen) Save() screen.Place { return screen.Place{Restore: s.open} }

// load reads every page, and shows each as it arrives.
func (s *indexScreen) load() {
	ctx, stop := context.WithCancel(s.Ctx)
	s.loading, s.stopLoading = true, stop
	nextPage := s.Session.Finder.ReadNamespace(s.namespace)
	var readPage func(context.Context) func()
	readPage = func(ctx context.Context) func() {
		entries, more, err := nextPage(ctx)
		return func() {
			s.entries, s.err = entries, err
			s.loading = more && err == nil
			s.applySearch()
			if s.loading {
				s.Host.Background(ctx, readPage)
			}
		}
	}
	s.Host.Background(ctx, readPage)
}

func (s *indexScreen) applySearch() {
	wanted := strings.ToLower(s.search)
	s.list.SetRows(lists.Matching(s.entries, func(entry feed.Indexed) bool { return strings.Contains(strings.ToLower(entry.Name), wanted) }))
}

func (s *indexScreen) setSearch(search string) {
	s.search = search
	s.list.Reset()
	s.applySearch()
}

// Crumb is only the namespace's last part, since the screen's first line has the whole path.
func (s *indexScreen) Crumb() string {
	return cmp.Or(s.namespace[strings.LastIndex(s.namespace, ".")+1:], "Index")
}

func (s *indexScreen) Mode() keymap.Mode { return keymap.IndexMode }
func (s *indexScreen) Busy() bool        { return s.loading }

func (s *indexScreen) Status() text.Line {
	if s.loading {
		return text.Faint("loading")
	}
	return text.Line{}
}

func (s *indexScreen) Hints() screen.Hints {
	return screen.Keys(keymap.Open, keymap.Filter, keymap.Back, keymap.GoTo, keymap.Copy, keymap.Browse)
}

func (s *indexScreen) pathOf(entry feed.Indexed) string {
	return strings.TrimPrefix(s.namespace+"."+entry.Name, ".")
}

func (s *indexScreen) WhyNot(pressed keymap.Action) string {
	return screen.NeedsRow(len(s.list.Rows()) > 0, pressed, keymap.Open, keymap.Copy, keymap.Browse)
}

func (s *indexScreen) Handle(action keymap.Action) bool {
	entry, onRow := s.list.Current()
	switch {
	case action == keymap.Filter:
		s.Host.Ask(listing.SearchPrompt(s.search, " part of a name", s.setSearch))
	case action == keymap.Back && s.search != "":
		s.setSearch("")
	case action == keymap.Refresh:
		s.stopLoading()
		s.load()
	case !onRow:
		return false
	case action == keymap.Open && entry.Task == "":
		s.Open(screen.Index{Namespace: s.pathOf(entry)})
	case action == keymap.Open:
		s.Open(screen.Lookup{Refs: []model.Ref{{ID: string(entry.Task)}}, Then: showInItsGroup})
	case action == keymap.Copy:
		screen.CopyIDs(s.Host, "index path", s.pathOf(entry))
	case action == keymap.Browse && entry.Task == "":
		s.Host.Browse(string(s.Session.Identity().RootURL) + "/tasks/index/" + url.PathEscape(s.pathOf(entry)))
	case action == keymap.Browse:
		s.Host.Browse(s.Session.Identity().RootURL.TaskLink(entry.Task))
	default:
		return s.list.Move(action, s.pageSize(s.Host.Body()))
	}
	return true
}

// showInItsGroup opens a task's group with the cursor on the task. A decision task's id is also a group's id, and just opens that group.
func showInItsGroup(found []feed.Found) []screen.Request {
	tasks := screen.Tasks{Groups: []model.GroupID{found[0].GroupID()}}
	if found[0].Group == "" {
		tasks.Given = []*model.Task{found[0].Task}
	}
	return []screen.Request{tasks}
}

// head is the lines above the column titles: the path, the counts, and any error.
func (s *indexScreen) head(room screen.Size) []text.Line {
	count := model.Count(len(s.entries), "name")
	if s.loading || s.err != nil {
		count += " so far"
	}
	if s.search != "" {
		count += "; " + model.Count(len(s.list.Rows()), "name") + " with " + s.search
	}
	position := listing.Position(s.list.Position(), len(s.list.Rows()), "by name, last first")
	lines := text.Styled(theme.Bold, cmp.Or(s.namespace, "The index")).Wrap(room.Inside(), 0)
	lines = append(lines, text.Spread(text.Faint(count), position, room.Inside()))
	return append(screen.Indent(lines...), screen.Problem(s.err, room.Inside())...)
}

// pageSize is how many entries fit below the head and the line of column titles.
func (s *indexScreen) pageSize(room screen.Size) int { return max(1, room.Height-len(s.head(room))-1) }

func (s *indexScreen) View(room screen.Size) []text.Line {
	if len(s.entries) == 0 && !s.loading && s.err == nil {
		return append(s.head(room), screen.Notice(text.Plain("Nothing is indexed here. A task is indexed once it has completed, until it expires.").Wrap(room.Inside(), 0)...)...)
	}
	type column = table.Column[feed.Indexed]
	layout := table.Fit(min(room.Inside(), screen.ReadableWidth),
		column{Title: "NAME", Width: 20, Flex: 1, Cell: func(entry feed.Indexed) text.Line { return text.Plain(entry.Name) }},
		column{Title: "TASK", Width: 22, Cell: func(entry feed.Indexed) text.Line {
			if entry.Task == "" {
				return text.Faint("(a namespace)")
			}
			return text.Plain(string(entry.Task))
		}})
	return slices.Concat(s.head(room), screen.Indent(layout.Header()), s.list.View(s.pageSize(room), layout.Lines))
}
