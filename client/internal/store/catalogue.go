package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"taskdeck/client/internal/disk"
	"taskdeck/client/internal/lists"
	"taskdeck/model"
)

const catalogueVersion = 1

// Catalogue is the file with a summary of each group that taskdeck has seen on one deployment.
type Catalogue struct {
	path string
	root model.RootURL
	// bookmarks say how far earlier searches for groups have read each long list, such as the builds of a repository.
	bookmarks entriesFile[string]
	// damaged is set once decoding the whole file has failed. A save usually decodes only the groups that it changes, and could miss the
	// damage. This flag makes the next save decode everything, and set the file aside if it is still damaged.
	damaged atomic.Bool
}

// NewCatalogue names the catalogue in a state directory. It touches no file.
func NewCatalogue(stateDir string, root model.RootURL) *Catalogue {
	name := fileName(root) + ".json"
	return &Catalogue{path: pathIn(stateDir, "catalogue", name), root: root, bookmarks: entriesFile[string]{pathIn(stateDir, "bookmarks", name)}}
}

// LoadBookmarks returns the stored bookmarks, by the name of the list.
func (c *Catalogue) LoadBookmarks() (map[string]string, error) { return c.bookmarks.load() }

// SaveBookmarks adds to the stored bookmarks.
func (c *Catalogue) SaveBookmarks(changed map[string]string) error {
	return c.bookmarks.update(func(all map[string]string) { maps.Copy(all, changed) })
}

// storedGroup is a model.Summary as docs/files.md describes it.
// The id must be the first field, since walkFile finds each group by the text that it begins with.
type storedGroup struct {
	ID          model.GroupID   `json:"taskGroupId"`
	Name        string          `json:"name"`
	Owner       string          `json:"owner"`
	SchedulerID string          `json:"schedulerId"`
	Created     time.Time       `json:"created"`
	Deadline    time.Time       `json:"deadline"`
	Expires     time.Time       `json:"expires"`
	Projects    []storedProject `json:"projects"`
	Pools       []string        `json:"pools"`
	Complete    bool            `json:"complete"`
	Stalled     bool            `json:"stalled,omitempty"`
	MayBeOlder  bool            `json:"mayBeOlder,omitempty"`
	Canceled    bool            `json:"canceled,omitempty"`
	ReadAt      time.Time       `json:"readAt"`
	Origin      storedOrigin    `json:"origin,omitzero"`
	Mark        model.Mark      `json:"mark,omitempty"`
}

type storedOrigin struct {
	// Names maps each kind of evidence (a model.Signal), such as a tag or a pool, to the project name that it suggests.
	Names        map[string]string `json:"names,omitempty"`
	Repository   string            `json:"repository,omitempty"`
	Revision     string            `json:"revision,omitempty"`
	Branch       string            `json:"branch,omitempty"`
	PullRequest  int               `json:"pullRequest,omitempty"`
	BaseRevision string            `json:"baseRevision,omitempty"`
	BaseBranch   string            `json:"baseBranch,omitempty"`
	PushNumber   int               `json:"pushNumber,omitempty"`
	Action       string            `json:"action,omitempty"`
}

type storedProject struct {
	ID            model.ProjectID `json:"projectId"`
	Counts        map[string]int  `json:"counts"`
	Replaced      map[string]int  `json:"replaced,omitempty"`
	Canceled      int             `json:"canceled,omitempty"`
	WorkerSeconds float64         `json:"workerSeconds,omitempty"`
}

// Load returns the stored summaries.
func (c *Catalogue) Load() ([]model.Summary, error) {
	groups, err := c.decodeWhole()
	return lists.Map(groups, storedGroup.summary), err
}

// LoadGroups returns the stored summaries of some groups, at a small part of the cost of Load.
func (c *Catalogue) LoadGroups(ids []model.GroupID) ([]model.Summary, error) {
	picked, err := c.read(ids)
	return slices.Collect(maps.Values(picked.summaries)), err
}

// Save merges changed summaries into the file, and removes the groups in gone. Another process may have stored a better summary meanwhile,
// so Summary.Replaces decides which to keep. A stored mark, such as a pin, is always kept.
func (c *Catalogue) Save(changed []model.Summary, gone []model.GroupID) error {
	ids := append(lists.Map(changed, func(s model.Summary) model.GroupID { return s.ID }), gone...)
	return c.update(ids, func(groups map[model.GroupID]model.Summary) {
		for _, summary := range changed {
			if known, ok := groups[summary.ID]; !ok || summary.Replaces(known) {
				summary.Mark = known.Mark
				summary.Origin = summary.Origin.Or(known.Origin)
				groups[summary.ID] = summary
			}
		}
		for _, id := range gone {
			delete(groups, id)
		}
	})
}

// Mark sets the mark, such as a pin, that the user has put on stored groups.
func (c *Catalogue) Mark(ids []model.GroupID, mark model.Mark) error {
	return c.update(ids, func(groups map[model.GroupID]model.Summary) {
		for _, id := range ids {
			if summary, ok := groups[id]; ok {
				summary.Mark = mark
				groups[id] = summary
			}
		}
	})
}

// update calls change with the stored summaries of the given groups, and saves what it adds, alters and removes.
func (c *Catalogue) update(ids []model.GroupID, change func(map[model.GroupID]model.Summary)) error {
	err := disk.WithLock(c.path, func() error { return c.rewrite(ids, change) })
	if err != nil {
		return fmt.Errorf("the list of groups was not saved: %w", err)
	}
	return nil
}

// rewrite does the work of update, with the lock held. It sets a damaged file aside, and starts a new one.
func (c *Catalogue) rewrite(ids []model.GroupID, change func(map[model.GroupID]model.Summary)) error {
	picked, err := c.read(ids)
	if errors.Is(err, errDamaged) {
		err = os.Rename(c.path, fmt.Sprintf("%s.damaged-%d", c.path, time.Now().UnixMilli()))
		if err == nil {
			picked, err = c.read(ids)
		}
	}
	if err != nil {
		return err
	}
	c.damaged.Store(false)
	change(picked.summaries)
	changed := encodedGroups{}
	for _, id := range ids {
		var encoded []byte
		if summary, kept := picked.summaries[id]; kept {
			if encoded, err = json.Marshal(toStoredGroup(summary)); err != nil {
				return err
			}
		}
		if !bytes.Equal(encoded, picked.encoded[id]) {
			changed[id] = encoded
		}
	}
	if len(changed) == 0 {
		return nil
	}
	return c.write(picked.walkAll, changed)
}

func toStoredCounts(counts model.Counts) map[string]int {
	stored := map[string]int{}
	for _, state := range model.States() {
		if n := counts[state]; n > 0 {
			stored[state.String()] = n
		}
	}
	return stored
}

func toStoredGroup(s model.Summary) storedGroup {
	group := storedGroup{
		ID: s.ID, Name: s.Name, Owner: s.Owner, SchedulerID: s.SchedulerID, Pools: s.Pools, Complete: s.Complete, Stalled: s.Stalled,
		Created: s.Created.UTC(), Deadline: s.Deadline.UTC(), Expires: s.Expires.UTC(), ReadAt: s.ReadAt.UTC(),
		Origin: toStoredOrigin(s.Origin), Mark: s.Mark, Canceled: s.Canceled, MayBeOlder: s.MayBeOlder,
	}
	for _, project := range s.Projects {
		group.Projects = append(group.Projects, storedProject{
			project.ID, toStoredCounts(project.Counts), toStoredCounts(project.Replaced), project.Canceled, project.WorkerTime.Seconds(),
		})
	}
	return group
}

func toStoredOrigin(o model.Origin) storedOrigin {
	stored := storedOrigin{
		Repository: o.Repository, Revision: o.Revision, Branch: o.Branch, PullRequest: o.PullRequest,
		BaseRevision: o.BaseRevision, BaseBranch: o.BaseBranch, PushNumber: o.PushNumber, Action: o.Action,
	}
	// An origin without a project name keeps Names nil, so that omitzero leaves an empty origin out of the file.
	if o.Project() != "" {
		stored.Names = map[string]string{}
	}
	for _, signal := range model.Signals() {
		if name := o.Names[signal]; name != "" {
			stored.Names[signal.String()] = name
		}
	}
	return stored
}

func (o storedOrigin) origin() model.Origin {
	origin := model.Origin{
		Repository: o.Repository, Revision: o.Revision, Branch: o.Branch, PullRequest: o.PullRequest,
		BaseRevision: o.BaseRevision, BaseBranch: o.BaseBranch, PushNumber: o.PushNumber, Action: o.Action,
	}
	for _, signal := range model.Signals() {
		origin.Names[signal] = o.Names[signal.String()]
	}
	return origin
}

// summary converts the group. It keeps the counts within what is possible, since the file may have been edited.
func (g storedGroup) summary() model.Summary {
	s := model.Summary{
		ID: g.ID, Name: g.Name, Owner: g.Owner, SchedulerID: g.SchedulerID, Pools: g.Pools, Complete: g.Complete, Stalled: g.Stalled,
		Created: g.Created, Deadline: g.Deadline, Expires: g.Expires, ReadAt: g.ReadAt, Origin: g.Origin.origin(), Mark: g.Mark, Canceled: g.Canceled, MayBeOlder: g.MayBeOlder,
	}
	for _, project := range g.Projects {
		counts := model.ProjectCounts{ID: project.ID, WorkerTime: time.Duration(project.WorkerSeconds * float64(time.Second))}
		for _, state := range model.States() {
			counts.Counts[state] = max(0, project.Counts[state.String()])
			counts.Replaced[state] = min(counts.Counts[state], max(0, project.Replaced[state.String()]))
		}
		counts.Canceled = min(counts.Counts[model.Exception]-counts.Replaced[model.Exception], max(0, project.Canceled))
		s.Projects = append(s.Projects, counts)
	}
	return s
}
