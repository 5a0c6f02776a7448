package grant

import (
	"fmt"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/scope"
)

// warnings lists what may surprise the user about a step. changed is the role or client after the step, and after has all roles then.
func (p *Plan) warnings(change Change, step Step, changed Holder, after *scope.Roles) (warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	direct := append(slices.Clone(changed.Scopes), scope.Assume+scope.Anonymous)
	if step.Kind == Role && !strings.HasSuffix(step.ID, "*") {
		// A role whose id ends in a star may match this role's id, and then also gives scopes to this role's holders.
		direct = append(direct, scope.Assume+step.ID)
	}
	stillHeld := expand(after, direct...)
	for _, name := range change.Remove {
		if by, held := stillHeld.Holder(name); held && by == name {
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
	// This is a revert of a grant that created the role, so the user expects the role to be deleted.
	if change.Made && step.Write == Update {
		warn("the role stays, as someone has changed it since or you lack auth:delete-role:%s", step.ID)
	}
	if len(step.Remove) > 0 && p.mayHold(step.Target) {
		warn("you hold this %s yourself, and may lose what later entries or a revert require", step.Kind)
	}
	return warnings
}

func hasUndelimitedStar(name string) bool {
	prefix, star := strings.CutSuffix(name, "*")
	return star && (prefix == "" || !strings.ContainsAny(prefix[len(prefix)-1:], ":/.|"))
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
