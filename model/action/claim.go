package action

// Claim is an earlier operation that may yet do the verb to a task. The task itself shows nothing of it.
type Claim struct {
	Operation string
	// Unanswered is true if the operation has ended with no reply to its call, so that nobody knows whether the work is coming.
	Unanswered bool
	// Done is true if the operation has done the work since the preview.
	Done bool
}

// LeaveTo closes a step, since an earlier operation has its task.
func (s *Step) LeaveTo(claim Claim) {
	s.Outcome, s.Reason, s.Detail = Skipped, AlreadyRequested, "operation "+claim.Operation+" is already at work on it"
	if claim.Done {
		s.Detail = "operation " + claim.Operation + " has done it since the preview"
	} else if claim.Unanswered {
		s.Outcome, s.Detail = Unknown, "operation "+claim.Operation+" got no reply to the same call, which may yet take effect"
	}
}
