package bulk

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"taskdeck/client/sim"
)

// readScopes let a caller find groups. The anonymous role has them on both community-tc and Firefox CI.
var readScopes = []string{
	"auth:current-scopes", "github:list-builds", "hooks:list-hooks:*", "hooks:list-last-fires:*",
	"index:find-task:*", "index:list-namespaces:*", "index:list-tasks:*",
	"queue:get-artifact:public/*", "queue:get-task:*", "queue:list-artifacts:*", "queue:list-dependent-tasks:*", "queue:list-task-group:*",
	"queue:list-workers:*", "queue:pending-count:*", "queue:status:*", "worker-manager:list-worker-pools", "worker-manager:list-workers:*",
}

// AddCommunity gives a deployment the shape and size of community-tc, under other names:
//
//   - The project prober has 146 pools with three groups each, and in 128 pools the latest group is still running. In 141 pools, a hook
//     of the pool's name started the groups. The project also indexes 300 images, which a repository builds.
//   - The repository webtests/suite has 16,500 GitHub builds. Only the groups of the last 1,200 have not expired, and the last is still running.
//     Every 100th is by me@example.com.
//   - Sixty other projects each have a busy pool.
func AddCommunity(d *sim.Deployment, now time.Time) {
	const hooks, pools, busyPools, images, builds, unexpiredBuilds, otherProjects = 141, 146, 128, 300, 16_500, 1200, 60
	d.SetRole("anonymous", slices.Concat(readScopes, []string{"queue:claimed-list:*", "queue:pending-list:*"})...)
	for i := range pools {
		name := fmt.Sprintf("linux-pool%d", i+1)
		// Exactly busyPools pools are busy, with the idle pools spread evenly among them.
		busy := i*busyPools/pools != (i+1)*busyPools/pools
		// Each pool has had a group every eight hours. Round 0 is the latest.
		for round := range 3 {
			state := sim.Completed
			if round == 0 && busy {
				state = sim.Running
			}
			created := now.Add(-time.Duration(round)*8*time.Hour - time.Duration(i+1)*time.Minute)
			first := sim.Task{
				ID: sim.ID(fmt.Sprint(name, " ", round)), Name: "Probing decision " + name, Owner: "prober@example.com",
				SchedulerID: "prober", Pool: "proj-prober/decision", Created: created,
			}
			addGroup(d, first, "proj-prober/"+name, state, state, state)
			if i < hooks {
				d.AddFire(sim.Fire{HookGroup: "project-prober", Hook: name, TaskID: first.ID, Time: created})
			}
		}
	}
	for i := range images {
		build := sim.Task{
			Name: fmt.Sprint("image ", i), Source: "https://github.com/probers/images", Pool: "proj-prober/ci", Created: now.Add(-time.Duration(48+i) * time.Hour),
			Routes: []string{fmt.Sprintf("index.project.prober.images.image%d.main", i)},
		}
		addGroup(d, build, "")
	}
	for i := range builds {
		created := now.Add(-time.Duration(builds-i) * 20 * time.Minute)
		id, revision := sim.ID(fmt.Sprint("suite ", i+1)), revisionOf(fmt.Sprint("suite ", i+1))
		d.AddBuild(sim.Build{Organization: "webtests", Repository: "suite", SHA: revision, GroupID: id, Created: created})
		if i >= builds-unexpiredBuilds {
			state := sim.Completed
			if i == builds-1 {
				state = sim.Running
			}
			event := fmt.Sprintf(`{"ref":"refs/heads/main","after":%q,"before":%q,"repository":{"html_url":"https://github.com/webtests/suite"}}`, revision, revisionOf(fmt.Sprint("suite ", i)))
			addGroup(d, sim.Task{
				ID: id, Name: "decision-task", Owner: author(i+1, 100), Source: "https://github.com/webtests/suite", Pool: "proj-webtests/ci", Created: created,
				Extra: mustJSON(map[string]string{"github_event": event}),
			}, "proj-webtests/ci", state)
		}
	}
	for i := range otherProjects {
		pool := fmt.Sprintf("proj-other%d/ci", i)
		addGroup(d, sim.Task{Name: pool, Pool: pool, Created: now.Add(-time.Hour)}, pool, sim.Running)
	}
}

// AddFirefoxCI gives a deployment the shape and size of Firefox CI, under other names. The anonymous role cannot list pending or claimed tasks.
//
//   - The Mercurial tree attempt, in the trust domain lizard, has 1,200 numbered pushes. Six of the last 20 are still running, and the
//     decision task of number 1,196 failed. Numbers 300 and 900 are by me@example.com, and so is 100, too old for a search to reach.
//   - The tree lizard-beta has 30 pushes, and an action on the last but two made a release that has ended.
//   - The GitHub repository lab/models has 50 pushes, and a hook's action on the first made a training run that has ended.
//   - Treeherder's repo company-main is indexed under the tree company-lizard.
//   - There are 25 other trust domains, and 600 pools.
func AddFirefoxCI(d *sim.Deployment, now time.Time) {
	const attempts, failedDecision, betas, modelPushes, otherDomains, poolsPerDomain = 1200, 1196, 30, 50, 25, 24
	d.SetRole("anonymous", slices.Concat(readScopes, []string{"queue:claimed-count:*"})...)
	for number := 1; number <= attempts; number++ {
		decision := mercurialDecision("attempt", number, now.Add(-time.Duration(attempts-number+1)*4*time.Minute))
		if number == 100 || number == 300 || number == 900 {
			decision.Owner = myAddress
		}
		switch running := number > attempts-20 && number%3 == 1; {
		case number == failedDecision:
			decision.Runs = []sim.Run{{State: sim.Failed}}
			addGroup(d, decision, "")
		case running:
			addGroup(d, decision, "lizard-1/b-linux", sim.Running, sim.Pending)
		default:
			addGroup(d, decision, "lizard-1/b-linux", sim.Completed, sim.Failed)
		}
	}
	for number := 1; number <= betas; number++ {
		decision := mercurialDecision("lizard-beta", number, now.Add(-time.Duration(betas-number+1)*3*time.Hour))
		addGroup(d, decision, "lizard-3/b-linux", sim.Completed)
		addAction(d, decision, "cancel-all", "lizard.v2.lizard-beta")
		if number == betas-2 {
			addGroupOfAction(d, addAction(d, decision, "release-promotion", "lizard.v2.lizard-beta"))
		}
	}
	for number := 1; number <= modelPushes; number++ {
		decision := gitDecision("lab", "models", "models", number, now.Add(-time.Duration(modelPushes-number+1)*24*time.Hour))
		addGroup(d, decision, "lab-1/b-linux", sim.Completed)
		if number == 1 {
			decision.Created = now.Add(-72 * time.Hour)
			train := addAction(d, decision, "train", "lab.v2.models")
			d.AddFire(sim.Fire{HookGroup: "project-models", Hook: "in-tree-action-1-train/0123456789", TaskID: train.ID, Time: train.Created})
			addGroupOfAction(d, train)
		}
	}
	addGroup(d, gitDecision("company", "company-lizard", "company-main", 1, now.Add(-time.Hour)), "company-3/b-linux", sim.Failed)
	for i := range otherDomains {
		trust := fmt.Sprint("domain", i)
		decision := gitDecision(trust, trust+"-app", trust+"-app", 1, now.Add(-time.Hour))
		addGroup(d, decision, "")
		for j := range poolsPerDomain {
			d.AddTask(sim.Task{GroupID: decision.ID, Name: fmt.Sprint("test ", j), Pool: fmt.Sprintf("%s-t/pool%d", trust, j), Runs: []sim.Run{{State: sim.Completed}}})
		}
	}
}

const myAddress = "me@example.com"

// author returns the owner of a push. It is myAddress if the push's number is a multiple of the interval.
func author(number, interval int) string {
	if number%interval == 0 {
		return myAddress
	}
	return fmt.Sprintf("dev%d@example.com", number%50)
}

// revisionOf is the revision of the push with this name, such as "attempt 300".
func revisionOf(name string) string { return fmt.Sprintf("%.20x", sha256.Sum256([]byte(name))) }

func mustJSON[T any](value T) json.RawMessage {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}

func payloadWith(env map[string]string) json.RawMessage {
	return mustJSON(map[string]map[string]string{"env": env})
}

// addGroup adds the task that starts a group, and then one task in the pool for each state. If first has no runs, it gets a completed one.
func addGroup(d *sim.Deployment, first sim.Task, pool string, states ...sim.State) {
	if first.Runs == nil {
		first.Runs = []sim.Run{{State: sim.Completed}}
	}
	id := d.AddTask(first)
	for i, state := range states {
		d.AddTask(sim.Task{
			GroupID: id, Name: fmt.Sprintf("test-linux64/opt-suite-%d", i+1), Owner: first.Owner, Source: first.Source, Pool: pool,
			Created: first.Created, Dependencies: []string{id}, Runs: []sim.Run{{State: state}},
		})
	}
}

func mercurialDecision(tree string, number int, created time.Time) sim.Task {
	name := fmt.Sprint(tree, " ", number)
	revision, repository, index := revisionOf(name), "https://hg.example.org/"+tree, "index.lizard.v2."+tree
	return sim.Task{
		ID: sim.ID(name), Name: "Lizard Decision Task", Owner: fmt.Sprintf("dev%d@example.com", number%50), Created: created, SchedulerID: "lizard-level-1", Pool: "lizard-1/decision",
		Source: repository + "/raw-file/" + revision + "/.taskcluster.yml", Tags: map[string]string{"kind": "decision-task", "project": tree},
		Routes: []string{
			fmt.Sprintf("tc-treeherder.v2.%s.%s.%d", tree, revision, number), index + ".latest.taskgraph.decision",
			index + ".revision." + revision + ".taskgraph.decision", fmt.Sprintf("%s.pushlog-id.%d.decision", index, number),
		},
		Payload: payloadWith(map[string]string{
			"LIZARD_HEAD_REPOSITORY": repository, "LIZARD_HEAD_REV": revision, "LIZARD_HEAD_REF": revision,
			"LIZARD_BASE_REPOSITORY": "https://hg.example.org/unified", "LIZARD_BASE_REV": revisionOf(fmt.Sprint(tree, " ", number-1)),
		}),
	}
}

// gitDecision returns the decision task of a push to the main branch of the GitHub repository TRUST/TREE.
func gitDecision(trust, tree, treeherderRepo string, number int, created time.Time) sim.Task {
	name := fmt.Sprint(tree, " ", number)
	revision, repository, index := revisionOf(name), "https://github.com/"+trust+"/"+tree, "index."+trust+".v2."+tree
	return sim.Task{
		ID: sim.ID(name), Name: "Decision Task", Owner: author(number, 10), Created: created, SchedulerID: trust + "-level-1", Pool: trust + "-1/decision",
		Source: repository + "/raw/" + revision + "/.taskcluster.yml", Tags: map[string]string{"kind": "decision-task"},
		Routes: []string{
			"tc-treeherder.v2." + treeherderRepo + "." + revision, index + ".latest.taskgraph.decision", index + ".revision." + revision + ".taskgraph.decision",
		},
		Payload: payloadWith(map[string]string{
			"APP_HEAD_REPOSITORY": repository, "APP_HEAD_REV": revision, "APP_HEAD_REF": "refs/heads/main",
			"APP_BASE_REPOSITORY": repository, "APP_BASE_REV": revisionOf(fmt.Sprint(tree, " ", number-1)), "APP_BASE_REF": "refs/heads/main",
		}),
	}
}

// addAction adds the completed task of an action on a decision task's whole group. indexPrefix is where the project is in the index.
func addAction(d *sim.Deployment, decision sim.Task, name, indexPrefix string) sim.Task {
	_, file, _ := strings.Cut(decision.Source, "/raw")
	revision := strings.Split(file, "/")[1]
	action := decision
	action.ID, action.GroupID = sim.ID(decision.ID+name), decision.ID
	action.Name = "Action: " + name
	action.Created = decision.Created.Add(time.Hour)
	action.Tags = map[string]string{"kind": "action-callback"}
	action.Routes = []string{"index." + indexPrefix + ".revision." + revision + ".taskgraph.actions." + action.ID}
	action.Extra = json.RawMessage(fmt.Sprintf(`{"action":{"name":%q,"context":{"taskGroupId":%q,"taskId":null,"input":{}}}}`, name, decision.ID))
	action.Runs = []sim.Run{{State: sim.Completed}}
	d.AddTask(action)
	return action
}

// addGroupOfAction adds a group that has the id of an action task, which is itself in another group.
func addGroupOfAction(d *sim.Deployment, action sim.Task) {
	for _, step := range []string{"build", "sign", "publish"} {
		d.AddTask(sim.Task{GroupID: action.ID, Name: step, Owner: action.Owner, Pool: "shared/" + step, Created: action.Created, Runs: []sim.Run{{State: sim.Completed}}})
	}
}
