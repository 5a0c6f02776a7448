package logs

// Distances, in lines of the task's own output.
const (
	burstDistance = 40  // errors this close together are one burst
	causeDistance = 200 // an error this close to a failure explains it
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

// picker chooses the first real error. Among errors that surely fail a task, it keeps the first. Among errors that a
// task can survive, it keeps the start of the last burst, because the task went on after the earlier ones.
type picker struct {
	position int // lines of the task's output so far

	// These have the best candidate of each kind.
	specific, summary, aborted, exitStatus candidate
	suspect, harnessError, workerError     candidate
	reason                                 candidate // the suspect near the summary, which likely explains it
}

// countOutput counts a line of the task's output, and forgets a worker's error that the task has outlived. A line with
// no prefix may be the rest of the worker's message, so the error is forgotten only after burstDistance such lines.
func (p *picker) countOutput(hasPrefix bool) {
	p.position++
	if hasPrefix || !p.workerError.within(burstDistance, p.position) {
		p.workerError = candidate{}
	}
}

func (p *picker) add(k kind, e ErrorLine) {
	c := candidate{e, p.position}
	keepFirst := func(kept *candidate) {
		if !kept.found() {
			*kept = c
		}
	}
	switch k {
	case none:
	case specific:
		keepFirst(&p.specific)
	case aborted:
		keepFirst(&p.aborted)
	case workerError:
		keepFirst(&p.workerError)
	case exitStatus:
		p.exitStatus = c
	case summary:
		if !p.summary.found() && p.suspect.within(causeDistance, p.position) {
			p.reason = p.suspect
		}
		keepFirst(&p.summary)
	case harnessError:
		if !p.harnessError.within(burstDistance, p.position) {
			p.harnessError = c
		}
	case noisy, suspect, pythonException:
		// Python prints the exception that ended the program last.
		if k == pythonException || !p.suspect.within(burstDistance, p.position) {
			p.suspect = c
		}
		if p.summary.within(burstDistance, p.position) {
			keepFirst(&p.reason)
		}
	}
}

// replace swaps old for a better description of the same failure.
func (p *picker) replace(old, better ErrorLine) {
	if p.specific.ErrorLine == old {
		p.specific.ErrorLine = better
	}
}

func (p *picker) pick() ErrorLine {
	// A suspect is dropped if a harness or the worker reported an error much later.
	suspect := p.suspect
	for _, later := range []candidate{p.harnessError, p.workerError} {
		if later.found() && !suspect.within(causeDistance, later.position) {
			suspect = candidate{}
		}
	}
	order := []candidate{p.specific, p.reason, p.summary, p.aborted, suspect, p.harnessError, p.workerError, p.exitStatus}
	for _, c := range order {
		if c.found() {
			return c.ErrorLine
		}
	}
	return ErrorLine{}
}
