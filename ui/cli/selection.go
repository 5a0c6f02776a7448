package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/filter"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
)

// maxListBytes is the most that is read from standard input, and is enough for 100,000 links.
const maxListBytes = 16 << 20

// selectFlags are --project, --filter and --more, before parsing.
type selectFlags struct {
	projects, filters []string
	// depth is how many times --more was given, in a command that searches for groups.
	depth int
}

func (f *selectFlags) registerMore(command *cobra.Command) {
	command.Flags().CountVar(&f.depth, "more", "also look for older groups, with three times as many requests; repeatable")
}

func (f *selectFlags) registerProjects(command *cobra.Command) {
	command.Flags().StringArrayVar(&f.projects, "project", nil, "select only tasks in `PROJECT` or below it; a final * matches any ending; repeatable")
}

func (f *selectFlags) register(command *cobra.Command) {
	f.registerProjects(command)
	command.Flags().StringArrayVar(&f.filters, "filter", nil, "select only what matches `TERMS`, as in 'state:failed linux !debug'")
	keys := lists.Map(filter.Keys(), func(key filter.Key) string { return cobra.CompletionWithDesc(key.Example, key.Meaning) })
	completeFlag(command, "filter", keys...)
}

// selection is a command's references, --project, --filter, --more and --base, after parsing.
type selection struct {
	refs      []model.Ref
	projects  model.ProjectFilter
	filter    filter.Filter
	depth     int
	usedStdin bool
	// base, if set, is the push that failures are compared with, to tell whether they are new.
	base *model.Ref
	// Only newReadingCommand sets these. allGroups is --all-groups. waitsForPush has the command wait for the group of a commit just pushed.
	allGroups, waitsForPush bool
}

// query asks for the task groups of the selected projects.
func (s selection) query() feed.Query { return feed.Query{Projects: s.projects, Depth: s.depth} }

func readSelection(p *program, args []string, flags selectFlags) (s selection, err error) {
	s.depth = flags.depth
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

// readArgument reads one reference, several references joined by commas, or a name that git knows.
func readArgument(p *program, arg string) ([]model.Ref, error) {
	ref, err := model.ParseRef(arg)
	if err == nil {
		return []model.Ref{ref}, nil
	}
	if joined := splitRefs(arg); joined != nil {
		return joined, nil
	}
	firstPart, _, _ := strings.Cut(arg, ",")
	gitRef, gitErr := p.gitRef(arg)
	switch {
	case gitErr == nil:
		return []model.Ref{gitRef}, nil
	case arg == "HEAD":
		return nil, model.Faultf(model.BadUsage, "HEAD names no commit: %v", gitErr).Advise("Give an id or a link.")
	case model.AsFault(gitErr).Advice != "":
		// gitErr has advice only if the name is ambiguous in the checkout.
		return nil, gitErr
	case slices.Contains(p.demoNames(), arg):
		// --demo and --force take a value only after an equals sign. After a space, the value arrives here as an argument.
		return nil, model.Faultf(model.BadUsage, "%q is a demo identity, not a task or group", arg).Advise("Write --demo=%s.", arg)
	case slices.Contains(lists.FlatMap(action.Verbs(), action.GuardsOf), action.Reason(firstPart)):
		return nil, model.Faultf(model.BadUsage, "%q is a guard, not a task or group", arg).Advise("Write --force=%s.", arg)
	}
	if _, headErr := p.gitRef("HEAD"); headErr == nil && !strings.Contains(arg, "://") {
		fault := model.AsFault(err)
		return nil, fault.Advise("It is not a branch or commit of this checkout either. %s", fault.Advice)
	}
	return nil, err
}

// gitRef returns the reference for HEAD, a branch or a commit, if the working directory is in a checkout that has it.
func (p *program) gitRef(name string) (model.Ref, error) {
	if p.checkout == nil || p.demo != "" {
		return model.Ref{}, errors.New("the demo has no git checkout")
	}
	// No deadline is needed, since the checkout limits the time that git may take.
	_, err := p.checkout.Commit(context.Background(), name)
	return model.Ref{Kind: model.RefGit, Name: name}, err
}

// headUnlessGiven returns args, or HEAD if there are none. It fails if HEAD is needed and names no commit.
func (p *program) headUnlessGiven(args []string) ([]string, error) {
	if len(args) > 0 {
		return args, nil
	}
	if _, err := p.gitRef("HEAD"); err != nil {
		return nil, model.Faultf(model.BadUsage, "give a task id, a group id, a link or an index path").
			Advise("With none, the command takes HEAD, but %v.", err)
	}
	return []string{"HEAD"}, nil
}

// splitRefs reads references that are joined by commas. It returns nil if any part is not a reference.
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

// readList reads references from standard input.
func readList(std *streams) ([]model.Ref, error) {
	input, err := model.ReadSaved("standard input", std.in, maxListBytes)
	if err != nil {
		return nil, err
	}
	list, err := model.ReadRefList(input)
	if err != nil {
		return nil, fmt.Errorf("standard input, %w", err)
	}
	for _, number := range list.CommentedLines {
		std.note(fmt.Sprintf("standard input, line %d: left out as a comment, since it begins with #; if it is a row, remove the #", number))
	}
	return list.Refs, nil
}

// taskFlags are the flags of a command that works on tasks. --group and --task say whether an id names a group or a task, even
// an id that came in a link.
type taskFlags struct {
	selectFlags
	group, task bool
	base        *pflag.Flag
	// allGroups is --all-groups, which only some commands have.
	allGroups bool
}

func (f *taskFlags) register(command *cobra.Command) {
	f.selectFlags.register(command)
	command.Flags().BoolVar(&f.group, "group", false, "treat each id as the id of a group")
	command.Flags().BoolVar(&f.task, "task", false, "treat each id as the id of a task")
	command.Flags().String("base", "", "compare failures with the push `REF` and those before it, instead of the group's own base")
	f.base = command.Flags().Lookup("base")
}

func (f *taskFlags) registerAllGroups(command *cobra.Command) {
	command.Flags().BoolVar(&f.allGroups, "all-groups", false, "use every group that is found in --project, instead of a REF")
	f.registerMore(command)
}

// checkAllGroups refuses --all-groups without --project, or together with references.
func (f *taskFlags) checkAllGroups(args []string) error {
	switch {
	case !f.allGroups:
		return nil
	case len(f.projects) == 0:
		return model.Faultf(model.BadUsage, "--all-groups needs --project")
	case len(args) > 0:
		return model.Faultf(model.BadUsage, "--all-groups is used instead of a REF, so it cannot be combined with %q", model.Abridge(args[0]))
	}
	return nil
}

// readTaskSelection is readSelection for a command that works on tasks. A link's search text, such as Treeherder's searchStr, joins the filter.
func readTaskSelection(p *program, args []string, flags taskFlags) (s selection, err error) {
	s, err = readSelection(p, args, flags.selectFlags)
	if err != nil {
		return s, err
	}
	s.filter, err = s.filter.Searched(s.refs)
	if err != nil {
		return s, err
	}
	if flags.group && flags.task {
		return s, model.Faultf(model.BadUsage, "--group and --task exclude each other")
	}
	if flags.base.Changed {
		bases, err := readArgument(p, flags.base.Value.String())
		if err != nil {
			return s, fmt.Errorf("--base: %w", err)
		}
		if len(bases) != 1 {
			return s, model.Faultf(model.BadUsage, "--base takes one push, and got %d", len(bases))
		}
		s.base = &bases[0]
	}
	for i, ref := range s.refs {
		switch {
		case ref.Kind == model.RefGit && flags.task:
			return s, model.Faultf(model.BadUsage, "%s names a commit's groups, so --task does not fit", ref).Advise("Choose tasks in them with --filter.")
		case ref.Single() && flags.group:
			s.refs[i].Kind = model.RefGroup
		case ref.Single() && flags.task:
			s.refs[i].Kind = model.RefTask
		}
	}
	return s, nil
}

// applyFlags narrows a choice of tasks and groups by --project and --filter, and tells the session of any --base for those groups.
func (s selection) applyFlags(ctx context.Context, current *session.Session, choice session.Choice) (session.Choice, error) {
	choice.Projects, choice.Filter = s.projects, s.filter
	if s.base == nil {
		return choice, nil
	}
	if err := current.ChooseBase(ctx, choice.GroupsOf(), s.base); err != nil {
		return choice, fmt.Errorf("--base: %w", err)
	}
	return choice, nil
}

func requireRefs(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return model.Faultf(model.BadUsage, "give a task id, a group id, a link or an index path")
	}
	return nil
}
