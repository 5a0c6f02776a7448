package help

import (
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/model/filter"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// page is a tab that is only read.
type page struct {
	name  string
	write func(width int) []text.Line
}

// pagesFor lists the pages that are of use on a screen.
func pagesFor(mode keymap.Mode) []page {
	switch mode {
	case keymap.GroupsMode, keymap.TasksMode:
		return []page{{"Filters", filterHelp}, {"Symbols", legend}}
	case keymap.WhyMode, keymap.HistoryMode, keymap.PickerMode:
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

func legend(width int) []text.Line {
	states := lists.Map(model.States(), present.State)
	access := text.Join("  ", present.Access(model.AccessAllowed), present.Access(model.AccessDenied), present.Access(model.AccessUnknown),
		present.Reach(model.ReachSome).Add(theme.Warning, " allowed on some tasks"))
	return present.Sections(states, access.Wrap(width, 2))
}
