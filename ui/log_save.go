package ui

import (
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// notInName keeps a stranger's name, once accepted, from naming a folder or a drive on Windows.
var notInName = regexp.MustCompile(`[/\\:\pC]`)

// askToSave asks for a file's name, and again before overwriting. Save calls saved inside Update.
func askToSave(b base, what, suggestion string, save func(to session.Destination, saved func(path string, err error))) {
	var try func(session.Destination)
	try = func(to session.Destination) {
		save(to, func(path string, err error) {
			switch {
			case model.IsFault(err, model.AlreadyExists):
				to.Replace = true
				b.host.confirm(path+" exists. Overwrite it?", "overwrite", func() { try(to) })
			case err != nil:
				b.host.complain(err)
			default:
				b.host.say(text.Styled(theme.Good, "✓ Saved ").Add(theme.Plain, what+" as "+path))
			}
		})
	}
	b.host.ask(&prompt{field: newField(notInName.ReplaceAllString(suggestion, "_")), label: "Save as", accept: func(path string) error {
		if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(path, "~/") {
			path = home + path[1:]
		}
		folder, name := filepath.Split(strings.TrimSpace(path))
		if name == "" {
			return model.Faultf(model.BadUsage, "give the name of a file")
		}
		try(session.Destination{Folder: filepath.Clean(folder), Name: name})
		return nil
	}})
}

func escapePath(name string) string { return (&url.URL{Path: name}).EscapedPath() }
