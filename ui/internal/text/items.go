package text

import "strings"

// WrapItems breaks a line to a width, but never inside an item. An item is a run of text in one style.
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
