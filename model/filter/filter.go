// Package filter is the language of --filter and of / in the UI.
package filter

import (
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"taskdeck/model"
)

// MaxLength is the longest filter accepted, in bytes.
const MaxLength = 4096

// Env is what a filter needs to know beyond the task.
type Env struct {
	Now time.Time
	Me  model.Person
	// Can answers the can: term.
	Can func(model.Verb, *model.Task) bool
	// Reach answers it for a group.
	Reach func(model.Verb, model.Summary) bool
}

// Filter is a list of terms that must all hold. The zero Filter matches everything.
type Filter struct {
	text  string
	terms []term
}

type term struct {
	key    string
	negate bool
	// personal is true if the term needs to know who the user is.
	personal bool
	// groupsOnly is true if the term asks what no task can answer.
	groupsOnly bool
	task       func(*model.Task, Env) bool
	// group is nil for a term that a summary cannot answer.
	group func(model.Summary, Env) bool
}

// Parse reads a filter for tasks.
func Parse(text string) (Filter, error) {
	if len(text) > MaxLength {
		return Filter{}, model.Faultf(model.BadUsage, "the filter is longer than %d characters", MaxLength)
	}
	f := Filter{text: strings.TrimSpace(text)}
	for rest := f.text; rest != ""; rest = strings.TrimLeftFunc(rest, unicode.IsSpace) {
		next, after, err := readTerm(rest)
		if err != nil {
			return Filter{}, err
		}
		f.terms, rest = append(f.terms, next), after
	}
	return f, nil
}

// ParseForGroups reads a filter for groups, which refuses terms about single tasks.
func ParseForGroups(text string) (Filter, error) {
	f, err := Parse(text)
	for _, t := range f.terms {
		if t.group == nil {
			return Filter{}, model.Faultf(model.BadUsage, "%s: filters tasks, not groups", t.key).
				Advise("Open a group and filter there.")
		}
	}
	return f, err
}

// ParseForTasks is Parse with CheckForTasks.
func ParseForTasks(text string) (Filter, error) {
	f, err := Parse(text)
	if err != nil {
		return f, err
	}
	return f, f.CheckForTasks()
}

// CheckForTasks refuses terms about whole groups: negated, they would hold for every task.
func (f Filter) CheckForTasks() error {
	if slices.ContainsFunc(f.terms, func(t term) bool { return t.groupsOnly }) {
		return model.Faultf(model.BadUsage, "is:pinned and is:superseded filter groups, not tasks").
			Advise("List the groups with taskdeck groups --filter, and give those.")
	}
	return nil
}

func (f Filter) String() string { return f.text }

// Empty reports whether the filter has no terms.
func (f Filter) Empty() bool { return len(f.terms) == 0 }

// AsksWho reports whether the filter's answer depends on the user's addresses.
func (f Filter) AsksWho() bool {
	return slices.ContainsFunc(f.terms, func(t term) bool { return t.personal })
}

// Searched narrows the filter by the text that a linked group's page was filtered by.
func (f Filter) Searched(refs []model.Ref) (Filter, error) {
	i := slices.IndexFunc(refs, func(ref model.Ref) bool { return ref.Search != "" })
	switch {
	case i < 0:
		return f, nil
	case len(refs) > 1:
		return f, model.Faultf(model.BadUsage, "the link to %s is filtered by %q, and the others are not", refs[i], model.Abridge(refs[i].Search)).
			Advise("Give it by itself, or without the part from #.")
	}
	// The web UI's search ignores case.
	search := strings.ToLower(refs[i].Search)
	if strings.Contains(search, `"`) {
		return Parse(f.text + " /" + strings.ReplaceAll(regexp.QuoteMeta(search), "/", `\/`) + "/")
	}
	return Parse(f.text + ` "` + search + `"`)
}

// AsksAccess reports whether the filter's answer depends on the held scopes.
func (f Filter) AsksAccess() bool {
	return slices.ContainsFunc(f.terms, func(t term) bool { return t.key == "can" })
}

// Matches reports whether every term holds for the task.
func (f Filter) Matches(task *model.Task, env Env) bool {
	for _, t := range f.terms {
		if t.task(task, env) == t.negate {
			return false
		}
	}
	return true
}

// MatchesGroup reports whether every term holds for the group. A term about
// states, projects or pools holds if it does for any of the group's tasks.
func (f Filter) MatchesGroup(group model.Summary, env Env) bool {
	for _, t := range f.terms {
		if t.group == nil || t.group(group, env) == t.negate {
			return false
		}
	}
	return true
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

// readPattern ends at a slash before a space or the end, so that the slashes
// in task names need no escape.
func readPattern(text string) (term, string, error) {
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case text[i] == '/' && endsTerm(text[i+1:]):
			pattern, err := compile(text[1:i])
			if err != nil {
				return term{}, "", err
			}
			return nameTerm(pattern.MatchString, ""), text[i+1:], nil
		}
	}
	return term{}, "", model.Faultf(model.BadUsage, "the pattern %s has no closing /", model.Abridge(text)).
		Advise(`To match a name with a slash, put it in quotes: "/opt".`)
}

func endsTerm(rest string) bool {
	next, _ := utf8.DecodeRuneInString(rest)
	return rest == "" || unicode.IsSpace(next)
}

// escape finds the capitals that are syntax, as in \D and \p{Greek}.
var escape = regexp.MustCompile(`\\[pP](\{[^}]*\}|.)|\\.`)

func compile(source string) (*regexp.Regexp, error) {
	if source == "" {
		// An unset shell variable must not select every task.
		return nil, model.Faultf(model.BadUsage, "the pattern // is empty")
	}
	pattern, err := regexp.Compile(source)
	if err != nil {
		return nil, model.Faultf(model.BadUsage, "the pattern is not valid: %s",
			model.Abridge(strings.TrimPrefix(err.Error(), "error parsing regexp: ")))
	}
	if hasCapitals(escape.ReplaceAllString(source, "")) {
		return pattern, nil
	}
	return regexp.Compile("(?i)" + source)
}

func readWord(text string) (term, string, error) {
	var word strings.Builder
	var values []string
	key, keyed, quoted, everQuoted, end := "", false, false, false, len(text)
scan:
	for i, r := range text {
		switch {
		case r == '"':
			quoted, everQuoted = !quoted, true
		case unicode.IsSpace(r) && !quoted:
			end = i
			break scan
		case r == ':' && !everQuoted && !keyed:
			key, keyed = word.String(), true
			word.Reset()
		case r == ',' && keyed && !quoted:
			values = append(values, word.String())
			word.Reset()
		default:
			word.WriteRune(r)
		}
	}
	switch {
	case quoted:
		return term{}, "", model.Faultf(model.BadUsage, "a quote in the filter is not closed")
	case keyed:
		t, err := keyedTerm(key, append(values, word.String()))
		return t, text[end:], err
	case word.Len() == 0:
		return term{}, "", model.Faultf(model.BadUsage, "the filter has an empty term").Advise("Put ! directly before the term that it negates.")
	}
	return nameTerm(contains(word.String()), word.String()), text[end:], nil
}

// nameTerm matches a name, or the whole of an id.
func nameTerm(match func(string) bool, id string) term {
	return term{
		task:  func(t *model.Task, _ Env) bool { return match(t.Name) || string(t.ID) == id },
		group: func(g model.Summary, _ Env) bool { return match(g.Name) || string(g.ID) == id },
	}
}

// contains ignores case unless the part has capitals.
func contains(part string) func(string) bool {
	if hasCapitals(part) {
		return func(s string) bool { return strings.Contains(s, part) }
	}
	return func(s string) bool { return strings.Contains(strings.ToLower(s), part) }
}

func hasCapitals(s string) bool { return strings.ContainsFunc(s, unicode.IsUpper) }
