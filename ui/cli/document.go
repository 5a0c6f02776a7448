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
func readDocument(std *streams, path string) (typed, name string, err error) {
	if path == "-" {
		name = "standard input"
		typed, err = model.ReadSaved(name, std.in, draft.MaxSize)
		return typed, name, err
	}
	typed, err = editor.Read(path)
	return typed, path, err
}

// send previews a request with the guards that --force lifts, and carries it out.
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

// editAndSend opens a text in the user's editor, again and again until parse accepts it, and sends the request that parse returns. If the
// change is not made, it saves what was typed in a file, and tells the user to give that file to retryCommand.
func (o changeOptions) editAndSend(ctx context.Context, p *program, s *session.Session, start string, parse func(string) (session.Request, error), retryCommand string) error {
	var request session.Request
	// The editor draws on standard error, since standard output may be a pipe that is waiting for JSON.
	typed, err := editor.Edit(p.in, p.Stderr, start, func(typed string) (err error) {
		request, err = parse(typed)
		return err
	})
	if err == nil {
		err = o.send(ctx, p, s, request)
	}
	if (err != nil || o.sending.dryRun) && editor.Differ(start, typed) {
		path, saveErr := editor.SaveToTempFile(typed)
		p.warn(saveErr)
		if saveErr == nil {
			p.note("what you typed is kept in " + path + "; to use it, give " + retryCommand + " " + path)
		}
	}
	return err
}
