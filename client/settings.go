package client

import (
	"taskdeck/client/internal/config"
	"taskdeck/model"
)

// NewSettings returns a function that reads the settings file, for what is needed before any session.
func NewSettings(o Options) func() (model.Settings, error) {
	o = o.withDefaults()
	return func() (model.Settings, error) { return config.ReadSettings(o.Getenv) }
}
