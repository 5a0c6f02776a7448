package grant

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/lists"
	"taskdeck/model/scope"
)

// A removal that finds nothing to remove looks like success, although the access that it was meant to end remains. So an obvious typo is
// refused, and any other scope that the target lacks gets a warning.

// clientLister is a Reader that can also list clients.
type clientLister interface {
	ClientIDs(ctx context.Context) ([]string, error)
}

// listingWait bounds the wait for the list of clients, which only serves to improve an error.
const listingWait = 5 * time.Second

// checkTypos refuses a change whose role, client or scopes seem to be mistyped. A revert is not checked, as no person wrote its changes.
func (p *Plan) checkTypos(ctx context.Context, reader Reader, change Change, holder Holder) error {
	switch {
	case p.Reverts != "":
		return nil
	case !holder.Exists && change.Kind == Client:
		return errorAt(change.Source, "there is no %s", model.Abridge(change.String())).
			Advise("%sA grant creates roles, but no clients.", suggestion(change.ID, clientIDs(ctx, reader)))
	case !holder.Exists && len(change.Remove) > 0:
		return errorAt(change.Source, "there is no %s to remove scopes from", model.Abridge(change.String())).
			Advise("%sTo create the role, leave out remove.", suggestion(change.ID, roleIDs(p.Roles)))
	case !holder.Exists && trailingSeparator(change.ID) != "":
		return errorAt(change.Source, "there is no role %q: its id ends in a %s", model.Abridge(change.ID), trailingSeparator(change.ID)).
			Advise("%s%s", suggestion(change.ID, roleIDs(p.Roles)), separatorAdvice)
	}
	for _, name := range without(change.Remove, holder.Scopes) {
		if typo := scopeTypo(name, holder.Scopes); typo != "" {
			return errorAt(change.Source, "%s has no scope %q: %s", model.Abridge(change.String()), model.Abridge(name), typo).
				Advise("%s%s", suggestion(name, holder.Scopes), separatorAdvice)
		}
	}
	return nil
}

const separatorAdvice = "Give each item a line of its own, with nothing after it."

// trailingSeparator names the separator that a name ends in, if any. YAML takes a comma after the item of a block list as part of the item.
func trailingSeparator(name string) string {
	switch {
	case strings.HasSuffix(name, ","):
		return "comma"
	case strings.HasSuffix(name, ";"):
		return "semicolon"
	default:
		return ""
	}
}

// scopeTypo describes an obvious typo that explains why the scope name is not among held. It returns "" if it finds none.
func scopeTypo(name string, held []string) string {
	parts := strings.FieldsFunc(name, func(r rune) bool { return r == ',' || r == ';' })
	switch {
	case trailingSeparator(name) != "":
		return "it ends in a " + trailingSeparator(name)
	case strings.TrimSpace(name) != name:
		return "it begins or ends with a space"
	case slices.ContainsFunc(parts, func(part string) bool { return slices.Contains(held, strings.TrimSpace(part)) }):
		return "it is several scopes in one"
	default:
		return ""
	}
}

// absentScopeWarnings warns of each removal that finds nothing. That is not an error, since a file may be applied twice.
func (p *Plan) absentScopeWarnings(change Change, holder Holder) (warnings []string) {
	if p.Reverts != "" {
		return nil
	}
	for _, name := range without(change.Remove, holder.Scopes) {
		warning := fmt.Sprintf("the %s has no scope %s to remove", change.Kind, name)
		if near := nearest(name, holder.Scopes); near != "" {
			warning += "; the nearest that it has is " + near
		}
		warnings = append(warnings, warning)
	}
	return warnings
}

func nearest(name string, known []string) string { return scope.Nearest(scope.One(name), known) }

// suggestion returns a sentence, with a space after it, that offers the known name nearest to a mistyped one. It returns "" if none is near.
func suggestion(name string, known []string) string {
	near := nearest(name, known)
	if near == "" {
		return ""
	}
	return "The nearest is " + model.Abridge(near) + ". "
}

func roleIDs(roles *scope.Roles) []string {
	if roles == nil {
		return nil
	}
	return lists.Map(roles.All(), func(role scope.Role) string { return role.ID })
}

func clientIDs(ctx context.Context, reader Reader) []string {
	lister, ok := reader.(clientLister)
	if !ok {
		return nil
	}
	ctx, stop := context.WithTimeout(ctx, listingWait)
	defer stop()
	// An error, such as a lack of auth:list-clients, is ignored, since the list is only for a suggestion.
	ids, _ := lister.ClientIDs(ctx)
	return ids
}

// warnings lists what may surprise the user about a step. changed is the role or client after the step, and after has all roles at that point.
func (p *Plan) warnings(change Change, step Step, changed Holder, after *scope.Roles) (warnings []string) {
	warn := func(format string, args ...any) { warnings = append(warnings, fmt.Sprintf(format, args...)) }
	direct := append(slices.Clone(changed.Scopes), scope.Assume+scope.Anonymous)
	if step.Kind == Role && !strings.HasSuffix(step.ID, "*") {
		// Whoever assumes this role also gets the scopes of matching star roles: assume:repo:x includes the role repo:*.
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
	// Made marks the revert of a grant that created the role, so the user expects the role to be deleted.
	if change.Made && step.Write == Update {
		warn("the role stays, as someone has changed it since or you lack auth:delete-role:%s", step.ID)
	}
	if len(step.Remove) > 0 && p.mayGetScopesFrom(step.Target) {
		warn("you hold this %s yourself, and may lose what later entries or a revert require", step.Kind)
	}
	return warnings
}

func hasUndelimitedStar(name string) bool {
	prefix, star := strings.CutSuffix(name, "*")
	return star && (prefix == "" || !strings.ContainsAny(prefix[len(prefix)-1:], ":/.|"))
}

// nearlySame reports whether two ids differ by at most two adjacent characters, apart from case, a leading assume: and final punctuation.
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
