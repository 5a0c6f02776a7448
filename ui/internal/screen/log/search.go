package log

import (
	"context"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model/logs"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func (s *logScreen) askSearch() {
	s.Host.Ask(screen.Prompt{Label: "Search", Placeholder: s.pager.Query.Text, Accept: func(literal string) error {
		if literal != "" {
			s.setQuery(literal)
			s.search(keymap.Search)
		} else if s.pager.Query.Text != "" {
			s.search(keymap.NextMatch)
		}
		s.Refresh()
		return nil
	}})
}

func (s *logScreen) setQuery(literal string) {
	s.endSearch()
	s.pager.Query = pager.NewQuery(literal)
}

func (s *logScreen) endSearch() {
	if s.stopSearch != nil {
		s.stopSearch()
		s.stopSearch = nil
	}
}

// search jumps to a match of the query. NextMatch and EarlierMatch step past the highlighted row, while a new Search may match that row.
func (s *logScreen) search(action keymap.Action) {
	query, log := s.pager.Query, s.log
	if query.Text == "" {
		s.askSearch()
		return
	}
	start, highlighted := s.pager.SearchStart()
	backwards := action == keymap.EarlierMatch
	if backwards {
		start--
	} else if highlighted && action == keymap.NextMatch {
		start++
	}
	s.endSearch()
	ctx, stop := context.WithCancel(s.runCtx)
	s.stopSearch = stop
	s.userMoved = true
	s.Host.Background(ctx, func(ctx context.Context) func() {
		row, err := log.Find(ctx, query.Matches, start, backwards)
		return func() {
			s.endSearch()
			switch {
			case err != nil:
				s.Host.Complain(err)
			case row < 0:
				s.Host.Say(text.Styled(theme.Warning, "No line has "+query.Text))
			default:
				s.pager.Jump(row)
				if wrapped := backwards && row > start || !backwards && row < start; wrapped {
					s.Host.Say(text.Faint("The search went round the end of the log."))
				}
			}
			s.Refresh()
		}
	})
}

// firstErrorFrom returns the index of the first error on or after a row, or else the number of errors. exact is true if the error is on that row.
func (s *logScreen) firstErrorFrom(row int) (index int, exact bool) {
	return slices.BinarySearchFunc(s.state.Errors, row, func(e logs.ErrorLine, row int) int { return s.log.RowOf(e.Line) - row })
}

// jumpToError handles NextError and EarlierError. After the last error comes the first.
func (s *logScreen) jumpToError(action keymap.Action) {
	count := len(s.state.Errors)
	row, highlighted := s.pager.SearchStart()
	index, exact := s.firstErrorFrom(row)
	if action == keymap.EarlierError {
		index += count - 1
	} else if highlighted && exact {
		index++
	}
	s.pager.Jump(s.log.RowOf(s.state.Errors[index%count].Line))
	s.userMoved = true
}
