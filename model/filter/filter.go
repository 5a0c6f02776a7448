// Package filter is the language of --filter and of / in the UI.
package filter

import (
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// maxLength is the longest filter accepted, in bytes.
const maxLength = 4096

// Env is what a filter needs to know beyond the task.
type Env struct {
	Now time.Time
	Me  model.Person
	// Can answers a term such as can:rerun for a task, and Reach answers it for a group.
	Can   func(model.Verb, *model.Task) bool
	Reach func(model.Verb, model.Summary) bool
	// Verdict and ErrorLine answer the terms verdict: and error:. known is false until the task's log has been read. They may be nil.
	Verdict   func(*model.Task) (verdict model.Verdict, known bool)
	ErrorLine func(*model.Task) (line string, known bool)
}

// Filter is a list of terms that must all hold. The zero Filter matches everything.
type Filter struct {
	text  string
	terms []term
}

// term is one part of a filter, such as a word of a name, a /pattern/ or state:failed.
type term struct {
	key        string // such as "state"; empty for a word or a /pattern/
	negate     bool
	needsUser  bool // true for is:mine
	groupsOnly bool // true for is:pinned and is:superseded
	// patternSize is the size of a /pattern/, which counts towards maxPatternSize.
	patternSize int
	// task and group test the term, before any negation. group is nil for a term that a group's summary cannot answer.
	task  func(*model.Task, Env) bool
	group func(model.Summary, Env) bool
	// known is set for a term that needs the task's log, and reports whether the log has been read. Until then, task must not be called.
	known func(*model.Task, Env) bool
}

// Parse reads a filter. It accepts both terms about tasks and terms about groups.
func Parse(text string) (Filter, error) {
	if len(text) > maxLength {
		return Filter{}, model.Faultf(model.BadUsage, "the filter is longer than %d bytes", maxLength).
			Advise("To select many tasks by id, give the ids on standard input.").
			AdviseOnScreen("To select many tasks by id, leave the filter and paste the ids, one on each line.")
	}
	f := Filter{text: strings.TrimSpace(text)}
	size := 0
	for rest := f.text; rest != ""; rest = strings.TrimLeftFunc(rest, unicode.IsSpace) {
		next, after, err := readTerm(rest)
		if err != nil {
			return Filter{}, err
		}
		size += next.patternSize
		if size > maxPatternSize {
			return Filter{}, patternsTooLarge()
		}
		f.terms = append(f.terms, next)
		rest = after
	}
	return f, nil
}

// ParseForGroups is like Parse, but refuses terms about single tasks.
func ParseForGroups(text string) (Filter, error) {
	f, err := Parse(text)
	if t, found := lists.Find(f.terms, func(t term) bool { return t.group == nil }); found {
		return Filter{}, model.Faultf(model.BadUsage, "%s: filters tasks, not groups", t.key).
			Advise("Open a group and filter there.")
	}
	return f, err
}

// ParseForTasks is like Parse, but refuses terms about whole groups.
func ParseForTasks(text string) (Filter, error) {
	f, err := Parse(text)
	if err != nil {
		return f, err
	}
	return f, f.CheckForTasks()
}

// CheckForTasks refuses terms about whole groups. The negation of such a term would select every task.
func (f Filter) CheckForTasks() error {
	if slices.ContainsFunc(f.terms, func(t term) bool { return t.groupsOnly }) {
		return model.Faultf(model.BadUsage, "is:pinned and is:superseded filter groups, not tasks").
			Advise("List the groups with taskdeck groups --filter, and give those.").
			AdviseOnScreen("Use them in the list of groups.")
	}
	return nil
}

func (f Filter) String() string { return f.text }

// Empty reports whether the filter has no terms.
func (f Filter) Empty() bool { return len(f.terms) == 0 }

// AsksWho reports whether the filter needs the user's email addresses, as is:mine does.
func (f Filter) AsksWho() bool {
	return slices.ContainsFunc(f.terms, func(t term) bool { return t.needsUser })
}

// DependsOnlyOnTask reports whether the filter's answer depends only on the task, and not on the time, the user, the scopes or the logs.
func (f Filter) DependsOnlyOnTask() bool {
	return !slices.ContainsFunc(f.terms, func(t term) bool {
		return t.needsUser || slices.Contains([]string{"can", "age", "verdict", "error"}, t.key)
	})
}

// Searched returns the filter narrowed by the search text in a pasted link, such as Treeherder's searchStr.
// Such a link must be the only one of refs, since the filter would apply to the others too.
func (f Filter) Searched(refs []model.Ref) (Filter, error) {
	i := slices.IndexFunc(refs, func(ref model.Ref) bool { return ref.Search != "" })
	switch {
	case i < 0:
		return f, nil
	case len(refs) > 1:
		return f, model.Faultf(model.BadUsage, "the link to %s is filtered by %q, and the others are not", refs[i], model.Abridge(refs[i].Search)).
			Advise("Give it by itself, or without the part from # or its searchStr.")
	}
	// Taskcluster's web UI searches for the whole text. Treeherder, which links to pushes, searches for each word. Both ignore case.
	phrases := []string{strings.ToLower(refs[i].Search)}
	if refs[i].Kind == model.RefPush {
		phrases = strings.Fields(phrases[0])
	}
	text := f.text
	for _, phrase := range phrases {
		if strings.Contains(phrase, `"`) {
			text += " /" + strings.ReplaceAll(regexp.QuoteMeta(phrase), "/", `\/`) + "/"
		} else {
			text += ` "` + phrase + `"`
		}
	}
	return Parse(text)
}

// AsksAccess reports whether the filter needs the held scopes.
func (f Filter) AsksAccess() bool { return f.hasKey("can") }

// AsksVerdict reports whether the filter has a verdict: term, which needs failures to be compared with earlier pushes.
func (f Filter) AsksVerdict() bool { return f.hasKey("verdict") }

// AsksError reports whether the filter needs the error lines of logs.
func (f Filter) AsksError() bool { return f.hasKey("error") }

func (f Filter) hasKey(key string) bool {
	return slices.ContainsFunc(f.terms, func(t term) bool { return t.key == key })
}

// Matches reports whether every term holds for the task. A term that needs an unread log never holds, even if it is negated.
func (f Filter) Matches(task *model.Task, env Env) bool {
	for i := range f.terms {
		t := &f.terms[i]
		if isUnread := t.known != nil && !t.known(task, env); isUnread || t.task(task, env) == t.negate {
			return false
		}
	}
	return true
}

// MatchesGroup reports whether every term holds for the group. For a term about states, projects or pools, one matching task
// is enough. A term that a summary cannot answer, such as worker:, never holds, even if it is negated.
func (f Filter) MatchesGroup(group model.Summary, env Env) bool {
	fails := func(t term) bool { return t.group == nil || t.group(group, env) == t.negate }
	return !slices.ContainsFunc(f.terms, fails)
}

func readTerm(text string) (t term, rest string, err error) {
	text, negate := strings.CutPrefix(text, "!")
	if strings.HasPrefix(text, "/") {
		t, rest, err = readPattern(text)
	} else {
		t, rest, err = readWord(text)
	}
	t.negate = negate
	return t, rest, err
}

// readWord reads a name, or a key with its values, up to the first space outside quotes.
func readWord(text string) (t term, rest string, err error) {
	var word strings.Builder
	var values []string
	var key string
	var hasKey, inQuotes, hadQuotes bool
	end := len(text)
scan:
	for i, r := range text {
		switch {
		case r == '"':
			inQuotes, hadQuotes = !inQuotes, true
		case unicode.IsSpace(r) && !inQuotes:
			end = i
			break scan
		case r == ':' && !hadQuotes && !hasKey:
			key, hasKey = word.String(), true
			word.Reset()
		case r == ',' && hasKey && !inQuotes:
			values = append(values, word.String())
			word.Reset()
		default:
			word.WriteRune(r)
		}
	}
	switch {
	case inQuotes:
		return term{}, "", model.Faultf(model.BadUsage, "a quote in the filter is not closed")
	case hasKey:
		t, err := keyedTerm(key, append(values, word.String()))
		return t, text[end:], err
	case word.Len() == 0:
		return term{}, "", model.Faultf(model.BadUsage, "the filter has an empty term").Advise("Put ! directly before the term that it negates.")
	}
	return nameTerm(contains(word.String()), word.String()), text[end:], nil
}

// nameTerm matches a task's or a group's name, or its whole id. For a group it also matches the branch and the commit's subject.
func nameTerm(match func(string) bool, id string) term {
	return term{
		task: func(t *model.Task, _ Env) bool { return match(t.Name) || string(t.ID) == id },
		group: func(g model.Summary, _ Env) bool {
			return match(g.Name) || string(g.ID) == id || g.Origin.Branch != "" && match(g.Origin.Branch) || g.Subject != "" && match(g.Subject)
		},
	}
}
