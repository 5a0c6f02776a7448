package ui

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"taskdeck/model/feed"
)

// pagesForCompletion is the most pages of a namespace's entries that are read while the user types. Opening the namespace reads all of them.
const pagesForCompletion = 5

// startOfIndexPath splits an unfinished index path after its last dot: "gecko.v2.moz" gives "gecko.v2." and "moz".
var startOfIndexPath = regexp.MustCompile(`^((?:[\w!~*'()%-]+\.)*)([\w!~*'()%-]*)$`)

// indexCompleter completes index paths for one go-to prompt. It reads each namespace in the background, when it is first needed.
type indexCompleter struct {
	app *app
	// entries has the tasks and namespaces directly below each namespace that was asked for. A value is nil until its read has ended.
	entries map[string][]feed.Indexed
}

// complete lists the paths that the text could become. The path of a namespace ends in a dot.
func (c *indexCompleter) complete(typed string) (paths []string) {
	match := startOfIndexPath.FindStringSubmatch(strings.TrimPrefix(typed, "index."))
	if match == nil {
		return nil
	}
	parent, start := match[1], match[2]
	for _, entry := range c.read(strings.TrimSuffix(parent, ".")) {
		switch {
		case !strings.HasPrefix(entry.Name, start):
		case entry.Task == "":
			paths = append(paths, parent+entry.Name+".")
		default:
			paths = append(paths, parent+entry.Name)
		}
	}
	return paths
}

// read returns a namespace's entries, or nil until they have arrived. The first call fetches them in the background.
// Their arrival updates the prompt's choices, unless the user is stepping through the choices.
func (c *indexCompleter) read(namespace string) []feed.Indexed {
	if entries, asked := c.entries[namespace]; asked {
		return entries
	}
	c.entries[namespace] = nil
	nextPage := c.app.sessions.current.Finder.ReadNamespace(namespace)
	c.app.Background(c.app.ctx, func(ctx context.Context) func() {
		// A failure only leaves fewer choices. Opening the path then says what is wrong.
		entries, more, err := nextPage(ctx)
		for pages := 1; more && err == nil && pages < pagesForCompletion; pages++ {
			entries, more, err = nextPage(ctx)
		}
		return func() {
			c.entries[namespace] = entries
			if prompt := c.app.status.prompt; prompt != nil && prompt.Label == goToLabel && prompt.choicesTaken == 0 {
				prompt.listChoices()
			}
		}
	})
	return nil
}

// namespaceMeant returns the namespace that the text clearly names: a path that ends in a dot, or a top-level name already read. The root is "".
func (c *indexCompleter) namespaceMeant(typed string) (namespace string, ok bool) {
	if typed == "." || typed == "index." {
		return "", true
	}
	match := startOfIndexPath.FindStringSubmatch(strings.TrimPrefix(typed, "index."))
	if match != nil && match[2] == "" {
		return strings.TrimSuffix(match[1], "."), true
	}
	return typed, slices.Contains(c.entries[""], feed.Indexed{Name: typed})
}
