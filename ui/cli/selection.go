package cli

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/filter"
	"taskdeck/model/session"
)

// maxList bounds standard input: 100,000 links fit.
const maxList = 16 << 20

type selectFlags struct {
	projects []string
	filters  []string
}

func (f *selectFlags) register(command *cobra.Command) {
	command.Flags().StringArrayVar(&f.projects, "project", nil, "only tasks in `PROJECT` or below it; a final * matches by prefix; repeatable")
	command.Flags().StringArrayVar(&f.filters, "filter", nil, "only what matches `TERMS`, as in 'state:failed linux !debug'")
	var keys []string
	for _, key := range filter.Keys() {
		keys = append(keys, key.Example+"\t"+key.Meaning)
	}
	complete(command, "filter", keys...)
}

// selection is a command's references and select flags, parsed.
type selection struct {
	refs      []model.Ref
	projects  model.ProjectFilter
	filter    filter.Filter
	usedStdin bool
}

func readSelection(p *program, args []string, flags selectFlags) (s selection, err error) {
	for _, list := range flags.projects {
		for name := range strings.SplitSeq(list, ",") {
			pattern, err := model.ParseProjectPattern(name)
			if err != nil {
				return s, fmt.Errorf("--project: %w", err)
			}
			s.projects = append(s.projects, pattern)
		}
	}
	// An unset shell variable must not widen an action to a whole group.
	if slices.ContainsFunc(flags.filters, func(f string) bool { return strings.TrimSpace(f) == "" }) {
		return s, model.Faultf(model.BadUsage, "--filter is empty").Advise("Leave it out to take every task.")
	}
	s.filter, err = filter.Parse(strings.Join(flags.filters, " "))
	if err != nil {
		return s, err
	}
	for _, arg := range args {
		var refs []model.Ref
		if arg != "-" {
			refs, err = readArgument(p, arg)
		} else if !s.usedStdin {
			s.usedStdin = true
			refs, err = readList(p.streams)
		}
		if err != nil {
			return s, err
		}
		s.refs = append(s.refs, refs...)
	}
	return s, nil
}

// readTasks reads a selection of tasks, which a link's search narrows.
func readTasks(p *program, args []string, flags selectFlags, kind kindFlags) (s selection, err error) {
	s, err = readSelection(p, args, flags)
	if err != nil {
		return s, err
	}
	s.filter, err = s.filter.Searched(s.refs)
	if err != nil {
		return s, err
	}
	return s, kind.apply(s.refs)
}

// readArgument reads one reference, or several joined by commas. A flag with an optional value takes it only after an
// equals sign, so a value written after a space arrives here, and gets advice.
func readArgument(p *program, arg string) ([]model.Ref, error) {
	ref, err := model.ParseRef(arg)
	first, _, _ := strings.Cut(arg, ",")
	switch joined := splitRefs(arg); {
	case err == nil:
		return []model.Ref{ref}, nil
	case joined != nil:
		return joined, nil
	case slices.Contains(p.demoNames(), arg):
		return nil, model.Faultf(model.BadUsage, "%q is a demo identity, not a task or group", arg).Advise("Write --demo=%s.", arg)
	case slices.ContainsFunc(action.Verbs(), func(v model.Verb) bool { return slices.Contains(action.GuardsOf(v), action.Reason(first)) }):
		return nil, model.Faultf(model.BadUsage, "%q is a guard, not a task or group", arg).Advise("Write --force=%s.", arg)
	}
	return nil, err
}

// splitRefs reads references that commas join, or returns nil if any part is none.
func splitRefs(arg string) (refs []model.Ref) {
	for part := range strings.SplitSeq(strings.TrimRight(arg, ", "), ",") {
		ref, err := model.ParseRef(part)
		if err != nil {
			return nil
		}
		refs = append(refs, ref)
	}
	return refs
}

func readList(std *streams) ([]model.Ref, error) {
	saved, err := model.ReadSaved("standard input", std.in, maxList)
	if err != nil {
		return nil, err
	}
	list, err := model.ReadRefList(saved)
	if err != nil {
		return nil, fmt.Errorf("standard input, %w", err)
	}
	for _, number := range list.Commented {
		std.note(fmt.Sprintf("standard input, line %d: left out as a comment, since it begins with #; if it is a row, remove the #", number))
	}
	return list.Refs, nil
}

// kindFlags say whether bare ids mean groups or tasks.
type kindFlags struct{ group, task bool }

func (f *kindFlags) register(command *cobra.Command) {
	command.Flags().BoolVar(&f.group, "group", false, "take each id as a group's")
	command.Flags().BoolVar(&f.task, "task", false, "take each id as a task's")
}

func (f kindFlags) apply(refs []model.Ref) error {
	if f.group && f.task {
		return model.Faultf(model.BadUsage, "--group and --task exclude each other")
	}
	for i := range refs {
		switch {
		case !refs[i].Single():
		case f.group:
			refs[i].Kind = model.RefGroup
		case f.task:
			refs[i].Kind = model.RefTask
		}
	}
	return nil
}

func needsRefs(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return model.Faultf(model.BadUsage, "give a task id, a group id, a link or an index path")
	}
	return nil
}

// newReadingCommand makes a command that works on the tasks that references and select flags choose.
func newReadingCommand(p *program, command *cobra.Command, run func(context.Context, *session.Session, session.Choice) error) *cobra.Command {
	var selecting selectFlags
	var kind kindFlags
	command.Args = needsRefs
	command.RunE = func(command *cobra.Command, args []string) error {
		selected, err := readTasks(p, args, selecting, kind)
		if err != nil {
			return err
		}
		return p.withSession(selected.refs, func(s *session.Session) error {
			found, err := s.Finder.Resolve(command.Context(), selected.refs)
			if err != nil {
				return err
			}
			choice, err := session.Reading(found)
			if err != nil {
				return err
			}
			choice.Projects, choice.Filter = selected.projects, selected.filter
			return run(command.Context(), s, choice)
		})
	}
	selecting.register(command)
	kind.register(command)
	return command
}
