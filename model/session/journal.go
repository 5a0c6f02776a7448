package session

import (
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/grant"
	"taskdeck/model/internal/lists"
	"taskdeck/model/journal"
	"taskdeck/model/triage"
)

// GrantVerb is the Verb of an Entry for a grant, which is a change to the scopes of roles or clients.
const GrantVerb model.Verb = "grant"

// Entry is a row of the journal. One of Summary and Grant is set.
type Entry struct {
	ID      journal.ID
	Verb    model.Verb
	Time    time.Time
	State   journal.State
	RootURL model.RootURL
	// ClientID is the client that began the operation or grant.
	ClientID      string
	Subject, Note string

	Summary *journal.Summary
	// Operation is the full record behind Summary. The function Entries sets it, and BriefEntries does not.
	Operation *journal.Operation
	Grant     *grant.Operation
}

// Ended reports whether the operation or grant is finished or abandoned.
func (e Entry) Ended() bool {
	return e.State == journal.StateFinished || e.State == journal.StateAbandoned
}

// BriefEntries lists operations and grants together, newest first. An empty root URL means every deployment,
// and a limit of 0 means no limit. Entries that have not ended are listed even beyond the limit.
func BriefEntries(records Records, root model.RootURL, limit int, now time.Time) (entries []Entry, problems []error) {
	operations, problems := journal.Summaries(records, journal.Query{RootURL: root, Limit: limit}, now)
	for _, op := range operations {
		entry := Entry{ID: op.ID, Verb: op.Verb, Time: op.Time, State: op.State, RootURL: op.RootURL, Subject: op.Subject, Note: op.Note, Summary: op}
		if len(op.ClientIDs) > 0 {
			entry.ClientID = op.ClientIDs[0]
		}
		entries = append(entries, entry)
	}
	grants, more := grant.List(records, root)
	// Both lists come from one directory, so an error in reading it would otherwise be reported twice.
	problems = slices.CompactFunc(append(problems, more...), func(a, b error) bool { return a.Error() == b.Error() })
	for _, op := range grants {
		state := journal.StateUnfinished
		if op.Finished {
			state = journal.StateFinished
		}
		entries = append(entries, Entry{
			ID: journal.ID(op.ID), Verb: GrantVerb, Time: op.Time, State: state, RootURL: op.RootURL, ClientID: op.ClientID, Subject: op.Subject, Note: op.Note, Grant: op,
		})
	}
	slices.SortStableFunc(entries, func(a, b Entry) int { return b.Time.Compare(a.Time) })
	if limit > 0 && len(entries) > limit {
		entries = append(entries[:limit], slices.DeleteFunc(entries[limit:], Entry.Ended)...)
	}
	return entries, problems
}

// BriefEntries lists the journal of the session's deployment.
func (s *Session) BriefEntries(limit int) ([]Entry, []error) {
	return BriefEntries(s.options.Journal, s.Identity().RootURL, limit, s.Now())
}

// OperationsOn returns the summaries of the recent operations that included any of a report's tasks or their dependencies, oldest first.
func (s *Session) OperationsOn(report *triage.Report) []*journal.Summary {
	const recent = 200
	// Operations that cannot be read are ignored here. The journal's own commands report them.
	operations, _ := journal.Summaries(s.Journal(), journal.Query{RootURL: s.Identity().RootURL, Limit: recent}, s.Now())
	slices.Reverse(operations)
	// The graph leaves out a dependency in another group once it blocks nothing. An operation on that dependency, such as a rerun, still counts.
	groups, dependenciesElsewhere := map[model.GroupID]bool{}, map[model.TaskID]bool{}
	for task := range report.Graph.All {
		groups[task.GroupID] = true
		for _, id := range task.Dependencies {
			if report.Graph.Task(id) == nil {
				dependenciesElsewhere[id] = true
			}
		}
	}
	return lists.Matching(operations, func(op *journal.Summary) bool {
		isOnGroups := slices.ContainsFunc(op.Groups, func(id model.GroupID) bool { return groups[id] })
		if !isOnGroups && len(dependenciesElsewhere) == 0 {
			return false
		}
		tasks, err := op.Tasks(s.Journal())
		return err == nil && tasks.Any(func(id model.TaskID) bool { return report.Graph.Task(id) != nil || dependenciesElsewhere[id] })
	})
}

// Journal holds the operations of every deployment.
func (s *Session) Journal() journal.Store { return s.options.Journal }

// Abandon gives up an unfinished operation.
func (s *Session) Abandon(op *journal.Operation) error {
	return journal.Abandon(s.Journal(), s.author(), op)
}

func (s *Session) author() journal.Author {
	return journal.Author{ClientID: s.Identity().ClientID, Now: s.Now}
}

func (s *Session) newOperationID() journal.ID {
	// The random part is six lower-case letters and digits from a new slug id. The slug's first character is skipped, as it is less random.
	random := strings.NewReplacer("-", "0", "_", "1").Replace(strings.ToLower(s.options.NewID()[1:7]))
	return journal.NewID(s.Now(), random)
}
