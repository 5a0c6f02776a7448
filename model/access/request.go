package access

import (
	"cmp"
	"slices"
	"strings"

	"taskdeck/model"
	"taskdeck/model/scope"
)

// Need is a task, and the scopes that a call on it lacks.
type Need struct {
	Task    *model.Task
	Missing []string
}

// Request lists the scopes to ask an administrator for, so that the identity may use the verb, such as rerun, on the tasks.
type Request struct {
	Identity model.Identity
	Verb     model.Verb
	Tasks    []*model.Task
	Scopes   []string // empty if the identity lacks nothing
	// Account is the user's login-identity role, if the identity comes from a sign-in. The caller sets it.
	Account string
	// Role is the role that should gain the scopes. If it is empty, the identity's client should.
	Role string
	// Foreign is true if the identity does not hold Role, so that granting the scopes to Role is not enough.
	Foreign bool
}

// NewRequest makes a request for the scopes that the needs lack. Call ChooseRecipient next, to choose who should gain them.
func NewRequest(identity model.Identity, verb model.Verb, needs []Need) Request {
	r := Request{Identity: identity, Verb: verb}
	var wanted []string
	for _, need := range needs {
		task := need.Task
		r.Tasks = append(r.Tasks, task)
		groupPrefix := "queue:" + string(verb) + "-task:" + task.SchedulerID + "/" + string(task.GroupID) + "/"
		for _, name := range need.Missing {
			// Two scopes are replaced by the scope for the task's group. The scope for one task is too narrow, since nobody would review one
			// for each task. The scope for the project "none" is too wide, since it covers most of a deployment.
			if name == groupPrefix+string(task.ID) || strings.HasSuffix(name, "-in-project:"+string(model.NoProject)) {
				name = groupPrefix + "*"
			}
			wanted = append(wanted, name)
		}
	}
	r.Scopes = scope.NewSet(wanted...).List()
	return r
}

// CheckRole refuses an invalid role id, a star role, and a role that nearly everyone holds.
func CheckRole(id string) error {
	switch {
	case strings.TrimSpace(id) == "" || !scope.Valid(id):
		return model.Faultf(model.BadUsage, "%q is not a role id", model.Abridge(id))
	case id == scope.Anonymous || id == "everybody" || strings.HasSuffix(id, ":everybody") || strings.HasSuffix(id, "*"):
		return model.Faultf(model.BadUsage, "role %s is held too widely to ask for more", model.Abridge(id)).Advise("Name a team's role, or your own.")
	}
	return nil
}

// ChooseRecipient chooses who should gain the scopes, and sets Role. chosenRole is the user's own choice, or "". It fails if nobody can gain them.
func (r *Request) ChooseRecipient(chosenRole string, held scope.Set, origins *Origins) error {
	if chosenRole != "" {
		_, holds := held.Holder(scope.Assume + chosenRole)
		r.Role = chosenRole
		r.Foreign = !holds
		return CheckRole(chosenRole)
	}
	r.Role = cmp.Or(r.bestRole(held, origins), r.Account)
	switch {
	case r.Role != "":
		return nil
	case r.Identity.Anonymous():
		return model.Faultf(model.MissingScopes, "you are not signed in, so there is nobody to give the scopes to").Advise("Sign in with taskdeck login.").
			AdviseOnScreen("Sign in first.")
	// Neither a static client nor temporary credentials can be given more scopes.
	case r.Identity.ClientID == "" || strings.HasPrefix(r.Identity.ClientID, "static/") || !r.Identity.Expires.IsZero():
		return model.Faultf(model.MissingScopes, "these credentials hold no role, and cannot be given more scopes").
			Advise("Sign in with wider scopes, or name a role with taskdeck scopes request --to ROLE.").
			AdviseOnScreen("Sign in with wider scopes, or copy the missing scopes from the preview and send them to an administrator.")
	}
	return nil
}

// bestRole picks a held role to gain the scopes, or "". A role with a scope like r.Scopes[0] is best, as its team probably does such work.
// Only directly held roles qualify: a role held through another would pass the scopes on to everyone who holds the other.
// If origins is nil, it is not known what each role grants or which roles are held directly, so the role's name alone decides.
func (r *Request) bestRole(held scope.Set, origins *Origins) string {
	// assume:scheduler-id: is half of the queue's legacy pair of scopes, and is not a role that people hold.
	unsuitable := func(name string) bool {
		id, ok := strings.CutPrefix(name, scope.Assume)
		return !ok || CheckRole(id) != nil || strings.HasPrefix(id, "scheduler-id:")
	}
	if origins == nil {
		names := slices.DeleteFunc(held.WithPrefix(scope.Assume), unsuitable)
		for _, kind := range []string{"login-identity:", "github-team:", "mozilla-group:", ""} {
			if i := slices.IndexFunc(names, func(name string) bool { return strings.HasPrefix(name, scope.Assume+kind) }); i >= 0 {
				return strings.TrimPrefix(names[i], scope.Assume)
			}
		}
		return ""
	}
	names := slices.DeleteFunc(slices.Clone(origins.unexpanded), unsuitable)
	if len(names) == 0 {
		return ""
	}
	givenBy := map[string]string{}
	var all []string
	for _, name := range names {
		for _, given := range origins.roles.Expand(name).List() {
			if givenBy[given] == "" {
				givenBy[given] = name
				all = append(all, given)
			}
		}
	}
	best := names[0]
	if len(r.Scopes) > 0 {
		if nearest := scope.Nearest(scope.One(r.Scopes[0]), all); nearest != "" {
			best = givenBy[nearest]
		}
	}
	return strings.TrimPrefix(best, scope.Assume)
}
