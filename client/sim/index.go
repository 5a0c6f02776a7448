package sim

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"
)

type indexService struct {
	*environment
	namespaces map[string]*namespace  // by path; the root is always there
	entries    map[string]*indexEntry // by path
}

// namespace is one level of the index. The root's path is empty.
type namespace struct {
	path     string
	expires  time.Time // when the last entry below this namespace expires
	children sortedList[*namespace]
	entries  sortedList[*indexEntry]
}

func (n *namespace) sortKey() string { return n.path }

// indexEntry is a task at a path of the index.
type indexEntry struct {
	Path string `json:"namespace"`
	indexRequest
}

func (e *indexEntry) sortKey() string { return e.Path }

func splitPath(path string) (parent, name string) {
	dot := strings.LastIndexByte(path, '.')
	return path[:max(dot, 0)], path[dot+1:]
}

// insert stores e at its path, unless the entry already there has a higher rank. It returns whichever entry wins.
func (s *indexService) insert(e indexEntry) indexEntry {
	e.Data = orEmptyObject(e.Data)
	parent, _ := splitPath(e.Path)
	n := s.ensureNamespace(parent, e.Expires.at)
	old := s.entries[e.Path]
	switch {
	case old == nil:
		s.entries[e.Path] = &e
		n.entries.add(&e)
	case old.Rank > e.Rank:
		return *old
	default:
		*old = e
	}
	return e
}

// ensureNamespace creates the namespace at path and its parents if needed, and keeps them all until expires at least.
func (s *indexService) ensureNamespace(path string, expires time.Time) *namespace {
	if path == "" {
		return s.namespaces[path]
	}
	above, _ := splitPath(path)
	parent := s.ensureNamespace(above, expires)
	n := s.namespaces[path]
	if n == nil {
		n = &namespace{path: path}
		s.namespaces[path] = n
		parent.children.add(n)
	}
	if n.expires.Before(expires) {
		n.expires = expires
	}
	return n
}

// addCompleted enters a completed task under each of its "index." routes.
func (s *indexService) addCompleted(t *storedTask) {
	for _, route := range t.Routes {
		path, ok := strings.CutPrefix(route, "index.")
		if !ok || !namespacePattern.MatchString(path) {
			continue
		}
		var extra struct {
			Index indexRequest `json:"index"`
		}
		if json.Unmarshal(orEmptyObject(t.Extra), &extra) != nil {
			return
		}
		in := extra.Index
		s.insert(indexEntry{path, indexRequest{t.ID, in.Rank, in.Data, cmp.Or(in.Expires, timestamp{t.Expires})}})
	}
}

// indexRequest is the body of insertTask, and a task's extra.index.
type indexRequest struct {
	TaskID  string          `json:"taskId"`
	Rank    float64         `json:"rank"`
	Data    json.RawMessage `json:"data"`
	Expires timestamp       `json:"expires"`
}

func (s *indexService) insertIndexed(req *request) (reply, error) {
	var in indexRequest
	err := req.decode(&in, func(v *violations) {
		v.match("taskId", in.TaskID, slugPattern)
		v.object("data", in.Data)
		v.require(!in.Expires.IsZero(), "expires")
	})
	if err != nil {
		return nil, err
	}
	return s.insert(indexEntry{req.params["namespace"], in}), nil
}

// namespaceAt returns the namespace at path, or an empty namespace if there is none.
func (s *indexService) namespaceAt(path string) *namespace {
	return cmp.Or(s.namespaces[path], &namespace{})
}

func (s *indexService) findIndexed(req *request) (reply, error) {
	path := req.params["indexPath"]
	e := s.entries[path]
	if e == nil || !e.Expires.at.After(s.now) {
		return nil, failure(resourceNotFound, "An index entry at `%s` was not found.", path)
	}
	return *e, nil
}

// findManyIndexed behaves as the real index does: it returns expired entries, answers a repeated path twice, finds
// nothing in the root namespace, and does not keep the order of the request.
func (s *indexService) findManyIndexed(req *request) (reply, error) {
	var in struct {
		Indexes []string `json:"indexes"`
	}
	invalid := req.decode(&in, nil)
	if err := cmp.Or(invalid, req.authorize(prefixedScopes("index:find-task:", in.Indexes))); err != nil {
		return nil, err
	}
	slices.Sort(in.Indexes)
	paths := filterSlice(in.Indexes, func(path string) bool { return s.entries[path] != nil && strings.Contains(path, ".") })
	found := mapSlice(paths, func(path string) *indexEntry { return s.entries[path] })
	return indexPage(pageByOffset(req.paging, found)), nil
}

func indexPage(page []*indexEntry, next continuation) reply {
	return listReply("tasks", mapSlice(page, func(e *indexEntry) indexEntry { return *e }), next)
}

func (s *indexService) listNamespaces(req *request) (reply, error) {
	page, next := pageByKey(req.paging, s.namespaceAt(req.params["namespace"]).children.all(),
		func(n *namespace) bool { return n.expires.After(s.now) })
	return listReply("namespaces", mapSlice(page, func(n *namespace) object {
		_, name := splitPath(n.path)
		return object{"namespace": n.path, "name": name, "expires": timestamp{n.expires}}
	}), next), nil
}

func (s *indexService) listIndexed(req *request) (reply, error) {
	page, next := pageByKey(req.paging, s.namespaceAt(req.params["namespace"]).entries.all(),
		func(e *indexEntry) bool { return e.Expires.at.After(s.now) })
	return indexPage(page, next), nil
}
