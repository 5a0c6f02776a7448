package model

import (
	"strings"
	"time"
)

// MarkSuperseded sets Superseded on the live groups of each pull request's
// earlier commits. A push to a branch is never superseded.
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
		return c, o.PullRequest > 0 && o.Repository != "" && o.Revision != "" && !g.Created.IsZero()
	}
	// A commit dates from its first group, so that running an old one again does not make it the newest.
	began := map[commit]time.Time{}
	for _, group := range groups {
		if c, ok := commitOf(group); ok && (began[c].IsZero() || group.Created.Before(began[c])) {
			began[c] = group.Created
		}
	}
	newest := map[pull]time.Time{}
	for c, at := range began {
		newest[c.pull] = later(newest[c.pull], at)
	}
	for i, group := range groups {
		c, ok := commitOf(group)
		// An old commit that ran again since may be the head once more, after a forced push.
		groups[i].Superseded = ok && group.Live() && group.Created.Before(newest[c.pull])
	}
}
