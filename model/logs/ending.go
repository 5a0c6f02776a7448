package logs

import (
	"bytes"
	"iter"
	"regexp"
	"slices"
)

const (
	// lastLinesLabel and nearTheEndLabel begin a quote of the log's end, which is shown when no rule finds an error.
	lastLinesLabel, nearTheEndLabel = "last lines: ", "near the end: "
	// keptLines is how many of the last lines are searched for a line that looks like an error.
	keptLines = 24
	// A quote of the log's end has one line, and up to two more if all of them together fit in endingWidth bytes.
	endingLines, endingWidth = 3, 160
)

var (
	// likelyError matches a line that has the words or the form of an error.
	likelyError = regexp.MustCompile(`(?i)\b(\w*error|fail(ed|ure)?|fatal|cannot|can't|could ?n[o']t|unable to|not (be )?found|no such|denied|undefined|invalid|missing|aborted)\b|^\S+:\d+\b|^(\w+: )\S+:\d+: |[✘✖×✗]`)
	// unlikelyError matches a line that only counts errors, warns, echoes a command, or says that something passed.
	unlikelyError = regexp.MustCompile(`(?i)\b\d+ (\w+ )?(errors?|fail\w*|problems?)\b|\b(errors?|fail\w*)[:=] ?\d+\b|\bwarn(ing)?\b|^[+>$] |\b(ok|pass(ed)?)\b`)
)

// lastLines keeps the latest lines of the task's own output in which no rule found an error. Some may still look like errors.
type lastLines struct {
	// lines is a ring buffer. The latest line is at count-1, modulo its size.
	lines [keptLines]struct {
		number int
		text   []byte
	}
	count int
}

func (l *lastLines) add(number int, text []byte) {
	// A script's traced "exit" command only repeats the exit status.
	if bytes.HasPrefix(text, []byte("+ exit ")) {
		return
	}
	slot := &l.lines[l.count%keptLines]
	slot.number = number
	// One byte more than maxText is kept, so that clip can tell that the line was longer.
	slot.text = append(slot.text[:0], text[:min(len(text), maxText+1)]...)
	l.count++
}

// latest returns the last line, or the zero ErrorLine.
func (l *lastLines) latest() ErrorLine {
	slot := l.lines[(l.count+keptLines-1)%keptLines]
	return ErrorLine{slot.number, clip(slot.text)}
}

// all returns the kept lines, oldest first.
func (l *lastLines) all() (lines []ErrorLine) {
	for i := max(0, l.count-keptLines); i < l.count; i++ {
		lines = append(lines, ErrorLine{l.lines[i%keptLines].number, clip(l.lines[i%keptLines].text)})
	}
	return lines
}

// ending quotes the end of the log, to show in place of an error when no rule matched. It prefers lines that look like an error.
// failure is the line that reported the failure, such as an exit status, and may be empty. It follows the quote in parentheses.
func (l *lastLines) ending(failure ErrorLine) ErrorLine {
	lines, label := l.all(), lastLinesLabel
	if len(lines) == 0 {
		return failure
	}
	isLikely := func(line ErrorLine) bool {
		return likelyError.MatchString(line.Text) && !unlikelyError.MatchString(line.Text)
	}
	if first := slices.IndexFunc(lines, isLikely); first >= 0 {
		lines, label = lines[first:], nearTheEndLabel
		lines = lines[:countFitting(slices.All(lines))]
	} else {
		lines = lines[len(lines)-countFitting(slices.Backward(lines)):]
	}
	text := label + lines[0].Text
	for _, line := range lines[1:] {
		text += " ↵ " + line.Text
	}
	if failure.Text != "" {
		text += " (" + failure.Text + ")"
	}
	return ErrorLine{lines[0].Line, clip([]byte(text))}
}

// countFitting counts how many lines, taken in the order given, fit in a quote of the log's end. The first always fits.
func countFitting(lines iter.Seq2[int, ErrorLine]) (count int) {
	width := 0
	for _, line := range lines {
		width += len(line.Text)
		if count == endingLines || count > 0 && width > endingWidth {
			break
		}
		count++
	}
	return count
}
