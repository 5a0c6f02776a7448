package store

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"time"

	"taskdeck/client/internal/disk"
	"taskdeck/client/internal/lists"
	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/journal"
)

const (
	grantVersion = 1
	// Grants have a suffix of their own, so that they are never replayed or resumed as operations on tasks.
	grantSuffix = ".grant.json"
)

// grantFile records a grant, which is a change to the scopes of roles and clients. docs/files.md describes it.
type grantFile struct {
	Version  int           `json:"version"`
	RootURL  model.RootURL `json:"rootUrl"`
	ClientID string        `json:"clientId"`
	Time     time.Time     `json:"time"`
	Subject  string        `json:"subject"`
	Note     string        `json:"note,omitempty"`
	Reverts  string        `json:"reverts,omitempty"`
	Finished bool          `json:"finished"`
	Entries  []grantEntry  `json:"entries"`
}

// grantEntry is the change to one role or client.
type grantEntry struct {
	Kind    grant.Kind     `json:"kind"`
	ID      string         `json:"id"`
	Write   grant.Write    `json:"write"`
	Add     []string       `json:"add,omitempty"`
	Remove  []string       `json:"remove,omitempty"`
	Outcome action.Outcome `json:"outcome"`
	Detail  string         `json:"detail,omitempty"`
}

func (e grantEntry) damaged() bool {
	return e.ID == "" || e.Kind != grant.Role && e.Kind != grant.Client ||
		!slices.Contains([]grant.Write{grant.Create, grant.Update, grant.Delete}, e.Write) ||
		!slices.Contains([]action.Outcome{action.Done, action.Skipped, action.Denied, action.Failed, action.Unknown}, e.Outcome)
}

// SaveGrant replaces a grant's record whole, and returns when it is on disk.
func (j Journals) SaveGrant(op *grant.Operation) error {
	if j.dir == "" {
		return disk.ErrNoHome
	}
	entries := lists.Map(op.Steps, func(s grant.Step) grantEntry {
		return grantEntry{s.Kind, s.ID, s.Write, s.Add, s.Remove, s.Outcome, s.Detail}
	})
	file := grantFile{grantVersion, op.RootURL, op.ClientID, op.Time.UTC(), op.Subject, op.Note, op.Reverts, op.Finished, entries}
	if err := disk.ReplaceJSON(j.path(journal.ID(op.ID), grantSuffix), file, disk.OneLine); err != nil {
		return err
	}
	return j.syncDirectories()
}

// ReadGrant reads one grant's record.
func (j Journals) ReadGrant(id string) (*grant.Operation, error) {
	path := j.path(journal.ID(id), grantSuffix)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if err := disk.CheckVersion(path, data, grantVersion); err != nil {
		return nil, err
	}
	var file grantFile
	if json.Unmarshal(data, &file) != nil || file.Version != grantVersion || file.RootURL == "" || slices.ContainsFunc(file.Entries, grantEntry.damaged) {
		return nil, fmt.Errorf("%s is damaged", path)
	}
	return &grant.Operation{
		ID: id, RootURL: file.RootURL, ClientID: file.ClientID, Time: file.Time, Steps: lists.Map(file.Entries, grantEntry.step),
		Subject: file.Subject, Note: file.Note, Reverts: file.Reverts, Finished: file.Finished,
	}, nil
}

func (e grantEntry) step() grant.Step {
	return grant.Step{Target: grant.Target{Kind: e.Kind, ID: e.ID}, Write: e.Write, Add: e.Add, Remove: e.Remove, Outcome: e.Outcome, Detail: e.Detail}
}

// GrantIDs lists grants, oldest first.
func (j Journals) GrantIDs() ([]string, error) { return idsIn[string](j.dir, grantSuffix) }
