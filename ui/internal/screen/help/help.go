// Package help is the menu of all that can be done on the screen from which it was opened. Its other tabs explain filters and symbols.
package help

import (
	"strings"

	tea "github.com/charmbracelet/bubbletea"

	"taskdeck/keymap"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// entry is a row of the menu.
type entry struct {
	keymap.Binding
	// whyNot says why the action cannot be used now, or is empty.
	whyNot string
}

// menuTab is the first tab. Each of the others shows one of the pages.
const menuTab = 0

type helpScreen struct {
	screen.Base
	request screen.Help
	entries []entry
	list    *table.List[keymap.Action, entry]
	// search is nil until the user starts to search the menu. Until then, letters such as j and k move the cursor.
	search *screen.Field
	pages  []page
	tab    int
	// document is the text of the current tab's page. The menu tab does not use it.
	document table.Document
}

// New opens the screen.
func New(base screen.Base, request screen.Help) screen.Screen {
	s := &helpScreen{Base: base, request: request, pages: pagesFor(request.Mode), list: table.NewList(func(e entry) keymap.Action { return e.Action })}
	for _, binding := range request.Keys.In(request.Mode) {
		if binding.Action != keymap.Help {
			s.entries = append(s.entries, entry{binding, request.WhyNot(binding.Action)})
		}
	}
	s.list.SetRows(s.entries)
	return s
}

// Is reports whether a screen is the help menu.
func Is(s screen.Screen) bool {
	_, is := s.(*helpScreen)
	return is
}

func (s *helpScreen) Crumb() string { return "Help" }

func (s *helpScreen) Mode() keymap.Mode {
	if s.search != nil {
		return keymap.FieldMode
	}
	return keymap.HelpMode
}

func (s *helpScreen) Hints() (hints screen.Hints) {
	if s.tab == menuTab {
		hints = hints.Labelled(keymap.Open, "do it").AndIf(s.search == nil, keymap.Filter)
	}
	hints = hints.Labelled(keymap.Back, "close")
	if len(s.pages) > 0 {
		hints = append(hints, screen.NextTab(s.tabNames(), s.tab)...)
	}
	return hints.AndIf(s.search == nil, keymap.Down, keymap.Up)
}

func (s *helpScreen) Status() text.Line {
	if s.tab != menuTab {
		return s.document.OutOfView(s.documentHeight())
	}
	return screen.Position(s.list)
}

func (s *helpScreen) tabNames() []string {
	return append([]string{"Keys"}, lists.Map(s.pages, func(p page) string { return p.name })...)
}

func (s *helpScreen) Refresh() {
	if s.tab != menuTab {
		s.document.Lines = screen.Indent(s.pages[s.tab-1].write(min(s.Host.Body().Inside(), screen.ReadableWidth))...)
	}
}

func (s *helpScreen) Handle(pressed keymap.Action) bool {
	current, onRow := s.list.Current()
	switch {
	case pressed == keymap.Help:
		s.Host.Pop()
	case pressed == keymap.Filter:
		s.startSearch()
	case (pressed == keymap.NextPane || pressed == keymap.PreviousPane) && len(s.pages) > 0:
		s.tab = screen.TabAfter(pressed, s.tab, len(s.tabNames()))
		s.search, s.document = nil, table.Document{}
		s.list.SetRows(s.entries)
		s.list.Reset()
		s.Refresh()
	case s.tab != menuTab:
		return s.document.Move(pressed, s.documentHeight())
	case pressed == keymap.Open && onRow:
		s.Host.Pop()
		s.request.Do(current.Action)
	default:
		return s.list.Move(pressed, pageSize(s.Host.Body()))
	}
	return true
}

func (s *helpScreen) startSearch() {
	s.tab = menuTab
	s.search = screen.NewField("")
}

// Type edits the search. Typing a character that has no binding here starts a search.
func (s *helpScreen) Type(msg tea.KeyMsg) {
	if s.search == nil {
		if msg.Type != tea.KeyRunes {
			return
		}
		s.startSearch()
	}
	if changed := s.search.Type(msg); changed {
		s.list.SetRows(matching(s.entries, s.search.Value()))
		s.list.Reset()
	}
}

// documentHeight leaves a row for the tabs, and a blank one.
func (s *helpScreen) documentHeight() int { return max(1, s.Host.Body().Height-2) }

// detailsHeight is the room below the list for the whole text of the current entry.
func detailsHeight(room screen.Size) int { return min(3, room.Height/5) }

// pageSize leaves rows for the tabs, the search and a blank line above the details.
func pageSize(room screen.Size) int { return max(1, room.Height-3-detailsHeight(room)) }

func (s *helpScreen) View(room screen.Size) []text.Line {
	tabs := screen.Tabs(s.tabNames(), s.tab)
	if s.tab != menuTab {
		return append([]text.Line{tabs, {}}, s.document.View(s.documentHeight())...)
	}
	width := min(room.Inside(), screen.ReadableWidth)
	head := append([]text.Line{tabs}, screen.Indent(s.searchLine(width))...)
	current, onRow := s.list.Current()
	if !onRow {
		sentences := matchesElsewhere(s.request.Keys, s.search.Value())
		if len(sentences) == 0 {
			sentences = []string{"Try another word, or delete the search to see everything."}
		}
		lines := lists.Map(append([]string{"Nothing on this screen matches."}, sentences...), text.Plain)
		return append(head, screen.Notice(lines...)...)
	}
	rows := s.list.View(pageSize(room), s.layout(width).Lines)
	return present.Sections(append(head, rows...), screen.Indent(details(current, width)...))
}

func (s *helpScreen) searchLine(width int) text.Line {
	label := text.Styled(theme.Accent|theme.Bold, "Search: ")
	if s.search != nil {
		return text.Concat(label, s.search.View(width-label.Width(), " a word, such as rerun or log"))
	}
	if key := s.Host.Key(keymap.HelpMode, keymap.Filter); key != "" {
		return label.Add(theme.Faint, "press "+key+" and type what you want to do")
	}
	return label.Add(theme.Faint, "type what you want to do")
}

func (s *helpScreen) layout(width int) table.Layout[entry] {
	keyWidth, titleWidth := 0, 0
	for _, e := range s.entries {
		keyWidth = max(keyWidth, text.Plain(e.Keys[0]).Width())
		titleWidth = max(titleWidth, len(e.Title))
	}
	type column = table.Column[entry]
	return table.Fit(width,
		column{Width: keyWidth + 1, AlignRight: true, Cell: func(e entry) text.Line { return text.Styled(theme.Accent|theme.Bold, e.Keys[0]+" ") }},
		// The meaning goes in Beside, because a table shortens Beside by cutting off its end, but a Cell by cutting out its middle.
		column{Width: titleWidth, Flex: 1, Cell: func(e entry) text.Line { return title(e).Pad(titleWidth) }, Beside: func(e entry) text.Line {
			if e.whyNot != "" {
				return text.Styled(theme.Warning, "not now: "+e.whyNot)
			}
			return text.Faint(e.Meaning)
		}},
	)
}

func title(e entry) text.Line {
	if e.whyNot != "" {
		return text.Faint(e.Title)
	}
	return text.Plain(e.Title)
}

func details(e entry, width int) []text.Line {
	lines := text.Styled(theme.Bold, e.Title).Add(theme.Faint, " ("+strings.Join(e.Keys, " or ")+")").Add(theme.Plain, ": "+e.Meaning).Wrap(width, 2)
	if e.whyNot != "" {
		return append(lines, text.Styled(theme.Warning, "Not now: "+e.whyNot).Wrap(width, 2)...)
	}
	if screen.OpensPreview(e.Action) {
		return append(lines, text.Faint("You see a preview first. Nothing is sent until you confirm it.").Wrap(width, 0)...)
	}
	return lines
}
