package cli

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/draft"
	"taskdeck/model/session"
	"taskdeck/ui/internal/editor"
)

// writtenOptions are the flags of a command whose change has a document: an action's input, or a task's definition.
type writtenOptions struct {
	changeOptions
	assignments []string
}

func (o *writtenOptions) register(p *program, command *cobra.Command, setHelp string) {
	o.flags = command.Flags()
	o.flags.StringArrayVar(&o.assignments, "set", nil, setHelp+"; repeatable")
	o.registerForce(command, action.GuardsOf(o.verb))
	registerNote(command, &o.note)
	o.sending.register(command, p.out.terminal)
}

// applyAssignments changes a document as each --set says.
func applyAssignments[D any](document D, assignments []string, set func(D, string, string) (D, error)) (_ D, err error) {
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
func (o *writtenOptions) send(ctx context.Context, p *program, s *session.Session, request session.Request) error {
	change := o.changeOptions
	change.verb, change.settings = request.Verb, request.Settings
	if err := change.readGuardsAndRoute(); err != nil {
		return err
	}
	mentionUnfinished(p.streams, s)
	preview, err := change.plan(ctx, s, request.Choice)
	if err != nil {
		return err
	}
	change.sending.forced = slices.Contains(change.settings.Lifted, everyGuard)
	return carryOut(ctx, p, s, preview, change.sending, o.note)
}

// editAndSend opens a text in the user's editor until parse makes a request of it, and sends that.
// Unless the change was made, it leaves what was typed in a file, and says how to go on from there.
func (o *writtenOptions) editAndSend(ctx context.Context, p *program, s *session.Session, start string, parse func(string) (session.Request, error), goOn string) error {
	var request session.Request
	// Standard output may be a pipe that is waiting for JSON.
	typed, err := editor.Edit(editor.Terminal{In: p.in, Out: p.Stderr}, start, func(typed string) (err error) {
		request, err = parse(typed)
		return err
	})
	if err == nil {
		err = o.send(ctx, p, s, request)
	}
	if (err != nil || o.sending.dryRun) && editor.Differ(start, typed) {
		path, errKeep := editor.Keep(typed)
		p.warn(errKeep)
		if errKeep == nil {
			p.note("what you typed is kept in " + path + "; " + goOn + " " + path + " takes it")
		}
	}
	return err
}

// withOneTask runs a command's work on the single task that its argument names.
func withOneTask(ctx context.Context, p *program, args []string, work func(*session.Session, *model.Task) error) error {
	selected, err := readSelection(p, args, selectFlags{})
	if err != nil {
		return err
	}
	if len(selected.refs) != 1 {
		return model.Faultf(model.BadUsage, "give one task, by its id, a link or an index path")
	}
	if selected.refs[0].Single() && selected.refs[0].Kind != model.RefGroup {
		selected.refs[0].Kind = model.RefTask
	}
	return p.withSession(selected.refs, func(s *session.Session) error {
		found, err := s.Finder.Resolve(ctx, selected.refs)
		if err != nil {
			return err
		}
		if len(found) != 1 || found[0].Task == nil || selected.refs[0].Kind == model.RefGit {
			return model.Faultf(model.BadUsage, "%s does not name a single task", selected.refs[0]).Advise("taskdeck tasks lists those of a group.")
		}
		return work(s, found[0].Task)
	})
}
