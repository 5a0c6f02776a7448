package cli

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/session"
)

// everyGuard is the value of a bare --force.
const everyGuard = "all"

const defaultMaxRuns = 3

// change is a changing command's arguments.
type change struct {
	verb       model.Verb
	selecting  selectFlags
	kind       kindFlags
	sending    sendFlags
	force      []string
	revive     bool
	untilGreen bool
	maxRuns    int
	superseded bool
	depth      int
	note       string
	route      action.Route
	settings   session.Settings
	flags      *pflag.FlagSet
}

func (p *program) changeCommand(verb model.Verb) *cobra.Command {
	c, traits := change{verb: verb}, action.TraitsOf(verb)
	var examples []string
	for _, arguments := range traits.Examples {
		examples = append(examples, fmt.Sprintf("  taskdeck %s %s", verb, arguments))
	}
	command := &cobra.Command{
		Use:   string(verb) + " REF...",
		Short: traits.Summary,
		Long: traits.Summary + `.

It shows the scopes required and held, and what will happen to each task, and
asks before it sends anything. A denied call is never sent, and every other is
in the journal first.

Exit codes: 0 done or nothing needed, 1 nothing done, 2 wrong usage, 3 partly
done, 4 nothing done for want of credentials or scopes, 130 interrupted.`,
		Example: strings.Join(examples, "\n"), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(command *cobra.Command, args []string) error {
			c.flags = command.Flags()
			return p.runChange(command.Context(), c, args)
		},
	}
	flags := command.Flags()
	c.registerShaping(command, action.GuardsOf(verb), action.Hookable(verb))
	registerNote(command, &c.note)
	for _, parameter := range traits.Parameters {
		registerParameter(command, parameter)
	}
	if traits.Remark != "" {
		command.Long += "\n\n" + traits.Remark
	}
	if traits.AddsRuns {
		flags.BoolVar(&c.revive, "revive", false, "bring back cancelled tasks too, up to any approval gate (--force=canceled)")
		flags.BoolVar(&c.untilGreen, "until-green", false, "watch, and rerun failures until they pass; exit as watch does")
		flags.IntVar(&c.maxRuns, "max-runs", defaultMaxRuns, "with --until-green, give no task more than `N` runs, its first included")
		complete(command, "max-runs")
	}
	if traits.Stops {
		flags.BoolVar(&c.superseded, "superseded", false, "take the live groups of earlier commits: of the REFs' pull requests, or in --project")
		registerDepth(command, &c.depth)
	}
	c.sending.register(command, p.out.terminal)
	c.selecting.register(command)
	c.kind.register(command)
	return command
}

// registerParameter gives a verb's parameter its flag, or its place as the first argument.
func registerParameter(command *cobra.Command, parameter action.Parameter) {
	switch parameter.Kind {
	case action.Switch:
		command.Flags().Bool(parameter.Name, false, parameter.Help)
	case action.Number:
		usual, _ := strconv.Atoi(parameter.Default)
		command.Flags().Int(parameter.Name, usual, parameter.Help)
		complete(command, parameter.Name)
	case action.Choice:
		command.Use = command.Name() + " " + parameter.Help + " REF..."
		mostFirst := slices.Clone(parameter.Values)
		slices.Reverse(mostFirst)
		command.ValidArgsFunction = completeFirst(mostFirst)
	}
}

func (c *change) setParameter(parameter action.Parameter, typed string) error {
	value, err := parameter.Parse(typed)
	if err == nil {
		c.settings.Parameters = c.settings.Parameters.With(parameter.Name, value)
	}
	return err
}

// seals reports whether the command has --seal, and it was given.
func (c *change) seals() bool {
	on, _ := c.flags.GetBool("seal")
	return on
}

// registerShaping adds the flags that decide which tasks a plan acts on, and by which route.
func (c *change) registerShaping(command *cobra.Command, guards []action.Reason, hookable bool) {
	flags, names := command.Flags(), words(guards)
	flags.StringSliceVar(&c.force, "force", nil, "lift these `GUARDS`, or all for a single task: "+strings.Join(names, ", "))
	flags.Lookup("force").NoOptDefVal, flags.Lookup("force").Hidden = everyGuard, len(guards) == 0
	complete(command, "force", names...)
	if hookable {
		flags.StringVar((*string)(&c.route), "route", "", "take this `ROUTE` only: queue, or the group's in-tree hook")
		complete(command, "route", string(action.ByQueue), string(action.ByHook))
	}
}

// readShaping checks the flags of registerShaping, and --revive.
func (c *change) readShaping() error {
	c.route = action.Route(strings.ToLower(string(c.route)))
	if !slices.Contains([]action.Route{"", action.ByQueue, action.ByHook}, c.route) {
		return model.Faultf(model.BadUsage, "--route must be queue or hook, not %q", model.Abridge(string(c.route)))
	}
	if c.route == action.ByHook && c.seals() {
		return model.Faultf(model.BadUsage, "--seal calls the queue, so it cannot go with --route hook")
	}
	if c.revive {
		c.force = append(c.force, string(action.Canceled))
	}
	known := action.GuardsOf(c.verb)
	for _, name := range c.force {
		switch guard := action.Reason(strings.ToLower(strings.TrimSpace(name))); {
		case len(known) == 0:
			return model.Faultf(model.BadUsage, "%s has no guard to lift", c.verb).Advise("Leave --force out.")
		case guard != everyGuard && !slices.Contains(known, guard):
			return model.Faultf(model.BadUsage, "%s has no guard %q", c.verb, model.Abridge(name)).
				Advise("Did you mean %s? Its guards are %s.", model.Closest(name, known), model.Join(known, ", "))
		case !slices.Contains(c.settings.Lifted, guard):
			c.settings.Lifted = append(c.settings.Lifted, guard)
		}
	}
	return nil
}

// readSettings checks the arguments that shape the plan, and returns the references.
func (c *change) readSettings(args []string) (refs []string, err error) {
	for _, parameter := range action.TraitsOf(c.verb).Parameters {
		var typed string
		if parameter.Kind != action.Choice {
			typed = c.flags.Lookup(parameter.Name).Value.String()
		} else if len(args) > 0 {
			typed, args = args[0], args[1:]
		} else {
			continue
		}
		if err := c.setParameter(parameter, typed); err != nil {
			return nil, err
		}
	}
	if err := c.readShaping(); err != nil {
		return nil, err
	}
	if err := c.checkCampaign(); err != nil {
		return nil, err
	}
	if c.superseded && len(args)+len(c.selecting.projects) == 0 {
		return nil, model.Faultf(model.BadUsage, "--superseded needs --project, or a pull request or one of its groups")
	} else if c.superseded {
		return args, nil
	}
	return args, needsRefs(nil, args)
}

func (p *program) runChange(ctx context.Context, c change, args []string) error {
	args, err := c.readSettings(args)
	if err != nil {
		return err
	}
	selected, err := p.readTasks(args, c.selecting, c.kind)
	if err != nil {
		return err
	}
	if c.superseded && len(selected.refs)+len(selected.projects) == 0 {
		return model.Faultf(model.BadUsage, "the list for --superseded is empty")
	}
	if err := p.checkSending(c.sending, c.verb, selected.usedStdin); err != nil {
		return err
	}
	return p.withSession(selected.refs, func(s *session.Session) error {
		choice, err := c.choose(ctx, s, selected)
		if err != nil {
			return err
		}
		p.mentionUnfinished(s)
		if c.untilGreen {
			return p.untilGreen(ctx, s, c, choice)
		}
		preview, err := c.plan(ctx, s, choice)
		if err != nil {
			return err
		}
		return p.carryOut(ctx, s, preview, c.sending, c.note)
	})
}

func (c change) choose(ctx context.Context, s *session.Session, selected selection) (choice session.Choice, err error) {
	found, err := s.Finder.Resolve(ctx, selected.refs)
	if err != nil {
		return choice, err
	}
	if c.superseded {
		choice.Groups, err = s.Superseded(ctx, found, feed.Query{Projects: selected.projects, Depth: c.depth})
	} else {
		choice, err = session.Changing(found, len(selected.projects) > 0 || !selected.filter.Empty() || c.revive || c.seals())
	}
	choice.Projects, choice.Filter, choice.Route = selected.projects, selected.filter, c.route
	return choice, err
}

func (c change) plan(ctx context.Context, s *session.Session, choice session.Choice) (*session.Preview, error) {
	preview, err := s.PreviewWith(ctx, c.verb, choice, c.settings)
	switch {
	case err != nil || !slices.Contains(c.settings.Lifted, everyGuard):
		return preview, err
	case !preview.Named:
		return nil, bareForceError(preview)
	default:
		return preview.Lifting(action.GuardsOf(c.verb)), nil
	}
}

func bareForceError(preview *session.Preview) error {
	fault := model.Faultf(model.BadUsage, "a bare --force is for a single task, and this is a selection of %d", len(preview.Steps))
	counts := preview.Guards()
	var applying []string
	for _, guard := range action.GuardsOf(preview.Verb) {
		if counts[guard] > 0 {
			applying = append(applying, fmt.Sprintf("%s (%s)", guard, model.Count(counts[guard], "task")))
		}
	}
	if len(applying) == 0 {
		return fault.Advise("No guard applies here, so leave it out. The guards of %s are %s.", preview.Verb, model.Join(action.GuardsOf(preview.Verb), ", "))
	}
	return fault.Advise("Name those to lift, as in --force=GUARD,GUARD: %s.", strings.Join(applying, ", "))
}
