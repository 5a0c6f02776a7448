package help

import (
	"cmp"
	"slices"
	"strings"

	"taskdeck/keymap"
	"taskdeck/ui/internal/lists"
)

// otherWords are what people type when they look for an action, besides the words that describe it.
var otherWords = map[keymap.Action]string{
	keymap.ShowJournal:       "history record audit activity recent did done changes log undo earlier past",
	keymap.Cancel:            "seal kill abort",
	keymap.Superseded:        "older old outdated commits",
	keymap.Rerun:             "retry restart",
	keymap.RerunIntermittent: "retry flakes",
	keymap.Retrigger:         "copies duplicate clone times repeat",
	keymap.Schedule:          "approve release gate force",
	keymap.Why:               "fault mine verdict blame blocked stuck triage hand-off handoff handover common",
	keymap.HandOff:           "hand-off handoff handover report save",
	keymap.Watch:             "notify notification tell alert wait done",
	keymap.ShowUsage:         "compute money spent hours",
	keymap.ShowPools:         "quarantine machines broken pending capacity slow",
	keymap.ShowTimeline:      "slow duration time",
	keymap.SearchLogs:        "grep find",
	keymap.FindSameError:     "outage find search",
	keymap.Filter:            "find",
	keymap.ShowAccess:        "permissions roles allowed",
	keymap.Ask:               "permissions administrator",
	keymap.Switch:            "login credentials",
}

// fillerWords are left out of a search such as "what did I do", unless it has no other words.
var fillerWords = strings.Fields("a an the i me my it is was to of do how what when show see")

// matching searches the entries by their words or by their key, and puts the best match first.
func matching(entries []entry, typed string) []entry {
	typed = strings.TrimSpace(typed)
	if typed == "" {
		return entries
	}
	lower := strings.ToLower(typed)
	words := strings.Fields(lower)
	wordsTyped := len(words)
	if meaningful := lists.Matching(words, func(word string) bool { return !slices.Contains(fillerWords, word) }); len(meaningful) > 0 {
		words = meaningful
	}
	hasEveryWord := func(in ...string) bool {
		all := strings.ToLower(strings.Join(in, " "))
		return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(all, word) })
	}
	found := lists.Matching(entries, func(e entry) bool {
		return slices.Contains(e.Keys, typed) || hasEveryWord(e.Title, e.Label, e.Meaning, string(e.Action), otherWords[e.Action])
	})
	// An entry's rank is the index of the first of these tests that it passes.
	rank := func(e entry) int {
		return slices.Index([]bool{
			slices.Contains(e.Keys, typed),
			strings.HasPrefix(strings.ToLower(e.Title), lower),
			// A sentence such as "what did I do" skips this test: its one real word may be in a title by coincidence.
			hasEveryWord(e.Title) && len(words) == wordsTyped,
			hasEveryWord(otherWords[e.Action]),
			true,
		}, true)
	}
	slices.SortStableFunc(found, func(a, b entry) int { return cmp.Compare(rank(a), rank(b)) })
	return found
}

// matchesElsewhere runs a search on the keys of each main screen, and words each best match as "The log screen has TITLE (KEY)."
func matchesElsewhere(keys keymap.Map, typed string) (sentences []string) {
	for _, mode := range []keymap.Mode{keymap.GroupsMode, keymap.TasksMode, keymap.WhyMode, keymap.LogMode, keymap.PreviewMode} {
		entries := lists.Map(keys.In(mode), func(binding keymap.Binding) entry { return entry{Binding: binding} })
		if found := matching(entries, typed); len(found) > 0 {
			sentences = append(sentences, "The "+string(mode)+" screen has "+found[0].Title+" ("+found[0].Keys[0]+").")
		}
	}
	return sentences
}
