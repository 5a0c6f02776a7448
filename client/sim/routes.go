package sim

import "strings"

// route is one API method.
type route struct {
	name    string
	pattern string // for http.ServeMux
	// scope, with {parameters} from the URL, is checked before anything else.
	// A method whose scopes depend on the body or on stored data has none
	// here, and authorizes at the point where the real service does.
	scope  string
	handle func(*request) (reply, error)
	traits trait
}

type trait uint16

const (
	paged      trait = 1 << iota // takes limit and continuationToken
	changing                     // is not a read
	afterV44                     // is unknown to a v44 deployment
	outsideAPI                   // stands for another host, which wants no credentials

	// These take the query parameters that filterFor gives them.
	byCommit
	byPullRequest
	byQuarantine
	byWorkerState
	byLaunchConfig
)

// unlessV44 is for a trait that a method gained after v44.
func (d *Deployment) unlessV44(t trait) trait {
	if d.opts.Version == V44 {
		return 0
	}
	return t
}

const (
	workersPath      = "/provisioners/{provisionerId}/worker-types/{workerType}/workers"
	workerPath       = workersPath + "/{workerGroup}/{workerId}"
	listWorkersScope = ":list-workers:{provisionerId}/{workerType}"
	getWorkerScope   = ":get-worker:{provisionerId}/{workerType}/{workerGroup}/{workerId}"
)

func (r route) is(t trait) bool { return r.traits&t != 0 }

func (d *Deployment) routes() []route {
	all := []route{
		{"storage", "GET " + storagePath + "{taskId}/{runId}/{name...}", "", d.download, outsideAPI},
		{"liveLog", "GET " + livePath + "{taskId}/{runId}", "", d.streamLog, outsideAPI},
		// This is the one method of the object service that a reader of artifacts needs.
		{"startDownload", "PUT /api/object/v1/start-download/{name...}", "object:download:{name}", d.startDownload, 0},
	}
	for service, routes := range map[string][]route{
		"auth":           d.authRoutes(),
		"queue":          d.queueRoutes(),
		"index":          d.indexServiceRoutes(),
		"hooks":          d.hooksRoutes(),
		"github":         d.githubRoutes(),
		"worker-manager": d.workerManagerRoutes(),
	} {
		routes = append(routes,
			route{"ping", "GET /ping", "", d.ping, 0},
			route{"version", "GET /__version__", "", d.version, 0})
		for _, r := range routes {
			r.pattern = strings.Replace(r.pattern, " ", " /api/"+service+"/v1", 1)
			all = append(all, r)
		}
	}
	return all
}

func (d *Deployment) authRoutes() []route {
	return []route{
		{"currentScopes", "GET /scopes/current", "auth:current-scopes", currentScopes, 0},
		{"expandScopes", "POST /scopes/expand", "auth:expand-scopes", d.expandScopes, 0},
		{"listClients", "GET /clients", "auth:list-clients", d.listClients, paged},
		{"client", "GET /clients/{clientId}", "auth:get-client:{clientId}", d.getClient, 0},
		{"createClient", "PUT /clients/{clientId}", "", d.createClient, changing},
		{"updateClient", "POST /clients/{clientId}", "", d.updateClient, changing},
		{"disableClient", "POST /clients/{clientId}/disable", "auth:disable-client:{clientId}", d.disableClient, changing},
		{"deleteClient", "DELETE /clients/{clientId}", "auth:delete-client:{clientId}", d.deleteClient, changing},
		{"listRoles", "GET /roles", "auth:list-roles", d.listAllRoles, 0},
		{"listRoles2", "GET /roles2", "auth:list-roles", d.listRoles, paged},
		{"role", "GET /roles/{roleId}", "auth:get-role:{roleId}", d.getRole, 0},
		{"createRole", "PUT /roles/{roleId}", "", d.createRole, changing},
		{"updateRole", "POST /roles/{roleId}", "", d.updateRole, changing},
		{"deleteRole", "DELETE /roles/{roleId}", "auth:delete-role:{roleId}", d.deleteRole, changing},
	}
}

func (d *Deployment) queueRoutes() []route {
	const (
		task        = " /task/{taskId}"
		run         = task + "/runs/{runId}"
		group       = " /task-group/{taskGroupId}"
		pool        = " /task-queues/{taskQueueId}"
		listGroup   = "queue:list-task-group:{taskGroupId}"
		getArtifact = "queue:get-artifact:{name}"
		resolveTask = "queue:resolve-task:{taskId}/{runId}"
	)
	return []route{
		{"task", "GET" + task, "queue:get-task:{taskId}", d.getTask, 0},
		{"status", "GET" + task + "/status", "queue:status:{taskId}", d.getStatus, 0},
		{"tasks", "POST /tasks", "", d.getTasks, paged | afterV44},
		{"statuses", "POST /tasks/status", "", d.getStatuses, paged | afterV44},
		{"listDependentTasks", "GET" + task + "/dependents", "queue:list-dependent-tasks:{taskId}", d.listDependents, paged},
		{"listTaskGroup", "GET" + group + "/list", listGroup, d.listTaskGroup, paged},
		{"getTaskGroup", "GET" + group, listGroup, d.getTaskGroup, afterV44},

		{"createTask", "PUT" + task, "", d.createTask, changing},
		{"cancelTask", "POST" + task + "/cancel", "", d.taskAction("cancel", d.cancelTask), changing},
		{"rerunTask", "POST" + task + "/rerun", "", d.taskAction("rerun", d.rerunTask), changing},
		{"scheduleTask", "POST" + task + "/schedule", "", d.taskAction("schedule", d.scheduleTask), changing},
		{"changeTaskPriority", "POST" + task + "/priority", "", d.changeTaskPriority, changing | afterV44},
		{"sealTaskGroup", "POST" + group + "/seal", "", d.sealTaskGroup, changing | afterV44},
		{"cancelTaskGroup", "POST" + group + "/cancel", "", d.cancelTaskGroup, changing | afterV44},

		{"listTaskQueues", "GET /task-queues", "queue:list-task-queues", d.listTaskQueues, paged},
		{"pendingTasks", "GET /pending/{taskQueueId...}", "queue:pending-count:{taskQueueId}", d.countPending, 0},
		{"listPendingTasks", "GET" + pool + "/pending", "queue:pending-list:{taskQueueId}", d.listPending, paged | afterV44},
		{"listClaimedTasks", "GET" + pool + "/claimed", "queue:claimed-list:{taskQueueId}", d.listClaimed, paged | afterV44},
		{"listWorkers", "GET " + workersPath, "queue" + listWorkersScope, d.listQueueWorkers, paged | byQuarantine},
		{"getWorker", "GET " + workerPath, "queue" + getWorkerScope, d.getQueueWorker, 0},

		{"claimWork", "POST /claim-work/{taskQueueId...}", "", d.claimWork, changing},
		{"claimTask", "POST" + run + "/claim", "", d.claimTask, changing},
		{"reportCompleted", "POST" + run + "/completed", resolveTask, d.reportCompleted, changing},
		{"reportFailed", "POST" + run + "/failed", resolveTask, d.reportFailed, changing},
		{"reportException", "POST" + run + "/exception", resolveTask, d.reportException, changing},

		{"createArtifact", "POST" + run + "/artifacts/{name...}", "queue:create-artifact:{taskId}/{runId}", d.createArtifact, changing},
		{"listArtifacts", "GET" + run + "/artifacts", "queue:list-artifacts:{taskId}:{runId}", d.listArtifacts, paged},
		{"listLatestArtifacts", "GET" + task + "/artifacts", "queue:list-artifacts:{taskId}", d.listArtifacts, paged},
		{"artifact", "GET" + run + "/artifact-content/{name...}", getArtifact, d.describeArtifact, 0},
		{"latestArtifact", "GET" + task + "/artifact-content/{name...}", getArtifact, d.describeArtifact, 0},
		{"getArtifact", "GET" + run + "/artifacts/{name...}", getArtifact, d.redirectToArtifact, 0},
		{"getLatestArtifact", "GET" + task + "/artifacts/{name...}", getArtifact, d.redirectToArtifact, 0},
	}
}

func (d *Deployment) indexServiceRoutes() []route {
	findMany := route{"findTasksAtIndex", "POST /tasks/indexes", "", d.findManyIndexed, paged}
	if d.opts.Version == V44 {
		// To v44 this URL is an old way to list the namespace "indexes".
		findMany = route{"listTasksPost", "POST /tasks/{namespace}", "index:list-tasks:{namespace}", d.listIndexed, 0}
	}
	return []route{
		findMany,
		{"findTask", "GET /task/{indexPath}", "index:find-task:{indexPath}", d.findIndexed, 0},
		{"insertTask", "PUT /task/{namespace}", "index:insert-task:{namespace}", d.insertIndexed, changing},
		{"listNamespaces", "GET /namespaces", "index:list-namespaces:", d.listNamespaces, paged},
		{"listNamespaces", "GET /namespaces/{namespace}", "index:list-namespaces:{namespace}", d.listNamespaces, paged},
		{"listTasks", "GET /tasks", "index:list-tasks:", d.listIndexed, paged},
		{"listTasks", "GET /tasks/{namespace}", "index:list-tasks:{namespace}", d.listIndexed, paged},
	}
}

func (d *Deployment) hooksRoutes() []route {
	const group = "GET /hooks/{hookGroupId}"
	return []route{
		{"listHookGroups", "GET /hooks", "hooks:list-hooks:", d.listHookGroups, 0},
		{"listHooks", group, "hooks:list-hooks:{hookGroupId}", d.listHooks, 0},
		{"triggerHook", "POST /hooks/{hookGroupId}/{hookId}/trigger", "hooks:trigger-hook:{hookGroupId}/{hookId}", d.triggerHook, changing},
		{"listLastFires", group + "/{hookId}/last-fires", "hooks:list-last-fires:{hookGroupId}/{hookId}", d.listLastFires, d.unlessV44(paged)},
	}
}

func (d *Deployment) githubRoutes() []route {
	return []route{
		{"builds", "GET /builds", "github:list-builds", d.listBuilds, paged | byCommit | d.unlessV44(byPullRequest)},
	}
}

func (d *Deployment) workerManagerRoutes() []route {
	filters := byQuarantine | byWorkerState | d.unlessV44(byLaunchConfig)
	return []route{
		{"listWorkerPools", "GET /worker-pools", "worker-manager:list-worker-pools", d.listWorkerPools, paged},
		{"listWorkers", "GET " + workersPath, "worker-manager" + listWorkersScope, d.listManagedWorkers, paged | filters},
		{"getWorker", "GET " + workerPath, "worker-manager" + getWorkerScope, d.getManagedWorker, 0},
	}
}

func (d *Deployment) ping(*request) (reply, error) {
	return struct {
		Alive  bool    `json:"alive"`
		Uptime float64 `json:"uptime"`
	}{true, d.now.Sub(d.started).Seconds()}, nil
}

func (d *Deployment) version(*request) (reply, error) {
	version := "106.0.0"
	if d.opts.Version == V44 {
		version = "44.23.4"
	}
	return struct {
		Version string `json:"version"`
		Commit  string `json:"commit"`
		Source  string `json:"source"`
		Build   string `json:"build"`
	}{version, "simulated", "https://github.com/taskcluster/taskcluster", "simulated"}, nil
}
