package listing

import (
	"context"
	"maps"
	"slices"

	"taskdeck/model"
	"taskdeck/ui/internal/screen"
)

// HookReader reads groups' in-tree actions, to learn which hooks would let the user act on a group. That takes five requests a group, so a
// list asks only about the rows in view whose access depends on a hook. Its zero value is ready.
type HookReader struct {
	// pending are the groups that Read skips: their actions are being read, or an earlier read did not learn their hooks.
	pending map[model.GroupID]bool
}

// Read starts to read the groups' actions in the background. It skips a group whose read is under way or has failed.
func (r *HookReader) Read(b screen.Base, ids ...model.GroupID) {
	ids = slices.DeleteFunc(ids, func(id model.GroupID) bool { return r.pending[id] })
	if len(ids) == 0 {
		return
	}
	if r.pending == nil {
		r.pending = map[model.GroupID]bool{}
	}
	for _, id := range ids {
		r.pending[id] = true
	}
	b.Background(func(ctx context.Context) func() {
		b.Session.LearnHooks(ctx, ids...)
		learned := b.Session.Holdings().Hooks
		return func() {
			// A group whose hooks were learned may need another read, since the session forgets its actions when its decision task ends.
			maps.DeleteFunc(r.pending, func(id model.GroupID, _ bool) bool { return learned[id] != nil })
		}
	})
}
