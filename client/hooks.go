package client

import (
	"context"
	"net/url"
	"slices"
	"time"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
)

type wireHookGroups struct {
	Groups list[string] `json:"groups"`
}

func (w wireHookGroups) check() error { return w.Groups.present("hook groups") }

func (c *connection) HookGroups(ctx context.Context) ([]string, error) {
	reply, err := read[wireHookGroups](ctx, c, get(hooks, "/hooks", "list hook groups"))
	return reply.Groups, err
}

type wireHook struct {
	HookID string `json:"hookId"`
}

type wireHooks struct {
	Hooks list[wireHook] `json:"hooks"`
}

func (w wireHooks) check() error { return w.Hooks.present("hooks") }

func (c *connection) Hooks(ctx context.Context, group string) (ids []string, err error) {
	reply, err := read[wireHooks](ctx, c, get(hooks, "/hooks/"+url.PathEscape(group), "list hooks"))
	return lists.Map(reply.Hooks, func(hook wireHook) string { return hook.HookID }), ignoreNotFound(err)
}

type wireFire struct {
	TaskID  model.TaskID `json:"taskId"`
	Created time.Time    `json:"taskCreateTime"`
	Result  string       `json:"result"`
}

type wireFires struct {
	LastFires         list[wireFire] `json:"lastFires"`
	ContinuationToken string         `json:"continuationToken"`
}

func (w wireFires) check() error { return w.LastFires.present("fires") }

// Fires lists the tasks that a hook has made, newest first. It sorts them itself, since before v46 the route sorts by id and takes no
// limit.
func (c *connection) Fires(ctx context.Context, group, hook string) (ids []model.TaskID, more bool, err error) {
	reply, err := read[wireFires](ctx, c, get(hooks, "/hooks/"+url.PathEscape(group)+"/"+url.PathEscape(hook)+"/last-fires", "list a hook's fires"))
	slices.SortFunc(reply.LastFires, func(a, b wireFire) int { return b.Created.Compare(a.Created) })
	for _, fire := range reply.LastFires {
		if fire.Result == "success" && model.IsID(string(fire.TaskID)) {
			ids = append(ids, fire.TaskID)
		}
	}
	return ids, reply.ContinuationToken != "", ignoreNotFound(err)
}
