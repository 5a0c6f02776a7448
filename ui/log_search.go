package ui

import (
	"context"

	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func (s *logScreen) askSearch() {
	s.host.ask(&prompt{field: newField(""), label: "Search", placeholder: s.pager.Query.Text, accept: func(literal string) error {
		if literal != "" {
			s.setQuery(literal)
		}
		if s.pager.Query.Text != "" {
			s.search(false, literal == "")
		}
		s.refresh()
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

// search goes to the nearest match. With onward, that is not the marked row.
func (s *logScreen) search(backwards, onward bool) {
	query, log := s.pager.Query, s.log
	if query.Text == "" {
		s.askSearch()
		return
	}
	start, marked := s.pager.Origin()
	if backwards {
		start--
	} else if marked && onward {
		start++
	}
	s.endSearch()
	ctx, stop := context.WithCancel(s.life)
	s.stopSearch, s.steered = stop, true
	s.host.background(ctx, func(ctx context.Context) func() {
		row, err := log.Find(ctx, query.Matches, start, backwards)
		return func() {
			switch s.endSearch(); {
			case err != nil:
				s.host.complain(err)
			case row < 0:
				s.host.say(text.Styled(theme.Warning, "No line has "+query.Text))
			default:
				if s.pager.Jump(row); row != start && row < start != backwards {
					s.host.say(text.Faint("The search went round the end of the log."))
				}
			}
			s.refresh()
		}
	})
}
