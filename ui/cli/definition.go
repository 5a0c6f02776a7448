package cli

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/draft"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
)

func newDefinitionCommand(p *program) *cobra.Command {
	return &cobra.Command{
		Use: "definition REF", Short: "Print a task's definition, as YAML or JSON",
		Long: `Print a task's definition as the queue has it: as YAML, or with --json as JSON.
taskdeck create accepts either form.`,
		Example: "  taskdeck definition TASK > task.yml",
		Args:    requireRefs,
		RunE: func(command *cobra.Command, args []string) error {
			return withOneTask(command.Context(), p, args, model.RefTask, func(s *session.Session, found feed.Found) error {
				return printDefinition(command.Context(), p, s, found.Task)
			})
		},
	}
}

func printDefinition(ctx context.Context, p *program, s *session.Session, task *model.Task) error {
	definition, err := s.Definition(ctx, task.ID)
	if err != nil {
		return err
	}
	if p.json {
		return printJSON(p.out, json.RawMessage(definition))
	}
	yaml, err := draft.Draft(definition).YAML()
	if p.out.terminal {
		p.out.print(present.YAML(yaml, p.out.width)...)
	} else {
		// Output to a file or a pipe keeps every character unchanged, so that it can be read back.
		p.out.write(yaml)
	}
	return err
}

const definitionSetHelp = "change one value, as `PATH=VALUE`"

func newEditCommand(p *program) *cobra.Command {
	o := changeOptions{verb: model.Edit}
	command := &cobra.Command{
		Use: "edit REF", Short: "Run a copy of a task with its definition changed",
		Long: `Run a copy of a task with its definition changed, in $EDITOR or by --set.

The copy gets a group of its own and the scheduler ` + model.UserScheduler + `. It has no
routes and no writable caches, but it keeps the task's project and scopes. The
preview is a diff. The journal keeps the definition, so put no secret in it.`,
		Example: "  taskdeck edit TASK\n  taskdeck edit TASK --set payload.env.DEBUG=1 --set payload.maxRunTime=7200",
		Args:    requireRefs,
		RunE: func(command *cobra.Command, args []string) error {
			if err := checkSending(p, o.sending, o.verb, strings.TrimSpace(args[0]) == "-"); err != nil {
				return err
			}
			return withOneTask(command.Context(), p, args, model.RefTask, func(s *session.Session, found feed.Found) error {
				return runEdit(command.Context(), p, o, s, found.Task)
			})
		},
	}
	o.registerDocument(p, command, definitionSetHelp+", in place of the editor")
	return command
}

func runEdit(ctx context.Context, p *program, o changeOptions, s *session.Session, task *model.Task) error {
	copied, err := s.DraftOf(ctx, task)
	if err != nil {
		return err
	}
	if len(o.assignments) > 0 {
		return o.sendDraft(ctx, p, s, copied, task)
	}
	start, err := copied.YAML()
	if err != nil {
		return err
	}
	return o.editAndSend(ctx, p, s, start, func(typed string) (session.Request, error) {
		edited, err := draft.Parse("the definition", typed)
		if err != nil {
			return session.Request{}, err
		}
		return session.RequestToCreate(edited, task)
	}, "taskdeck create")
}

// sendDraft applies each --set to a definition, and previews and creates the task. original is the task that was copied, or nil.
func (o changeOptions) sendDraft(ctx context.Context, p *program, s *session.Session, definition draft.Draft, original *model.Task) error {
	definition, err := applyAssignments(definition, o.assignments, draft.Draft.Set)
	if err != nil {
		return err
	}
	request, err := session.RequestToCreate(definition, original)
	if err != nil {
		return err
	}
	return o.send(ctx, p, s, request)
}

func newCreateCommand(p *program) *cobra.Command {
	o := changeOptions{verb: model.Create}
	command := &cobra.Command{
		Use: "create FILE", Short: "Create a task from a definition in a file",
		Long: `Create a task from a definition in YAML or JSON; - is standard input.

Its times are moved to now, and everything else is sent unchanged. The preview
warns of the routes, the group and the caches that the file names.`,
		Example: "  taskdeck definition TASK > task.yml\n  taskdeck create task.yml --dry-run",
		Args:    cobra.ExactArgs(1), ValidArgsFunction: completeFiles,
		RunE: func(command *cobra.Command, args []string) error { return runCreate(command.Context(), p, o, args[0]) },
	}
	o.registerDocument(p, command, definitionSetHelp)
	return command
}

func runCreate(ctx context.Context, p *program, o changeOptions, path string) error {
	content, name, err := readDocument(p.streams, path)
	if err != nil {
		return err
	}
	definition, err := draft.Parse(name, content)
	if err != nil {
		return err
	}
	if err := checkSending(p, o.sending, o.verb, path == "-"); err != nil {
		return err
	}
	return p.withSession(nil, func(s *session.Session) error { return o.sendDraft(ctx, p, s, definition, nil) })
}
