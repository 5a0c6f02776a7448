package model

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// RefKind says what a reference names.
type RefKind uint8

// The kinds of reference.
const (
	// RefEither is a bare id, which a task and a group may share.
	RefEither RefKind = iota
	RefTask
	RefGroup
)

// Ref is a reference to a task or group, as a user gave it.
type Ref struct {
	Kind RefKind
	// One of ID and IndexPath is set.
	ID        string
	IndexPath string
	// RootURL is the deployment that a link names.
	RootURL RootURL
}

func (r Ref) String() string { return r.ID + r.IndexPath }

const indexLevel = `[a-zA-Z0-9_!~*'()%-]+`

var (
	indexPathPattern = regexp.MustCompile(`^` + indexLevel + `(\.` + indexLevel + `)+$`)
	// A link shows that it is an index path, so there one level is enough.
	indexLinkPattern = regexp.MustCompile(`^` + indexLevel + `(\.` + indexLevel + `)*$`)
	idLikePattern    = regexp.MustCompile(`^[A-Za-z0-9_-]{16,28}$`)
)

// ParseRef reads a task or group id, a link to the web UI or the API, or an index path.
func ParseRef(text string) (Ref, error) {
	text = strings.Trim(text, " \t\r\n\"'`<>\ufeff")
	switch {
	case IsID(text):
		return Ref{ID: text}, nil
	case strings.Contains(text, "/"):
		return parseLink(text)
	case indexPathPattern.MatchString(text):
		return Ref{IndexPath: strings.TrimPrefix(text, "index.")}, nil
	case idLikePattern.MatchString(text):
		return Ref{}, badID(text)
	}
	return Ref{}, Faultf(BadUsage, "%q is not a task id, group id, link or index path", Abridge(text)).
		Advise("Give a 22-character id, or a link such as https://HOST/tasks/groups/ID.")
}

func badID(text string) error {
	fault := Faultf(BadUsage, "%q is not a valid task or group id", Abridge(text))
	if len(text) != idLength {
		return fault.Advise("An id has %d characters and this has %d; copy it again.", idLength, len(text))
	}
	return fault.Advise("Ids are case-sensitive; copy it again, or paste its link.")
}

func parseLink(text string) (Ref, error) {
	noTask := Faultf(BadUsage, "that link names no task or group").
		Advise("Use a Taskcluster link with /tasks/ID, /tasks/groups/ID or /tasks/index/PATH.")
	// A link may lack its host, or only its scheme.
	if host, path, _ := strings.Cut(strings.TrimPrefix(text, "//"), "/"); !strings.HasSuffix(host, ":") {
		if root, err := ParseRootURL(host); err == nil && (strings.ContainsAny(host, ".:") || isLoopback(host)) {
			text = string(root) + "/" + path
		}
	}
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "" && (u.Scheme != "http" && u.Scheme != "https" || !validHost(u)) {
		return Ref{}, noTask
	}
	ref, ok := refInPath(strings.FieldsFunc(u.Path, func(r rune) bool { return r == '/' }))
	switch {
	case !ok || ref.IndexPath != "" && !indexLinkPattern.MatchString(ref.IndexPath):
		return Ref{}, noTask
	case ref.IndexPath == "" && !IsID(ref.ID):
		return Ref{}, badID(ref.ID)
	}
	if u.Scheme != "" {
		ref.RootURL = rootOf(u)
	}
	return ref, nil
}

func refInPath(path []string) (Ref, bool) {
	after := func(prefix ...string) (rest []string, ok bool) {
		if len(path) <= len(prefix) || !slices.Equal(path[:len(prefix)], prefix) {
			return nil, false
		}
		return path[len(prefix):], true
	}
	if rest, ok := after("tasks", "index"); ok {
		if len(rest) > 1 && rest[len(rest)-1] == "task-group" {
			return Ref{Kind: RefGroup, IndexPath: strings.Join(rest[:len(rest)-1], ".")}, true
		}
		return Ref{Kind: RefTask, IndexPath: strings.Join(rest, ".")}, true
	}
	if rest, ok := after("api", "index", "v1", "task"); ok {
		return Ref{Kind: RefTask, IndexPath: rest[0]}, true
	}
	for _, prefix := range [][]string{{"tasks", "groups"}, {"groups"}, {"api", "queue", "v1", "task-group"}} {
		if rest, ok := after(prefix...); ok {
			// The older web UI shows a task inside its group's page.
			if len(rest) >= 3 && rest[1] == "tasks" {
				return Ref{Kind: RefTask, ID: rest[2]}, true
			}
			return Ref{Kind: RefGroup, ID: rest[0]}, true
		}
	}
	for _, prefix := range [][]string{{"tasks"}, {"api", "queue", "v1", "task"}} {
		if rest, ok := after(prefix...); ok && rest[0] != "groups" && rest[0] != "index" {
			return Ref{Kind: RefTask, ID: rest[0]}, true
		}
	}
	return Ref{}, false
}

// LinkedRoot returns the deployment that the links among refs name, or "" if none does.
func LinkedRoot(refs []Ref) (RootURL, error) {
	var root RootURL
	for _, ref := range refs {
		if root != "" && ref.RootURL != "" && ref.RootURL != root {
			return "", Faultf(BadUsage, "the links name two deployments, %s and %s", root.Host(), ref.RootURL.Host()).
				Advise("Give those of one deployment at a time.")
		}
		if ref.RootURL != "" {
			root = ref.RootURL
		}
	}
	return root, nil
}
