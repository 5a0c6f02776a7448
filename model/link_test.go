package model

import (
	"net/url"
	"strings"
	"testing"
)

const (
	aRevision  = "0123456789abcdef0123456789abcdef01234567"
	treeherder = "https://treeherder.mozilla.org"
	oldTools   = "https://tools.taskcluster.net"
	aRepo      = "https://github.com/org/repo.js"
)

// links has every form of link to a task or a group with that id.
func links(id string) map[string]Ref {
	all := map[string]Ref{}
	add := func(want Ref, prefix string, forms ...string) {
		for _, form := range forms {
			all[strings.ReplaceAll(prefix+form, "{}", id)] = want
		}
	}
	add(Ref{ID: id}, "", "{}")
	add(Ref{Kind: RefTask, ID: id}, "", "{}.0", "{}-12")
	add(Ref{Kind: RefTask, ID: id, RootURL: aRoot}, aRoot+"/tasks/{}", "", "/", "/runs/1", "/definition", "/connect", "/profiler", "#artifacts",
		"/runs/0/logs/public/logs/live.log", "/runs/0/logs/live/public/logs/live.log", "/runs/0/logs/public/logs/live.log#L120", "/runs/0/public/build/target.zip",
		"/runs/0/logs/https%3A%2F%2Ftc.example.com%2Fapi%2Fqueue%2Fv1%2Ftask%2F{}%2Fruns%2F0%2Fartifacts%2Fpublic%2Flogs%2Flive.log")
	add(Ref{Kind: RefTask, ID: id, RootURL: aRoot}, aRoot+"/api/queue/v1/task/{}", "", "/status", "/artifacts/public/a.txt", "/runs/2/artifacts/public%2Fa.txt")
	add(Ref{Kind: RefGroup, ID: id, RootURL: aRoot}, aRoot, "/tasks/groups/{}", "/tasks/groups/{}/profiler", "/groups/{}", "/api/queue/v1/task-group/{}/list")
	add(Ref{Kind: RefGroup, ID: id, RootURL: aRoot, Search: "linux/opt test"}, aRoot+"/tasks/groups/{}#", "linux%2Fopt%20test", "linux/opt%20test")

	add(Ref{Kind: RefTask, IndexPath: "a.v2.b.latest", RootURL: aRoot}, aRoot, "/tasks/index/a.v2.b/latest", "/api/index/v1/task/a.v2.b.latest")
	add(Ref{Kind: RefGroup, IndexPath: "a.v2.b.latest", RootURL: aRoot}, aRoot, "/tasks/index/a.v2.b/latest/task-group")
	for _, path := range []string{
		"a.v2.b.latest.taskgraph.decision", "a.v2.b.revision." + aRevision + ".taskgraph.decision", "a.v2.b.revision." + aRevision + ".taskgraph.actions." + id,
		"a.v2.b.pushdate.2026.01.05.app.linux-opt", "a.v2.b.pushlog-id.7.app.linux-opt", "a.v2.b-pr.latest.decision", "project.app.latest",
	} {
		add(Ref{IndexPath: path}, "", path, "index."+path)
	}
	add(Ref{Kind: RefPool, Name: "proj-app/ci", RootURL: aRoot}, aRoot,
		"/provisioners/proj-app/worker-types/ci", "/provisioners/proj-app/worker-types/ci/pending-tasks", "/worker-manager/proj-app%2Fci")
	add(Ref{Kind: RefPool, Name: "proj-app/ci", Worker: "us-east-1/i-0abc", RootURL: aRoot}, aRoot, "/provisioners/proj-app/worker-types/ci/workers/us-east-1/i-0abc")
	add(Ref{Kind: RefHook, Name: "project-app/cron/nightly", RootURL: aRoot}, aRoot, "/hooks/project-app/cron%2Fnightly", "/hooks/project-app/cron/nightly")

	add(Ref{Kind: RefGroup, ID: id}, oldTools, "/groups/{}", "/task-group-inspector/#/{}", "/push-inspector/#/{}")
	add(Ref{Kind: RefTask, ID: id}, oldTools+"/groups/"+anID+"/tasks/{}", "", "/details", "/runs/0/logs/public%2Flogs%2Flive.log")
	add(Ref{Kind: RefTask, ID: id}, "https://queue.taskcluster.net", "/v1/task/{}/runs/0/artifacts/public/a.txt")

	const push = "repo=try&revision=" + aRevision
	add(Ref{Kind: RefTask, ID: id, RootURL: FirefoxCI}, treeherder,
		"/jobs?"+push+"&selectedTaskRun={}.0", "/jobs?"+push+"&selectedTaskRun={}-1", "/#/jobs?"+push+"&selectedTaskRun={}-0",
		"/jobs?"+push+"&amp;selectedTaskRun={}.0", "/jobs?"+push+"&tier=1,2&searchStr=linux,opt&selectedTaskRun={}.0",
		"/logviewer?job_id=5&repo=try&task={}.0&lineNumber=9", "/logviewer.html#?job_id=5&repo=try&task={}.0")
	add(Ref{Kind: RefPush, Name: "try", Revision: aRevision, RootURL: FirefoxCI}, treeherder, "/jobs?"+push, "/#/jobs?"+push)

	add(Ref{Kind: RefPush, Name: "autoland", Revision: aRevision[:12], RootURL: FirefoxCI}, treeherder, "/jobs?revision="+aRevision[:12])
	add(Ref{Kind: RefPush, Name: "try", Revision: aRevision, Search: "linux debug web-tests 3", RootURL: FirefoxCI}, treeherder+"/jobs?"+push,
		"&searchStr=linux%2Cdebug%2Cweb-tests%2C3", "&author=dev%40example.com&searchStr=linux+debug+web-tests+3")
	add(Ref{Kind: RefPush, Name: "try", Revision: aRevision, Search: "test-linux/opt-unit-1", RootURL: FirefoxCI}, treeherder+"/jobs?"+push,
		"&searchStr=Linux%2Cx64%2Copt%2CUnit%2Ctests%2Ctest-linux%2Fopt-unit-1%2CU1")
	add(Ref{Kind: RefProject, Name: "try", Author: "dev+ci@example.com", RootURL: FirefoxCI}, treeherder+"/jobs?repo=try&author=", "dev%2Bci%40example.com", "dev+ci@example.com")

	repository := Repository{"org", "repo.js"}
	add(Ref{Kind: RefProject, Repository: repository}, aRepo, "/runs/123", "/runs/123?check_suite_focus=true")
	add(Ref{Kind: RefProject, Repository: repository, PullRequest: 58}, aRepo, "/runs/123?pr=58", "/actions/runs/1/job/2?pr=58")
	add(Ref{Kind: RefPullRequest, Repository: repository, PullRequest: 58}, "",
		aRepo+"/pull/58", aRepo+"/pull/58/checks?check_run_id=9", aRepo+"/pull/58#issuecomment-1", "github.com/org/repo.js/pull/58/files", "org/repo.js#58")
	add(Ref{Kind: RefCommit, Repository: repository, Revision: aRevision}, aRepo, "/commit/"+aRevision, "/pull/58/commits/"+aRevision)
	return all
}

func withoutRun(ref Ref) Ref {
	ref.Run, ref.LogName = LinkedRun{}, ""
	return ref
}

func TestALinkKeepsItsRun(t *testing.T) {
	const task = aRoot + "/tasks/" + anID
	for link, want := range map[string]LinkedRun{
		task: {}, task + "/runs/x": {}, task + "/runs/-1": {}, task + "/runs/2": {true, 2, false}, anID + "-12": {true, 12, false},
		task + "/runs/0/logs/public/logs/live.log#L9":                            {true, 0, true},
		task + "/runs/1/public/build/target.zip":                                 {true, 1, false},
		aRoot + "/api/queue/v1/task/" + anID + "/runs/3/artifacts/public/logs/a": {true, 3, true},
		treeherder + "/jobs?selectedTaskRun=" + anID + ".1":                      {true, 1, false},
	} {
		if got, err := ParseRef(link); got.Run != want || err != nil {
			t.Errorf("%s: got %+v, %v; want %+v", link, got.Run, err, want)
		}
	}
}

func TestALinkKeepsTheNameOfItsLog(t *testing.T) {
	const page, api = aRoot + "/tasks/" + anID, aRoot + "/api/queue/v1/task/" + anID
	for link, want := range map[string]string{
		page + "/runs/0/logs/public/digest.log#L3":                                "public/digest.log",
		page + "/runs/0/logs/live/public/digest.log":                              "public/digest.log",
		page + "/runs/0/logs/public%2Fa%20report.txt":                             "public/a report.txt",
		page + "/runs/0/logs/" + url.PathEscape(api+"/runs/0/artifacts/my/a.log"): "my/a.log",
		page + "/runs/0/public/test/a.log.gz":                                     "public/test/a.log.gz",
		api + "/runs/0/artifacts/public/logs/chain_of_trust.log":                  "public/logs/chain_of_trust.log",
		api + "/artifacts/public%2Fdigest.log":                                    "public/digest.log",
		aRoot + "/api/index/v1/task/app.latest/artifacts/public/digest.log":       "public/digest.log",
		page + "/runs/0/logs/public/logs/live.log":                                "",
		page + "/runs/0/logs/live/public/logs/live.log":                           "",
		page + "/runs/0/logs":                                                     "",
		page + "/runs/0/logs/live":                                                "",
		api + "/runs/0/artifacts/public/build/target.zip":                         "",
	} {
		got, err := ParseRef(link)
		if got.LogName != want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", link, got.LogName, err, want)
		}
	}
}

func TestEveryLinkInEveryWrapping(t *testing.T) {
	for _, id := range []string{anID, dashID} {
		for link, want := range links(id) {
			wrappings := []string{"{}", `"{}"`, "'{}'", "“{}”", "`{}`", "**{}**", "<{}>", "({})", "{}.", "{},", "{}?", "<{}>;", "\u00a0{}\r\n", "[the run]({}).", `[run](<{}> "title")`}
			if strings.HasPrefix(link, "https://") {
				wrappings = append(wrappings, "<{}|the run>")
			}
			for _, wrapping := range wrappings {
				text := strings.ReplaceAll(wrapping, "{}", link)
				if got, err := ParseRef(text); withoutRun(got) != want || err != nil {
					t.Errorf("%q: got %#v, %v; want %#v", text, got, err, want)
				}
				if got, err := ParseRefList(text); len(got) != 1 || withoutRun(got[0]) != want {
					t.Errorf("%q as a list: got %#v, %v; want %#v", text, got, err, want)
				}
			}
		}
	}
}

// unusableLinks maps each link to a part of its error and a part of its advice.
var unusableLinks = map[string][2]string{
	aRoot + "/":                                             {"has no id", "/tasks/groups/ID"},
	aRoot + "/tasks/create":                                 {"has no id", "/tasks/ID"},
	aRoot + "/provisioners/proj-app":                        {"has no id", "/tasks/ID"},
	treeherder + "/jobs?repo=try":                           {"no selected task and no revision", "selectedTaskRun"},
	treeherder + "/logviewer?job_id=5&repo=try":             {"only a job_id", "selectedTaskRun"},
	treeherder + "/jobs?repo=try&landoCommitID=7":           {"only a landoCommitID", "repo and revision"},
	treeherder + "/jobs?repo=try&revision=" + aRevision[:6]: {"not a hash of 7 to 40", "push's own link"},
	treeherder + "/jobs?selectedTaskRun=" + anID[:20]:       {"not a valid task", "this has 20"},
	"https://github.com/org":                                {"no repository", "pull request or a commit"},
	"https://github.com/org/a%1Bb/pull/1":                   {"no repository", "pull request or a commit"},
	aRepo:                                                   {"no pull request or commit", "--project org/repo.js"},
	aRepo + "/issues/58":                                    {"no pull request or commit", "/pull/N"},
	aRepo + "/pull/0":                                       {"no pull request or commit", "/pull/N"},
	aRepo + "/pull/1/files," + aRepo + "/pull/2":            {"more than one", "by itself"},
	aRoot + "/tasks/" + anID + "/runs/0 " + dashID:          {"more than one", "by itself"},
}

func TestALinkThatNamesNoTaskSaysWhatItLacks(t *testing.T) {
	for link, want := range unusableLinks {
		_, err := ParseRef(link)
		if !IsFault(err, BadUsage) || !strings.Contains(err.Error(), want[0]) || !strings.Contains(AsFault(err).Advice, want[1]) {
			t.Errorf("%s: got %#v, want %q", link, err, want)
		}
	}
}

func TestLinkedRoot(t *testing.T) {
	if root, err := LinkedRoot([]Ref{{}, {RootURL: aRoot}, {RootURL: aRoot}, {}}); root != aRoot || err != nil {
		t.Errorf("got %q, %v", root, err)
	}
	if _, err := LinkedRoot([]Ref{{RootURL: aRoot}, {}, {RootURL: FirefoxCI}}); !IsFault(err, BadUsage) {
		t.Errorf("two deployments: got %v", err)
	}
}
