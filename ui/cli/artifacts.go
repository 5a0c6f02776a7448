package cli

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
)

type jsonArtifacts struct {
	TaskID    model.TaskID   `json:"taskId"`
	Run       int            `json:"runId"`
	Artifacts []jsonArtifact `json:"artifacts"`
}

type jsonArtifact struct {
	Name        string `json:"name"`
	ContentType string `json:"contentType"`
	Missing     bool   `json:"missing"`
	// After a download, either Path and Bytes are set, or Error is.
	Path  string `json:"path,omitempty"`
	Bytes *int64 `json:"bytes,omitempty"`
	Error string `json:"error,omitempty"`
}

func newArtifactsCommand(p *program) *cobra.Command {
	var to session.Destination
	command := &cobra.Command{
		Use:   "artifacts REF [NAME...]",
		Short: "List a task's artifacts, or download them",
		Long: `List a task's artifacts, or download them.

A NAME is an artifact's whole name, a folder of them such as public/build, or a
pattern such as '*.zip', in which * stands for any text, slashes too.
A live log is downloaded only if you give its whole name, since that download
lasts until the run ends.`,
		Example: "  taskdeck artifacts TASK\n  taskdeck artifacts TASK public/build --download .",
		Args:    requireRefs,
		RunE: func(command *cobra.Command, args []string) error {
			if to.Folder == "" && (to.Replace || command.Flags().Changed("download")) {
				return model.Faultf(model.BadUsage, "no folder is given to download to").Advise("Give one with --download DIR.")
			}
			return withRun(command, p, args[0], func(s *session.Session, chosen chosenRun) error {
				return runArtifacts(command.Context(), p.streams, s, chosen, args[1:], to)
			})
		},
	}
	registerRun(command)
	command.Flags().StringVar(&to.Folder, "download", "", "save them below the folder `DIR`, under their own names")
	command.Flags().BoolVar(&to.Replace, "overwrite", false, "replace files that exist")
	// Marking fails only for a flag that does not exist.
	_ = command.MarkFlagDirname("download")
	return command
}

func runArtifacts(ctx context.Context, std *streams, s *session.Session, chosen chosenRun, names []string, to session.Destination) error {
	run, err := session.RunOf(chosen.task, chosen.run)
	if err != nil {
		return err
	}
	artifacts, err := listArtifacts(ctx, s, chosen.task.ID, run, names)
	if err != nil {
		return err
	}
	listed := jsonArtifacts{chosen.task.ID, run, lists.Map(artifacts, func(a model.Artifact) jsonArtifact {
		return jsonArtifact{Name: a.Name, ContentType: a.ContentType, Missing: a.Missing}
	})}
	switch {
	case to.Folder != "":
		return downloadAll(ctx, std, s, chosen.task, listed, to, names)
	case len(artifacts) == 0 && !std.json:
		std.note("the run has no artifacts")
		return nil
	}
	type column = table.Column[model.Artifact]
	name := column{Title: "NAME", Cell: func(a model.Artifact) text.Line { return text.Plain(a.Name) }}
	return std.show(listed, table.Whole(artifacts, name, column{Title: "TYPE", Cell: present.ArtifactType})...)
}

// listArtifacts lists the artifacts of a run that have one of the names, or are in a folder of that name, or match it as a pattern. With no
// names it lists all.
func listArtifacts(ctx context.Context, s *session.Session, task model.TaskID, run int, names []string) ([]model.Artifact, error) {
	all, err := s.Artifacts(ctx, task, run)
	if err != nil || len(names) == 0 {
		return all, err
	}
	covers := func(name string, a model.Artifact) bool {
		return a.Name == name || strings.HasPrefix(a.Name, strings.TrimSuffix(name, "/")+"/") || matchesWildcard(name, a.Name)
	}
	for _, name := range names {
		if !slices.ContainsFunc(all, func(a model.Artifact) bool { return covers(name, a) }) {
			return nil, model.Faultf(model.NotFound, "run %d of task %s has no artifact %q", run, task, model.Abridge(name)).
				Advise("Leave out the names to list them all.")
		}
	}
	return lists.Matching(all, func(a model.Artifact) bool {
		return slices.ContainsFunc(names, func(name string) bool { return covers(name, a) })
	}), nil
}

// matchesWildcard reports whether a name matches a pattern in which a star stands for any text. Unlike in path.Match, a star also matches
// slashes.
func matchesWildcard(pattern, name string) bool {
	expression := "(?s)^" + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*") + "$"
	matches, err := regexp.MatchString(expression, name)
	return err == nil && matches
}
