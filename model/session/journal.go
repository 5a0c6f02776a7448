package session

import (
	"context"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/internal/lists"
	"taskdeck/model/journal"
	"taskdeck/model/scope"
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

// Operations returns the operations started in this session, oldest first.
func (s *Session) Operations() []*action.Operation {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.operations)
}

// latestExecution returns the latest run of an operation in this session, or nil.
func (s *Session) latestExecution(id journal.ID) *action.Operation {
	for _, op := range slices.Backward(s.Operations()) {
		if op.Report().ID == string(id) {
			return op
		}
	}
	return nil
}

// PlanGrant compares a diff of scopes with the deployment's roles and clients. It changes nothing.
func (s *Session) PlanGrant(ctx context.Context, diff grant.Diff, rules grant.Rules) (*grant.Plan, error) {
	facts, err := s.grantFacts(ctx)
	if err != nil {
		return nil, err
	}
	facts.Rules = rules
	if s.options.As != "" {
		facts.ClientID, facts.Own = "", []string{scope.Assume + s.options.As}
	} else if facts.ClientID != "" && len(diff.Changes) > 1 {
		// One change may take from the user a scope that a later change needs. Foreseeing that takes the client's unexpanded scopes.
		// If reading them fails, the later change's access is unknown.
		facts.Own, _ = s.options.Deployment.ClientScopes(ctx, facts.ClientID)
	}
	return grant.NewPlan(ctx, s.options.Deployment, diff, facts)
}

// grantFacts reads afresh the holdings and roles that a change to scopes is checked against.
func (s *Session) grantFacts(ctx context.Context) (facts grant.Facts, err error) {
	if facts.Holdings, err = s.ReadHoldings(ctx); err != nil {
		return facts, err
	}
	facts.ClientID = s.Identity().ClientID
	s.ForgetRoles()
	facts.Roles, facts.RolesProblem = s.Roles(ctx)
	return facts, ctx.Err()
}

// Grant applies a plan of changes to scopes. If the journal fails, it returns both the error and the operation so far.
func (s *Session) Grant(ctx context.Context, plan *grant.Plan, subject, note string) (*grant.Operation, error) {
	switch {
	case s.ReadOnly():
		return nil, model.Faultf(model.BadUsage, "this session can only preview, so nothing was sent")
	case plan.Rules != grant.Deployed:
		return nil, model.Faultf(model.BadUsage, "no deployment enforces the rules of %s, so nothing was sent", plan.Rules)
	}
	release, err := s.keepOpen()
	if err != nil {
		return nil, err
	}
	defer release()
	op := &grant.Operation{
		ID: string(s.newOperationID()), RootURL: s.Identity().RootURL, ClientID: s.Identity().ClientID, Time: s.Now(),
		Subject: subject, Note: note, Reverts: plan.Reverts, Steps: plan.Steps(),
	}
	defer s.ForgetRoles()
	return op, grant.Executor{Reader: s.options.Deployment, Writer: s.options.Sender, Store: s.options.Journal, Facts: s.grantFacts}.Apply(ctx, op)
}
