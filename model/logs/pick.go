package logs

// Distances, in lines of the task's own output.
const (
	burstDistance = 40  // errors at most this far apart belong to one burst
	causeDistance = 200 // an error at most this far before a failure is taken to explain it
)

// candidate is an error that may be picked. The zero value stands for none.
type candidate struct {
	ErrorLine
	// position is the number of lines of the task's output up to the error.
	position int
}

func (c candidate) found() bool { return c.Text != "" }

// within reports whether there is an error, at most distance lines before a position.
func (c candidate) within(distance, position int) bool {
	return c.found() && position-c.position <= distance
}

// picker chooses the error that most likely made the task fail. It keeps one candidate of each kind, and pick ranks the kinds. Among errors
// that surely fail a task, it keeps the first. Among errors that a task can survive, it keeps the first of the last burst, because the task
// went on after the earlier bursts.
type picker struct {
	position int // lines of the task's output so far

	// These have the best candidate of each errorKind.
	decisiveError, specificError, failedTest, taskAborted     candidate
	possibleError, harnessError, workerError, missingArtifact candidate
	// failureSummary is the first line which says that a step or a test failed. reason is the possibleError near it, which likely explains
	// it.
	failureSummary, reason candidate
	// ending quotes the task's last lines before the first failureSummary, or else before the exit status.
	ending candidate
}

// countOutput counts a line of the task's output. If the task goes on printing after a worker's error, that error did not end it, and is
// forgotten. A line with no prefix such as [task TIME] may be the rest of the worker's message, so it takes burstDistance such lines to
// forget the error.
func (p *picker) countOutput(hasPrefix bool) {
	p.position++
	if hasPrefix || !p.workerError.within(burstDistance, p.position) {
		p.workerError = candidate{}
	}
}

func (p *picker) add(kind errorKind, e ErrorLine) {
	c := candidate{e, p.position}
	keepFirst := func(kept *candidate) {
		if !kept.found() {
			*kept = c
		}
	}
	switch kind {
	case noError, exitStatus: // these are never picked
	case decisiveError:
		keepFirst(&p.decisiveError)
	case missingArtifact:
		keepFirst(&p.missingArtifact)
	case specificError:
		keepFirst(&p.specificError)
	case taskAborted:
		keepFirst(&p.taskAborted)
	case workerError:
		keepFirst(&p.workerError)
	case failureSummary, failedTest:
		if kind == failedTest {
			keepFirst(&p.failedTest)
		}
		if !p.failureSummary.found() && p.possibleError.within(causeDistance, p.position) {
			p.reason = p.possibleError
		}
		keepFirst(&p.failureSummary)
	case harnessError:
		if !p.harnessError.within(burstDistance, p.position) {
			p.harnessError = c
		}
	case commonError, possibleError, pythonException:
		// Python prints the exception that ended the program last.
		if kind == pythonException || !p.possibleError.within(burstDistance, p.position) {
			p.possibleError = c
		}
		if p.failureSummary.within(burstDistance, p.position) {
			keepFirst(&p.reason)
		}
	}
}

// wantsEnding is called after a failureSummary or an exitStatus was added. It reports whether p.ending should quote the lines before it.
func (p *picker) wantsEnding() bool {
	isFirstSummary := p.failureSummary.position == p.position && p.ending.position < p.position
	return !p.ending.found() || !p.failureSummary.found() || isFirstSummary
}

// replace swaps the error on a line for a better description of the same failure.
func (p *picker) replace(line int, better ErrorLine) {
	for _, c := range []*candidate{&p.decisiveError, &p.specificError, &p.failedTest, &p.possibleError, &p.reason, &p.harnessError} {
		if c.found() && c.Line == line {
			c.ErrorLine = better
		}
	}
}

func (p *picker) pick() ErrorLine {
	// A possibleError is dropped if the task went on for long before something reported its failure.
	possibleError := p.possibleError
	for _, later := range []candidate{p.failureSummary, p.harnessError, p.workerError, p.missingArtifact} {
		if later.found() && !possibleError.within(causeDistance, later.position) {
			possibleError = candidate{}
		}
	}
	// Once a step has failed, an error of the worker is only a consequence.
	workerError := p.workerError
	if p.failureSummary.found() {
		workerError = candidate{}
	}
	order := []candidate{p.decisiveError, p.specificError, p.reason, p.failedTest, p.taskAborted, possibleError, p.harnessError, workerError, p.ending, p.missingArtifact}
	for _, c := range order {
		if c.found() {
			return c.ErrorLine
		}
	}
	return ErrorLine{}
}
