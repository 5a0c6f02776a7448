package grant

import (
	"fmt"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/scope"
)

// warnings lists what may surprise the user about a step. changed is the target as the step leaves it, and after is all the roles as the
// step leaves them.
func (p *Plan) warnings(change Change, step Step, changed Holder, after *scope.Roles) (warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	sources := append(slices.Clone(changed.Scopes), scope.Assume+scope.Anonymous)
	if step.Kind == Role && !strings.HasSuffix(step.ID, "*") {
		// The role is assumed, since a star role that matches its id gives scopes to its holders too.
		sources = append(sources, scope.Assume+step.ID)
	}
	left := expand(after, sources...)
	for _, name := range change.Remove {
		if by, held := left.Holder(name); held && by == name {
			warn("%s stays held through another role", name)
		} else if held {
			warn("%s stays held through %s", name, by)
		}
	}
	if step.Outcome == action.Skipped {
		return warnings
	}
	for _, name := range step.Add {
		if name == "*" {
			warn("* is every scope there is")
		} else if hasUndelimitedStar(name) {
			warn("the star in %s follows no delimiter, so it also covers every longer name", name)
		}
		if strings.Contains(name, ", ") {
			warn("%s is one scope, though it has a comma; give each scope a line of its own", name)
		}
		if strings.HasSuffix(name, "project:"+string(model.NoProject)) {
			warn("%s covers every task that names no project", name)
		}
	}
	if step.Write == Create {
		for _, id := range roleIDs(p.Roles) {
			if nearlySame(id, step.ID) {
				warn("this makes a new role; did you mean %s?", id)
			}
		}
		if hasUndelimitedStar(step.ID) {
			warn("the star in the role's id follows no delimiter, so it also serves every longer name")
		}
	}
	if step.Kind == Role && step.ID == scope.Anonymous {
		warn("everyone holds this role, even without credentials")
	}
	if strings.Contains(changed.Description, "DO NOT EDIT") {
		warn("a configuration repository manages this %s, and its next run will undo the change", step.Kind)
	}
	if change.Made && step.Write == Update {
		warn("the role stays, as someone has changed it since or you lack auth:delete-role:%s", step.ID)
	}
	if len(step.Remove) > 0 && p.mayHold(step.Target) {
		warn("you hold this %s yourself, and may lose what later entries or a revert require", step.Kind)
	}
	return warnings
}

func hasUndelimitedStar(name string) bool {
	stem, star := strings.CutSuffix(name, "*")
	return star && (stem == "" || !strings.ContainsAny(stem[len(stem)-1:], ":/.|"))
}

// nearlySame reports whether two ids differ only in case and punctuation at the end, or by two letters in one place.
func nearlySame(a, b string) bool {
	bare := func(id string) string {
		return strings.ToLower(strings.TrimRight(strings.TrimPrefix(id, scope.Assume), ".,;"))
	}
	a, b = bare(a), bare(b)
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	for a != "" && b != "" && a[len(a)-1] == b[len(b)-1] {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return len(a) <= 2 && len(b) <= 2
}
