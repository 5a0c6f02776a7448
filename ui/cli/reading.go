package cli

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/session"
	"taskdeck/ui/internal/present"
)

// These are keys in a command's Annotations, which newReadingCommand looks at.
const (
	// takesAllGroups gives the command the flag --all-groups.
	takesAllGroups = "takesAllGroups"
	// waitsForPushedGroup makes the command wait for the group of a commit that was just pushed.
	waitsForPushedGroup = "waitsForPushedGroup"
)

// newReadingCommand sets up a command that reads tasks. It adds the task flags, and makes the command call run with the chosen tasks.
func newReadingCommand(p *program, command *cobra.Command, run func(context.Context, *session.Session, session.Choice) error) *cobra.Command {
	var selecting taskFlags
	command.RunE = func(command *cobra.Command, args []string) error {
		err := selecting.checkAllGroups(args)
		if !selecting.allGroups {
			args, err = p.headUnlessGiven(args)
		}
		if err != nil {
			return err
		}
		selected, err := readTaskSelection(p, args, selecting)
		if err != nil {
			return err
		}
		selected.allGroups = selecting.allGroups
		selected.waitsForPush = command.Annotations[waitsForPushedGroup] != ""
		return p.withSession(selected.refs, func(s *session.Session) error {
			choice, err := chooseForReading(command.Context(), p.streams, s, selected)
			if err != nil {
				return err
			}
			return run(command.Context(), s, choice)
		})
	}
	selecting.register(command)
	if command.Annotations[takesAllGroups] != "" {
		selecting.registerAllGroups(command)
	}
	return command
}

// chooseForReading looks up the references, and returns the tasks and groups that a command should read.
func chooseForReading(ctx context.Context, std *streams, s *session.Session, selected selection) (choice session.Choice, err error) {
	var found []feed.Found
	if selected.waitsForPush {
		found, err = s.Finder.ResolveWhenBuilt(ctx, selected.refs, func() { std.note("waiting for the push to start its group") })
	} else {
		found, err = s.Finder.Resolve(ctx, selected.refs)
	}
	if err != nil {
		return choice, err
	}
	if selected.allGroups {
		choice.Groups, err = findAllGroups(ctx, std, s, selected.query())
	} else {
		choice, err = session.Reading(found)
	}
	if err != nil {
		return choice, err
	}
	return selected.applyFlags(ctx, s, choice)
}

// findAllGroups discovers the groups for --all-groups, and warns if it may have missed some.
func findAllGroups(ctx context.Context, std *streams, s *session.Session, query feed.Query) ([]model.GroupID, error) {
	groups, sources, err := s.AllGroups(ctx, query)
	if err != nil {
		return nil, err
	}
	if len(groups) == 0 {
		printSources(std, sources, s.Identity())
		return nil, model.Faultf(model.NotFound, "%s", strings.TrimSuffix(present.NoGroups(query.Projects), "."))
	}
	if slices.ContainsFunc(sources, isIncomplete) {
		std.note("the search is incomplete, so there may be more than the " + model.Count(len(groups), "group") + " that it found")
		printSources(std, sources, s.Identity())
	}
	return groups, nil
}

// withOneTask runs a command's work on the single task that its arguments name. Task ids and group ids look alike, so bareIDKind says
// how to look up an id that is not in a link: only as a task (model.RefTask), or as both (model.RefEither).
func withOneTask(ctx context.Context, p *program, args []string, bareIDKind model.RefKind, work func(*session.Session, feed.Found) error) error {
	selected, err := readSelection(p, args, selectFlags{})
	if err != nil {
		return err
	}
	if len(selected.refs) != 1 {
		return model.Faultf(model.BadUsage, "give one task, by its id, a link or an index path")
	}
	if selected.refs[0].Kind == model.RefEither {
		selected.refs[0].Kind = bareIDKind
	}
	return p.withSession(selected.refs, func(s *session.Session) error {
		found, err := s.Finder.Resolve(ctx, selected.refs)
		if err != nil {
			return err
		}
		if len(found) != 1 || found[0].Task == nil {
			return model.Faultf(model.BadUsage, "%s is a group, not a task", selected.refs[0]).Advise("Pick one of its tasks from taskdeck tasks.")
		}
		return work(s, found[0])
	})
}

// registerRunFlag adds --run, which withRun reads.
func registerRunFlag(command *cobra.Command) {
	command.Flags().Int("run", 0, "use run `N`, counted from 0, instead of the last run")
}

// chosenRun is the task and the run that a reference and --run name. The run may be session.LastRun.
type chosenRun struct {
	task *model.Task
	run  int
	// logName is empty unless the reference is a link to a log other than the main one.
	logName string
}

// withRun calls work with the task that arg names and a run, by default the last. --run overrides a run that is given in a link.
func withRun(command *cobra.Command, p *program, arg string, work func(*session.Session, chosenRun) error) error {
	run, _ := command.Flags().GetInt("run")
	if run < 0 {
		return model.Faultf(model.BadUsage, "--run is %d, but runs count from 0", run)
	}
	if !command.Flags().Changed("run") {
		run = session.LastRun
	}
	return withOneTask(command.Context(), p, []string{arg}, model.RefEither, func(s *session.Session, found feed.Found) error {
		if linked := found.Ref.Run; linked.Given && run == session.LastRun {
			run = linked.ID
		}
		return work(s, chosenRun{found.Task, run, found.Ref.LogName})
	})
}
