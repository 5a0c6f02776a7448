package store

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
	"taskdeck/model/session"
)

// maxVisits bounds the file, as checkouts come and go. The oldest visits are dropped.
const maxVisits = 200

// Visits is the file that says where the user last left the UI. Its keys are the directories of checkouts, and the empty string for
// anywhere else.
type Visits struct{ file entriesFile[storedVisit] }

type storedVisit struct {
	Time         time.Time     `json:"time"`
	RootURL      string        `json:"rootUrl"`
	Head         string        `json:"head,omitempty"`
	HeadIsPushed bool          `json:"headIsPushed,omitempty"`
	Projects     []string      `json:"projects,omitempty"`
	Tab          string        `json:"tab,omitempty"`
	Filter       string        `json:"filter,omitempty"`
	Group        model.GroupID `json:"taskGroupId,omitempty"`
	GroupOpen    bool          `json:"groupOpen,omitempty"`
	TaskFilter   string        `json:"taskFilter,omitempty"`
}

// NewVisits names the file in a state directory. It touches no file.
func NewVisits(stateDir string) Visits {
	return Visits{entriesFile[storedVisit]{pathIn(stateDir, "visits.json")}}
}

// Load returns where the user left the UI in a directory, and the deployment to open. If the directory has no readable visit,
// Load returns the zero Visit and the deployment that was last used anywhere.
func (v Visits) Load(dir string) (session.Visit, model.RootURL) {
	all, _ := v.file.load()
	visit := all[dir].visit()
	if dirs := newestFirst(all); len(dirs) > 0 {
		return visit, cmp.Or(visit.RootURL, all[dirs[0]].visit().RootURL)
	}
	return visit, ""
}

// Save replaces the last visit in a directory.
func (v Visits) Save(dir string, visit session.Visit) error {
	stored := storedVisit{
		Time: time.Now().UTC(), RootURL: string(visit.RootURL), Head: visit.Head, HeadIsPushed: visit.HeadIsPushed, Tab: visit.Tab, Filter: visit.Filter,
		Group: visit.Group, GroupOpen: visit.GroupOpen, TaskFilter: visit.TaskFilter,
		Projects: lists.Map(visit.Projects, func(project model.ProjectPattern) string { return string(project) }),
	}
	err := v.file.update(func(all map[string]storedVisit) {
		all[dir] = stored
		for _, old := range newestFirst(all)[min(len(all), maxVisits):] {
			delete(all, old)
		}
	})
	if err != nil {
		return fmt.Errorf("where you left off was not saved: %w", err)
	}
	return nil
}

func newestFirst(all map[string]storedVisit) (dirs []string) {
	return slices.SortedFunc(maps.Keys(all), func(a, b string) int { return all[b].Time.Compare(all[a].Time) })
}

// visit returns the zero Visit if the root URL, the group's id or a project pattern is not valid.
func (s storedVisit) visit() session.Visit {
	root, err := model.ParseRootURL(s.RootURL)
	if err != nil || s.Group != "" && !model.IsID(string(s.Group)) {
		return session.Visit{}
	}
	visit := session.Visit{
		RootURL: root, Head: s.Head, HeadIsPushed: s.HeadIsPushed, Tab: s.Tab, Filter: s.Filter,
		Group: s.Group, GroupOpen: s.GroupOpen, TaskFilter: s.TaskFilter,
	}
	for _, name := range s.Projects {
		project, err := model.ParseProjectPattern(name)
		if err != nil {
			return session.Visit{}
		}
		visit.Projects = append(visit.Projects, project)
	}
	return visit
}
