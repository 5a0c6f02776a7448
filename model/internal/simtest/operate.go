package simtest

import (
	"testing"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/session"
)

// Preview plans a verb for the chosen tasks. An error fails the test.
func Preview(t *testing.T, s *session.Session, verb model.Verb, c session.Choice) *session.Preview {
	t.Helper()
	p, err := s.Preview(t.Context(), verb, c)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// Start confirms a preview. An error fails the test.
func Start(t *testing.T, p *session.Preview, o session.StartOptions) *action.Operation {
	t.Helper()
	op, err := p.Start(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	return op
}

// Finish waits for an operation's end.
func Finish(op *action.Operation) action.Report {
	<-op.Done()
	return op.Report()
}
