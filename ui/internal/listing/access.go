package listing

import (
	"context"
	"maps"
	"slices"

	"taskdeck/keymap"
	"taskdeck/model"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

// AccessColumn has a glyph for each verb. The title above it is the verb's key, or the verb's initial if the key's name is longer than one cell.
func AccessColumn[R any](h screen.Host, mode keymap.Mode, glyph func(R, model.Verb) text.Line) table.Column[R] {
	verbs := model.Verbs()
	title := ""
	for _, verb := range verbs {
		key := h.Key(mode, keymap.Action(verb))
		if text.Plain(key).Width() > 1 {
			key = string(verb[:1])
		}
		title += " " + key
	}
	return table.Column[R]{Title: title, Width: 2 * len(verbs), Cell: func(row R) (line text.Line) {
		for _, verb := range verbs {
			line = text.Concat(line, text.Space(1), glyph(row, verb))
		}
		return line
	}}
}

// HookReader reads groups' in-tree actions. That takes five requests a group, so a
// list asks only for the rows in view whose access depends on them. Its zero value is ready.
type HookReader struct {
	// pending are the groups whose actions are being read, or could not be.
	pending map[model.GroupID]bool
}

// Read starts to read the actions of those groups that are not pending.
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
			// The session forgets a group's actions when its decision task ends, and they are then asked for again.
			maps.DeleteFunc(r.pending, func(id model.GroupID, _ bool) bool { return learned[id] != nil })
		}
	})
}
