package filter

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"taskdeck/model"
	"taskdeck/model/internal/lists"
)

// maxPatternSize bounds the total size (see sizeOf) of a filter's patterns, and so the time to match one name.
const maxPatternSize = 5000

// readPattern reads a /pattern/. Only a slash before a space or at the end closes it, so that a slash in a task's name needs no escape.
func readPattern(text string) (t term, rest string, err error) {
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case text[i] == '/' && endsTerm(text[i+1:]):
			t, err := patternTerm(text[1:i])
			return t, text[i+1:], err
		}
	}
	return term{}, "", model.Faultf(model.BadUsage, "the pattern %s has no closing /", model.Abridge(text)).
		Advise(`To match a name with a slash, put it in quotes: "/opt".`)
}

func endsTerm(rest string) bool {
	next, _ := utf8.DecodeRuneInString(rest)
	return rest == "" || unicode.IsSpace(next)
}

// escape matches escapes such as \D and \p{Greek}. A pattern is case-sensitive only if it has a capital outside its escapes.
var escape = regexp.MustCompile(`\\[pP](\{[^}]*\}|.)|\\.`)

func patternTerm(source string) (term, error) {
	if source == "" {
		// An unset shell variable must not select every task.
		return term{}, model.Faultf(model.BadUsage, "the pattern // is empty")
	}
	flags, prefix := syntax.Perl, ""
	if !hasCapitals(escape.ReplaceAllString(source, "")) {
		flags, prefix = flags|syntax.FoldCase, "(?i)"
	}
	tree, err := syntax.Parse(source, flags)
	if err != nil {
		return term{}, invalidPattern(err)
	}
	size := sizeOf(tree)
	if size > maxPatternSize {
		return term{}, patternsTooLarge()
	}
	pattern, err := regexp.Compile(prefix + source)
	if err != nil {
		return term{}, invalidPattern(err)
	}
	possible := prefilter(tree)
	t := nameTerm(func(name string) bool { return possible(name) && pattern.MatchString(name) }, "")
	t.patternSize = size
	return t, nil
}

func invalidPattern(err error) error {
	return model.Faultf(model.BadUsage, "the pattern is not valid: %s", model.Abridge(strings.TrimPrefix(err.Error(), "error parsing regexp: ")))
}

func patternsTooLarge() error {
	return model.Faultf(model.BadUsage, "the filter's patterns have more than %d steps", maxPatternSize).
		Advise("Use * or + in place of a large count such as {1000}.")
}

// sizeOf counts characters and operators, with repeats written out. It returns at most maxPatternSize+1.
func sizeOf(tree *syntax.Regexp) int {
	size := 1
	if tree.Op == syntax.OpLiteral {
		size = len(tree.Rune)
	}
	for _, sub := range tree.Sub {
		size += sizeOf(sub)
	}
	if tree.Op == syntax.OpRepeat {
		size = (size - 1) * max(1, tree.Min, tree.Max)
	}
	return min(size, maxPatternSize+1)
}

// prefilter returns a test that rejects a name if it lacks text that the pattern needs. It is about 30 times faster than the pattern.
func prefilter(tree *syntax.Regexp) func(string) bool {
	subs := lists.Map(tree.Sub, prefilter)
	switch tree.Op { //nolint:exhaustive // no other operator needs a literal
	case syntax.OpCapture, syntax.OpPlus:
		return subs[0]
	case syntax.OpConcat:
		return func(name string) bool {
			return !slices.ContainsFunc(subs, func(possible func(string) bool) bool { return !possible(name) })
		}
	case syntax.OpAlternate:
		return func(name string) bool {
			return slices.ContainsFunc(subs, func(possible func(string) bool) bool { return possible(name) })
		}
	case syntax.OpLiteral:
		// Only ASCII is tested, since beyond it a pattern and ToLower disagree about case.
		if literal := string(tree.Rune); isASCII(literal) {
			has := containsInAnyCase(strings.ToLower(literal))
			return func(name string) bool { return has(name) || !isASCII(name) }
		}
	}
	return func(string) bool { return true }
}

func isASCII(s string) bool {
	_, ascii := checkCapitalsAndASCII(s)
	return ascii
}
