// Package grant changes the scopes of roles and clients by a diff: it reads one,
// plans it, applies it with a record, and inverts that record.
package grant

// Kind tells roles from clients.
type Kind string

// The kinds, by their names in scopes.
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
