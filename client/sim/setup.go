package sim

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"sort"
	"strconv"
)

// SetClient creates or replaces a client.
func (d *Deployment) SetClient(c Client) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	c.Scopes = slices.Clone(c.Scopes)
	c.Expires = cmp.Or(c.Expires, d.now.AddDate(1000, 0, 0))
	d.auth.clients[c.ID] = &client{Client: c, created: d.now}
}

// SetRole creates or replaces a role. The scopes of the role "anonymous" apply to every request.
func (d *Deployment) SetRole(id string, scopes ...string) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	d.auth.saveRole(role{id: id, scopes: slices.Clone(scopes)})
}

// AddActionHook adds a hook and, if h.Forms is set, the release-promotion hook. A hook's tasks get the scopes of the role hook-id:Group/ID.
func (d *Deployment) AddActionHook(h ActionHook) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	h.Pool = cmp.Or(h.Pool, "proj-sim/decision")
	d.hooks.actionHooks[h.name()] = h
	if h.Forms {
		d.hooks.actionHooks[h.releaseHook().name()] = h.releaseHook()
	}
}

// AddFire records one firing of a hook. It creates the hook if the hook is new.
func (d *Deployment) AddFire(f Fire) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	f.Time = cmp.Or(f.Time, d.now)
	f.TaskID = cmp.Or(f.TaskID, ID(f.HookGroup+"/"+f.Hook+timestamp{f.Time}.String()))
	if d.hooks.fires[f.HookGroup] == nil {
		d.hooks.fires[f.HookGroup] = map[string][]Fire{}
	}
	fires := d.hooks.fires[f.HookGroup][f.Hook]
	at := sort.Search(len(fires), func(i int) bool { return !fires[i].Time.After(f.Time) })
	d.hooks.fires[f.HookGroup][f.Hook] = slices.Insert(fires, at, f)
}

// AddBuild records a GitHub build. A group has at most one build, so a second build replaces the first. A build's state does not
// follow the group's tasks.
func (d *Deployment) AddBuild(b Build) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	b.GroupID = cmp.Or(b.GroupID, ID("build/"+strconv.Itoa(len(d.github.builds.items))))
	b.SHA = cmp.Or(b.SHA, fmt.Sprintf("%.20x", sha256.Sum256([]byte(b.GroupID))))
	if b.PullRequest != 0 {
		b.EventType = cmp.Or(b.EventType, "pull_request.opened")
	}
	b.EventType = cmp.Or(b.EventType, "push")
	b.State = cmp.Or(b.State, BuildPending)
	b.Created = cmp.Or(b.Created, b.Updated, d.now)
	b.Updated = cmp.Or(b.Updated, b.Created)

	stored := &build{b, timestamp{b.Updated}.String() + b.GroupID}
	if old := d.github.byGroup[b.GroupID]; old != nil {
		*old = *stored
		d.github.builds.unsorted = true
		return
	}
	d.github.byGroup[b.GroupID] = stored
	d.github.builds.add(stored)
}

// Index enters a task in the index at a dot-separated path, with rank 0. It does not replace an entry of higher rank. The task need not exist.
func (d *Deployment) Index(path, taskID string) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	d.queue.index.insert(indexEntry{path, indexRequest{TaskID: taskID, Expires: timestamp{d.now.AddDate(1, 0, 0)}}})
}

// SetWorkers has w claim and finish every run that is or becomes pending or running.
// It replaces any earlier workers. With nil, runs no longer start or finish by themselves.
func (d *Deployment) SetWorkers(w *Workers) {
	d.lockAndCatchUp()
	defer d.mu.Unlock()
	d.queue.workers = nil
	if w == nil {
		return
	}
	d.queue.workers = new(*w)
	if w.Result == nil {
		d.queue.workers.Result = func(Task) State { return Completed }
	}
	for _, t := range d.queue.allTasks.all() {
		d.queue.planWorkerStep(t)
	}
}
