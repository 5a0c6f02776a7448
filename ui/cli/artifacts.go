package cli

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/pager"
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
	// Path or Error says what became of a download.
	Path  string `json:"path,omitempty"`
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
A live log is downloaded only if its whole name is given, as that lasts until the run ends.`,
		Example: "  taskdeck artifacts TASK\n  taskdeck artifacts TASK public/build --download .",
		Args:    needsRefs,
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
		return a.Name == name || strings.HasPrefix(a.Name, strings.TrimSuffix(name, "/")+"/") || matchesStars(name, a.Name)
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

// matchesStars reports whether a name fits a pattern in which a star stands for any text. Package path would not let a star pass a slash.
func matchesStars(pattern, name string) bool {
	expression := "(?s)^" + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*") + "$"
	matches, err := regexp.MatchString(expression, name)
	return err == nil && matches
}

// downloadAll downloads the listed artifacts, and goes on after a failure. A live log, or an artifact that was never
// uploaded, is tried only if names has its whole name.
func downloadAll(ctx context.Context, std *streams, s *session.Session, task *model.Task, listed jsonArtifacts, to session.Destination, names []string) error {
	var saved, failed, denied int
	var liveLog string
	if slices.ContainsFunc(listed.Artifacts, func(a jsonArtifact) bool { return !slices.Contains(names, a.Name) }) {
		liveLog = s.LiveLogName(ctx, task, listed.Run)
	}
	for i := range listed.Artifacts {
		artifact := &listed.Artifacts[i]
		switch {
		case slices.Contains(names, artifact.Name):
		case artifact.Missing:
			std.note(artifact.Name + " was not uploaded")
			continue
		case artifact.Name == liveLog:
			std.note(artifact.Name + " is left out, as it is a live log and no stored file; name it to download it")
			continue
		}
		to.Name = artifact.Name
		path, err := download(ctx, std, s, task.ID, listed.Run, to)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			saved++
			artifact.Path = path
			if !std.json {
				std.out.print(text.Plain(path))
			}
			continue
		case model.IsFault(err, model.AlreadyExists):
			err = model.Faultf(model.AlreadyExists, "%v", err).Advise("Add --overwrite to replace it.")
		case model.IsFault(err, model.MissingScopes) || model.IsFault(err, model.BadCredentials):
			denied++
		}
		failed++
		artifact.Error = err.Error()
		std.report(err)
	}
	var err error
	if std.json {
		err = printJSON(std.out, listed)
	}
	switch {
	case err != nil || failed == 0:
		return err
	case saved > 0:
		return exitPartly
	case denied == failed:
		return exitNotAllowed
	}
	return exitFailed
}

// download saves the artifact named to.Name, and at a terminal shows a progress bar meanwhile.
func download(ctx context.Context, std *streams, s *session.Session, task model.TaskID, run int, to session.Destination) (path string, err error) {
	var transfer session.Transfer
	done := inBackground(func() { path, err = s.Download(ctx, task, run, to.Name, to, &transfer) })
	showProgress(std.err, done, time.Tick(100*time.Millisecond), func() text.Line { return pager.Progress(to.Name, &transfer) })
	return path, err
}
