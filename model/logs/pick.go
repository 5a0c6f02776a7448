package logs

// Distances, in lines of the task's own output.
const (
	burst = 40  // errors this close together are one event
	reach = 200 // an error this close to a failure explains it
)

type candidate struct {
	ErrorLine
	at int
}

func (c candidate) found() bool { return c.Text != "" }

func (c candidate) within(distance, of int) bool { return c.found() && of-c.at <= distance }

// picker chooses the first real error. Of errors that surely fail a task it keeps the first. Of those that a task
// can survive it keeps the last burst, because the task went on after the earlier ones.
type picker struct {
	at int // lines of the task's output so far

	specific, summary, aborted, status candidate
	suspect, logged, trouble           candidate
	reason                             candidate // the suspect beside the summary
}

// output counts a line of the task. An unlabelled one could instead be the rest of the worker's last message.
func (p *picker) output(labelled bool) {
	p.at++
	if labelled || !p.trouble.within(burst, p.at) {
		p.trouble = candidate{}
	}
}

func (p *picker) add(k kind, e ErrorLine) {
	c := candidate{e, p.at}
	keepFirst := func(held *candidate) {
		if !held.found() {
			*held = c
		}
	}
	switch k {
	case none:
	case specific:
		keepFirst(&p.specific)
	case aborted:
		keepFirst(&p.aborted)
	case trouble:
		keepFirst(&p.trouble)
	case status:
		p.status = c
	case summary:
		if !p.summary.found() && p.suspect.within(reach, p.at) {
			p.reason = p.suspect
		}
		keepFirst(&p.summary)
	case logged:
		if !p.logged.within(burst, p.at) {
			p.logged = c
		}
	case noisy, suspect, raised:
		// Python prints the exception that ended the program last.
		if k == raised || !p.suspect.within(burst, p.at) {
			p.suspect = c
		}
		if p.summary.within(burst, p.at) {
			keepFirst(&p.reason)
		}
	}
}

// replace puts a better account of the same failure in the place of old.
func (p *picker) replace(old, better ErrorLine) {
	if p.specific.ErrorLine == old {
		p.specific.ErrorLine = better
	}
}

func (p *picker) pick() ErrorLine {
	suspect := p.suspect
	for _, later := range []candidate{p.logged, p.trouble} {
		if later.found() && !suspect.within(reach, later.at) {
			suspect = candidate{}
		}
	}
	order := []candidate{p.specific, p.reason, p.summary, p.aborted, suspect, p.logged, p.trouble, p.status}
	for _, c := range order {
		if c.found() {
			return c.ErrorLine
		}
	}
	return ErrorLine{}
}
