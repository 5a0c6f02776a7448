package present

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/model/access"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// NothingToAsk is shown in place of a request that has no scopes.
const NothingToAsk = "No task is denied, so there is nothing to ask for."

func requestSentences(r access.Request) []string {
	projects := lists.Map(r.Tasks, func(task *model.Task) string { return string(task.ProjectID) })
	whom := "my client"
	if r.Foreign {
		whom = "role " + r.Role + " (which I would also need to hold)"
	} else if r.Role != "" {
		whom = "role " + r.Role
	}
	what := Imperative(r.Verb)
	if slices.ContainsFunc(r.Scopes, func(name string) bool { return strings.HasPrefix(name, "queue:seal-task-group:") }) {
		what = "seal a task group and " + what
	}
	which := "these scopes"
	if len(r.Scopes) == 1 {
		which = "this scope"
	}
	return []string{
		fmt.Sprintf("I am %s on %s.", Who(r.Identity), r.Identity.RootURL),
		fmt.Sprintf("I need to %s %s in project %s: %s.",
			what, model.Count(len(r.Tasks), "task"), strings.Join(sortedSet(projects), ", "), TaskNames(r.Tasks, 3)),
		fmt.Sprintf("Could you give %s %s?", whom, which),
	}
}

// RequestMessage asks for missing scopes, in a message to paste to an administrator.
func RequestMessage(r access.Request) string {
	if len(r.Scopes) == 0 {
		return NothingToAsk
	}
	return strings.Join(append(requestSentences(r), r.Scopes...), "\n")
}

// RequestFile is RequestMessage as YAML comments, followed by the change in YAML. The administrator can give the whole text to
// taskdeck grant, so its lines must not be wrapped.
func RequestFile(r access.Request) []text.Line {
	sentences := append(requestSentences(r), "To grant it, save this text as FILE and run: taskdeck grant FILE")
	comments := lists.Map(sentences, func(sentence string) text.Line { return text.Faint("# ").Add(theme.Plain, sentence) })
	list, key, id := "roles:", "roleId", r.Role
	if r.Role == "" {
		list, key, id = "clients:", "clientId", r.Identity.ClientID
	}
	head := []text.Line{text.Plain(list), text.Plain("  - "+key+": ").Add(theme.Bold, strconv.QuoteToASCII(id)), text.Plain("    add:")}
	scopes := lists.Map(r.Scopes, func(name string) text.Line { return text.Plain("      - ").Add(theme.Good, strconv.QuoteToASCII(name)) })
	return slices.Concat(comments, head, scopes)
}

// RequestAdvice tells a signed-in user how to sign in again with the missing scopes. A grant to the account is not enough:
// a sign-in has only the scopes that were asked for, and that the account held at the time.
func RequestAdvice(r access.Request, width int) []text.Line {
	if r.Account == "" || len(r.Scopes) == 0 {
		return nil
	}
	return append(widenSignInHint(r.Identity).Wrap(width, 0), text.Faint("If not, send the request, and sign in that way once it is granted.").Wrap(width, 0)...)
}

// WiderSignIn returns the scopes of a sign-in that would also ask for the missing ones. It returns nil if signing in again cannot help.
func WiderSignIn(identity model.Identity, missing []string) []string {
	usesSignIn := identity.Source == session.FromProfile || identity.Anonymous()
	if identity.As != "" || identity.Demo != "" || !usesSignIn {
		return nil
	}
	return session.WiderLoginScopes(missing)
}

// LoginCommand is the shell command that signs in with the given scopes. The full set of usual scopes is shortened to "default".
func LoginCommand(identity model.Identity, scopes []string) string {
	usual := session.LoginScopes()
	if added := lists.Matching(scopes, func(name string) bool { return !slices.Contains(usual, name) }); len(added)+len(usual) == len(scopes) {
		scopes = append([]string{"default"}, added...)
	}
	command := "taskdeck login --root-url " + string(identity.RootURL)
	for _, name := range scopes {
		if name != "default" {
			name = "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
		}
		command += " --scope " + name
	}
	return command
}

// accessNote is a preview's remark on access: why the user's scopes could not be read, or how to sign in for a denied call.
// signInKey is the key that signs in, or "" in a command's output.
func accessNote(identity model.Identity, holdings model.Holdings, denied bool, signInKey string, width int) []text.Line {
	switch {
	case !holdings.Known && holdings.Problem != nil:
		return text.Styled(theme.Warning, "! Access is unknown ("+holdings.Problem.Error()+"). The queue will decide.").Wrap(width, 2)
	case holdings.Problem != nil && signInKey == "":
		return CommandProblem(holdings.Problem, width)
	case holdings.Problem != nil:
		return Problem(holdings.Problem, width)
	case denied && identity.Anonymous() && identity.As == "" && signInKey != "":
		return text.Styled(theme.Warning, "You are not signed in. Press "+signInKey+" to sign in.").Wrap(width, 0)
	case denied && identity.Anonymous():
		return text.Styled(theme.Warning, SignInHint(identity)).Wrap(width, 0)
	case denied && identity.Source == session.FromProfile && identity.As == "" && signInKey != "":
		return text.Faint("If your account has gained a missing scope since you signed in, press "+signInKey+" to sign in again.").Wrap(width, 0)
	case denied && identity.Source == session.FromProfile && identity.As == "":
		return widenSignInHint(identity).Wrap(width, 0)
	}
	return nil
}

func widenSignInHint(identity model.Identity) text.Line {
	return text.Faint("If your account has a missing scope, widen your sign-in: taskdeck login --root-url " +
		string(identity.RootURL) + " --scope default --scope SCOPE")
}
