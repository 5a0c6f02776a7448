package filter

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// Key is what comes before the colon in a term such as state:failed.
type Key struct {
	Name    string
	Example string
	Meaning string
	parse   func(value string) (term, error)
}

// Keys lists the keys, for help and for parsing.
func Keys() []Key {
	return []Key{
		{"state", "state:failed,exception", "in one of these states", stateTerm},
		{"project", "project:app/repo", "in this project, stored or inferred, or below it", projectTerm(model.ProjectPattern.Selects)},
		{"projectId", "projectId:none", "stored projectId is this, or below it", projectTerm(
			func(pattern model.ProjectPattern, id model.ProjectID, _ *model.Origin) bool {
				return pattern.Matches(id)
			})},
		{"repo", "repo:org/app", "the group's repository contains this", originTerm(func(o *model.Origin) string { return o.Repository })},
		{"branch", "branch:main", "the group's branch, or its Mercurial tree, contains this", originTerm(func(o *model.Origin) string { return o.Branch })},
		{"pr", "pr:482", "the group is for this pull request", pullRequestTerm},
		{"scheduler", "scheduler:level-3", "schedulerId contains this", textTerm(
			func(t *model.Task, has textTest) bool { return has(t.SchedulerID) },
			func(g model.Summary) []string { return []string{g.SchedulerID} })},
		{"pool", "pool:linux", "task queue contains this", textTerm(
			func(t *model.Task, has textTest) bool { return has(t.Pool) },
			func(g model.Summary) []string { return g.Pools })},
		{"worker", "worker:i-0abc", "last run's worker contains this", textTerm(
			func(t *model.Task, has textTest) bool {
				run := t.LastRun()
				return has(run.WorkerGroup + "/" + run.WorkerID)
			}, nil)},
		{"owner", "owner:dev@", "owner or createdForUser contains this", textTerm(
			func(t *model.Task, has textTest) bool { return has(t.Owner) || has(t.Author()) },
			func(g model.Summary) []string { return []string{g.Owner} })},
		{"tag", "tag:kind=test", "has this tag, with this value if given", tagTerm},
		{"reason", "reason:claim-expired", "last run ended for this reason", reasonTerm},
		{"verdict", "verdict:intermittent", "failed by itself, with this verdict", verdictTerm},
		{"error", "error:timeout", "failed, and its error line contains this", errorTerm},
		{"runs", "runs:>1", "number of runs: =, <, <=, > or >=", runsTerm},
		{"age", "age:<2h", "time since it was created: s, m, h, d or w", ageTerm},
		{"is", "is:mine", "mine, live, failed; of a group also pinned, superseded", qualityTerm},
		{"can", "can:rerun", "the action fits its state and is not denied", canTerm},
	}
}

func keyedTerm(name string, values []string) (term, error) {
	keys := Keys()
	if key, known := lists.Find(keys, func(key Key) bool { return strings.EqualFold(key.Name, name) }); known {
		return key.anyOf(values)
	}
	names := lists.Map(keys, func(key Key) string { return key.Name })
	return term{}, model.Faultf(model.BadUsage, "unknown filter key %q", model.Abridge(name)).
		Advise(`Did you mean %s:? To match a name with a colon, put it in quotes.`, model.Closest(name, names))
}

// anyOf parses the key's values into a term that holds if any value does.
func (k Key) anyOf(values []string) (term, error) {
	var terms []term
	for _, value := range values {
		if value == "" {
			return term{}, model.Faultf(model.BadUsage, "%s: lacks a value", k.Name).Advise("Write it as in %s.", k.Example)
		}
		parsed, err := k.parse(value)
		if err != nil {
			return term{}, err
		}
		terms = append(terms, parsed)
	}
	joined := term{key: k.Name, known: terms[0].known}
	joined.needsUser = slices.ContainsFunc(terms, func(t term) bool { return t.needsUser })
	joined.groupsOnly = slices.ContainsFunc(terms, func(t term) bool { return t.groupsOnly })
	joined.task = func(task *model.Task, env Env) bool {
		return slices.ContainsFunc(terms, func(t term) bool { return t.task(task, env) })
	}
	if terms[0].group != nil {
		joined.group = func(group model.Summary, env Env) bool {
			return slices.ContainsFunc(terms, func(t term) bool { return t.group(group, env) })
		}
	}
	return joined, nil
}

// Values lists the words that a key takes, or is nil if the key has no fixed list of them.
func Values(key string) []string {
	switch key {
	case "state":
		return append(lists.Map(model.States(), model.State.String), "cancelled")
	case "reason":
		return []string{
			"completed", "failed", "deadline-exceeded", string(model.RunCanceled), "claim-expired", "worker-shutdown",
			"malformed-payload", "resource-unavailable", "internal-error", "intermittent-task", "superseded",
		}
	case "verdict":
		return lists.Map(model.Verdicts(), func(verdict model.Verdict) string { return string(verdict) })
	case "is":
		return []string{"mine", "live", "failed", "pinned", "superseded"}
	case "can":
		return lists.Map(model.Verbs(), func(verb model.Verb) string { return string(verb) })
	}
	return nil
}

// oneOf returns the choice that a value names, ignoring case. An error calls the value by noun, as in "unknown state".
func oneOf[S ~string](noun, value string, choices []string) (S, error) {
	if choice := strings.ToLower(value); slices.Contains(choices, choice) {
		return S(choice), nil
	}
	return "", model.Faultf(model.BadUsage, "unknown %s %q", noun, model.Abridge(value)).
		Advise("Did you mean %s? It takes %s.", model.Closest(value, choices), model.Join(choices, ", "))
}

// meansCanceled reports whether a value is "canceled", as the queue spells it, or "cancelled", as the screens do.
func meansCanceled(value string) bool {
	return strings.EqualFold(value, string(model.RunCanceled)) || strings.EqualFold(value, "cancelled")
}

func stateTerm(value string) (term, error) {
	// The queue has no such state, but lists of tasks show "cancelled" in place of "exception" for a cancelled task.
	if meansCanceled(value) {
		return term{
			task:  func(t *model.Task, _ Env) bool { return t.Canceled() },
			group: func(g model.Summary, _ Env) bool { return g.Canceled },
		}, nil
	}
	name, err := oneOf[string]("state", value, Values("state"))
	state, _ := model.ParseState(name)
	return term{
		task:  func(t *model.Task, _ Env) bool { return t.State() == state },
		group: func(g model.Summary, _ Env) bool { return g.Counts()[state] > 0 },
	}, err
}

func projectTerm(selects func(model.ProjectPattern, model.ProjectID, *model.Origin) bool) func(string) (term, error) {
	return func(value string) (term, error) {
		pattern, err := model.ParseProjectPattern(value)
		return term{
			task: func(t *model.Task, _ Env) bool { return selects(pattern, t.ProjectID, t.Origin) },
			group: func(g model.Summary, _ Env) bool {
				return slices.ContainsFunc(g.Projects, func(p model.ProjectCounts) bool { return selects(pattern, p.ID, &g.Origin) })
			},
		}, err
	}
}

// qualityTerm parses a value of the key is:. A Replaced task is neither live nor failed, since a later copy of it has passed.
func qualityTerm(value string) (term, error) {
	quality, err := oneOf[string]("quality", value, Values("is"))
	never := func(*model.Task, Env) bool { return false }
	return map[string]term{
		"mine": {
			needsUser: true,
			task:      func(t *model.Task, env Env) bool { return env.Me.Is(t.Owner) || env.Me.Is(t.Author()) },
			group:     func(g model.Summary, env Env) bool { return env.Me.Is(g.Owner) },
		},
		"live": {
			task: func(t *model.Task, _ Env) bool { return !t.State().Resolved() && !t.Replaced },
			// The summary may be out of date, but no task runs after the group's deadline.
			group: func(g model.Summary, env Env) bool {
				return g.Live() && (g.Deadline.IsZero() || !env.Now.After(g.Deadline))
			},
		},
		"failed": {
			task:  func(t *model.Task, _ Env) bool { return model.Rerun.Fits(t.State()) && !t.Replaced },
			group: func(g model.Summary, _ Env) bool { return g.Failures() > 0 },
		},
		"pinned":     {groupsOnly: true, task: never, group: func(g model.Summary, _ Env) bool { return g.Mark == model.Pinned }},
		"superseded": {groupsOnly: true, task: never, group: func(g model.Summary, _ Env) bool { return g.Superseded }},
	}[quality], err
}

type textTest = func(string) bool

// textTerm returns the parser of a key that looks for its value in some text of a task or a group. ofGroup may be nil.
func textTerm(ofTask func(*model.Task, textTest) bool, ofGroup func(model.Summary) []string) func(string) (term, error) {
	return func(value string) (term, error) {
		match := contains(value)
		t := term{task: func(t *model.Task, _ Env) bool { return ofTask(t, match) }}
		if ofGroup != nil {
			t.group = func(g model.Summary, _ Env) bool { return slices.ContainsFunc(ofGroup(g), match) }
		}
		return t, nil
	}
}

// originTerm returns the parser of a key that looks for its value in one field of the group's origin.
func originTerm(part func(*model.Origin) string) func(string) (term, error) {
	return textTerm(
		func(t *model.Task, has textTest) bool { return t.Origin != nil && has(part(t.Origin)) },
		func(g model.Summary) []string { return []string{part(&g.Origin)} })
}

func pullRequestTerm(value string) (term, error) {
	number, err := strconv.Atoi(strings.TrimPrefix(value, "#"))
	if err != nil || number < 1 {
		return term{}, model.Faultf(model.BadUsage, "%q is not the number of a pull request", model.Abridge(value)).Advise("Write it as in pr:482.")
	}
	return term{
		task:  func(t *model.Task, _ Env) bool { return t.Origin != nil && t.Origin.PullRequest == number },
		group: func(g model.Summary, _ Env) bool { return g.Origin.PullRequest == number },
	}, nil
}

func tagTerm(value string) (term, error) {
	key, want, hasValue := strings.Cut(value, "=")
	if key == "" {
		return term{}, model.Faultf(model.BadUsage, "tag: lacks a name").Advise("Write it as in tag:kind=test.")
	}
	return term{task: func(t *model.Task, _ Env) bool {
		return slices.ContainsFunc(t.Tags, func(tag model.Tag) bool { return tag.Key == key && (!hasValue || tag.Value == want) })
	}}, nil
}

func reasonTerm(value string) (term, error) {
	if meansCanceled(value) {
		value = string(model.RunCanceled)
	}
	reason, err := oneOf[model.RunReason]("reason", value, Values("reason"))
	return term{task: func(t *model.Task, _ Env) bool { return t.LastRun().ReasonResolved == reason }}, err
}

func verdictTerm(value string) (term, error) {
	wanted, err := oneOf[model.Verdict]("verdict", value, Values("verdict"))
	verdictOf := func(env Env) func(*model.Task) (model.Verdict, bool) { return env.Verdict }
	return termOnFetchedData(verdictOf, func(verdict model.Verdict) bool { return verdict == wanted }), err
}

func errorTerm(value string) (term, error) {
	return termOnFetchedData(func(env Env) func(*model.Task) (string, bool) { return env.ErrorLine }, contains(value)), nil
}

// termOnFetchedData makes a term about data that must be fetched first, such as a verdict. lookupIn picks the Env function that looks the data up.
func termOnFetchedData[T any](lookupIn func(Env) func(*model.Task) (T, bool), matches func(T) bool) term {
	return term{
		known: func(task *model.Task, env Env) (known bool) {
			if lookUp := lookupIn(env); lookUp != nil {
				_, known = lookUp(task)
			}
			return known
		},
		task: func(task *model.Task, env Env) bool {
			data, _ := lookupIn(env)(task)
			return matches(data)
		},
	}
}

func canTerm(value string) (term, error) {
	verb, err := oneOf[model.Verb]("action", value, Values("can"))
	return term{
		task:  func(t *model.Task, env Env) bool { return env.Can(verb, t) },
		group: func(g model.Summary, env Env) bool { return env.Reach(verb, g) },
	}, err
}

// comparison splits off a leading operator such as <=. It returns a test for the result of cmp.Compare, and the text after the operator.
func comparison(value string) (holds func(order int) bool, operand string) {
	for _, op := range []struct {
		sign   string
		orders []int
	}{{"<=", []int{-1, 0}}, {">=", []int{0, 1}}, {"<", []int{-1}}, {">", []int{1}}} {
		if rest, ok := strings.CutPrefix(value, op.sign); ok {
			return func(order int) bool { return slices.Contains(op.orders, order) }, rest
		}
	}
	return func(order int) bool { return order == 0 }, strings.TrimPrefix(value, "=")
}

func runsTerm(value string) (term, error) {
	holds, operand := comparison(value)
	n, err := strconv.Atoi(operand)
	if err != nil || n < 0 {
		return term{}, model.Faultf(model.BadUsage, "%q is not a number of runs", model.Abridge(value)).Advise("Write it as in runs:>1.")
	}
	return term{task: func(t *model.Task, _ Env) bool { return holds(cmp.Compare(len(t.Runs), n)) }}, nil
}

func ageTerm(value string) (term, error) {
	holds, operand := comparison(value)
	age, ok := ParseAge(operand)
	if !ok || !strings.ContainsAny(value[:1], "<>") {
		return term{}, model.Faultf(model.BadUsage, "%q is not an age", model.Abridge(value)).Advise("Write it as in age:<2h or age:>3d.")
	}
	return term{
		task:  func(t *model.Task, env Env) bool { return holds(cmp.Compare(env.Now.Sub(t.Created), age)) },
		group: func(g model.Summary, env Env) bool { return holds(cmp.Compare(env.Now.Sub(g.Created), age)) },
	}, nil
}

// ParseAge reads a duration such as 90m, 2h, 3d or 1w.
func ParseAge(text string) (time.Duration, bool) {
	hoursPerUnit := time.Duration(1)
	if number, ok := strings.CutSuffix(text, "d"); ok {
		text, hoursPerUnit = number+"h", 24
	} else if number, ok := strings.CutSuffix(text, "w"); ok {
		text, hoursPerUnit = number+"h", 7*24
	}
	// The whole duration is multiplied by hoursPerUnit, so a mix of units such as 1h2d would come out wrong.
	if hoursPerUnit > 1 && strings.TrimLeft(text, "0123456789.") != "h" {
		return 0, false
	}
	age, err := time.ParseDuration(text)
	return age * hoursPerUnit, err == nil && age >= 0 && age <= math.MaxInt64/hoursPerUnit
}
