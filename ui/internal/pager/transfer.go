package pager

import (
	"fmt"
	"strings"

	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// Size writes a number of bytes, as in 512 B and 1.5 MB.
func Size(bytes int64) string {
	n := float64(bytes)
	// A size that would round up to 1000 takes the next unit.
	switch {
	case n < 1e3:
		return fmt.Sprintf("%d B", bytes)
	case n < 999.5e3:
		return fmt.Sprintf("%.0f kB", n/1e3)
	case n < 999.95e6:
		return fmt.Sprintf("%.1f MB", n/1e6)
	default:
		return fmt.Sprintf("%.1f GB", n/1e9)
	}
}

// Progress shows how far a download has come. With no total, it has no bar.
func Progress(name string, transfer *session.Transfer) text.Line {
	const width = 16
	done, total := transfer.Progress()
	if total <= 0 {
		return text.Plain(Size(done)).Add(theme.Faint, "  "+name)
	}
	full := int(min(done, total) * width / total)
	return text.Styled(theme.Active, strings.Repeat("■", full)).Add(theme.Faint, strings.Repeat("□", width-full)).
		Add(theme.Plain, "  "+Size(done)+" of "+Size(total)).Add(theme.Faint, "  "+name)
}
