// Package grant adds scopes to roles and clients, and removes them, as a file of changes asks. It reads that diff, plans it, applies it and
// records what it did, so that it can be reverted.
package grant

// Kind tells roles from clients.
type Kind string

// The kinds. Each value is the word that the auth service's scopes use.
const (
	Role   Kind = "role"
	Client Kind = "client"
)

// Target names a role or a client.
type Target struct {
	Kind Kind
	ID   string
}

func (t Target) String() string { return string(t.Kind) + " " + t.ID }

// Change lists the scopes that a diff adds to one target, and removes from it.
type Change struct {
	Target
	Add, Remove []string
	// Source names the file and the line, for an error.
	Source string
	// Made and Deleted are set in a revert, if the reverted operation created or deleted the role.
	Made, Deleted bool
}

// Diff is a list of changes, with each target once.
type Diff struct {
	Changes []Change
	// Reverts is the id of the operation that the diff undoes, if any.
	Reverts string
}
