package cli

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/intree"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

type jsonActions struct {
	Actions []jsonOffered `json:"actions"`
}

// jsonOffered is an in-tree action that the group's actions.json offers.
type jsonOffered struct {
	Name        string       `json:"name"`
	Title       string       `json:"title"`
	Description string       `json:"description"`
	Context     string       `json:"context"`
	Access      model.Access `json:"access"`
	HookGroup   string       `json:"hookGroupId"`
	Hook        string       `json:"hookId"`
	Inputs      []jsonInput  `json:"inputs"`
	Problem     string       `json:"problem,omitempty"`
}

type jsonInput struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Takes       string `json:"takes"`
	Required    bool   `json:"required"`
}

func offeredJSON(o session.Offered) jsonOffered {
	inputs := lists.Map(o.Form().Fields(), func(f intree.Field) jsonInput { return jsonInput{f.Name, f.Help, f.Limits, f.Required} })
	return jsonOffered{o.Name, o.Title, o.Description, present.ActionContext(o), o.Access, o.Hook.Group, o.Hook.ID, inputs, messageOf(o.Refusal)}
}

func newActionsCommand(p *program) *cobra.Command {
	return newReadingCommand(p, &cobra.Command{
		Use: "actions [REF...]", Short: "List the in-tree actions that are offered for tasks or a group",
		Long: `List the in-tree actions that are offered for tasks or a group, with your access.

For tasks it also lists the actions of their group. taskdeck action runs one.`,
		Example: "  taskdeck actions TASK\n  taskdeck actions GROUP --json",
	}, func(ctx context.Context, s *session.Session, choice session.Choice) error {
		offered, err := s.Actions(ctx, choice)
		if err != nil {
			return err
		}
		if len(offered) == 0 && !p.json {
			p.note("no in-tree action is offered here")
			return nil
		}
		type column = table.Column[session.Offered]
		return p.show(jsonActions{lists.Map(offered, offeredJSON)}, table.Whole(offered,
			column{Title: "NAME", Cell: func(o session.Offered) text.Line { return text.Plain(o.Name) }},
			column{Title: "ON", Cell: func(o session.Offered) text.Line { return text.Plain(present.ActionContext(o)) }},
			column{Title: "ACCESS", Cell: func(o session.Offered) text.Line { return text.Plain(string(o.Access)) }},
			column{Title: "TITLE", Cell: func(o session.Offered) text.Line { return text.Plain(o.Title) }},
			column{Title: "INPUTS", Cell: func(o session.Offered) text.Line {
				names := lists.Map(o.Form().Fields(), func(f intree.Field) string { return f.Name })
				return text.Faint(cmp.Or(messageOf(o.Refusal), model.Join(names, ", ")))
			}},
		)...)
	})
}

type actionOptions struct {
	changeOptions
	inputFile string
	inEditor  bool
}

func newActionCommand(p *program) *cobra.Command {
	o := actionOptions{changeOptions: changeOptions{verb: model.RunAction}}
	command := &cobra.Command{
		Use: "action NAME REF...", Short: "Trigger an in-tree action, such as add-new-jobs or backfill",
		Long: `Trigger an in-tree action, such as add-new-jobs or backfill.

The input starts from the action's defaults, and is checked against its schema.
The preview shows the hook, its scope and the input. What the action then does
is up to the project's own code. taskdeck actions lists the names.

An action that promotes a release, or has a hook of its own, is confirmed by
typing its name, or by giving both --force and --yes.`,
		Example: `  taskdeck action add-new-jobs GROUP --set tasks=test-linux,test-macos
  taskdeck action backfill TASK --set depth=5 --dry-run
  taskdeck action release-promotion GROUP --input release.yml`,
		RunE: func(command *cobra.Command, args []string) error { return runAction(command.Context(), p, o, args) },
	}
	o.registerDocument(p, command, "give an input a value, as `PATH=VALUE`")
	o.flags.Lookup("force").Usage = "include the tasks that these `GUARDS` would skip; with no value, confirm the action without typing its name"
	o.flags.StringVar(&o.inputFile, "input", "", "read the input from this `FILE`, in YAML or JSON; - is standard input")
	o.flags.BoolVar(&o.inEditor, "edit", false, "write the input in $EDITOR")
	_ = command.MarkFlagFilename("input") // Marking fails only for a flag that does not exist.
	o.selecting.register(command)
	return command
}

func runAction(ctx context.Context, p *program, o actionOptions, args []string) error {
	if len(args) < 2 {
		return model.Faultf(model.BadUsage, "give the name of an action, and then tasks or a group").Advise("taskdeck actions REF lists the names.")
	}
	selected, err := readTaskSelection(p, args[1:], o.selecting)
	if err != nil {
		return err
	}
	var fileText, fileName string
	if o.flags.Changed("input") {
		if fileText, fileName, err = readDocument(p.streams, o.inputFile); err != nil {
			return err
		}
	}
	if err := checkSending(p, o.sending, o.verb, selected.usedStdin || o.inputFile == "-"); err != nil {
		return err
	}
	return o.withChoice(ctx, p, selected, func(s *session.Session, choice session.Choice) error {
		offered, err := s.FindAction(ctx, choice, args[0])
		if err != nil {
			return err
		}
		input, err := o.readInput(offered.Form(), fileName, fileText)
		if err != nil {
			return err
		}
		if o.inEditor {
			return o.editInput(ctx, p, s, offered, input)
		}
		request, err := offered.With(input)
		if err != nil {
			return err
		}
		return o.send(ctx, p, s, request)
	})
}

// readInput starts from the input in a file, or from the defaults if fileName is empty, and applies each --set.
func (o actionOptions) readInput(form intree.Form, fileName, fileText string) (input intree.Values, err error) {
	input = form.Defaults()
	if fileName != "" {
		if input, err = form.Parse(fileName, fileText); err != nil {
			return "", err
		}
	}
	return applyAssignments(input, o.assignments, form.Set)
}

func (o actionOptions) editInput(ctx context.Context, p *program, s *session.Session, offered session.Offered, input intree.Values) error {
	start, err := offered.Form().YAML(input)
	if err != nil {
		return err
	}
	return o.editAndSend(ctx, p, s, start, func(typed string) (session.Request, error) {
		input, err := offered.Form().Parse("the input", typed)
		if err != nil {
			return session.Request{}, err
		}
		return offered.With(input)
	}, "--input")
}
