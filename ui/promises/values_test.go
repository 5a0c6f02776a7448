package promises

import (
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/client"
	"taskdeck/model"
	"taskdeck/model/session"
)

// storedValues opens a copy of a home directory, and lists each value that today's code reads from it.
func storedValues(t *testing.T, home string) []string {
	var values []string
	inWorld(t, copyOf(t, home), func(w *world) {
		// Wait until no call in the journal could still be in flight.
		time.Sleep(30 * time.Minute)
		values = slices.Concat(w.settingsValues(), w.profileValues(), w.journalValues(), w.groupValues())
	})
	return values
}

func (w *world) settingsValues() []string {
	settings, err := client.NewSettings(w.clientOptions())()
	must(w.t, err)
	for _, preferences := range [][]model.Preference{settings.Keys, settings.Colours} {
		for i := range preferences {
			// Place holds the path of this temporary copy, which differs in every run.
			preferences[i].Place = ""
		}
	}
	return w.valuesOf("settings", settings)
}

func (w *world) profileValues() []string {
	must(w.t, json.Unmarshal([]byte(readFile(w.t, filepath.Join(w.home, keyringFile))), &w.keyring))
	profiles, err := client.NewAccounts(w.clientOptions()).Profiles()
	must(w.t, err)
	for _, profile := range profiles {
		// The deployment accepts the call only if the token was found.
		s, err := client.NewConnector(w.clientOptions())(session.Target{Profile: profile.Name})
		must(w.t, err)
		_, err = s.ReadHoldings(w.t.Context())
		must(w.t, err)
		must(w.t, s.Close())
	}
	return w.valuesOf("profiles", profiles)
}

func (w *world) journalValues() (values []string) {
	records := client.NewJournal(w.clientOptions())
	ids, err := records.IDs(false)
	must(w.t, err)
	for _, id := range ids {
		contents, err := records.Read(id)
		must(w.t, err)
		values = append(values, w.valuesOf(string(id), contents)...)
	}
	grants, err := records.GrantIDs()
	must(w.t, err)
	for _, id := range grants {
		granted, err := records.ReadGrant(id)
		must(w.t, err)
		values = append(values, w.valuesOf(id, granted)...)
	}
	unfinished, err := records.IDs(true)
	must(w.t, err)
	values = append(values, w.valuesOf("unfinished", unfinished)...)
	for _, op := range w.operations() {
		shown := w.run(0, "journal", "show", op.ID, "--json")
		values = append(values, w.valuesOf("show "+op.ID, json.RawMessage(shown))...)
	}
	return values
}

// groupValues lists what is read from the catalogue of known groups and from the cached snapshot of one group.
func (w *world) groupValues() (values []string) {
	s := w.connect()
	must(w.t, s.Store.Recall())
	for _, summary := range s.Store.Summaries() {
		values = append(values, w.valuesOf("catalogue "+string(summary.ID), summary)...)
	}
	// The deployment lacks the group, but the snapshot is shown before anything is asked.
	_, err := s.Finder.Open(w.t.Context(), []model.Ref{{ID: w.group}})
	must(w.t, err)
	view := s.Store.View(model.GroupID(w.group))
	if view.StoredAt.IsZero() {
		w.t.Error("the snapshot was not opened")
	}
	values = append(values, w.valuesOf("snapshot time", view.StoredAt)...)
	for _, task := range view.Tasks {
		values = append(values, w.valuesOf("snapshot "+task.Name, task)...)
	}
	must(w.t, s.Close())
	return values
}

// valuesOf gives a line to each exported field, so that a later release may add fields.
func (w *world) valuesOf(name string, value any) []string {
	encoded, err := json.Marshal(value)
	must(w.t, err)
	var decoded any
	must(w.t, json.Unmarshal(encoded, &decoded))
	return flatten(name, decoded)
}

// flatten gives a "path = value" line for each leaf. It leaves out empty values, which would be most of the lines, but keeps false.
func flatten(path string, value any) (lines []string) {
	switch value := value.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(value)) {
			lines = append(lines, flatten(path+"."+key, value[key])...)
		}
	case []any:
		for i, item := range value {
			lines = append(lines, flatten(fmt.Sprintf("%s[%d]", path, i), item)...)
		}
	case string:
		if value != "" && !strings.HasPrefix(value, "0001-01-01T") {
			lines = append(lines, fmt.Sprintf("%s = %q", path, value))
		}
	default:
		if value != nil && value != 0.0 {
			lines = append(lines, fmt.Sprintf("%s = %v", path, value))
		}
	}
	return lines
}
