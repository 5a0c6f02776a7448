package session

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"regexp"
	"slices"
	"time"

	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/fan"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/logfile"
	"taskdeck/model/internal/logsearch"
	"taskdeck/model/logs"
	"taskdeck/model/pool"
	"taskdeck/model/timeline"
	"taskdeck/model/triage"
	"taskdeck/model/usage"
	"taskdeck/model/watch"
)

// Superseded returns the unfinished groups of commits that a later push has replaced. It looks in the pull requests that found refers to.
// If found is empty, it looks in every group that the query finds.
func (s *Session) Superseded(ctx context.Context, found []feed.Found, q feed.Query) ([]model.GroupID, error) {
	if len(found) == 0 {
		search := s.Finder.Search(q)
		if err := search.Run(ctx); err != nil {
			return nil, err
		}
		return supersededAmong(search.Groups()), nil
	}
	projectLinks := lists.Matching(found, func(one feed.Found) bool { return one.Ref.Kind == model.RefProject })
	if err := cmp.Or(refuseIndefiniteLinks(projectLinks), refuseAmbiguousGitNames(found)); err != nil {
		return nil, err
	}
	related, err := s.Finder.PullRequests(ctx, found)
	return supersededAmong(slices.DeleteFunc(s.Store.Summaries(), func(g model.Summary) bool { return !slices.Contains(related, g.ID) })), err
}

func supersededAmong(groups []model.Summary) (ids []model.GroupID) {
	for _, group := range groups {
		if group.Superseded && group.Live() {
			ids = append(ids, group.ID)
		}
	}
	return ids
}

// AllGroups returns the groups that the query finds and that still exist. It also says how the search of each source, such as the index, went.
func (s *Session) AllGroups(ctx context.Context, q feed.Query) ([]model.GroupID, []feed.Source, error) {
	search := s.Finder.Search(q)
	if err := search.Run(ctx); err != nil {
		return nil, nil, err
	}
	ids := lists.Map(search.Groups(), func(group model.Summary) model.GroupID { return group.ID })
	const concurrentReads = 16
	gone, err := fan.Map(ctx, concurrentReads, ids, func(ctx context.Context, id model.GroupID) (bool, error) {
		_, err := s.options.Deployment.GroupPage(ctx, id, "", 1)
		if model.IsFault(err, model.NotFound) {
			return true, nil
		}
		return false, err
	})
	return lists.Without(ids, func(id model.GroupID) bool { return gone[id] }), search.Sources(), err
}

// Consumption is what a usage report is made from.
type Consumption struct {
	Tasks []*model.Task
	// Groups are the groups that were read, and Gone counts the groups that the queue no longer has.
	Groups []model.Summary
	Gone   int

	settings model.Settings
	readAt   time.Time
}

// ReadConsumption reads the choice's groups whole, for a report of the worker time that they consumed. With ignoreExpired, a group that no
// longer exists is counted in Gone, and is not an error.
func (s *Session) ReadConsumption(ctx context.Context, c Choice, ignoreExpired bool) (*Consumption, error) {
	consumed := &Consumption{settings: s.Settings()}
	defer s.Store.Hold(c.GroupsOf()...)()
	if err := s.chooser.Prepare(ctx, choice.Choice(c)); err != nil {
		return nil, err
	}
	groups, err := fan.Map(ctx, choice.GroupReaders, c.Groups, func(ctx context.Context, id model.GroupID) (*feed.Group, error) {
		group, err := s.Store.List(ctx, id, feed.ListOptions{MaxAge: choice.RecentlyListed})
		if ignoreExpired && model.IsFault(err, model.NotFound) {
			return nil, nil
		}
		return group, err
	})
	if err != nil {
		return nil, err
	}
	existing := lists.Without(c.Groups, func(id model.GroupID) bool { return groups[id] == nil })
	consumed.Gone = len(c.Groups) - len(existing)
	c.Groups = existing
	for _, id := range existing {
		summary, _ := s.Store.Summary(id)
		consumed.Groups = append(consumed.Groups, summary)
	}
	if err := s.chooser.ReadForFilter(ctx, choice.Choice(c), groups); err != nil {
		return nil, err
	}
	consumed.readAt = s.Now()
	consumed.Tasks = choice.TasksOf(s.chooser.Pick(choice.Choice(c), groups).Targets)
	return consumed, nil
}

// currentTasks picks a choice's tasks, failures first. It reuses a recent listing of each group.
func (s *Session) currentTasks(ctx context.Context, c Choice) ([]*model.Task, error) {
	// One expired group must not hide the others.
	ignoreExpired := len(c.Groups) > 1
	consumed, err := s.ReadConsumption(ctx, c, ignoreExpired)
	if err != nil {
		return nil, err
	}
	return consumed.Tasks, nil
}

// Measure adds up what was consumed in a range of time. A running task counts until the moment when it was read, as it may have ended since.
func (c *Consumption) Measure(r usage.Range) usage.Report {
	return usage.Measure(c.Tasks, r, c.settings, c.readAt)
}

// Currency is the unit of the settings' rates.
func (c *Consumption) Currency() string { return c.settings.Currency }

// Suggest lists projects that are worth searching for.
func (s *Session) Suggest(ctx context.Context) []feed.Suggestion {
	holdings := s.Holdings()
	if !holdings.Known {
		// If the scopes cannot be read, the suggestions come from the deployment's own lists alone.
		holdings, _ = s.ReadHoldings(ctx)
	}
	return s.Finder.Suggest(ctx, holdings.Scopes.List())
}

// Mark pins, forgets or unmarks the groups that the references name, or that their tasks are in.
func (s *Session) Mark(ctx context.Context, refs []model.Ref, mark model.Mark) ([]model.GroupID, error) {
	found, err := s.Finder.Resolve(ctx, refs)
	if err != nil {
		return nil, err
	}
	ids := feed.GroupIDs(found)
	if _, err := s.chooser.List(ctx, ids, choice.RecentlyListed); err != nil {
		return nil, err
	}
	return ids, s.Store.Mark(ids, mark)
}

// Dependencies returns a task's dependencies, leaving out any that no longer exist.
func (s *Session) Dependencies(ctx context.Context, task *model.Task) ([]*model.Task, error) {
	group := s.Store.Group(task.GroupID)
	var known []*model.Task
	var others []model.TaskID
	for _, id := range task.Dependencies {
		if dependency := group.Task(id); dependency != nil {
			known = append(known, dependency)
		} else {
			others = append(others, id)
		}
	}
	read, err := s.options.Deployment.Tasks(ctx, others)
	return append(known, read...), err
}

// Definition reads a task's whole definition, as indented JSON.
func (s *Session) Definition(ctx context.Context, id model.TaskID) (string, error) {
	definitions, err := s.options.Deployment.Definitions(ctx, []model.TaskID{id})
	if err != nil {
		return "", err
	}
	if _, ok := definitions[id]; !ok {
		return "", model.Faultf(model.NotFound, "task %s no longer exists", id)
	}
	var indented bytes.Buffer
	err = json.Indent(&indented, definitions[id].Document, "", "  ")
	return indented.String(), err
}

// Title names a choice for a person.
func (s *Session) Title(c Choice) string {
	ids := c.GroupsOf()
	if len(c.Groups) == 0 && len(c.Tasks) == 1 {
		return c.Tasks[0].Name
	}
	if len(ids) != 1 {
		return model.Count(len(ids), "group")
	}
	summary, _ := s.Store.Summary(ids[0])
	return cmp.Or(summary.Name, string(ids[0]))
}

// Watch makes a watcher of a choice. The watcher reads again sooner whenever the session sees a change in the choice's groups.
func (s *Session) Watch(c Choice, emit func(watch.Event)) *watch.Watcher {
	return watch.NewScheduled(s.scheduler, c.GroupsOf(), s.Look(c), emit)
}

// Timeline says where the time of a choice's tasks went.
func (s *Session) Timeline(ctx context.Context, c Choice) (*timeline.Timeline, error) {
	defer s.Store.Hold(c.GroupsOf()...)()
	tasks, err := s.currentTasks(ctx, c)
	if err != nil {
		return nil, err
	}
	return timeline.Of(tasks, func(ids []model.TaskID) ([]*model.Task, error) {
		// With this made-up task, Dependencies looks in the group of tasks[0] before asking the queue. That group may have tasks that a filter hid.
		return s.Dependencies(ctx, &model.Task{Status: tasks[0].Status, Dependencies: ids})
	}, s.Now())
}

// ReadPools reads some pools, and returns them in the order of ids. known has tasks that the caller has read already. Their runs show
// how well each worker does. With everyWorker, each worker's latest tasks are read from the queue too.
func (s *Session) ReadPools(ctx context.Context, ids []string, known []*model.Task, everyWorker bool) ([]*pool.Pool, error) {
	const concurrentReads = 4
	read, err := fan.Map(ctx, concurrentReads, ids, func(ctx context.Context, id string) (*pool.Pool, error) {
		return s.pools.Read(ctx, id, known, everyWorker)
	})
	if err != nil {
		return nil, err
	}
	return lists.Map(ids, func(id string) *pool.Pool { return read[id] }), nil
}

// Pools lists the tasks' pools, ordered by how many of their tasks are pending, running or went wrong, most first.
func (c *Consumption) Pools() []string {
	troubled := map[string]int{}
	for _, task := range c.Tasks {
		if task.State().Active() || task.WentWrong() {
			troubled[task.Pool]++
		}
	}
	ids := lists.Distinct(lists.Map(c.Tasks, func(task *model.Task) string { return task.Pool }))
	slices.SortFunc(ids, func(a, b string) int { return cmp.Or(troubled[b]-troubled[a], cmp.Compare(a, b)) })
	return ids
}

// PoolTroubles says what is known to be wrong with the pools in which a report's tasks are pending, and with any other pools
// that are named. It reads a limited number of pools.
func (s *Session) PoolTroubles(ctx context.Context, report *triage.Report, otherPools ...string) map[string]pool.Trouble {
	pending := lists.Matching(report.Findings, func(f *triage.Finding) bool { return f.Task.State() == model.Pending })
	return s.pools.Troubles(ctx, append(lists.Map(pending, func(f *triage.Finding) string { return f.Task.Pool }), otherPools...))
}

// save writes a file, and makes Session.Close wait until the writing has ended.
func (s *Session) save(to Destination, write func(io.Writer) error) (path string, err error) {
	s.saveLock.RLock()
	defer s.saveLock.RUnlock()
	return s.options.Disk.Save(to, write)
}

// SaveText saves a text as a file.
func (s *Session) SaveText(to Destination, text string) (path string, err error) {
	return s.save(to, func(file io.Writer) error {
		_, err := io.WriteString(file, text)
		return err
	})
}

// Download saves an artifact as a file. Closing the session aborts it.
func (s *Session) Download(ctx context.Context, id model.TaskID, run int, name string, to Destination, transfer *Transfer) (path string, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.lifetime, cancel)()
	return s.save(to, func(file io.Writer) error {
		content, err := s.logs.OpenWhole(ctx, id, run, name)
		if err != nil {
			return err
		}
		defer content.Close()
		transfer.content.Store(content)
		_, err = io.Copy(file, content)
		return err
	})
}

// ScanLogOf finds the error lines in a task's log, by the built-in rules and by those that the settings give for its project.
func (s *Session) ScanLogOf(task *model.Task, log io.Reader) (*logs.Scanner, error) {
	return logfile.ScanLog(log, s.errorPatterns(task))
}

func (s *Session) errorPatterns(task *model.Task) []*regexp.Regexp {
	return s.settings().ErrorPatterns(task)
}

// SearchLogs prepares a search through the logs of a choice's tasks, failures first. It keeps at
// most perLog lines of each log, and signals Session.Changes as it goes.
func (s *Session) SearchLogs(ctx context.Context, c Choice, pattern logs.Pattern, perLog int) (*LogSearch, error) {
	tasks, err := s.currentTasks(ctx, c)
	if err != nil {
		return nil, err
	}
	return logsearch.New(s.logs, tasks, pattern, perLog, s.changed), nil
}
