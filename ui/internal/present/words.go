// Package present is the wording that screens and commands share. It uses these words of the model:
//
//   - A verb is a kind of change, such as rerun. A plan has a step for each chosen task, and a step is open until its outcome is final.
//   - A guard is a reason to skip a task, which the user may override, or lift.
//   - An operation is a plan that the user has confirmed, and the journal records it. A grant is a change to the scopes of roles or clients.
//   - Holdings are the scopes that the user holds. For a set of tasks, a verb's reach says whether the user may act on all, some or none.
//   - A finding says why one task has not completed. A cause is a task that failed by itself, and not because a dependency did.
//   - A verdict says whether a failure is new, existed before, is intermittent or comes from the infrastructure.
package present

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

const day = 24 * time.Hour

// RoughDuration writes a duration in one unit, rounded down, as in 45s, 12m, 36h and 2d.
func RoughDuration(d time.Duration) string {
	d = max(0, d)
	switch {
	case d < time.Minute:
		return fmt.Sprintf("%ds", d/time.Second)
	case d < time.Hour:
		return fmt.Sprintf("%dm", d/time.Minute)
	case d < 2*day:
		return fmt.Sprintf("%dh", d/time.Hour)
	case d < 2*365*day:
		return fmt.Sprintf("%dd", d/day)
	default:
		return fmt.Sprintf("%dy", d/(365*day))
	}
}

// Duration writes a duration in two units, as in 3m12s and 1h05m. Below a minute, and from 100 hours on, it uses one.
func Duration(d time.Duration) string {
	switch {
	case d < time.Minute || d >= 100*time.Hour:
		return RoughDuration(d)
	case d < time.Hour:
		return fmt.Sprintf("%dm%02ds", d/time.Minute, d%time.Minute/time.Second)
	default:
		return fmt.Sprintf("%dh%02dm", d/time.Hour, d%time.Hour/time.Minute)
	}
}

// RelativeTime writes a time as "3h ago" or "in 20m". It is empty if t is zero.
func RelativeTime(t, now time.Time) string {
	switch {
	case t.IsZero():
		return ""
	case t.After(now.Add(time.Second)):
		return "in " + RoughDuration(t.Sub(now))
	default:
		return RoughDuration(now.Sub(t)) + " ago"
	}
}

// Age is the time since t, or "" if t is zero.
func Age(t, now time.Time) string {
	if t.IsZero() {
		return ""
	}
	return RoughDuration(now.Sub(t))
}

// Capitalize begins a text with a capital letter.
func Capitalize(s string) string {
	first, size := utf8.DecodeRuneInString(s)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + s[size:]
}

// Deployment is the host name of an identity's deployment, or "demo".
func Deployment(i model.Identity) string {
	if i.Demo != "" {
		return "demo"
	}
	return i.RootURL.Host()
}

// Who names an identity. With --as, it names the role or client whose access is previewed.
func Who(i model.Identity) string {
	if i.As != "" {
		return holderKind(i) + " " + i.As + " (preview)"
	}
	if i.Source == model.FromProxy {
		return "this task"
	}
	return cmp.Or(i.ClientID, "anonymous")
}

// SignInHint tells someone without credentials how to sign in. With --as, it says that signing in would not help.
func SignInHint(i model.Identity) string {
	if i.As != "" {
		return "This is the " + holderKind(i) + "'s access, so signing in would not change it."
	}
	if i.Demo != "" {
		return "You have no credentials. Start the demo with --demo=developer to act."
	}
	return "You have no credentials. To sign in: taskdeck login --root-url " + string(i.RootURL)
}

// Problem describes an error for a screen: its cause, and any advice. It has no lines if err is nil.
func Problem(err error, width int) []text.Line {
	return problem(err, (*model.Fault).ScreenAdvice, width)
}

// CommandProblem is Problem for a command's output, where the advice may name another command.
func CommandProblem(err error, width int) []text.Line {
	return problem(err, func(fault *model.Fault) string { return fault.Advice }, width)
}

func problem(err error, adviceOf func(*model.Fault) string, width int) []text.Line {
	if err == nil {
		return nil
	}
	fault := model.AsFault(err)
	lines := text.Styled(theme.Bad, "✗ "+fault.Cause).Wrap(width, 2)
	if advice := adviceOf(&fault); advice != "" {
		lines = append(lines, text.Plain("  "+advice).Wrap(width, 2)...)
	}
	return lines
}

// Fact puts a value beside a label, with any further lines indented to match. It has no lines if the value is empty.
func Fact(label string, labelWidth int, value text.Line, width int) []text.Line {
	if value.Empty() {
		return nil
	}
	return text.Concat(text.Faint(label).Pad(labelWidth), value).Wrap(width, labelWidth)
}

// Sections puts a blank line between those sections that are not empty.
func Sections(sections ...[]text.Line) (lines []text.Line) {
	for _, section := range sections {
		if len(lines) > 0 && len(section) > 0 {
			lines = append(lines, text.Line{})
		}
		lines = append(lines, section...)
	}
	return lines
}

// matchingFirst returns a copy with the matching items at the front, and otherwise in the same order.
func matchingFirst[T any](items []T, matches func(T) bool) []T {
	return append(lists.Matching(items, matches), slices.DeleteFunc(slices.Clone(items), matches)...)
}

func sortedSet(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }

// TaskNames lists the first few tasks by name, and counts the rest.
func TaskNames(tasks []*model.Task, limit int) string {
	// Naming the last task tells more than "and 1 more".
	if len(tasks) == limit+1 {
		limit++
	}
	names := lists.Map(lists.First(tasks, limit), func(task *model.Task) string { return task.Name })
	if rest := len(tasks) - len(names); rest > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), rest)
	}
	return strings.Join(names, ", ")
}

func pastParticiple(verb model.Verb) string { return action.TraitsOf(verb).Past }

// Imperative is a verb in the form that follows "to" in a sentence.
func Imperative(verb model.Verb) string { return action.TraitsOf(verb).Imperative }

// ArtifactType is an artifact's content type, or says that the artifact was not uploaded.
func ArtifactType(a model.Artifact) text.Line {
	if a.Missing {
		return text.Styled(theme.Warning, "not uploaded")
	}
	return text.Faint(a.ContentType)
}

// holderKind says whether --as named a client or a role.
func holderKind(i model.Identity) string {
	if i.AsClient {
		return "client"
	}
	return "role"
}
