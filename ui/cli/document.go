package cli

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/draft"
	"taskdeck/model/session"
	"taskdeck/ui/internal/editor"
)

// registerDocument adds the flags of a command that sends a document, which is an action's input or a task's definition.
func (o *changeOptions) registerDocument(p *program, command *cobra.Command, setHelp string) {
	o.registerCommon(command, p.out.terminal)
	o.flags.StringArrayVar(&o.assignments, "set", nil, setHelp+"; repeatable")
}

// applyAssignments changes a document as each --set says.
func applyAssignments[D any](document D, assignments []string, set func(document D, path, value string) (D, error)) (_ D, err error) {
	for _, assignment := range assignments {
		path, value, found := strings.Cut(assignment, "=")
		if !found || strings.TrimSpace(path) == "" {
			return document, model.Faultf(model.BadUsage, "--set %q is not of the form PATH=VALUE", model.Abridge(assignment))
		}
		if document, err = set(document, strings.TrimSpace(path), value); err != nil {
			return document, err
		}
	}
	return document, nil
}

// readDocument reads a file, or standard input if the path is "-". It also returns a name for messages.
func readDocument(std *streams, path string) (content, name string, err error) {
	if path == "-" {
		name = "standard input"
		content, err = model.ReadSaved(name, std.in, draft.MaxSize)
		return content, name, err
	}
	content, err = editor.Read(path)
	return content, path, err
}

// send plans a request, lifting the guards that --force names, and hands the preview to carryOut.
func (o changeOptions) send(ctx context.Context, p *program, s *session.Session, request session.Request) error {
	o.verb, o.settings = request.Verb, request.Settings
	if err := o.readGuardsAndRoute(); err != nil {
		return err
	}
	mentionUnfinished(p.streams, s)
	preview, err := o.plan(ctx, s, request.Choice)
	if err != nil {
		return err
	}
	o.sending.skipTypingName = slices.Contains(o.settings.Lifted, allGuards)
	return carryOut(ctx, p, s, preview, o.sending, o.note)
}

// editAndSend has the user edit a text until parse accepts it, and sends the resulting request. After an error or a dry run, the edits
// are kept in a file. retryWith is the command or flag that the user is told to give that file to.
func (o changeOptions) editAndSend(ctx context.Context, p *program, s *session.Session, initial string, parse func(string) (session.Request, error), retryWith string) error {
	var request session.Request
	// The editor draws on standard error, since standard output may be a pipe that is waiting for JSON.
	typed, err := editor.Edit(p.in, p.Stderr, initial, func(typed string) (err error) {
		request, err = parse(typed)
		return err
	})
	if err == nil {
		err = o.send(ctx, p, s, request)
	}
	if (err != nil || o.sending.dryRun) && editor.Differ(initial, typed) {
		path, saveErr := editor.SaveToTempFile(typed)
		p.warn(saveErr)
		if saveErr == nil {
			p.note("what you typed is kept in " + path + "; to use it, give " + retryWith + " " + path)
		}
	}
	return err
}
