package model

const (
	// maxListed is the most entries of one listing, such as the tasks of a group.
	maxListed = 500_000
	maxPages  = 2000 // in one pass
	// The services may send a page that has a token and no new entry, but not this many in a row.
	maxEmptyPages = 20
)

// Listing tracks the pages of a list whose entries have keys, to detect a list that would never end. The list may be read several times
// from its first page, and each such time is called a pass.
type Listing[K comparable] struct {
	noun string // names the entries in errors
	// seen gives, for each key, the last pass that had the key.
	seen map[K]int
	pass int
	// tokens are the continuation tokens of this pass.
	tokens map[string]bool
	// emptyPages counts the pages since the last page that had a key new to this pass.
	emptyPages int
}

// NewListing begins a listing. noun names the entries in errors, as "tasks" does in "the list of tasks".
func NewListing[K comparable](noun string) *Listing[K] {
	l := &Listing[K]{noun: noun, seen: map[K]int{}}
	l.Again()
	return l
}

// Again begins another pass, for when the list is read again from its first page.
func (l *Listing[K]) Again() {
	l.pass++
	l.tokens = map[string]bool{}
	l.emptyPages = 0
}

// Add notes an entry, and reports whether it is new to this pass.
func (l *Listing[K]) Add(key K) bool {
	if l.seen[key] == l.pass {
		return false
	}
	l.seen[key] = l.pass
	// This page is not empty, but EndPage counts every page. Starting at -1 leaves emptyPages at zero.
	l.emptyPages = -1
	return true
}

// Has reports whether any pass has had the entry.
func (l *Listing[K]) Has(key K) bool { return l.seen[key] > 0 }

// Len counts the distinct entries of all passes.
func (l *Listing[K]) Len() int { return len(l.seen) }

// EndPage is called after each page, with its continuation token. It returns an error if the list is too long, or seems never to end.
func (l *Listing[K]) EndPage(token string) error {
	l.emptyPages++
	switch {
	case l.Len() > maxListed:
		return Faultf(OtherFault, "the list of %s has over %d entries", l.noun, maxListed).Advise("That is more than taskdeck can hold.")
	case token == "":
		return nil
	case l.tokens[token] || l.emptyPages == maxEmptyPages || len(l.tokens)+1 == maxPages:
		return Faultf(Unavailable, "the list of %s does not end after %s", l.noun, Count(len(l.tokens)+1, "page")).
			Advise("The deployment keeps offering further pages; tell its operators.")
	}
	l.tokens[token] = true
	return nil
}
