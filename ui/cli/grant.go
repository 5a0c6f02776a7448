package cli

import (
	"cmp"
	"context"
	"io"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/scope"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
)

type grantOptions struct {
	consentFlags
	note, revert string
	// rules decide which scopes a grant requires: the deployed auth service's rules or, only in a preview, Taskcluster's RFC 99.
	rules grant.Rules
}

func newGrantCommand(p *program) *cobra.Command {
	var o grantOptions
	command := &cobra.Command{
		Use: "grant FILE", Short: "Add scopes to roles and clients, or remove them, by a diff",
		Long: `Add scopes to roles and clients, or remove them, by a diff.

FILE is JSON or YAML, and - reads standard input:

  roles:
    - roleId: project:exciting-app:developers
      add: ["queue:rerun-task-in-project:exciting-app/*"]
      remove: []
  clients:
    - {clientId: project/exciting-app/bot, add: [], remove: []}

Every other scope and field stays as it is. A missing role is created.`,
		Example: "  taskdeck grant --dry-run grant.yml\n  taskdeck grant grant.yml --note 'bug 1234'\n  taskdeck grant --revert ID",
		Args:    cobra.MaximumNArgs(1), ValidArgsFunction: completeFiles,
		RunE: func(command *cobra.Command, args []string) error { return runGrant(command.Context(), p, args, o) },
	}
	flags := command.Flags()
	o.register(command)
	registerNote(command, &o.note)
	flags.StringVar(&o.revert, "revert", "", "undo what the grant with this `ID` changed, in place of a FILE")
	flags.StringVar((*string)(&o.rules), "rules", string(grant.Deployed), "work out the required scopes by `RULES`: auth, or rfc99 to preview that proposal and send nothing")
	completeWith(command, "revert", func() []string {
		ids, _ := p.Journal.GrantIDs()
		return ids
	})
	completeFlag(command, "rules", grant.Deployed, grant.RFC99)
	return command
}

func checkGrantUsage(p *program, args []string, o grantOptions) error {
	switch {
	case (len(args) == 0) == (o.revert == ""):
		return model.Faultf(model.BadUsage, "grant takes either a FILE or --revert ID").Advise("See taskdeck grant --help.")
	case o.rules != grant.Deployed && o.rules != grant.RFC99:
		return model.Faultf(model.BadUsage, "unknown rules %q", model.Abridge(string(o.rules))).Advise("They are auth and rfc99.")
	case o.dryRun:
	case o.rules == grant.RFC99 && o.yes:
		return model.Faultf(model.BadUsage, "--rules rfc99 is only a what-if, so nothing was sent").Advise("Leave out --yes to see it, or --rules to grant.")
	case o.rules == grant.Deployed:
		return checkConsent(p, o.consentFlags, session.GrantVerb, slices.Contains(args, "-"))
	}
	return nil
}

// readGrant parses the diff in a file, or on standard input if the path is "-". It also returns a name for that source.
func readGrant(std *streams, path string) (diff grant.Diff, name string, err error) {
	input, name := std.in, "standard input"
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return diff, path, model.Faultf(model.BadUsage, "cannot %v", err)
		}
		defer file.Close()
		input, name = file, path
	}
	data, err := io.ReadAll(io.LimitReader(input, grant.MaxFile+1))
	if err != nil {
		return diff, name, model.Faultf(model.BadUsage, "cannot %v", err)
	}
	diff, err = grant.Parse(name, data)
	return diff, name, err
}

func runGrant(ctx context.Context, p *program, args []string, o grantOptions) error {
	if err := checkGrantUsage(p, args, o); err != nil {
		return err
	}
	if o.revert != "" {
		return revertGrant(ctx, p, o)
	}
	diff, name, err := readGrant(p.streams, args[0])
	if err != nil {
		return err
	}
	return p.withSession(nil, func(s *session.Session) error { return applyGrant(ctx, p, s, diff, name, o) })
}

// revertGrant applies the inverse of a recorded grant, without the scopes that later grants changed again.
func revertGrant(ctx context.Context, p *program, o grantOptions) error {
	if p.demo != "" {
		return errNoDemoJournal
	}
	op, err := grant.Find(p.Journal, o.revert)
	if err != nil {
		return err
	}
	// The grant's root URL picks the deployment, as the root URL of a link would.
	return p.withSession([]model.Ref{{RootURL: op.RootURL}}, func(s *session.Session) error {
		if s.Identity().RootURL != op.RootURL {
			return model.Faultf(model.BadUsage, "grant %s was made on %s, so nothing was sent", op.ID, op.RootURL)
		}
		others, problems := grant.List(p.Journal, op.RootURL)
		for _, problem := range problems {
			p.warn(problem)
		}
		stillInEffect, laterGrants := op.Standing(others)
		diff := stillInEffect.Inverse()
		if len(laterGrants) > 0 && len(diff.Changes) == 0 {
			return model.Faultf(model.OtherFault, "all that %s did was changed again by %s, so nothing was sent", op.ID, model.Join(laterGrants, ", ")).
				Advise("Revert the latest of those, or apply a new diff.")
		}
		if len(laterGrants) > 0 {
			p.note("leaving out the scopes that were changed again by " + model.Join(laterGrants, ", "))
		}
		return applyGrant(ctx, p, s, diff, "revert of "+op.ID, o)
	})
}

// applyGrant previews a diff, asks for consent, and applies the diff. subject names the diff in the journal.
func applyGrant(ctx context.Context, p *program, s *session.Session, diff grant.Diff, subject string, o grantOptions) error {
	plan, err := s.PlanGrant(ctx, diff, o.rules)
	if err != nil {
		return err
	}
	dryRun := o.dryRun || plan.Rules != grant.Deployed
	if dryRun || plan.Writes() == 0 {
		err = p.show(plannedGrantJSON(plan, s.Identity(), dryRun), present.GrantPreview(plan, s.Identity(), p.out.width)...)
		return cmp.Or(err, exitCodeOf(grant.Judge(plan.Steps())))
	}
	if !p.json || !o.yes {
		p.err.print(append(present.GrantPreview(plan, s.Identity(), p.err.width), text.Line{})...)
	}
	if !o.yes {
		if err := p.askYes(ctx, "Make "+model.Count(plan.Writes(), "change")+" on "+present.Deployment(s.Identity())); err != nil {
			return err
		}
	}
	// If the grant stops part of the way, both op and stopErr are set.
	op, stopErr := s.Grant(ctx, plan, subject, o.note)
	if op == nil {
		return stopErr
	}
	err = showGrant(p, op, plan)
	if stopErr != nil {
		p.report(stopErr)
	}
	switch {
	case ctx.Err() != nil:
		return exitInterrupted
	case stopErr != nil && grant.Judge(op.Steps) == action.Fulfilled:
		return exitPartly
	}
	return cmp.Or(err, exitCodeOf(grant.Judge(op.Steps)))
}

// showGrant prints the record of a grant. The plan is nil unless the grant has just been made.
func showGrant(p *program, op *grant.Operation, plan *grant.Plan) error {
	if p.json {
		return printJSON(p.out, grantJSON(op, plan))
	}
	p.out.print(present.GrantRecord(op, time.Now(), p.out.width)...)
	if p.demo == "" {
		p.err.print(present.RevertHint(op, noWrapping)...)
	}
	return nil
}

type jsonGrant struct {
	ID       *string                `json:"operationId"`
	Action   model.Verb             `json:"action"`
	RootURL  model.RootURL          `json:"rootUrl"`
	ClientID string                 `json:"clientId"`
	DryRun   bool                   `json:"dryRun"`
	Rules    grant.Rules            `json:"rules"`
	Time     time.Time              `json:"time,omitzero"`
	Finished bool                   `json:"finished"`
	Note     string                 `json:"note,omitempty"`
	Reverts  string                 `json:"reverts,omitempty"`
	Roles    []jsonGrantEntry       `json:"roles"`
	Clients  []jsonGrantEntry       `json:"clients"`
	Counts   map[action.Outcome]int `json:"counts"`
	Warnings []string               `json:"warnings,omitzero"`
}

type jsonGrantEntry struct {
	RoleID      string            `json:"roleId,omitempty"`
	ClientID    string            `json:"clientId,omitempty"`
	Write       grant.Write       `json:"write"`
	Add         []string          `json:"add"`
	Remove      []string          `json:"remove"`
	Outcome     action.Outcome    `json:"outcome"`
	Detail      string            `json:"detail,omitempty"`
	Access      model.Access      `json:"access,omitempty"`
	Required    *scope.Expr       `json:"required,omitempty"`
	SatisfiedBy []string          `json:"satisfiedBy,omitzero"`
	Missing     []string          `json:"missing,omitempty"`
	Effects     []jsonGrantEffect `json:"effects,omitzero"`
	Warnings    []string          `json:"warnings,omitzero"`
}

// jsonGrantEffect is an ability that some roles or clients gain or lose by a grant.
type jsonGrantEffect struct {
	Gained bool         `json:"gained"`
	Action string       `json:"action"`
	On     grant.Extent `json:"on"`
	Name   string       `json:"name"`
	Who    []string     `json:"who"`
}

// plannedGrantJSON describes a plan that is not applied: a dry run, or one with nothing to write.
func plannedGrantJSON(plan *grant.Plan, who model.Identity, dryRun bool) jsonGrant {
	out := grantJSON(&grant.Operation{RootURL: who.RootURL, ClientID: who.ClientID, Reverts: plan.Reverts, Steps: plan.Steps()}, plan)
	out.DryRun = dryRun
	out.Finished = !dryRun
	out.Rules = plan.Rules
	return out
}

// grantJSON describes a grant. If the plan is not nil, it adds each entry's access, effects and warnings.
func grantJSON(op *grant.Operation, plan *grant.Plan) jsonGrant {
	out := jsonGrant{
		Action: session.GrantVerb, RootURL: op.RootURL, ClientID: op.ClientID, Rules: grant.Deployed, Time: op.Time.UTC(), Finished: op.Finished,
		Note: op.Note, Reverts: op.Reverts, Roles: []jsonGrantEntry{}, Clients: []jsonGrantEntry{}, Counts: grant.Tally(op.Steps),
	}
	if op.ID != "" {
		out.ID = &op.ID
	}
	if plan != nil {
		out.Warnings = orEmpty(present.GrantCaveats(plan))
	}
	for i, step := range op.Steps {
		entry := jsonGrantEntry{
			Write: step.Write, Add: orEmpty(step.Add), Remove: orEmpty(step.Remove), Outcome: step.Outcome, Detail: step.Detail,
		}
		if plan != nil {
			entry.addPreview(plan.Entries[i])
		}
		if step.Kind == grant.Role {
			entry.RoleID = step.ID
			out.Roles = append(out.Roles, entry)
		} else {
			entry.ClientID = step.ID
			out.Clients = append(out.Clients, entry)
		}
	}
	return out
}

func (j *jsonGrantEntry) addPreview(entry grant.Entry) {
	j.Access = entry.Access
	j.Required = &entry.Required
	j.SatisfiedBy, j.Missing = orEmpty(entry.SatisfiedBy), entry.Missing
	j.Warnings = orEmpty(entry.Warnings)
	j.Effects = lists.Map(entry.Effects, func(effect grant.Effect) jsonGrantEffect {
		who := lists.Map(effect.Who, func(target grant.Target) string { return target.ID })
		return jsonGrantEffect{effect.Gained, effect.Action, effect.Extent, effect.Name, who}
	})
}
