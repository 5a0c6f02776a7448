package systemtest

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
)

var (
	// scenarioProjects lists app/test twice so that it is drawn twice as often.
	scenarioProjects = []string{"app/test", "app/test", "app/deploy", "app2"}
	scenarioGroups   = []string{sim.ID("first group"), sim.ID("second group")}
)

// dice makes a schedule's random choices. Adding, removing or reordering a draw changes what every seed means.
type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool                  { return d.Float64() < p }
func (d dice) upTo(limit time.Duration) time.Duration { return time.Duration(d.Int64N(int64(limit))) }
func oneOf[T any](d dice, items ...T) T               { return items[d.IntN(len(items))] }

// scenario is the random input of one schedule: the tasks, what the user asks for, the user's scopes, and the faults.
type scenario struct {
	options sim.Options
	tasks   []sim.Task
	// arrivals are tasks that are created after the preview, unless their group is sealed by then.
	arrivals []arrival
	faults   sim.Faults
	workers  sim.Workers

	verb     model.Verb
	settings session.Settings
	// The user chooses whole groups and tasks by id, and narrows them by project and filter.
	groups  []string
	byID    []string
	project string
	filter  string

	// allowedProjects are the projects in which the verb's scopes are held.
	allowedProjects []string
	// groupScopes are the user's scopes for sealing and cancelling whole groups.
	groupScopes []string
	// scopesHidden is true if the client lacks auth:current-scopes, so that taskdeck cannot check its scopes ahead of a call.
	scopesHidden bool
	// groupsOpen is true if the groups are on screen, so that the session keeps refreshing them.
	groupsOpen bool
}

type arrival struct {
	after time.Duration
	task  sim.Task
}

func newScenario(d dice) *scenario {
	s := &scenario{verb: oneOf(d, model.Rerun, model.Rerun, model.Rerun, model.Cancel, model.Cancel, model.Cancel, model.Cancel,
		model.Schedule, model.Retrigger, model.Retrigger, model.Prioritize)}
	s.options = sim.Options{DependencyDelay: oneOf(d, 0, time.Second, 5*time.Second), PageSize: oneOf(d, 0, 0, 5)}
	if s.verb != model.Prioritize && d.chance(0.15) {
		s.options.Version = sim.V44
	}
	s.drawGraph(d)
	s.drawChoice(d)
	s.drawScopes(d)
	s.drawFaultsAndWorkers(d)
	s.options.Events, s.groupsOpen = d.chance(0.7), d.chance(0.3)
	s.faults.Events = drawEventFaults(d)
	return s
}

func (s *scenario) drawGraph(d dice) {
	n, shape := 2+d.IntN(11), oneOf(d, "chain", "fan-out", "fan-in", "tangle", "tangle")
	ids := make([]string, n)
	for i := range ids {
		ids[i] = sim.ID(fmt.Sprint("task ", i))
	}
	if d.chance(0.2) {
		ids[0] = scenarioGroups[0] // a decision task
	}
	for i, id := range ids {
		task := s.drawTask(d, id, i)
		for j := range i {
			if map[string]bool{"chain": j == i-1, "fan-out": j == 0, "fan-in": i == n-1, "tangle": d.chance(1.5 / float64(i))}[shape] {
				task.Dependencies = append(task.Dependencies, ids[j])
			}
		}
		// Rarely, a task also depends on itself, on a task that has expired, or on a later task, which may close a cycle.
		for _, odd := range []string{id, sim.ID("expired"), ids[i+d.IntN(n-i)]} {
			if d.chance(0.04) && !slices.Contains(task.Dependencies, odd) {
				task.Dependencies = append(task.Dependencies, odd)
			}
		}
		task.Runs = s.drawRuns(d, len(task.Dependencies) > 0)
		s.tasks = append(s.tasks, task)
	}
	s.tasks[0].GroupID = scenarioGroups[0]
	for i := range oneOf(d, 0, 1, 2, 4) {
		task := s.drawTask(d, sim.ID(fmt.Sprint("arrival ", i)), n+i)
		if task.Runs = []sim.Run{{State: sim.Pending}}; d.chance(0.5) {
			task.Runs, task.Dependencies = nil, []string{oneOf(d, ids...)}
		}
		s.arrivals = append(s.arrivals, arrival{d.upTo(oneOf(d, time.Millisecond, time.Second, time.Minute)), task})
	}
}

func (s *scenario) drawTask(d dice, id string, i int) sim.Task {
	task := sim.Task{
		ID: id, Name: fmt.Sprintf("t%d-%s", i, oneOf(d, "red", "red", "red", "blue")), GroupID: oneOf(d, scenarioGroups[0], scenarioGroups[0], scenarioGroups[1]),
		ProjectID: oneOf(d, scenarioProjects...), Priority: oneOf(d, sim.Lowest, sim.Lowest, sim.High),
		Requires: sim.AllCompleted, Created: time.Now().Add(-time.Hour), Deadline: time.Now().Add(time.Hour),
	}
	task.Pool = "pools/" + strings.ReplaceAll(task.ProjectID, "/", "-")
	if d.chance(0.3) || s.verb == model.Cancel && d.chance(0.5) {
		task.Requires = sim.AllResolved
	}
	if d.chance(0.1) {
		task.Deadline = time.Now().Add(d.upTo(4*time.Minute) - time.Minute).Truncate(time.Millisecond)
	}
	return task
}

// drawRuns favours the states that the verb acts on.
func (s *scenario) drawRuns(d dice, dependent bool) []sim.Run {
	var unscheduled []sim.Run
	failed, passed, running := []sim.Run{{State: sim.Failed}}, []sim.Run{{State: sim.Completed}}, []sim.Run{{State: sim.Running}}
	pending, rerunning := []sim.Run{{State: sim.Pending}}, []sim.Run{{State: sim.Failed}, {State: sim.Running}}
	canceled := []sim.Run{{State: sim.Exception, ReasonCreated: sim.CreatedException, ReasonResolved: sim.ResolvedCanceled}}
	switch {
	case d.chance(0.01):
		return slices.Repeat(failed, model.MaxRuns-d.IntN(2))
	case d.chance(0.25):
		return oneOf(d, unscheduled, failed, passed, running, pending, rerunning, canceled)
	case s.verb == model.Rerun:
		return oneOf(d, failed, failed, failed, canceled)
	case s.verb == model.Retrigger:
		return oneOf(d, failed, passed)
	case s.verb == model.Schedule:
		return oneOf(d, unscheduled, unscheduled, passed)
	case dependent:
		return oneOf(d, unscheduled, unscheduled, unscheduled, running)
	default:
		return oneOf(d, running, pending, rerunning)
	}
}

func (s *scenario) drawChoice(d dice) {
	for _, task := range s.tasks {
		if !slices.Contains(s.groups, task.GroupID) && (len(s.groups) == 0 || d.chance(0.5)) {
			s.groups = append(s.groups, task.GroupID)
		}
	}
	chooseByID := func(share float64) {
		for _, task := range s.tasks {
			if d.chance(share) {
				s.byID = append(s.byID, task.ID)
			}
		}
	}
	switch s.settings.Seal = s.verb == model.Cancel && d.chance(0.4); {
	case d.chance(0.07):
		s.groups, s.byID = nil, []string{oneOf(d, s.tasks...).ID}
	case d.chance(0.12):
		s.groups, s.byID = nil, []string{s.tasks[0].ID}
		chooseByID(0.7)
	case d.chance(0.15):
		chooseByID(0.4)
	case s.settings.Seal && d.chance(0.7):
		// The project filter matches every task at the preview, but perhaps not a task that arrives later.
		s.project = "app"
		for i := range s.tasks {
			s.tasks[i].ProjectID, s.tasks[i].Pool = "app/test", "pools/app-test"
		}
		s.arrivals = append(s.arrivals, arrival{task: s.drawTask(d, sim.ID("early arrival"), 99)})
	default:
		s.project, s.filter = oneOf(d, "", "", "app"), oneOf(d, "", "", "", "red", "!state:unscheduled")
	}
	for _, guard := range action.GuardsOf(s.verb) {
		if d.chance(0.2) || guard == action.Canceled && d.chance(0.6) || s.verb == model.Retrigger && d.chance(0.4) {
			s.settings.Lifted = append(s.settings.Lifted, guard)
		}
	}
	s.settings.Times, s.settings.Priority = 1+d.IntN(3), model.High
}

func (s *scenario) drawScopes(d dice) {
	for _, project := range slices.Compact(slices.Clone(scenarioProjects)) {
		if d.chance(0.8) {
			s.allowedProjects = append(s.allowedProjects, project)
		}
	}
	for _, call := range []string{"seal", "cancel"} {
		if d.chance(0.9) {
			s.groupScopes = append(s.groupScopes, "queue:"+call+"-task-group:*")
		}
	}
	s.scopesHidden = d.chance(0.1)
}

func (s *scenario) drawFaultsAndWorkers(d dice) {
	s.faults = sim.Faults{
		Seed: d.Uint64(), Others: oneOf(d, 0, 0, 0.02, 0.1), Reads: sim.Rates{}, Changes: sim.Rates{},
		MaxLate: settlingTime - maxLatency, Stall: 3 * time.Second, RetryAfter: 2 * time.Second, MaxSkew: oneOf(d, 0, 0, 45*time.Second),
	}
	changes, reads := oneOf(d, 0, 0.02, 0.05, 0.08), oneOf(d, 0, 0, 0.02)
	for _, fault := range []sim.Fault{
		sim.LostRequest, sim.LateRequest, sim.LostReply, sim.ErrorBefore, sim.ErrorAfter, sim.Throttled, sim.SlowBody, sim.CutBody, sim.ShiftedPage, sim.GatewayPage,
	} {
		s.faults.Changes[fault], s.faults.Reads[fault] = changes, reads
	}
	s.faults.Changes[sim.LateRequest] *= 4
	// About a quarter of the bits are set. A task's number and run count pick the bit that says whether its run fails.
	failing := d.Uint64() & d.Uint64()
	s.workers = sim.Workers{
		Seed: d.Uint64(), MaxWait: oneOf(d, time.Second, 20*time.Second), MaxRun: oneOf(d, time.Second, 20*time.Second, 2*time.Minute),
		Result: func(task sim.Task) sim.State {
			if failing>>((int(task.Name[1])*3+len(task.Runs))%64)&1 == 1 {
				return sim.Failed
			}
			return sim.Completed
		},
	}
	if s.verb != model.Rerun {
		// Slow workers leave unfinished tasks for the other verbs to act on.
		s.workers.MaxWait *= 10
		s.workers.MaxRun *= 5
	}
}

// drawEventFaults draws how often events are lost, repeated or late, and how often their socket is cut.
func drawEventFaults(d dice) sim.EventFaults {
	return sim.EventFaults{Lost: oneOf(d, 0, 0.1, 0.5), Repeated: oneOf(d, 0, 0.3), Cut: oneOf(d, 0, 0.1), MaxLate: oneOf(d, 0, time.Second, time.Minute)}
}

func (s *scenario) client() sim.Client {
	scopes := slices.Concat(readScopes, s.groupScopes, []string{"queue:scheduler-id:-", "queue:create-task:highest:pools/*"})
	for _, project := range s.allowedProjects {
		scopes = append(scopes, "queue:"+string(s.verb)+"-task-in-project:"+project, "queue:create-task:project:"+project,
			"queue:change-task-priority-in-queue:pools/"+strings.ReplaceAll(project, "/", "-"))
	}
	return sim.Client{ID: "tester", AccessToken: "a-token-for-the-simulator", Scopes: slices.DeleteFunc(scopes, func(scope string) bool {
		return s.scopesHidden && scope == "auth:current-scopes"
	})}
}

// covers reports whether the user's choice includes a task. It ignores a filter on state, since states change.
func (s *scenario) covers(task sim.Task) bool {
	return (slices.Contains(s.groups, task.GroupID) || slices.Contains(s.byID, task.ID)) &&
		(s.project == "" || strings.HasPrefix(task.ProjectID, s.project+"/")) && (s.filter != "red" || strings.HasSuffix(task.Name, "red"))
}

// cancelsGroups reports whether the operation is a cancel of whole groups, which also applies to tasks that arrive after the preview.
func (s *scenario) cancelsGroups() bool { return s.verb == model.Cancel && len(s.groups) > 0 }
func (s *scenario) overrides(guard action.Reason) bool {
	return slices.Contains(s.settings.Lifted, guard)
}

// raceWindow is how old taskdeck's last read of a task may be when it sends a call. Taskdeck
// cannot know of changes within that time, so the checks excuse them.
func (s *scenario) raceWindow() time.Duration {
	if s.faults.Reads[sim.SlowBody] > 0 {
		return 20 * time.Second
	}
	return 4 * time.Second
}
