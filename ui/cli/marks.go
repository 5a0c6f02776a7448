package cli

import (
	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
)

// markCommands pin, unpin and forget groups.
func (p *program) markCommands() (commands []*cobra.Command) {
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
			Args: needsRefs, ValidArgsFunction: cobra.NoFileCompletions,
			RunE: func(command *cobra.Command, args []string) error {
				selected, err := p.readSelection(args, selectFlags{})
				if err != nil {
					return err
				}
				return p.withSession(selected.refs, func(s *session.Session) error {
					ids, err := s.Mark(command.Context(), selected.refs, c.mark)
					if err == nil && p.json {
						return printJSON(p.out, jsonMarked{orEmpty(ids)})
					} else if err == nil {
						p.out.print(text.Plain(c.done + " " + model.Count(len(ids), "group")))
					}
					return err
				})
			},
		})
	}
	return commands
}

type jsonMarked struct {
	IDs []model.GroupID `json:"taskGroupIds"`
}
