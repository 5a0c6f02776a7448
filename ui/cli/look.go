package cli

import (
	"taskdeck/keymap"
	"taskdeck/ui/internal/theme"
)

// look is the keys and colours of the settings. A mistake in the file waits in
// problem, so that help, signing out and the demo's commands work without it.
type look struct {
	keys    keymap.Map
	colours theme.Colours
	problem error
}

func (o Options) readLook() (l look) {
	settings, err := o.Settings()
	if err == nil {
		l.keys, err = keymap.New(settings.Keys)
	}
	if err == nil {
		l.colours, err = theme.Choose(settings.Colours)
	}
	l.problem = err
	return l
}
