package logs

import "cmp"

// Distances, in lines of the task's own output.
const (
	burstDistance = 40  // a burst is an error and those that follow it by at most this far
	causeDistance = 200 // an error at most this far before a failure is taken to explain it
)

// candidate is an error that may be picked. The zero value stands for none.
type candidate struct {
	ErrorLine
	// position is the number of lines of the task's output up to the error.
	position int
}

func (c candidate) found() bool { return c.Text != "" }

// within reports whether c is an error that comes no more than distance lines before position. An error after position counts too.
func (c candidate) within(distance, position int) bool {
	return c.found() && position-c.position <= distance
}

// picker chooses the error that most likely made the task fail. It keeps one candidate of each kind, and pick ranks the kinds. Among errors
// that surely fail a task, it keeps the first. Among errors that a task can survive, it keeps the first of the last burst, because the task
// went on after the earlier bursts.
type picker struct {
	position int // lines of the task's output so far

	// best is indexed by kind. A commonError or a pythonException is kept as a possibleError, and a failedTest also as a failureSummary.
	best [decisiveError + 1]candidate
	// reason is a possibleError shortly before or after the first failureSummary, and likely explains that failure.
	reason candidate
	// ending quotes the task's last lines before the first failureSummary, or else before the last exit status.
	ending candidate
}

// countOutput counts a line of the task's output. More output shows that the task survived any workerError, so the error is forgotten.
// But up to burstDistance lines without a prefix such as [task TIME] are taken to be the rest of the worker's message.
func (p *picker) countOutput(hasPrefix bool) {
	p.position++
	if hasPrefix || !p.best[workerError].within(burstDistance, p.position) {
		p.best[workerError] = candidate{}
	}
}

func (p *picker) add(kind errorKind, e ErrorLine) {
	added := candidate{e, p.position}
	switch kind {
	case failureSummary, failedTest:
		if !p.best[failureSummary].found() && p.best[possibleError].within(causeDistance, p.position) {
			p.reason = p.best[possibleError]
		}
		p.best[failureSummary] = cmp.Or(p.best[failureSummary], added)
		p.best[kind] = cmp.Or(p.best[kind], added)
	case harnessError:
		if !p.best[harnessError].within(burstDistance, p.position) {
			p.best[harnessError] = added
		}
	case commonError, possibleError, pythonException:
		// Python prints the exception that ended the program last.
		if kind == pythonException || !p.best[possibleError].within(burstDistance, p.position) {
			p.best[possibleError] = added
		}
		if p.best[failureSummary].within(burstDistance, p.position) {
			p.reason = cmp.Or(p.reason, added)
		}
	default:
		p.best[kind] = cmp.Or(p.best[kind], added)
	}
}

// wantsEnding is called after a failureSummary or an exitStatus was added. It reports whether the lines before that error should become p.ending.
func (p *picker) wantsEnding() bool {
	isFirstSummary := p.best[failureSummary].position == p.position && p.ending.position < p.position
	return !p.ending.found() || !p.best[failureSummary].found() || isFirstSummary
}

// replace swaps the error on a line for a better description of the same failure.
func (p *picker) replace(line int, better ErrorLine) {
	best := &p.best
	for _, c := range []*candidate{&best[decisiveError], &best[specificError], &best[failedTest], &best[possibleError], &best[harnessError], &p.reason} {
		if c.found() && c.Line == line {
			c.ErrorLine = better
		}
	}
}

func (p *picker) pick() ErrorLine {
	best := p.best
	// A possibleError long before the report of a failure is unlikely to be the cause.
	for _, kind := range []errorKind{failureSummary, harnessError, workerError, missingArtifact} {
		if best[kind].found() && !best[possibleError].within(causeDistance, best[kind].position) {
			best[possibleError] = candidate{}
		}
	}
	// Once one of the task's commands has failed, an error of the worker is only a consequence.
	if best[failureSummary].found() {
		best[workerError] = candidate{}
	}
	picked := cmp.Or(best[decisiveError], best[specificError], p.reason, best[failedTest], best[taskAborted],
		best[possibleError], best[harnessError], best[workerError], p.ending, best[missingArtifact])
	return picked.ErrorLine
}
