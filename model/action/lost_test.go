package action_test

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/draft"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
)

func previewRequest(t *testing.T, s *session.Session, request session.Request, err error) *session.Preview {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	preview, err := s.PreviewWith(t.Context(), request.Verb, request.Choice, request.Settings)
	if err != nil {
		t.Fatal(err)
	}
	return preview
}

func triggerAddNewJobs(t *testing.T, s *session.Session) *action.Step {
	t.Helper()
	offered, err := s.FindAction(t.Context(), session.Choice{Groups: []model.GroupID{simtest.Group}}, "add-new-jobs")
	if err != nil {
		t.Fatal(err)
	}
	request, err := offered.With(offered.Form().Defaults().WithTaskNames([]string{"extra"}))
	return simtest.Finish(simtest.Start(t, previewRequest(t, s, request, err), session.StartOptions{Wait: true})).Steps[0]
}

// loseChanges makes each trigger and createTask fail without a reply. If arrives is true, the call still takes effect.
func loseChanges(w *simtest.World, arrives bool) {
	w.Intercept(func(r simtest.Request) simtest.Reply {
		if !r.Has("/trigger") && r.Method != http.MethodPut {
			return r.Deliver()
		}
		if arrives {
			r.Deliver()
		}
		return simtest.Lost
	})
}

func TestALostTriggerIsCreditedOnlyWithItsOwnActionTask(t *testing.T) {
	for name, c := range map[string]struct {
		arrives bool
		want    action.Outcome
	}{"the reply is lost": {true, action.Done}, "the trigger is lost": {false, action.Unknown}} {
		t.Run(name, func(t *testing.T) {
			simtest.Run(t, sim.Options{}, func(t *testing.T, w *simtest.World) {
				offerForms(w, "extra")
				w.SetWorkers(&sim.Workers{})
				first := triggerAddNewJobs(t, w.Open("*"))
				w.Add(sim.Task{Name: "a teammate's", Extra: json.RawMessage(`{"action": {"name": "add-new-jobs",
					"context": {"taskGroupId": "` + simtest.Group + `", "input": {"tasks": ["extra"], "times": 1}, "clientId": "teammate"}}}`)})
				loseChanges(w, c.arrives)
				second := triggerAddNewJobs(t, w.Open("*"))
				if second.Outcome != c.want || second.ActionTask == first.ActionTask || second.ActionTask == simtest.ID("a teammate's") {
					t.Errorf("it is %s by %q, and the first was by %s", second.Outcome, second.ActionTask, first.ActionTask)
				}
			})
		})
	}
}

func TestADefinitionWhoseCallGotNoReplyIsNotSentAgainAtOnce(t *testing.T) {
	simtest.Run(t, sim.Options{}, func(t *testing.T, w *simtest.World) {
		s := w.Open("*")
		preview := func(name string) *session.Preview {
			d, err := draft.Parse("file", "taskQueueId: p/w\npayload: {}\ncreated: "+time.Now().Format(time.RFC3339)+
				"\nmetadata: {name: "+name+", description: '', owner: o, source: 'https://example.com'}")
			if err != nil {
				t.Fatal(err)
			}
			request, err := session.RequestToCreate(d, nil)
			return previewRequest(t, s, request, err)
		}
		loseChanges(w, false)
		op := simtest.Start(t, preview("a"), session.StartOptions{})
		time.Sleep(5 * time.Second)
		op.Stop()
		simtest.Finish(op)
		if same, other := preview("a").Steps[0], preview("b").Steps[0]; same.Reason != action.AlreadyRequested || other.Outcome != action.Planned {
			t.Errorf("the same definition is %s, and another is %s", same.Outcome, other.Outcome)
		}
	})
}
