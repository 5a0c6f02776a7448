package help

import (
	"slices"

	"taskdeck/keymap"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/listing"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// page is a tab of text, such as the one that explains filters.
type page struct {
	name  string
	write func(width int) []text.Line
}

// pagesFor lists the pages that are of use on a screen.
func pagesFor(mode keymap.Mode) []page {
	switch mode {
	case keymap.GroupsMode, keymap.TasksMode:
		return []page{{"Filters", filterHelp}, {"Symbols", legend}}
	case keymap.WhyMode:
		return []page{{"Filters", filterHelp}, {"Symbols", whyLegend}}
	case keymap.HistoryMode, keymap.PickerMode:
		return []page{{"Filters", filterHelp}}
	default:
		return nil
	}
}

func filterHelp(width int) []text.Line {
	const nameWidth = 26
	row := func(example, meaning string) []text.Line {
		return text.Styled(theme.Accent, example+" ").Pad(nameWidth).Add(theme.Plain, meaning).Wrap(width, nameWidth)
	}
	intro := text.Plain("A filter is one or more of these terms, and shows the rows that match them all. Case counts only in a term that has capitals.").Wrap(width, 0)
	keys := lists.FlatMap(filter.Keys(), func(key filter.Key) []text.Line { return row(key.Example, key.Meaning) })
	return present.Sections(intro, slices.Concat(row("word, /regexp/", "the name has it"), row("!term", "the term does not match"), keys))
}

const verdictHelp = "A failure is compared with the base: the branch that the change will land on. Its verdict is new (it passes on the base, so look at your change), " +
	"existing (it fails there too), intermittent (it comes and goes), infrastructure (a worker or the queue ended it), or unknown."

func whyLegend(width int) []text.Line {
	return present.Sections(present.DiagnosisLegend(width), text.Plain(verdictHelp).Wrap(width, 0))
}

func legend(width int) []text.Line {
	return present.Sections(present.ResultLegend(),
		text.Plain(verdictHelp+" A narrow list shows the verdict in place of the state.").Wrap(width, 0),
		text.Plain("A replaced task failed or never ran, and a later copy of it has passed.").Wrap(width, 0),
		text.Styled(theme.Marked, "◆").Add(theme.Plain, " is a marked row, and ").Add(theme.Accent, listing.WatchGlyph).Add(theme.Plain, " a group that you watch.").Wrap(width, 0),
		text.Plain("ACCESS says which of rerun, cancel and schedule your scopes allow.").Wrap(width, 0),
		text.Plain("A project that begins with ~ is a guess, as its tasks have no projectId.").Wrap(width, 0))
}
