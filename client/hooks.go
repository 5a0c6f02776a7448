package client

import (
	"context"
	"net/url"
	"slices"
	"time"

	"taskdeck/client/internal/lists"
	"taskdeck/model"
)

// hooksService reads hooks, and the tasks that they made.
type hooksService struct{ *connection }

// HookGroups lists the ids of the hook groups.
func (c hooksService) HookGroups(ctx context.Context) ([]string, error) {
	groups, _, err := readList[string](ctx, c.connection, get(hooks, "/hooks", "list hook groups"), "groups")
	return groups, err
}

type wireHook struct {
	HookID string `json:"hookId"`
}

// Hooks lists the ids of the hooks in a hook group.
func (c hooksService) Hooks(ctx context.Context, group string) (ids []string, err error) {
	listed, _, err := readList[wireHook](ctx, c.connection, get(hooks, "/hooks/"+url.PathEscape(group), "list hooks"), "hooks")
	return lists.Map(listed, func(hook wireHook) string { return hook.HookID }), ignoreNotFound(err)
}

// wireFire is one firing of a hook.
type wireFire struct {
	TaskID  model.TaskID `json:"taskId"`
	Created time.Time    `json:"taskCreateTime"`
	Result  string       `json:"result"`
}

// Fires lists the tasks that a hook has made, newest first. more is true if the service has a further page, which is not read.
// Before v46 the route sorts by id and takes no limit, so Fires asks for no limit and does the sorting.
func (c hooksService) Fires(ctx context.Context, group, hook string) (ids []model.TaskID, more bool, err error) {
	r := get(hooks, "/hooks/"+url.PathEscape(group)+"/"+url.PathEscape(hook)+"/last-fires", "list a hook's fires")
	fires, next, err := readList[wireFire](ctx, c.connection, r, "lastFires")
	slices.SortFunc(fires, func(a, b wireFire) int { return b.Created.Compare(a.Created) })
	for _, fire := range fires {
		if fire.Result == "success" && model.IsID(string(fire.TaskID)) {
			ids = append(ids, fire.TaskID)
		}
	}
	return ids, next != "", ignoreNotFound(err)
}
