package sim

import "strings"

// route is one method of a service's API. The tables below give its fields in order, with "" for no scope and 0 for no traits.
type route struct {
	name    string // as in Taskcluster's reference
	pattern string // for http.ServeMux
	// scope is required before handle is called. Its {parameters} are filled in from the URL.
	// It is empty if no scope is needed, or if the scopes depend on the body or on stored data. In that case
	// the handler checks them itself, at the point where the real service does.
	scope  string
	handle handler
	traits trait
}

// handler carries out one API method, with the deployment locked.
type handler func(*request) (reply, error)

// trait is a set of flags that describe a route.
type trait uint16

const (
	paged      trait = 1 << iota // takes limit and continuationToken
	changing                     // is not a read
	afterV44                     // is unknown to a v44 deployment
	outsideAPI                   // simulates a host outside Taskcluster, such as storage, which takes no credentials

	// A route with one of the traits below takes the query parameters that queryFilters lists for the trait.
	byCommit
	byPullRequest
	byQuarantine
	byWorkerState
	byLaunchConfig
)

// unlessV44 drops a trait on v44, for a method that gained it later.
func unlessV44(version Version, t trait) trait {
	if version == V44 {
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

// withFound makes a handler that looks up what the URL names, such as a task, and passes the result to handle.
func withFound[T any](find func(*request) (T, error), handle func(*request, T) (reply, error)) handler {
	return func(req *request) (reply, error) {
		found, err := find(req)
		if err != nil {
			return nil, err
		}
		return handle(req, found)
	}
}

// show makes a handler that looks up what the URL names, and replies with its JSON form.
func show[T, JSON any](find func(*request) (T, error), toJSON func(T) JSON) handler {
	return withFound(find, func(_ *request, found T) (reply, error) { return toJSON(found), nil })
}

func (d *Deployment) routes() []route {
	artifacts := artifactAPI{d.queue}
	all := []route{
		{"storage", "GET " + storagePath + "{taskId}/{runId}/{name...}", "", artifacts.download, outsideAPI},
		{"liveLog", "GET " + livePath + "{taskId}/{runId}", "", artifacts.streamLog, outsideAPI},
		// This is the one method of the object service that a reader of artifacts needs.
		{"startDownload", "PUT /api/object/v1/start-download/{name...}", "object:download:{name}", artifacts.startDownload, 0},
	}
	for service, routes := range map[string][]route{
		"auth":           authRoutes(d.auth),
		"queue":          queueRoutes(taskAPI{d.queue}, workAPI{d.queue}, artifacts, d.queue.pools),
		"index":          indexRoutes(d.queue.index),
		"hooks":          hooksRoutes(d.hooks, d.opts.Version),
		"github":         githubRoutes(d.github),
		"worker-manager": workerManagerRoutes(workerManager{d.queue.pools}),
	} {
		routes = append(routes,
			route{"ping", "GET /ping", "", d.ping, 0},
			route{"version", "GET /__version__", "", d.version, 0})
		for _, r := range routes {
			// The service's path goes between the HTTP method and the rest of the pattern.
			r.pattern = strings.Replace(r.pattern, " ", " /api/"+service+"/v1", 1)
			all = append(all, r)
		}
	}
	return all
}

func authRoutes(auth *authService) []route {
	return []route{
		{"currentScopes", "GET /scopes/current", "auth:current-scopes", currentScopes, 0},
		{"expandScopes", "POST /scopes/expand", "auth:expand-scopes", auth.expandScopes, 0},
		{"listClients", "GET /clients", "auth:list-clients", auth.listClients, paged},
		{"client", "GET /clients/{clientId}", "auth:get-client:{clientId}", show(auth.findClient, auth.clientJSON), 0},
		{"createClient", "PUT /clients/{clientId}", "", auth.createClient, changing},
		{"updateClient", "POST /clients/{clientId}", "", auth.updateClient, changing},
		{"disableClient", "POST /clients/{clientId}/disable", "auth:disable-client:{clientId}", auth.disableClient, changing},
		{"deleteClient", "DELETE /clients/{clientId}", "auth:delete-client:{clientId}", auth.deleteClient, changing},
		{"listRoles", "GET /roles", "auth:list-roles", auth.listAllRoles, 0},
		{"listRoles2", "GET /roles2", "auth:list-roles", auth.listRoles, paged},
		{"role", "GET /roles/{roleId}", "auth:get-role:{roleId}", show(auth.findRole, auth.roleJSON), 0},
		{"createRole", "PUT /roles/{roleId}", "", auth.createRole, changing},
		{"updateRole", "POST /roles/{roleId}", "", auth.updateRole, changing},
		{"deleteRole", "DELETE /roles/{roleId}", "auth:delete-role:{roleId}", auth.deleteRole, changing},
	}
}

func queueRoutes(tasks taskAPI, work workAPI, artifacts artifactAPI, pools *poolSet) []route {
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
		{"task", "GET" + task, "queue:get-task:{taskId}", show(tasks.findTask, (*storedTask).definition), 0},
		{"status", "GET" + task + "/status", "queue:status:{taskId}", show(tasks.findTask, tasks.statusReply), 0},
		{"tasks", "POST /tasks", "", tasks.getTasks, paged | afterV44},
		{"statuses", "POST /tasks/status", "", tasks.getStatuses, paged | afterV44},
		{"listDependentTasks", "GET" + task + "/dependents", "queue:list-dependent-tasks:{taskId}", withFound(tasks.findTask, tasks.listDependents), paged},
		{"listTaskGroup", "GET" + group + "/list", listGroup, withFound(tasks.findGroup, tasks.listTaskGroup), paged},
		{"getTaskGroup", "GET" + group, listGroup, show(tasks.findGroup, tasks.groupJSON), afterV44},

		{"createTask", "PUT" + task, "", tasks.createTask, changing},
		{"cancelTask", "POST" + task + "/cancel", "", tasks.taskAction(verbCancel), changing},
		{"rerunTask", "POST" + task + "/rerun", "", tasks.taskAction(verbRerun), changing},
		{"scheduleTask", "POST" + task + "/schedule", "", tasks.taskAction(verbSchedule), changing},
		{"changeTaskPriority", "POST" + task + "/priority", "", tasks.changeTaskPriority, changing | afterV44},
		{"sealTaskGroup", "POST" + group + "/seal", "", withFound(tasks.findGroup, tasks.sealTaskGroup), changing | afterV44},
		{"cancelTaskGroup", "POST" + group + "/cancel", "", withFound(tasks.findGroup, tasks.cancelTaskGroup), changing | afterV44},

		{"listTaskQueues", "GET /task-queues", "queue:list-task-queues", pools.listTaskQueues, paged},
		{"pendingTasks", "GET /pending/{taskQueueId...}", "queue:pending-count:{taskQueueId}", pools.countPending, 0},
		{"taskQueueCounts", "GET" + pool + "/counts", "queue:claimed-count:{taskQueueId}", pools.countTasks, afterV44},
		{"listPendingTasks", "GET" + pool + "/pending", "queue:pending-list:{taskQueueId}", pools.listPending, paged | afterV44},
		{"listClaimedTasks", "GET" + pool + "/claimed", "queue:claimed-list:{taskQueueId}", pools.listClaimed, paged | afterV44},
		{"listWorkers", "GET " + workersPath, "queue" + listWorkersScope, pools.listQueueWorkers, paged | byQuarantine},
		{"getWorker", "GET " + workerPath, "queue" + getWorkerScope, withFound(pools.findWorker, pools.getQueueWorker), 0},

		{"claimWork", "POST /claim-work/{taskQueueId...}", "", work.claimWork, changing},
		{"claimTask", "POST" + run + "/claim", "", work.claimTask, changing},
		{"reportCompleted", "POST" + run + "/completed", resolveTask, work.reportAs(Completed), changing},
		{"reportFailed", "POST" + run + "/failed", resolveTask, work.reportAs(Failed), changing},
		{"reportException", "POST" + run + "/exception", resolveTask, work.reportException, changing},

		{"createArtifact", "POST" + run + "/artifacts/{name...}", "queue:create-artifact:{taskId}/{runId}", artifacts.createArtifact, changing},
		{"listArtifacts", "GET" + run + "/artifacts", "queue:list-artifacts:{taskId}:{runId}", withFound(artifacts.findRun, artifacts.listArtifacts), paged},
		{"listLatestArtifacts", "GET" + task + "/artifacts", "queue:list-artifacts:{taskId}", withFound(artifacts.findRun, artifacts.listArtifacts), paged},
		{"artifact", "GET" + run + "/artifact-content/{name...}", getArtifact, show(artifacts.locate, artifacts.withObjectCredentials), 0},
		{"latestArtifact", "GET" + task + "/artifact-content/{name...}", getArtifact, show(artifacts.locate, artifacts.withObjectCredentials), 0},
		{"getArtifact", "GET" + run + "/artifacts/{name...}", getArtifact, show(artifacts.locate, redirectTo), 0},
		{"getLatestArtifact", "GET" + task + "/artifacts/{name...}", getArtifact, show(artifacts.locate, redirectTo), 0},
	}
}

func indexRoutes(index *indexService) []route {
	findMany := route{"findTasksAtIndex", "POST /tasks/indexes", "", index.findManyIndexed, paged}
	if index.opts.Version == V44 {
		// To v44 this URL is an old way to list the namespace "indexes".
		findMany = route{"listTasksPost", "POST /tasks/{namespace}", "index:list-tasks:{namespace}", index.listIndexed, 0}
	}
	return []route{
		findMany,
		{"findTask", "GET /task/{indexPath}", "index:find-task:{indexPath}", index.findIndexed, 0},
		{"insertTask", "PUT /task/{namespace}", "index:insert-task:{namespace}", index.insertIndexed, changing},
		{"listNamespaces", "GET /namespaces", "index:list-namespaces:", index.listNamespaces, paged},
		{"listNamespaces", "GET /namespaces/{namespace}", "index:list-namespaces:{namespace}", index.listNamespaces, paged},
		{"listTasks", "GET /tasks", "index:list-tasks:", index.listIndexed, paged},
		{"listTasks", "GET /tasks/{namespace}", "index:list-tasks:{namespace}", index.listIndexed, paged},
	}
}

func hooksRoutes(hooks *hooksService, version Version) []route {
	const group = "GET /hooks/{hookGroupId}"
	return []route{
		{"listHookGroups", "GET /hooks", "hooks:list-hooks:", hooks.listHookGroups, 0},
		{"listHooks", group, "hooks:list-hooks:{hookGroupId}", hooks.listHooks, 0},
		{"triggerHook", "POST /hooks/{hookGroupId}/{hookId}/trigger", "hooks:trigger-hook:{hookGroupId}/{hookId}", hooks.triggerHook, changing},
		{"listLastFires", group + "/{hookId}/last-fires", "hooks:list-last-fires:{hookGroupId}/{hookId}", hooks.listLastFires, unlessV44(version, paged)},
	}
}

func githubRoutes(github *githubService) []route {
	return []route{
		{"builds", "GET /builds", "github:list-builds", github.listBuilds, paged | byCommit | unlessV44(github.opts.Version, byPullRequest)},
	}
}

func workerManagerRoutes(manager workerManager) []route {
	filters := byQuarantine | byWorkerState | unlessV44(manager.opts.Version, byLaunchConfig)
	return []route{
		{"listWorkerPools", "GET /worker-pools", "worker-manager:list-worker-pools", manager.listWorkerPools, paged},
		{"workerPool", "GET /worker-pool/{workerPoolId...}", "worker-manager:get-worker-pool:{workerPoolId}", manager.getWorkerPool, 0},
		{"listWorkerPoolErrors", "GET /worker-pool-errors/{workerPoolId...}", "worker-manager:list-worker-pool-errors:{workerPoolId}", manager.listErrors, paged},
		{"listWorkerPoolsStats", "GET /worker-pools/stats", "worker-manager:list-worker-pools", manager.listWorkerPoolsStats, paged | afterV44},
		{"listWorkers", "GET " + workersPath, "worker-manager" + listWorkersScope, manager.listManagedWorkers, paged | filters},
		{"getWorker", "GET " + workerPath, "worker-manager" + getWorkerScope, withFound(manager.findWorker, manager.getManagedWorker), 0},
	}
}

func (e *environment) ping(*request) (reply, error) {
	return object{"alive": true, "uptime": e.now.Sub(e.started).Seconds()}, nil
}

func (e *environment) version(*request) (reply, error) {
	version := "106.0.0"
	if e.opts.Version == V44 {
		version = "44.23.4"
	}
	return object{"version": version, "commit": "simulated", "source": "https://github.com/taskcluster/taskcluster", "build": "simulated"}, nil
}
