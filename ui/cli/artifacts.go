package cli

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/table"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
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

type artifactsOptions struct {
	run   runFlag
	to    session.Destination
	names []string
}

func newArtifactsCommand(p *program) *cobra.Command {
	var o artifactsOptions
	command := &cobra.Command{
		Use:   "artifacts REF [NAME...]",
		Short: "List a task's artifacts, or download them",
		Long: `List a task's artifacts, or download them.

A NAME is an artifact's whole name, or a folder of them such as public/build.
A live log is downloaded only if its whole name is given, as that lasts until the run ends.`,
		Example: "  taskdeck artifacts TASK\n  taskdeck artifacts TASK public/build --download .",
		Args:    needsRefs,
		RunE: func(command *cobra.Command, args []string) error {
			if o.to.Folder == "" && (o.to.Replace || command.Flags().Changed("download")) {
				return model.Faultf(model.BadUsage, "no folder is given to download to").Advise("Give one with --download DIR.")
			}
			o.names = args[1:]
			return runArtifacts(command.Context(), p, args[0], o)
		},
	}
	o.run.register(command)
	command.Flags().StringVar(&o.to.Folder, "download", "", "save them below the folder `DIR`, under their own names")
	command.Flags().BoolVar(&o.to.Replace, "overwrite", false, "replace files that exist")
	// It fails only for a flag that does not exist.
	_ = command.MarkFlagDirname("download")
	return command
}

func runArtifacts(ctx context.Context, p *program, ref string, o artifactsOptions) error {
	return withRun(ctx, p, ref, o.run, func(s *session.Session, chosen chosenRun) error {
		listed, err := listArtifacts(ctx, s, chosen.task, chosen.run, o.names)
		switch {
		case err != nil:
			return err
		case o.to.Folder != "":
			return downloadAll(ctx, p.streams, s, chosen.task, listed, o.to, o.names)
		case p.json:
			return printJSON(p.out, listed)
		case len(listed.Artifacts) == 0:
			p.note("the run has no artifacts")
		default:
			p.out.print(artifactsTable(listed.Artifacts)...)
		}
		return nil
	})
}

func listArtifacts(ctx context.Context, s *session.Session, task *model.Task, run int, names []string) (listed jsonArtifacts, err error) {
	run, err = session.RunOf(task, run)
	if err != nil {
		return listed, err
	}
	all, err := s.Artifacts(ctx, task.ID, run)
	if err != nil {
		return listed, err
	}
	covers := func(name string, a model.Artifact) bool {
		return a.Name == name || strings.HasPrefix(a.Name, strings.TrimSuffix(name, "/")+"/")
	}
	for _, name := range names {
		if !slices.ContainsFunc(all, func(a model.Artifact) bool { return covers(name, a) }) {
			return listed, model.Faultf(model.NotFound, "run %d of task %s has no artifact %q", run, task.ID, model.Abridge(name)).
				Advise("Leave out the names to list them all.")
		}
	}
	listed = jsonArtifacts{TaskID: task.ID, Run: run, Artifacts: []jsonArtifact{}}
	for _, a := range all {
		if len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return covers(name, a) }) {
			listed.Artifacts = append(listed.Artifacts, jsonArtifact{Name: a.Name, ContentType: a.ContentType, Missing: a.Missing})
		}
	}
	return listed, nil
}

func artifactsTable(artifacts []jsonArtifact) []text.Line {
	type column = table.Column[jsonArtifact]
	return table.Whole(artifacts,
		column{Title: "NAME", Cell: func(a jsonArtifact) text.Line { return text.Plain(a.Name) }},
		column{Title: "TYPE", Cell: func(a jsonArtifact) text.Line {
			if a.Missing {
				return text.Styled(theme.Warning, "not uploaded")
			}
			return text.Faint(a.ContentType)
		}},
	)
}

// downloadAll goes on after a failure. It tries a live log, or what was never uploaded, only if that was asked for by name.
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
		var transfer session.Transfer
		to.Name = artifact.Name
		stop := showTransfer(std, artifact.Name, &transfer)
		path, err := s.Download(ctx, listed.TaskID, listed.Run, artifact.Name, to, &transfer)
		stop()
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
	if std.json {
		if err := printJSON(std.out, listed); err != nil {
			return err
		}
	}
	switch {
	case failed == 0:
		return nil
	case saved > 0:
		return exitPartly
	case denied == failed:
		return exitNotAllowed
	}
	return exitFailed
}

// showTransfer draws a progress bar at a terminal, until it is stopped.
func showTransfer(std *streams, name string, transfer *session.Transfer) (stop func()) {
	if !std.err.redraws() {
		return func() {}
	}
	stopped := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		defer std.err.redraw(text.Line{})
		for {
			std.err.redraw(pager.Progress(name, transfer))
			select {
			case <-stopped:
				return
			case <-time.After(100 * time.Millisecond):
			}
		}
	})
	return func() {
		close(stopped)
		drawing.Wait()
	}
}
