package feed

import (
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
	SourcePending   SourceName = "pending"
	SourceClaimed   SourceName = "claimed"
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
)

// Source is the state of one source in a search.
type Source struct {
	Name   SourceName
	Status SourceStatus
	Detail string
	// Err is the first failure, if any.
	Err error
}

// Sources returns each source's state so far.
func (s *Search) Sources() []Source {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.sources)
}

func (s *Search) report(name SourceName, found leads) {
	known, matching := 0, 0
	for _, id := range found.groups {
		if summary, ok := s.store.Summary(id); ok {
			known++
			if _, ok := summary.Within(s.projects); ok {
				matching++
			}
		}
	}
	source := Source{Name: name, Status: Answered, Detail: model.Count(matching, "group"), Err: found.err}
	switch {
	case found.err != nil && known > 0:
		source.Status, source.Detail = Partial, source.Detail+"; "+found.err.Error()
	case model.IsFault(found.err, model.MissingScopes):
		source.Status, source.Detail = Denied, found.err.Error()
	case model.IsFault(found.err, model.Unsupported):
		source.Status, source.Detail = Unsupported, found.err.Error()
	case found.err != nil:
		source.Status, source.Detail = Failed, found.err.Error()
	case found.cut != "":
		source.Status, source.Detail = Partial, source.Detail+"; "+found.cut
	}
	s.mu.Lock()
	s.sources[slices.IndexFunc(s.sources, func(old Source) bool { return old.Name == name })] = source
	s.mu.Unlock()
	s.store.changed()
}

// outage is the index's failure, if no source on the deployment got an answer.
func (s *Search) outage() (err error) {
	for _, source := range s.Sources() {
		switch {
		case source.Name == SourceCatalogue:
		case source.Status != Failed:
			return nil
		case err == nil:
			err = source.Err
		}
	}
	return err
}
