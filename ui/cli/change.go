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
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
)

// allGuards is the value of a bare --force, which is one given without a value.
const allGuards = "all"

var errSupersededWithoutTarget = model.Faultf(model.BadUsage, "--superseded needs --project, or a pull request or one of its groups")

// changeOptions are the flags of a command that changes tasks. Each command registers only those that apply to it.
type changeOptions struct {
	verb      model.Verb
	selecting taskFlags
	sending   sendFlags
	// force names guards. A guard is a reason to skip a task for safety, which the user may lift.
	force                          []string
	revive, untilGreen, superseded bool
	maxRuns                        int
	note                           string
	// route is the value of --route: whether to call the queue or to trigger a hook. It is empty if the flag is not given.
	route action.Route
	// assignments are the values of --set.
	assignments []string
	// settings are the flags in the form that the planner takes: the lifted guards, and the verb's parameters.
	settings session.Settings
	flags    *pflag.FlagSet
}

// registerCommon adds the flags that every changing command has.
func (o *changeOptions) registerCommon(command *cobra.Command, waitByDefault bool) {
	o.flags = command.Flags()
	o.registerForce(command, action.GuardsOf(o.verb))
	registerNote(command, &o.note)
	o.sending.register(command, waitByDefault)
}

func newChangeCommand(p *program, verb model.Verb) *cobra.Command {
	o := changeOptions{verb: verb}
	traits := action.TraitsOf(verb)
	examples := lists.Map(traits.Examples, func(args string) string { return fmt.Sprintf("  taskdeck %s %s", verb, args) })
	command := &cobra.Command{
		Use:   string(verb) + " REF...",
		Short: traits.Summary,
		Long: traits.Summary + `.

It shows the scopes required and held, and what will happen to each task, and
asks before it sends anything. A call that your scopes do not allow is never
sent. Every other call is written to the journal before it is sent.

Exit codes: 0 done or nothing needed, 1 nothing done, 2 wrong usage, 3 partly
done, 4 nothing done because credentials or scopes are missing, 130 interrupted.`,
		Example: strings.Join(examples, "\n"),
		RunE:    func(command *cobra.Command, args []string) error { return runChange(command.Context(), p, o, args) },
	}
	o.registerCommon(command, p.out.terminal)
	if action.Hookable(verb) {
		o.registerRoute(command)
	}
	for _, parameter := range traits.Parameters {
		registerParameter(command, parameter)
	}
	if traits.LongHelp != "" {
		command.Long += "\n\n" + traits.LongHelp
	}
	if traits.AddsRuns {
		o.flags.BoolVar(&o.revive, "revive", false, "also rerun cancelled tasks, up to any approval gate (same as --force=canceled)")
		o.flags.BoolVar(&o.untilGreen, "until-green", false, "watch, and rerun failures until they pass; exit as watch does")
		o.flags.IntVar(&o.maxRuns, "max-runs", 3, "with --until-green, give no task more than `N` runs, including its first")
	}
	if traits.EndsTasks {
		o.flags.BoolVar(&o.superseded, "superseded", false, "select the live groups of commits that a newer commit has replaced, in the REFs' pull requests or in --project")
	}
	o.selecting.register(command)
	o.selecting.registerAllGroups(command)
	return command
}

// registerParameter gives a verb's parameter its flag, or its place as the first argument.
func registerParameter(command *cobra.Command, parameter action.Parameter) {
	switch parameter.Kind {
	case action.Switch:
		command.Flags().Bool(parameter.Name, false, parameter.Help)
	case action.Number:
		byDefault, _ := strconv.Atoi(parameter.Default)
		command.Flags().Int(parameter.Name, byDefault, parameter.Help)
	case action.Document:
		// A document, such as a task's definition, gets no flag here. Its verb has a separate command to read it.
	case action.Positional:
		command.Use = command.Name() + " " + parameter.Help + " REF..."
		highestFirst := slices.Clone(parameter.Values)
		slices.Reverse(highestFirst)
		command.ValidArgsFunction = completeFirst(highestFirst)
	}
}

func (o *changeOptions) setParameter(parameter action.Parameter, typed string) error {
	value, err := parameter.Parse(typed)
	if err == nil {
		o.settings.Parameters = o.settings.Parameters.With(parameter.Name, value)
	}
	return err
}

// sealGiven reports whether --seal was given. It is false for a command that has no such flag.
func (o *changeOptions) sealGiven() bool {
	on, _ := o.flags.GetBool("seal")
	return on
}

func (o *changeOptions) registerForce(command *cobra.Command, guards []action.Reason) {
	o.flags.StringSliceVar(&o.force, "force", nil, "include the tasks that these `GUARDS` would skip; with no value, lift every guard of a single task. Guards: "+model.Join(guards, ", "))
	o.flags.Lookup("force").NoOptDefVal = allGuards
	o.flags.Lookup("force").Hidden = len(guards) == 0
	completeFlag(command, "force", guards...)
}

func (o *changeOptions) registerRoute(command *cobra.Command) {
	o.flags.StringVar((*string)(&o.route), "route", "", "send only by this `ROUTE`: queue, or hook for the group's in-tree action")
	completeFlag(command, "route", action.ByQueue, action.ByHook)
}

// readGuardsAndRoute checks --route, and adds the guards of --force and --revive to the settings.
func (o *changeOptions) readGuardsAndRoute() error {
	o.route = action.Route(strings.ToLower(string(o.route)))
	if !slices.Contains([]action.Route{"", action.ByQueue, action.ByHook}, o.route) {
		return model.Faultf(model.BadUsage, "--route must be queue or hook, not %q", model.Abridge(string(o.route)))
	}
	if o.route == action.ByHook && o.sealGiven() {
		return model.Faultf(model.BadUsage, "--seal calls the queue, so it cannot go with --route hook")
	}
	if o.revive {
		o.force = append(o.force, string(action.Canceled))
	}
	known := action.GuardsOf(o.verb)
	for _, name := range o.force {
		guard := action.Reason(strings.ToLower(strings.TrimSpace(name)))
		switch {
		case len(known) == 0:
			return model.Faultf(model.BadUsage, "%s has no guard to lift", o.verb).Advise("Leave --force out.")
		case guard != allGuards && !slices.Contains(known, guard):
			return model.Faultf(model.BadUsage, "%s has no guard %q", o.verb, model.Abridge(name)).
				Advise("Did you mean %s? Its guards are %s.", model.Closest(name, known), model.Join(known, ", "))
		case !slices.Contains(o.settings.Lifted, guard):
			o.settings.Lifted = append(o.settings.Lifted, guard)
		}
	}
	return nil
}

// readSettings fills in the settings from the flags and arguments, and returns the arguments that are references.
func (o *changeOptions) readSettings(args []string) (refs []string, err error) {
	for _, parameter := range action.TraitsOf(o.verb).Parameters {
		var typed string
		switch {
		case parameter.Kind != action.Positional:
			typed = o.flags.Lookup(parameter.Name).Value.String()
		case len(args) > 0:
			typed, args = args[0], args[1:]
		default:
			continue
		}
		if err := o.setParameter(parameter, typed); err != nil {
			return nil, err
		}
	}
	if err := o.readGuardsAndRoute(); err != nil {
		return nil, err
	}
	if err := o.checkUntilGreen(); err != nil {
		return nil, err
	}
	switch {
	case o.selecting.allGroups:
		return args, o.checkAllGroups(args)
	case !o.superseded:
		return args, requireRefs(nil, args)
	case len(args)+len(o.selecting.projects) == 0:
		return nil, errSupersededWithoutTarget
	}
	return args, nil
}

// checkAllGroups refuses a change with --all-groups that could reach more tasks than the user meant.
func (o *changeOptions) checkAllGroups(args []string) error {
	if err := o.selecting.checkAllGroups(args); err != nil {
		return err
	}
	switch {
	case o.superseded:
		return model.Faultf(model.BadUsage, "--all-groups and --superseded exclude each other")
	case o.sealGiven():
		return model.Faultf(model.BadUsage, "--seal cannot be undone, so it cannot go with --all-groups").Advise("Give the ids of the groups to seal.")
	case strings.TrimSpace(strings.Join(o.selecting.filters, "")) == "":
		return model.Faultf(model.BadUsage, "%s with --all-groups needs --filter", o.verb).Advise("Say which tasks you mean, as in --filter worker:i-0abc.")
	}
	return nil
}

func runChange(ctx context.Context, p *program, o changeOptions, args []string) error {
	args, err := o.readSettings(args)
	if err != nil {
		return err
	}
	selected, err := readTaskSelection(p, args, o.selecting)
	if err != nil {
		return err
	}
	if o.superseded && len(selected.refs)+len(selected.projects) == 0 {
		return model.Faultf(model.BadUsage, "the list for --superseded is empty")
	}
	if err := checkSending(p, o.sending, o.verb, selected.usedStdin); err != nil {
		return err
	}
	return o.withChoice(ctx, p, selected, func(s *session.Session, choice session.Choice) error {
		mentionUnfinished(p.streams, s)
		if o.untilGreen {
			return runUntilGreen(ctx, p.streams, s, o, choice)
		}
		preview, err := o.plan(ctx, s, choice)
		if err != nil {
			return err
		}
		return carryOut(ctx, p, s, preview, o.sending, o.note)
	})
}

// withChoice opens a session, finds the tasks and groups that the command line selects, and calls work with them.
func (o changeOptions) withChoice(ctx context.Context, p *program, selected selection, work func(*session.Session, session.Choice) error) error {
	return p.withSession(selected.refs, func(s *session.Session) error {
		found, err := s.Finder.Resolve(ctx, selected.refs)
		if err != nil {
			return err
		}
		var choice session.Choice
		switch {
		case o.superseded:
			choice.Groups, err = s.Superseded(ctx, found, selected.query())
		case o.selecting.allGroups:
			choice.Groups, err = findAllGroups(ctx, p.streams, s, selected.query())
		default:
			// A decision task has the id of its group, so an id can name both. Any of these flags shows that the user means the group.
			groupMeant := len(selected.projects) > 0 || !selected.filter.Empty() || o.revive || o.sealGiven()
			choice, err = session.Changing(found, groupMeant)
		}
		if err != nil {
			return err
		}
		choice.Route = o.route
		choice, err = selected.applyFlags(ctx, s, choice)
		if err != nil {
			return err
		}
		return work(s, choice)
	})
}

// plan previews the change, and decides which guards a bare --force lifts.
func (o changeOptions) plan(ctx context.Context, s *session.Session, choice session.Choice) (*session.Preview, error) {
	o.settings.Unattended = o.sending.yes && !o.sending.dryRun
	preview, err := s.PreviewWith(ctx, o.verb, choice, o.settings)
	switch {
	case err != nil || !slices.Contains(o.settings.Lifted, allGuards):
		return preview, err
	case o.verb == model.RunAction:
		// Scripts pass a bare --force to confirm an in-tree action without typing its name. So here it lifts no guard,
		// or such a script could trigger a release twice.
		return preview.Lifting(lists.Matching(o.settings.Lifted, func(guard action.Reason) bool { return guard != allGuards })), nil
	case !preview.Named: // Named is true only if the user chose one task and nothing more.
		return nil, bareForceError(preview)
	default:
		return preview.Lifting(action.GuardsOf(o.verb)), nil
	}
}

// bareForceError refuses a bare --force on a group or several tasks, and names the guards that the user could give instead.
func bareForceError(preview *session.Preview) error {
	fault := model.Faultf(model.BadUsage, "--force without a value is only for a single task, and this is a selection of %d", len(preview.Steps))
	counts := preview.Guards()
	guards := lists.Matching(action.GuardsOf(preview.Verb), func(guard action.Reason) bool { return counts[guard] > 0 })
	applying := lists.Map(guards, func(guard action.Reason) string {
		return fmt.Sprintf("%s (%s)", guard, model.Count(counts[guard], "task"))
	})
	if len(applying) == 0 {
		return fault.Advise("No guard applies here, so leave it out. The guards of %s are %s.", preview.Verb, model.Join(action.GuardsOf(preview.Verb), ", "))
	}
	return fault.Advise("Name the guards to lift, as in --force=GUARD,GUARD: %s.", strings.Join(applying, ", "))
}
