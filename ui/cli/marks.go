package cli

import (
	"context"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
)

func newMarkCommands(p *program) (commands []*cobra.Command) {
	for _, c := range []struct {
		name, short, done string
		mark              model.Mark
	}{
		{"pin", "Keep groups at the top of the list", "Pinned", model.Pinned},
		{"unpin", "List pinned or forgotten groups as any other", "Unpinned", model.Unmarked},
		{"forget", "Leave groups out of the list, even if they are found again", "Forgot", model.Forgotten},
	} {
		commands = append(commands, &cobra.Command{
			Use: c.name + " REF...", Short: c.short, Example: "  taskdeck " + c.name + " GROUP",
			Args: needsRefs,
			RunE: func(command *cobra.Command, args []string) error {
				return runMark(command.Context(), p, args, c.mark, c.done)
			},
		})
	}
	return commands
}

func runMark(ctx context.Context, p *program, args []string, mark model.Mark, done string) error {
	selected, err := readSelection(p, args, selectFlags{})
	if err != nil {
		return err
	}
	return p.withSession(selected.refs, func(s *session.Session) error {
		ids, err := s.Mark(ctx, selected.refs, mark)
		if err != nil {
			return err
		}
		if p.json {
			return printJSON(p.out, jsonMarked{orEmpty(ids)})
		}
		p.out.print(text.Plain(done + " " + model.Count(len(ids), "group")))
		return nil
	})
}

type jsonMarked struct {
	IDs []model.GroupID `json:"taskGroupIds"`
}
