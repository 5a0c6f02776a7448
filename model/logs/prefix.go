package logs

import "bytes"

// lineSource says who wrote a line, as far as its prefixes tell.
type lineSource uint8

const (
	fromTask         lineSource = iota
	fromHarness                 // mozharness or scriptworker, below the ERROR level
	fromHarnessError            // mozharness or scriptworker, at ERROR or above
	fromProgram                 // the program under test, relayed by a harness
	fromWorker
	fromWorkerError
)

// cutPrefixes removes timestamps and the prefixes that the worker and the harness add. It keeps the message's own indentation.
func cutPrefixes(line []byte) ([]byte, lineSource) {
	for {
		tag, rest, ok := cutTag(line)
		if !ok {
			break
		}
		switch string(tag) {
		case "taskcluster:error":
			return rest, fromWorkerError
		case "taskcluster", "taskcluster:warn", "taskcluster:info":
			return rest, fromWorker
		}
		line = rest
	}
	line, from := cutLevel(line)
	if rest, ok := cutProcess(line); ok {
		line = rest
		if from != fromHarnessError {
			from = fromProgram
		}
	}
	return cutElapsed(line), from
}

// cutTag cuts "[name <time>] ", "[<time>] ", "[taskcluster] " or "[taskcluster:level] ". name is the first word in the brackets.
func cutTag(line []byte) (name, rest []byte, ok bool) {
	if len(line) == 0 || line[0] != '[' {
		return nil, line, false
	}
	const longestTag = 64
	end := bytes.IndexByte(line[:min(len(line), longestTag)], ']')
	if end < 0 {
		return nil, line, false
	}
	tag := line[1:end]
	name, stamp, _ := bytes.Cut(tag, []byte(" "))
	ok = hasShape(stamp, "0000-00-00") || hasShape(tag, "0000-00-00") || hasShape(tag, "00:00:00") ||
		bytes.HasPrefix(tag, []byte("taskcluster:")) || string(tag) == "taskcluster"
	return name, bytes.TrimPrefix(line[end+1:], []byte(" ")), ok
}

// cutLevel cuts mozharness's "12:00:00     INFO - ", or the "2026-01-05 12:00:00,000 - name - INFO - " of scriptworker.
func cutLevel(line []byte) ([]byte, lineSource) {
	const harnessTime, scriptworkerTime = "00:00:00 ", "0000-00-00 00:00:00,000 - "
	var level, rest []byte
	switch {
	case hasShape(line, harnessTime):
		level, rest, _ = bytes.Cut(bytes.TrimLeft(line[len(harnessTime):], " "), []byte(" -"))
	case hasShape(line, scriptworkerTime):
		level, rest, _ = bytes.Cut(line[len(scriptworkerTime):], []byte(" -"))
		if _, known := sourceOfLevel(level); !known {
			level, rest, _ = bytes.Cut(bytes.TrimLeft(rest, " "), []byte(" -"))
		}
	}
	from, known := sourceOfLevel(level)
	if !known {
		return line, fromTask
	}
	// mozharness puts a second space before the output of a command. That space is not the output's own indentation.
	return bytes.TrimPrefix(bytes.TrimPrefix(rest, []byte(" ")), []byte(" ")), from
}

func sourceOfLevel(level []byte) (from lineSource, known bool) {
	switch string(level) {
	case "DEBUG", "INFO", "WARNING":
		return fromHarness, true
	case "ERROR", "CRITICAL", "FATAL":
		return fromHarnessError, true
	}
	return fromTask, false
}

// cutProcess cuts "GECKO(123) | " or "PID 123 | ".
func cutProcess(line []byte) ([]byte, bool) {
	if rest, ok := bytes.CutPrefix(line, []byte("GECKO(")); ok {
		return bytes.CutPrefix(afterDigits(rest), []byte(") | "))
	}
	if rest, ok := bytes.CutPrefix(line, []byte("PID ")); ok {
		return bytes.CutPrefix(afterDigits(rest), []byte(" | "))
	}
	return line, false
}

// cutElapsed cuts the " 1:23.45 " of mach and the "#7 1.234 " of a Docker build.
func cutElapsed(line []byte) []byte {
	text := bytes.TrimPrefix(line, []byte(" "))
	if rest := afterDigits(text); len(rest) < len(text) && hasShape(rest, ":00.00 ") {
		return rest[len(":00.00 "):]
	}
	if hasShape(line, "#0") {
		if step := afterDigits(line[1:]); hasShape(step, " 0") {
			if fraction := afterDigits(step[1:]); hasShape(fraction, ".0") {
				return bytes.TrimPrefix(afterDigits(fraction[1:]), []byte(" "))
			}
		}
	}
	return line
}

// hasShape reports whether b starts like shape, in which 0 stands for any digit.
func hasShape(b []byte, shape string) bool {
	if len(b) < len(shape) {
		return false
	}
	for i := range len(shape) {
		if b[i] != shape[i] && (shape[i] != '0' || !isDigit(b[i])) {
			return false
		}
	}
	return true
}

func afterDigits(b []byte) []byte {
	for len(b) > 0 && isDigit(b[0]) {
		b = b[1:]
	}
	return b
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }
