package discovery

import (
	"context"
	"slices"

	"taskdeck/model"
	"taskdeck/model/scope"
)

// checkedDirectory is a Directory that skips the requests for which the user lacks the scopes.
type checkedDirectory struct {
	Directory
	// skipCheckUntilRead lets requests go unchecked until the scopes have been read, so that the first groups are found sooner.
	// Requests to the queue about pools are always checked, since the public deployments refuse them.
	skipCheckUntilRead bool
	// scopesRead is closed once holdings, the user's scopes, may be used.
	scopesRead chan struct{}
	holdings   model.Holdings
}

// readScopes must be called once. If the deployment does not say which scopes are held, every request is sent.
func (d *checkedDirectory) readScopes(ctx context.Context, details Details) {
	defer close(d.scopesRead)
	ctx, cancel := context.WithTimeout(ctx, sourceTimeout/3)
	defer cancel()
	scopes, err := details.CurrentScopes(ctx)
	d.holdings = model.Holdings{Known: err == nil, Scopes: scope.NewSet(scopes...)}
}

// waitAndRequire waits until the user's scopes are read, and returns an error if the user is known to hold none of anyOf.
func (d *checkedDirectory) waitAndRequire(anyOf ...string) error {
	<-d.scopesRead
	mayBeHeld := func(name string) bool {
		access, _ := d.holdings.Check(scope.One(name))
		return access != model.AccessDenied
	}
	if slices.ContainsFunc(anyOf, mayBeHeld) {
		return nil
	}
	return model.Faultf(model.MissingScopes, "not asked, as it needs %s", anyOf[0])
}

// require is like waitAndRequire, except that with skipCheckUntilRead it allows the request if the scopes have not been read yet.
func (d *checkedDirectory) require(anyOf ...string) error {
	select {
	case <-d.scopesRead:
	default:
		if d.skipCheckUntilRead {
			return nil
		}
	}
	return d.waitAndRequire(anyOf...)
}

func (d *checkedDirectory) FindAllIndexed(ctx context.Context, paths []string) (map[string]model.TaskID, error) {
	var allowed []string
	var refusal error
	for _, path := range paths {
		if err := d.require("index:find-task:" + path); err != nil {
			refusal = err
		} else {
			allowed = append(allowed, path)
		}
	}
	found, err := d.Directory.FindAllIndexed(ctx, allowed)
	if err == nil && len(found) == 0 {
		err = refusal
	}
	return found, err
}

func (d *checkedDirectory) Namespaces(ctx context.Context, namespace string) (names []string, more bool, err error) {
	names, next, err := d.NamespacePage(ctx, namespace, "")
	return names, next != "", err
}

func (d *checkedDirectory) NamespacePage(ctx context.Context, namespace, token string) (names []string, next string, err error) {
	if err := d.require("index:list-namespaces:" + namespace); err != nil {
		return nil, "", err
	}
	return d.Directory.NamespacePage(ctx, namespace, token)
}

func (d *checkedDirectory) IndexedTasks(ctx context.Context, namespace string) (entries []Indexed, more bool, err error) {
	if err := d.require("index:list-tasks:" + namespace); err != nil {
		return nil, false, err
	}
	return d.Directory.IndexedTasks(ctx, namespace)
}

func (d *checkedDirectory) HookGroups(ctx context.Context) ([]string, error) {
	if err := d.require("hooks:list-hooks:"); err != nil {
		return nil, err
	}
	return d.Directory.HookGroups(ctx)
}

func (d *checkedDirectory) Hooks(ctx context.Context, group string) ([]string, error) {
	if err := d.require("hooks:list-hooks:" + group); err != nil {
		return nil, err
	}
	return d.Directory.Hooks(ctx, group)
}

func (d *checkedDirectory) Fires(ctx context.Context, group, hook string) (ids []model.TaskID, more bool, err error) {
	if err := d.require("hooks:list-last-fires:" + group + "/" + hook); err != nil {
		return nil, false, err
	}
	return d.Directory.Fires(ctx, group, hook)
}

func (d *checkedDirectory) Builds(ctx context.Context, query BuildQuery, token string) (builds []model.Build, next string, err error) {
	if err := d.require("github:list-builds"); err != nil {
		return nil, "", err
	}
	return d.Directory.Builds(ctx, query, token)
}

func (d *checkedDirectory) Pools(ctx context.Context) (pools []string, more bool, err error) {
	if err := d.waitAndRequire("queue:list-task-queues"); err != nil {
		return nil, false, err
	}
	return d.Directory.Pools(ctx)
}

// listManagedPools is the scope for the worker manager's pools, and for their counts of workers.
const listManagedPools = "worker-manager:list-worker-pools"

func (d *checkedDirectory) ManagedPools(ctx context.Context) (pools []string, more bool, err error) {
	if err := d.require(listManagedPools); err != nil {
		return nil, false, err
	}
	return d.Directory.ManagedPools(ctx)
}

func (d *checkedDirectory) ActiveTasks(ctx context.Context, pool string, state model.State) (tasks []*model.Task, more bool, err error) {
	needed := "queue:pending-list:"
	if state == model.Running {
		needed = "queue:claimed-list:"
	}
	if err := d.waitAndRequire(needed + pool); err != nil {
		return nil, false, err
	}
	return d.Directory.ActiveTasks(ctx, pool, state)
}

func (d *checkedDirectory) LatestTasks(ctx context.Context, pool string) (ids []model.TaskID, more bool, err error) {
	if err := d.waitAndRequire("queue:list-workers:"+pool, "worker-manager:list-workers:"+pool); err != nil {
		return nil, false, err
	}
	return d.Directory.LatestTasks(ctx, pool)
}
