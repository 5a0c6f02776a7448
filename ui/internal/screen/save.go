package screen

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

// unsafeInName matches what would let a suggested name, which a stranger chose, lead to another folder or drive.
var unsafeInName = regexp.MustCompile(`[/\\:\pC]`)

// AskToSave asks for a file's name, and again before overwriting. The save function must call saved inside Update.
func (b Base) AskToSave(what, suggestion string, save func(to session.Destination, saved func(path string, err error))) {
	var try func(session.Destination)
	try = func(to session.Destination) {
		save(to, func(path string, err error) {
			switch {
			case model.IsFault(err, model.AlreadyExists):
				to.Replace = true
				b.Host.Confirm(path+" exists. Overwrite it?", "overwrite", func() { try(to) })
			case err != nil:
				b.Host.Complain(err)
			default:
				b.Host.Say(text.Styled(theme.Good, "✓ Saved ").Add(theme.Plain, what+" as "+path))
			}
		})
	}
	b.Host.Ask(Prompt{Label: "Save as", Text: unsafeInName.ReplaceAllString(suggestion, "_"), Accept: func(path string) error {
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
