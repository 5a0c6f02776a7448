package cli

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func (p *program) journalCommands() []*cobra.Command {
	return []*cobra.Command{p.journalCommand(), p.grantCommand()}
}

func (p *program) journalCommand() *cobra.Command {
	var limit int
	list := func(*cobra.Command, []string) error { return p.listOperations(limit) }
	command := &cobra.Command{
		Use: "journal", Short: "Show what was done, and finish what was interrupted",
		Long: `Show what was done, and finish what was interrupted.

Every action is an operation in the journal. Each call is on disk before it is
sent. An ID may be given by its last part alone.`,
		Example: "  taskdeck journal\n  taskdeck journal show ID\n  taskdeck journal resume ID",
		Args:    cobra.NoArgs, RunE: list,
	}
	listCommand := &cobra.Command{Use: "list", Short: "List operations, newest first", Args: cobra.NoArgs, RunE: list, ValidArgsFunction: cobra.NoFileCompletions}
	for _, c := range []*cobra.Command{command, listCommand} {
		c.Flags().IntVar(&limit, "limit", 100, "list the newest `N` and all that are unfinished; 0 lists all")
	}
	var sending sendFlags
	resume := p.onOperation("resume", "Finish an operation, after looking at what has happened", true,
		func(ctx context.Context, op *journal.Operation) error { return p.resume(ctx, op, sending) })
	sending.register(resume, p.out.terminal)
	command.AddCommand(listCommand, resume,
		p.onOperation("show", "Show an operation and each task's outcome", false,
			func(_ context.Context, op *journal.Operation) error { return p.showOperation(op) }),
		p.onOperation("abandon", "Give up an unfinished operation; nothing is sent or undone", true,
			func(_ context.Context, op *journal.Operation) error { return p.abandon(op) }))
	return command
}

// onOperation makes a command that takes one operation's id.
func (p *program) onOperation(name, short string, unfinished bool, run func(context.Context, *journal.Operation) error) *cobra.Command {
	return &cobra.Command{
		Use: name + " ID", Short: short, Args: cobra.ExactArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			// A journal that cannot be read offers nothing; the command itself says why.
			ids, _ := p.Journal.IDs(unfinished)
			names := make([]string, len(ids))
			for i, id := range ids {
				names[i] = string(id)
			}
			return names, cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(command *cobra.Command, args []string) error {
			if p.demo != "" {
				return model.Faultf(model.NotFound, "the demo keeps its journal only while it runs").Advise("Use taskdeck demo-server for one that lasts.")
			}
			op, err := journal.Find(p.Journal, args[0], time.Now())
			if model.IsFault(err, model.NotFound) {
				if granted, errGrant := p.findGrant(args[0]); errGrant == nil && unfinished {
					return model.Faultf(model.BadUsage, "%s is a grant, which cannot be resumed or abandoned", granted.ID).
						Advise("Apply its file again, or undo it with: taskdeck grant --revert %s", granted.ID)
				} else if errGrant == nil {
					return p.showGrant(granted, nil)
				} else if !model.IsFault(errGrant, model.NotFound) {
					return errGrant
				}
			}
			if err != nil {
				return err
			}
			if op.Torn {
				p.note(present.Torn(op))
			}
			return run(command.Context(), op)
		},
	}
}

type jsonOperations struct {
	Operations []jsonOperation `json:"operations"`
}

type jsonOperation struct {
	ID       journal.ID             `json:"operationId"`
	Action   model.Verb             `json:"action"`
	Time     time.Time              `json:"time"`
	Finished bool                   `json:"finished"`
	State    journal.State          `json:"state"`
	RootURL  model.RootURL          `json:"rootUrl"`
	ClientID string                 `json:"clientId"`
	Subject  string                 `json:"subject"`
	Note     string                 `json:"note"`
	Counts   map[action.Outcome]int `json:"counts"`
}

func firstActor(op *journal.Operation) string {
	if len(op.ClientIDs) == 0 {
		return ""
	}
	return op.ClientIDs[0]
}

// listedOperation is an operation on tasks or a grant, in both forms of the list.
type listedOperation struct {
	jsonOperation
	tally text.Line
}

func (p *program) listedOperations(root model.RootURL, limit int) (rows []listedOperation, problems []error) {
	operations, problems := journal.List(p.Journal, journal.Query{RootURL: root, Limit: limit}, time.Now())
	for _, op := range operations {
		if op.Torn {
			p.note(present.Torn(op))
		}
		rows = append(rows, listedOperation{jsonOperation{
			op.ID, op.Verb, op.Time.UTC(), op.Ended(), op.State, op.RootURL, firstActor(op), op.Subject, op.Note, action.Tally(op.Steps),
		}, present.Tally(op.Verb, op.Steps)})
	}
	grants, more := grant.List(p.Journal, root)
	// Both lists come from one directory, which is to be reported once if it cannot be read.
	problems = slices.CompactFunc(append(problems, more...), func(a, b error) bool { return a.Error() == b.Error() })
	for _, op := range grants {
		state := journal.StateUnfinished
		if op.Finished {
			state = journal.StateFinished
		}
		rows = append(rows, listedOperation{jsonOperation{
			journal.ID(op.ID), grantVerb, op.Time.UTC(), op.Finished, state, op.RootURL, op.ClientID, op.Subject, op.Note, grant.Tally(op.Steps),
		}, present.GrantTally(op.Steps)})
	}
	slices.SortStableFunc(rows, func(a, b listedOperation) int { return b.Time.Compare(a.Time) })
	if limit > 0 && len(rows) > limit {
		rows = append(rows[:limit], slices.DeleteFunc(rows[limit:], func(row listedOperation) bool { return row.Finished })...)
	}
	return rows, problems
}

func (p *program) listOperations(limit int) error {
	target, err := p.target(nil)
	if err != nil {
		return err
	}
	var rows []listedOperation
	var problems []error
	if p.demo == "" {
		rows, problems = p.listedOperations(target.RootURL, limit)
	}
	listed := jsonOperations{Operations: []jsonOperation{}}
	for _, row := range rows {
		listed.Operations = append(listed.Operations, row.jsonOperation)
	}
	switch {
	case p.json:
		err = printJSON(p.out, listed)
	case len(rows) > 0:
		p.out.print(operationsTable(rows)...)
	case len(problems) == 0:
		p.err.print(text.Plain("The journal is empty."))
	}
	for _, problem := range problems {
		p.report(problem)
		err = exitFailed
	}
	return err
}

func operationsTable(rows []listedOperation) []text.Line {
	type column = table.Column[listedOperation]
	return table.Whole(rows,
		column{Title: "OPERATION", Cell: func(op listedOperation) text.Line { return text.Plain(string(op.ID)) }},
		column{Title: "ACTION", Cell: func(op listedOperation) text.Line { return text.Plain(string(op.Action)) }},
		column{Title: "STATE", Cell: func(op listedOperation) text.Line { return present.OperationState(&journal.Operation{State: op.State}) }},
		column{Title: "DEPLOYMENT", Cell: func(op listedOperation) text.Line { return text.Plain(op.RootURL.Host()) }},
		column{Title: "OUTCOMES", Cell: func(op listedOperation) text.Line {
			return text.Join(" · ", op.tally, text.Plain(op.Subject), text.Plain(op.Note))
		}},
	)
}

func (p *program) showOperation(op *journal.Operation) error {
	report := op.Report()
	if p.json {
		out := reportJSON(report, op.RootURL, firstActor(op))
		out.Note, out.Priority, out.Time, out.Finished, out.State = op.Note, op.Priority, op.Time.UTC(), op.Ended(), op.State
		return printJSON(p.out, out)
	}
	facts := *op
	facts.Torn = false
	p.out.print(present.Sections(stepsTable(op.Verb, op.Steps), present.OperationFacts(&facts, time.Now(), p.out.width),
		append([]text.Line{present.Tally(op.Verb, op.Steps)}, present.Aftermath(report, p.out.width)...))...)
	if op.State == journal.StateUnfinished {
		p.err.print(resumeHint(report.ID))
	}
	return nil
}

func resumeHint(id string) text.Line {
	return text.Styled(theme.Warning, "Unfinished. To go on: ").Add(theme.Plain, "taskdeck journal resume "+id)
}

func (p *program) abandon(op *journal.Operation) error {
	if err := journal.Abandon(p.Journal, journal.Author{Now: time.Now}, op); err != nil {
		return err
	}
	op, err := journal.Load(p.Journal, op.ID, time.Now())
	if err != nil {
		return err
	}
	return p.showOperation(op)
}

func (p *program) resume(ctx context.Context, op *journal.Operation, sending sendFlags) error {
	if op.State == journal.StateFinished {
		p.note("operation " + string(op.ID) + " is finished already, so nothing was sent")
		return cmp.Or(p.showOperation(op), p.exit(op.Report()))
	}
	if err := op.CheckResumable(); err != nil {
		return err
	}
	if err := p.checkSending(sending, op.Verb, false); err != nil {
		return err
	}
	// The operation names its deployment as a link does.
	return p.withSession([]model.Ref{{RootURL: op.RootURL}}, func(s *session.Session) error {
		preview, err := s.Resume(ctx, op)
		if err != nil {
			return err
		}
		return p.carryOut(ctx, s, preview, sending, "")
	})
}

// mentionUnfinished tells of operations on a deployment that wait to be resumed.
func (p *program) mentionUnfinished(s *session.Session) {
	// A journal that cannot be read is for the journal command to report.
	open, _ := journal.List(s.Journal(), journal.Query{RootURL: s.Identity().RootURL, Unfinished: true}, s.Now())
	if len(open) == 1 {
		p.note("an earlier " + string(open[0].Verb) + " is unfinished; see taskdeck journal show " + string(open[0].ID))
	} else if len(open) > 1 {
		p.note(model.Count(len(open), "earlier operation") + " are unfinished; see taskdeck journal")
	}
}
