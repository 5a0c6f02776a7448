package model

import (
	"strings"
	"time"
)

// MarkSuperseded sets Superseded on each live or cancelled group whose pull request has had a newer
// commit since. A push to a branch is never superseded, nor is a group that an action made.
func MarkSuperseded(groups []Summary) {
	type pull struct {
		repository string
		number     int
	}
	type commit struct {
		pull
		revision string
	}
	commitOf := func(g Summary) (commit, bool) {
		o := g.Origin
		// One source may give a revision whole and another its first 12 digits.
		c := commit{pull{strings.ToLower(o.Repository), o.PullRequest}, o.Revision[:min(len(o.Revision), 12)]}
		return c, o.PullRequest > 0 && o.Action == "" && o.Repository != "" && o.Revision != "" && !g.Created.IsZero()
	}
	// A commit is as old as its first group, so that running an old commit again does not make it the newest.
	began := map[commit]time.Time{}
	for _, group := range groups {
		if c, ok := commitOf(group); ok && (began[c].IsZero() || group.Created.Before(began[c])) {
			began[c] = group.Created
		}
	}
	// If a group's first task has not been seen, its commit may be older than it looks, so it supersedes nothing.
	for _, group := range groups {
		if c, _ := commitOf(group); group.MayBeOlder {
			delete(began, c)
		}
	}
	newest := map[pull]time.Time{}
	for c, at := range began {
		newest[c.pull] = later(newest[c.pull], at)
	}
	for i, group := range groups {
		c, ok := commitOf(group)
		// The group's own date counts here, because a forced push can make an old commit the newest again.
		groups[i].Superseded = ok && (group.Live() || group.Canceled) && group.Created.Before(newest[c.pull])
	}
}
