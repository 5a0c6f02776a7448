package cli

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/journal"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func newJournalCommand(p *program) *cobra.Command {
	var limit int
	list := func(*cobra.Command, []string) error { return runJournalList(p, limit) }
	command := &cobra.Command{
		Use: "journal", Short: "Show what was done, and finish what was interrupted",
		Long: `Show what was done, and finish what was interrupted.

Every action is an operation in the journal. Each call is on disk before it is
sent. An ID may be given by its last part alone.`,
		Example: "  taskdeck journal\n  taskdeck journal show ID\n  taskdeck journal resume ID",
		Args:    cobra.NoArgs, RunE: list,
	}
	listCommand := &cobra.Command{
		Use: "list", Short: "List operations and grants, newest first", Example: "  taskdeck journal list --limit 10",
		Args: cobra.NoArgs, RunE: list,
	}
	for _, c := range []*cobra.Command{command, listCommand} {
		c.Flags().IntVar(&limit, "limit", 100, "list the newest `N` and all that are unfinished; 0 lists all")
	}
	var sending sendFlags
	resume := newOperationCommand(p, "resume", "Finish an operation, after looking at what has happened",
		func(command *cobra.Command, op *journal.Operation) error {
			if op.Concurrency > 0 && !command.Flags().Changed("concurrency") {
				sending.concurrency = op.Concurrency
			}
			return runResume(command.Context(), p, op, sending)
		})
	sending.register(resume, p.out.terminal)
	command.AddCommand(listCommand, resume,
		newOperationCommand(p, "show", "Show an operation and each task's outcome",
			func(_ *cobra.Command, op *journal.Operation) error { return showOperation(p.streams, op) }),
		newOperationCommand(p, "abandon", "Give up an unfinished operation; nothing is sent or undone",
			func(_ *cobra.Command, op *journal.Operation) error { return runAbandon(p, op) }))
	return command
}

// newOperationCommand makes a subcommand of journal that takes an id, and calls run with that operation.
func newOperationCommand(p *program, name, short string, run func(*cobra.Command, *journal.Operation) error) *cobra.Command {
	// Only an unfinished operation can be resumed or abandoned, while show also takes finished operations and grants of scopes.
	onlyUnfinished := name != "show"
	return &cobra.Command{
		Use: name + " ID", Short: short, Example: "  taskdeck journal " + name + " ID", Args: cobra.ExactArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			// If the journal cannot be read, no ids are offered, and running the command shows the error.
			ids, _ := p.Journal.IDs(onlyUnfinished)
			var grants []string
			if !onlyUnfinished {
				grants, _ = p.Journal.GrantIDs()
			}
			return append(asStrings(ids), grants...), cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(command *cobra.Command, args []string) error {
			if p.demo != "" {
				return errNoDemoJournal
			}
			op, err := journal.Find(p.Journal, args[0], time.Now())
			if model.IsFault(err, model.NotFound) {
				// Grants of scopes are recorded apart from the operations on tasks.
				granted, grantErr := grant.Find(p.Journal, args[0])
				switch {
				case grantErr == nil && onlyUnfinished:
					return granted.NotResumable()
				case grantErr == nil:
					return showGrant(p, granted, nil)
				case !model.IsFault(grantErr, model.NotFound):
					return grantErr
				}
			}
			if err != nil {
				return err
			}
			if op.Torn { // The last line of its file is cut off.
				p.note(present.TornNotice(op.ID))
			}
			return run(command, op)
		},
	}
}

var errNoDemoJournal = model.Faultf(model.NotFound, "the demo keeps its journal only while it runs").Advise("Use taskdeck demo-server for one that lasts.")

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

func operationJSON(e session.Entry) jsonOperation {
	return jsonOperation{e.ID, e.Verb, e.Time.UTC(), e.Ended(), e.State, e.RootURL, e.ClientID, e.Subject, e.Note, present.EntryCounts(e)}
}

func runJournalList(p *program, limit int) error {
	target, err := p.target(nil)
	if err != nil {
		return err
	}
	if limit < 0 {
		return model.Faultf(model.BadUsage, "--limit %d is below 0", limit).Advise("Give 0 to list all.")
	}
	var entries []session.Entry
	var problems []error
	if p.demo == "" {
		entries, problems = session.BriefEntries(p.Journal, target.RootURL, limit, time.Now())
	}
	for _, entry := range entries {
		if entry.Summary != nil && entry.Summary.Torn {
			p.note(present.TornNotice(entry.ID))
		}
	}
	switch {
	case p.json:
		err = printJSON(p.out, jsonOperations{lists.Map(entries, operationJSON)})
	case len(entries) > 0:
		p.out.print(operationsTable(entries)...)
	case len(problems) == 0:
		p.err.print(text.Plain("The journal is empty."))
	}
	for _, problem := range problems {
		p.report(problem)
		err = exitFailed
	}
	return err
}

func operationsTable(entries []session.Entry) []text.Line {
	type column = table.Column[session.Entry]
	return table.Whole(entries,
		column{Title: "OPERATION", Cell: func(e session.Entry) text.Line { return text.Plain(string(e.ID)) }},
		column{Title: "ACTION", Cell: present.EntryAction},
		column{Title: "STATE", Cell: func(e session.Entry) text.Line { return present.JournalState(e.State) }},
		column{Title: "DEPLOYMENT", Cell: func(e session.Entry) text.Line { return text.Plain(e.RootURL.Host()) }},
		column{Title: "OUTCOMES", Cell: func(e session.Entry) text.Line {
			return text.Join(" · ", present.EntryTally(e), text.Plain(e.Subject), text.Plain(e.Note))
		}},
	)
}

func showOperation(std *streams, op *journal.Operation) error {
	report := op.Report()
	if std.json {
		out := reportJSON(report, op.RootURL)
		if len(op.ClientIDs) > 0 {
			out.ClientID = op.ClientIDs[0]
		}
		out.Note = op.Note
		out.Parameters, out.Priority = op.Parameters, op.Priority
		out.Time = op.Time.UTC()
		out.Finished, out.State = op.Ended(), op.State
		return printJSON(std.out, out)
	}
	// Torn would add a notice that the operation's file is cut off, which newOperationCommand has printed already.
	facts := op.Summary()
	facts.Torn = false
	result := append([]text.Line{present.Tally(op.Verb, op.Steps)}, present.ReportDetails(report, present.CommandProblem, std.out.width)...)
	std.out.print(present.Sections(stepsTable(op.Verb, op.Steps), present.OperationFacts(facts, facts.RootURL.Host(), time.Now(), std.out.width), result)...)
	if op.State == journal.StateUnfinished {
		std.err.print(resumeHint(report.ID))
	}
	return nil
}

func resumeHint(id string) text.Line {
	return text.Styled(theme.Warning, "Unfinished. To go on: ").Add(theme.Plain, "taskdeck journal resume "+id)
}

func runAbandon(p *program, op *journal.Operation) error {
	if err := journal.Abandon(p.Journal, journal.Author{Now: time.Now}, op); err != nil {
		return err
	}
	op, err := journal.Load(p.Journal, op.ID, time.Now())
	if err != nil {
		return err
	}
	return showOperation(p.streams, op)
}

func runResume(ctx context.Context, p *program, op *journal.Operation, sending sendFlags) error {
	if op.State == journal.StateFinished {
		p.note("operation " + string(op.ID) + " is finished already, so nothing was sent")
		return cmp.Or(showOperation(p.streams, op), exitByReport(p.streams, op.Report()))
	}
	if err := op.CheckResumable(); err != nil {
		return err
	}
	if err := checkSending(p, sending, op.Verb, stdinUnused); err != nil {
		return err
	}
	// Connect to the deployment on which the operation began.
	return p.withSession([]model.Ref{{RootURL: op.RootURL}}, func(s *session.Session) error {
		preview, err := s.Resume(ctx, op)
		if err != nil {
			return err
		}
		return carryOut(ctx, p, s, preview, sending, "")
	})
}

// mentionUnfinished prints a note if any operations on the session's deployment wait to be resumed.
func mentionUnfinished(std *streams, s *session.Session) {
	// Errors in reading the journal are ignored here, as taskdeck journal reports them.
	unfinished, _ := journal.Summaries(s.Journal(), journal.Query{RootURL: s.Identity().RootURL, Unfinished: true}, s.Now())
	if len(unfinished) == 1 {
		std.note("an earlier " + string(unfinished[0].Verb) + " is unfinished; see taskdeck journal show " + string(unfinished[0].ID))
	} else if len(unfinished) > 1 {
		std.note(model.Count(len(unfinished), "earlier operation") + " are unfinished; see taskdeck journal")
	}
}
