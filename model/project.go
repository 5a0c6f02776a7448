package model

import (
	"regexp"
	"slices"
	"strings"
)

// ProjectID is the projectId in a task's definition. Slashes make a hierarchy.
type ProjectID string

// NoProject is the projectId of a task that never set one.
const NoProject ProjectID = "none"

// Project is a task's projectId or, if it has none, a name inferred from its group. An inferred name is only for filtering, never for scopes.
type Project struct {
	Name     string
	Inferred bool
}

// projectOf is the project of tasks with that projectId, in a group of that origin.
func projectOf(id ProjectID, origin *Origin) Project {
	if name := origin.Project(); id == NoProject && name != "" {
		return Project{Name: name, Inferred: true}
	}
	return Project{Name: string(id)}
}

func (p Project) String() string {
	if p.Inferred {
		return "~" + p.Name
	}
	return p.Name
}

// Levels lists the project's parents, and then the project itself: a, a/b and a/b/c.
func (p Project) Levels() (levels []Project) {
	for i, r := range p.Name {
		if r == '/' && i > 0 {
			levels = append(levels, Project{p.Name[:i], p.Inferred})
		}
	}
	return append(levels, p)
}

// ProjectFilter selects tasks by project. The empty filter selects them all.
type ProjectFilter []ProjectPattern

// ProjectPattern matches projects. app matches app and app/web, app* also matches apple, and ~app matches only an inferred project.
type ProjectPattern string

var projectPattern = regexp.MustCompile(`^~?([a-zA-Z0-9._/-]+\*?|\*)$`)

// ParseProjectPattern checks a pattern that a user typed.
func ParseProjectPattern(text string) (ProjectPattern, error) {
	text = strings.TrimSpace(text)
	const longest = 500
	if !projectPattern.MatchString(text) || len(strings.Trim(text, "~*")) > longest {
		return "", Faultf(BadUsage, "%q is not a project", Abridge(text)).
			Advise("A project has letters, digits and . _ - /, and may end in *.")
	}
	return ProjectPattern(text), nil
}

// Selects reports whether the pattern selects tasks with this projectId, in a group with this origin. Tasks with no projectId are selected
// by their origin. A pattern ORG/REPO also selects a whole group from that repository, if it would otherwise select no task of the group.
func (p ProjectPattern) Selects(id ProjectID, origin *Origin) bool {
	switch {
	case p.Matches(id):
		return true
	case id == NoProject:
		return origin.matches(ProjectPattern(strings.TrimPrefix(string(p), "~")))
	default:
		return origin != nil && origin.isRepository(p) && !origin.HasTasksNamedByRepository
	}
}

// Matches reports whether the pattern matches a projectId. Unlike Selects, it does not consider the origin.
func (p ProjectPattern) Matches(project ProjectID) bool {
	prefix, star := strings.CutSuffix(string(p), "*")
	if !star {
		prefix = strings.TrimSuffix(prefix, "/")
	}
	rest, ok := strings.CutPrefix(string(project), prefix)
	return ok && (star || rest == "" || rest[0] == '/')
}

// Selects reports whether any pattern selects tasks with this projectId, in a group with this origin.
func (f ProjectFilter) Selects(id ProjectID, origin *Origin) bool {
	return len(f) == 0 || slices.ContainsFunc(f, func(pattern ProjectPattern) bool { return pattern.Selects(id, origin) })
}

// Has reports whether the filter selects a task.
func (f ProjectFilter) Has(task *Task) bool { return f.Selects(task.ProjectID, task.Origin) }

func (f ProjectFilter) String() string { return Join(f, ", ") }
