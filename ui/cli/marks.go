package cli

import (
	"context"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
)

// markCommands has, for each mark, the name and help of the command that sets it, and the word that reports success.
var markCommands = map[model.Mark]struct{ name, short, done string }{
	model.Pinned:    {"pin", "Keep groups at the top of the list", "Pinned"},
	model.Unmarked:  {"unpin", "Undo pin or forget, so that groups are listed as usual", "Unpinned"},
	model.Forgotten: {"forget", "Leave groups out of the list, even if they are found again", "Forgot"},
}

func newMarkCommand(p *program, mark model.Mark) *cobra.Command {
	c := markCommands[mark]
	return &cobra.Command{
		Use: c.name + " REF...", Short: c.short, Example: "  taskdeck " + c.name + " GROUP",
		Args: requireRefs,
		RunE: func(command *cobra.Command, args []string) error { return runMark(command.Context(), p, args, mark) },
	}
}

func runMark(ctx context.Context, p *program, args []string, mark model.Mark) error {
	selected, err := readSelection(p, args, selectFlags{})
	if err != nil {
		return err
	}
	return p.withSession(selected.refs, func(s *session.Session) error {
		ids, err := s.Mark(ctx, selected.refs, mark)
		if err != nil {
			return err
		}
		return p.show(jsonMarked{orEmpty(ids)}, text.Plain(markCommands[mark].done+" "+model.Count(len(ids), "group")))
	})
}

type jsonMarked struct {
	IDs []model.GroupID `json:"taskGroupIds"`
}
