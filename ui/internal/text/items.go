package text

import "strings"

// WrapItems breaks a line that Join made with spaces only between its items, each of one style.
func (l Line) WrapItems(width int) []Line {
	lines := []Line{{}}
	for _, s := range l.spans {
		last, item := &lines[len(lines)-1], Line{[]span{s}}
		if strings.TrimSpace(s.text) != "" && !last.Empty() && last.Width()+item.Width() > width {
			lines = append(lines, item)
		} else {
			*last = Concat(*last, item)
		}
	}
	return lines
}
