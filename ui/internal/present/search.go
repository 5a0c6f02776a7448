package present

import (
	"fmt"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// SearchTally says how far a search through total logs has come, and what it has found.
func SearchTally(results []session.LogMatches, total int) text.Line {
	if total == 0 {
		return text.Plain("None of these tasks has started, so there is no log to search.")
	}
	var lines, omitted, matching, unread int
	for _, result := range results {
		lines += len(result.Matches) + result.Omitted
		omitted += result.Omitted
		matching += min(1, len(result.Matches))
		if result.Err != nil {
			unread++
		}
	}
	parts := []text.Line{text.Plain(fmt.Sprintf("Found %s, in %d of the %s", model.Count(lines, "line"), matching, model.Count(total, "log")))}
	if omitted > 0 {
		parts = append(parts, text.Faint(fmt.Sprintf("%d not shown", omitted)))
	}
	if unread > 0 {
		parts = append(parts, text.Styled(theme.Warning, model.Count(unread, "log")+" could not be read"))
	}
	if left := total - len(results); left > 0 {
		parts = append(parts, text.Styled(theme.Active, fmt.Sprintf("%d still to search", left)))
	}
	return text.Join(" · ", parts...)
}
