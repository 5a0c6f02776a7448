package session

import "taskdeck/model/action"

// Startable reports whether starting the plan would achieve anything. A resumed
// operation with nothing to send still has its end to record, unless it is only
// the scopes that are lacking: it then stays for someone who has them.
func (p *Preview) Startable() bool {
	if !p.Idle() || p.Resumes == nil {
		return !p.Idle()
	}
	return action.Tally(p.Steps)[action.Denied] == action.Tally(p.Resumes.Steps)[action.Denied]
}
