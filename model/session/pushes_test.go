package session_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/feed"
	"taskdeck/model/internal/simtest"
	"taskdeck/model/session"
	"taskdeck/model/triage"
)

// A history is written as one word for each push: the push under test, and then the pushes to main from the newest back.
// A word has a letter for each run, and a plus before each copy. A dash says that the task was not part of the push.
//
//	P        passed
//	a to w   failed, with an error of that letter
//	x        failed, and the log has only the exit status
//	L        lost by its worker
//	R        asked to be retried
//	M        rejected as malformed
type histories map[string]string

func runsOf(word string) (runs []sim.Run) {
	for _, letter := range word {
		run := sim.Run{State: sim.Exception, Log: []byte("starting\n")}
		switch letter {
		case 'P':
			run.State = sim.Completed
		case 'L':
			run.ReasonResolved = sim.ResolvedClaimExpired
		case 'R':
			run.ReasonResolved = "intermittent-task"
		case 'M':
			run.ReasonResolved = sim.ResolvedMalformedPayload
		case 'x':
			run.State, run.Log = sim.Failed, []byte("[taskcluster:error] exit status 1\n")
		default:
			run.State, run.Log = sim.Failed, fmt.Appendf(nil, "src/cart.c:%d:1: error: '%c' undeclared\n", 10+len(runs), letter)
		}
		runs = append(runs, run)
	}
	return runs
}

// revisionOf is the hash of a push. The push under test has the number 0, and main's newest has 1.
func revisionOf(push int) string { return fmt.Sprintf("%.20x", sha256.Sum256([]byte{byte(push)})) }

func groupOf(push int) model.GroupID { return model.GroupID(sim.ID(fmt.Sprint("push ", push))) }

// project says how the pushes are built.
type project struct {
	// withoutTaskgraph gives the pushes GitHub builds in place of index routes and label maps.
	withoutTaskgraph bool
	// otherTasks is how many tasks each label map has beside those with a history. Only those of the push under test are planted.
	otherTasks int
	// chunkTests, if set, names the folder of tests that a task runs on a push.
	chunkTests func(push int, name string) string
}

// plant adds a pull request, and the pushes to main that its histories need.
func (p project) plant(w *simtest.World, tasks histories) {
	words, pushes := map[string][]string{}, 0
	for name, history := range tasks {
		words[name] = strings.Fields(history)
		pushes = max(pushes, len(words[name]))
	}
	for push := pushes - 1; push >= 0; push-- {
		decision := p.decision(w, push)
		labels := map[string]string{}
		var planted []sim.Task
		for name, history := range words {
			if push >= len(history) || history[push] == "-" {
				continue
			}
			for i, word := range strings.Split(history[push], "+") {
				task := sim.Task{ID: sim.ID(fmt.Sprint(push, name, i)), GroupID: decision.ID, Name: name, Created: decision.Created.Add(time.Duration(i) * time.Millisecond), Runs: runsOf(word)}
				if p.chunkTests != nil {
					task.Payload = fmt.Appendf(nil, `{"env":{"MOZHARNESS_TEST_PATHS":"{\"suite\":[\"%s\"]}"}}`, p.chunkTests(push, name))
				}
				if i == 0 {
					labels[name] = task.ID
				} else if !p.withoutTaskgraph {
					retrigger := retriggerOf(decision, push, labels[name], i)
					task.Dependencies = []string{retrigger.ID}
					planted = append(planted, retrigger)
				}
				planted = append(planted, task)
			}
		}
		for i := range p.otherTasks {
			name := fmt.Sprint("test-linux64/opt-suite-part", i, "-spare")
			labels[name] = sim.ID(fmt.Sprint(push, name))
			if push == 0 {
				planted = append(planted, sim.Task{ID: labels[name], GroupID: decision.ID, Name: name, Runs: runsOf("P")})
			}
		}
		if !p.withoutTaskgraph {
			content, _ := json.Marshal(labels)
			decision.Runs[0].Artifacts = []sim.Artifact{{Name: "public/label-to-taskid.json", ContentType: "application/json", Content: content}}
		}
		w.Add(decision)
		w.Add(planted...)
	}
}

func (p project) decision(w *simtest.World, push int) sim.Task {
	const repository = "https://github.com/shop/app"
	env := map[string]string{
		"APP_HEAD_REPOSITORY": repository, "APP_HEAD_REV": revisionOf(push), "APP_HEAD_REF": "refs/heads/main",
		"APP_BASE_REPOSITORY": repository, "APP_BASE_REV": revisionOf(push + 1), "APP_BASE_REF": "main",
	}
	decision := sim.Task{
		ID: string(groupOf(push)), GroupID: string(groupOf(push)), Name: "Decision Task", SchedulerID: "shop-level-1", Runs: runsOf("P"),
		Source: repository + "/raw/" + revisionOf(push) + "/.taskcluster.yml", Tags: map[string]string{"kind": "decision-task"},
		Created: time.Now().Add(-time.Duration(push+1) * time.Hour),
	}
	switch {
	case push == 0:
		env["APP_HEAD_REF"], env["APP_PULL_REQUEST_NUMBER"] = "faster-cart", "7"
	case p.withoutTaskgraph:
		w.AddBuild(sim.Build{Organization: "shop", Repository: "app", SHA: revisionOf(push), GroupID: decision.ID, Created: decision.Created})
	default:
		decision.Routes = []string{"index.shop.v2.app.latest.taskgraph.decision", "index.shop.v2.app.revision." + revisionOf(push) + ".taskgraph.decision"}
	}
	decision.Payload, _ = json.Marshal(map[string]map[string]string{"env": env})
	return decision
}

// retriggerOf is the completed action task that made a copy.
func retriggerOf(decision sim.Task, push int, target string, number int) sim.Task {
	id := sim.ID(fmt.Sprint("retrigger ", target, number))
	return sim.Task{
		ID: id, GroupID: decision.ID, Name: "Action: Retrigger", Tags: map[string]string{"kind": "action-callback"}, Created: decision.Created, Runs: runsOf("P"),
		Routes: []string{"index.shop.v2.app.revision." + revisionOf(push) + ".taskgraph.actions." + id},
		Extra:  fmt.Appendf(nil, `{"action":{"name":"retrigger","context":{"taskGroupId":%q,"taskId":%q,"input":{}}}}`, decision.ID, target),
	}
}

// judge gives the verdict on the last failed task of each name in the push under test.
func judge(t *testing.T, s *session.Session) map[string]triage.Judgment {
	t.Helper()
	group, err := s.Store.List(t.Context(), groupOf(0), feed.ListOptions{})
	must(t, err)
	must(t, s.ReadVerdicts(t.Context(), group.Tasks, len(group.Tasks)))
	verdicts := map[string]triage.Judgment{}
	for _, task := range group.Tasks {
		if judgment, known := s.VerdictOf(task); known {
			verdicts[task.Name] = judgment
		}
	}
	return verdicts
}
