package feed

import (
	"fmt"
	"slices"

	"taskdeck/model"
)

// SourceName names a place where groups are found.
type SourceName string

// The sources.
const (
	SourceGiven     SourceName = "given"
	SourceCatalogue SourceName = "catalogue"
	SourceIndex     SourceName = "index"
	SourceTaskgraph SourceName = "taskgraph"
	SourceHooks     SourceName = "hooks"
	SourceGitHub    SourceName = "github"
	SourcePending   SourceName = "pending"
	SourceClaimed   SourceName = "claimed"
	SourceWorkers   SourceName = "workers"
)

// SourceStatus says how a source answered.
type SourceStatus string

// The statuses.
const (
	Searching   SourceStatus = "searching"
	Answered    SourceStatus = "ok"
	Partial     SourceStatus = "partial"
	Denied      SourceStatus = "denied"
	Unsupported SourceStatus = "unsupported"
	Failed      SourceStatus = "failed"
	// Skipped is a source that had nothing to go by, or was not needed.
	Skipped SourceStatus = "skipped"
)

// Source is the state of one source in a search.
type Source struct {
	Name   SourceName
	Status SourceStatus
	Detail string
	// More is true if a larger budget would read more.
	More bool
	// Err is the first failure, if any.
	Err error
}

// Sources returns each source's state so far.
func (s *Search) Sources() []Source {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.sources)
}

// found counts the leads that are known, and those that match the projects.
func (h *hunt) found() (known, matching int) {
	for _, id := range h.leads {
		if summary, ok := h.store.Summary(id); ok {
			known++
			if _, ok := summary.Within(h.Projects); ok {
				matching++
			}
		}
	}
	return known, matching
}

func (h *hunt) report() {
	known, matching := h.found()
	if unread := fmt.Sprintf("%d not read yet", h.unread); h.unread > 0 && (h.cut == "" || h.cut == overBudget) {
		h.cut = unread
	} else if h.unread > 0 {
		h.cut = unread + "; " + h.cut
	}
	source := Source{Name: h.name, Status: Answered, Detail: model.Count(matching, "group"), More: h.cut != "", Err: h.err}
	if known > matching && matching == 0 {
		source.Detail += fmt.Sprintf(" (%d in other projects)", known)
	}
	if h.unasked > 0 {
		source.Detail += "; " + model.Count(h.unasked, "pool") + " of other names not asked"
	}
	switch {
	case h.err != nil && known > 0:
		source.Status, source.Detail = Partial, source.Detail+"; "+h.err.Error()
	case model.IsFault(h.err, model.MissingScopes):
		source.Status, source.Detail = Denied, h.err.Error()
	case model.IsFault(h.err, model.Unsupported):
		source.Status, source.Detail = Unsupported, h.err.Error()
	case h.err != nil:
		source.Status, source.Detail = Failed, h.err.Error()
	case h.idle != "":
		source.Status, source.Detail = Skipped, h.idle
	case h.cut != "":
		source.Status, source.Detail = Partial, source.Detail+"; "+h.cut
	}
	h.mu.Lock()
	old := &h.sources[slices.IndexFunc(h.sources, func(old Source) bool { return old.Name == h.name })]
	news := old.Status != source.Status || old.Detail != source.Detail || old.More != source.More
	*old = source
	h.mu.Unlock()
	if news {
		h.store.changed()
	}
}

// Outage is why the deployment cannot be searched, if no source on it got an answer.
func (s *Search) Outage() (err error) {
	for _, source := range s.Sources() {
		switch {
		case source.Name == SourceCatalogue || source.Status == Skipped:
		case source.Status != Failed:
			return nil
		case err == nil:
			err = source.Err
		}
	}
	return err
}
