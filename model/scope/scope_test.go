package scope

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestStars(t *testing.T) {
	for _, c := range []struct {
		held, required string
		want           bool
	}{
		{"a:b", "a:b", true}, {"a:b", "a:bc", false}, {"a:b", "A:B", false},
		{"*", "", true}, {"a:*", "a:", true}, {"a:*", "a:b/c", true}, {"a/*", "a", false},
		{"a*c", "abc", false}, {"a*c", "a*c", true}, {"a:b", "a:*", false},
		{"a**", "ab", false}, {"a**", "a*b", true}, {"a*", "a**", true},
	} {
		if _, got := NewSet(c.held).Holder(c.required); got != c.want {
			t.Errorf("%q satisfies %q = %v, want %v", c.held, c.required, got, c.want)
		}
	}
}

func TestExpressions(t *testing.T) {
	held := NewSet("a", "b*")
	for name, c := range map[string]struct {
		expr Expr
		ok   bool
		by   []string
	}{
		"empty AnyOf":          {AnyOf(), false, nil},
		"empty AllOf":          {AllOf(), true, nil},
		"first term met":       {AnyOf(One("x"), One("b1"), One("a")), true, []string{"b*"}},
		"half an AllOf":        {AllOf(One("a"), One("x")), false, nil},
		"a holder counts once": {AllOf(One("b1"), One("a"), One("b2")), true, []string{"b*", "a"}},
		"failed branch":        {AnyOf(AllOf(One("a"), One("x")), One("b")), true, []string{"b*"}},
		"nested empty":         {AllOf(One("a"), AnyOf()), false, nil},
	} {
		if by, ok := held.Satisfies(c.expr); ok != c.ok || !slices.Equal(by, c.by) {
			t.Errorf("%s: got %q, %v; want %q, %v", name, by, ok, c.by, c.ok)
		}
	}
}

func TestNearest(t *testing.T) {
	required := AnyOf(One("rerun:s/g/t"), One("rerun-in:app/deploy"))
	for want, candidates := range map[string][]string{
		"":                     nil,
		"rerun-in:app/test":    {"rerun-in:other", "rerun-in:app/test"},
		"RERUN-IN:APP/DEPLOY":  {"rerun-in:app/test", "RERUN-IN:APP/DEPLOY"},
		"cancel-in:app/deploy": {"cancel-in:other", "cancel-in:app/deploy"},
	} {
		if got := Nearest(required, candidates); got != want {
			t.Errorf("nearest of %q = %q, want %q", candidates, got, want)
		}
	}
}

func TestAgreesWithNaiveMatcher(t *testing.T) {
	// The space sorts before the star and the letters after it.
	scopes := rapid.StringMatching(`[ab* ]{0,4}`)
	covers := func(held, required string) bool {
		return held == required || strings.HasSuffix(held, "*") && strings.HasPrefix(required, held[:len(held)-1])
	}
	for seed := range 3000 {
		held, required := rapid.SliceOfN(scopes, 0, 8).Example(seed), scopes.Example(-seed-1)
		want := slices.ContainsFunc(held, func(h string) bool { return covers(h, required) })
		by, got := NewSet(held...).Holder(required)
		if got != want || got && (!slices.Contains(held, by) || !covers(by, required)) {
			t.Fatalf("%q for %q: got %q, %v; want %v", held, required, by, got, want)
		}
	}
}
