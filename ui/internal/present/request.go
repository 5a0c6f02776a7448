package present

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"taskdeck/model"
	"taskdeck/model/access"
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

// RequestMessage is a request in words, to paste to an administrator.
func RequestMessage(r access.Request) string {
	if len(r.Scopes) == 0 {
		return NothingToAsk
	}
	return strings.Join(append(requestSentences(r), r.Scopes...), "\n")
}

// RequestFile is the message as comments, and then the diff in YAML, so that
// all that is pasted can be given to taskdeck grant. No line may be wrapped.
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

// RequestAdvice tells someone who has signed in that a new sign-in is needed too. A sign-in has only the scopes that
// it asked for, and that its account held at the time.
func RequestAdvice(r access.Request, width int) []text.Line {
	if r.Account == "" || len(r.Scopes) == 0 {
		return nil
	}
	return append(widenSignInHint(r.Identity).Wrap(width, 0), text.Faint("If not, send the request, and sign in that way once it is granted.").Wrap(width, 0)...)
}
