package model

import (
	"regexp"
	"strings"
)

// ProjectID is a task's stored projectId. Slashes make a hierarchy.
type ProjectID string

// NoProject is the projectId of a task that never set one.
const NoProject ProjectID = "none"

// ProjectFilter selects tasks by project. The empty filter selects them all.
type ProjectFilter []ProjectPattern

// ProjectPattern matches a project and those below it or, when it ends in a
// star, any project that begins with the rest.
type ProjectPattern string

var projectPattern = regexp.MustCompile(`^([a-zA-Z0-9._/-]{1,500}\*?|\*)$`)

// ParseProjectPattern checks a pattern that a user typed.
func ParseProjectPattern(text string) (ProjectPattern, error) {
	text = strings.TrimSpace(text)
	if !projectPattern.MatchString(text) {
		return "", Faultf(BadUsage, "%q is not a project", Abridge(text)).
			Advise("A project has letters, digits and . _ - /, and may end in *.")
	}
	return ProjectPattern(text), nil
}

// Matches reports whether the pattern selects the project.
func (p ProjectPattern) Matches(project ProjectID) bool {
	prefix, star := strings.CutSuffix(string(p), "*")
	if !star {
		prefix = strings.TrimSuffix(prefix, "/")
	}
	rest, ok := strings.CutPrefix(string(project), prefix)
	return ok && (star || rest == "" || rest[0] == '/')
}

// Matches reports whether any pattern selects the project.
func (f ProjectFilter) Matches(project ProjectID) bool {
	for _, pattern := range f {
		if pattern.Matches(project) {
			return true
		}
	}
	return len(f) == 0
}

func (f ProjectFilter) String() string { return Join(f, ", ") }
