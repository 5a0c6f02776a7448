package model

import (
	"context"
	"time"
)

// Checkout is the git checkout that the user works in. Outside a checkout, or without git, its methods fail and say why.
type Checkout interface {
	// Commit looks up HEAD, a branch or a hash.
	Commit(ctx context.Context, name string) (Commit, error)
	// LastPushed returns the commit itself if it was pushed, and else its nearest ancestor that was. It is empty if there is none.
	// It fails with Unsupported where git keeps no record of pushes.
	LastPushed(ctx context.Context, revision string) (Commit, error)
	// PushedAt returns when the revision was last pushed from this checkout, or the zero time if that is not known.
	PushedAt(ctx context.Context, revision string) time.Time
	// Ancestors lists the first parent of a revision, its first parent and so on, up to a limit.
	Ancestors(ctx context.Context, revision string, limit int) ([]string, error)
	// Subjects has the subject of each revision that is in the checkout.
	Subjects(ctx context.Context, revisions []string) (map[string]string, error)
}

// Commit is a commit in a git checkout.
type Commit struct {
	Revision string
	// Subject is the first line of its message.
	Subject string
}
