package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"golang.org/x/sync/errgroup"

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
	registerRunFlag(command)
	command.Flags().StringVar(&to.Folder, "download", "", "save them below the folder `DIR`, under their own names")
	command.Flags().BoolVar(&to.Replace, "overwrite", false, "replace files that exist")
	_ = command.MarkFlagDirname("download") // Marking fails only for a flag that does not exist.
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

// listArtifacts lists the run's artifacts that names select, or all if names is empty. Each name is a whole name, a folder or a pattern.
func listArtifacts(ctx context.Context, s *session.Session, task model.TaskID, run int, names []string) ([]model.Artifact, error) {
	all, err := s.Artifacts(ctx, task, run)
	if err != nil || len(names) == 0 {
		return all, err
	}
	selects := func(name string, a model.Artifact) bool {
		return a.Name == name || strings.HasPrefix(a.Name, strings.TrimSuffix(name, "/")+"/") || matchesWildcard(name, a.Name)
	}
	for _, name := range names {
		if !slices.ContainsFunc(all, func(a model.Artifact) bool { return selects(name, a) }) {
			return nil, model.Faultf(model.NotFound, "run %d of task %s has no artifact %q", run, task, model.Abridge(name)).
				Advise("Leave out the names to list them all.")
		}
	}
	return lists.Matching(all, func(a model.Artifact) bool {
		return slices.ContainsFunc(names, func(name string) bool { return selects(name, a) })
	}), nil
}

// matchesWildcard reports whether a name matches a pattern in which * stands for any text. Unlike in path.Match, * also matches slashes.
func matchesWildcard(pattern, name string) bool {
	expression := "(?s)^" + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*") + "$"
	matches, err := regexp.MatchString(expression, name)
	return err == nil && matches
}

// downloadsAtOnce is high, so that many small files do not each wait for a round trip.
const downloadsAtOnce = 32

type download struct {
	// artifact points into the --json output, where the download's result is recorded.
	artifact *jsonArtifact
	transfer session.Transfer
	ended    atomic.Bool
	err      error
}

// downloadAll downloads the listed artifacts that chooseDownloads keeps. It runs several downloads at once, and continues after a failure.
func downloadAll(ctx context.Context, std *streams, s *session.Session, task *model.Task, listed jsonArtifacts, to session.Destination, names []string) error {
	downloads := chooseDownloads(ctx, std, s, task, listed, names)
	done := inBackground(func() {
		var running errgroup.Group
		running.SetLimit(downloadsAtOnce)
		for _, d := range downloads {
			running.Go(func() error {
				d.err = d.run(ctx, s, listed, to)
				return nil
			})
		}
		// Each download keeps its own error.
		_ = running.Wait()
	})
	showProgress(std.err, done, time.Tick(100*time.Millisecond), func() text.Line { return progressOf(downloads) })
	exit := reportDownloads(ctx, std, downloads)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if std.json {
		return cmp.Or(printJSON(std.out, listed), exit)
	}
	return exit
}

// chooseDownloads skips the live log and artifacts that were never uploaded. The user can still ask for one by its whole name.
func chooseDownloads(ctx context.Context, std *streams, s *session.Session, task *model.Task, listed jsonArtifacts, names []string) (downloads []*download) {
	// Finding the live log's name takes a request, which is needless if every artifact was named.
	var liveLog string
	if slices.ContainsFunc(listed.Artifacts, func(a jsonArtifact) bool { return !slices.Contains(names, a.Name) }) {
		liveLog = s.LiveLogName(ctx, task, listed.Run)
	}
	for i, artifact := range listed.Artifacts {
		named := slices.Contains(names, artifact.Name)
		switch {
		case !named && artifact.Missing:
			std.note(artifact.Name + " was not uploaded")
		case !named && artifact.Name == liveLog:
			std.note(artifact.Name + " is left out, as it is a live log and no stored file; name it to download it")
		default:
			downloads = append(downloads, &download{artifact: &listed.Artifacts[i]})
		}
	}
	return downloads
}

func (d *download) run(ctx context.Context, s *session.Session, listed jsonArtifacts, to session.Destination) error {
	defer d.ended.Store(true)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	to.Name = d.artifact.Name
	path, err := s.Download(ctx, listed.TaskID, listed.Run, to.Name, to, &d.transfer)
	if err != nil {
		return err
	}
	d.artifact.Path = path
	// The size is taken from the file, since the transfer counts the bytes that were sent, which may have been compressed.
	if file, err := os.Stat(path); err == nil {
		d.artifact.Bytes = new(file.Size())
	}
	return nil
}

// progressOf counts the downloads that have ended, and shows the progress of the first unfinished download.
func progressOf(downloads []*download) (line text.Line) {
	ended := 0
	for _, d := range downloads {
		if d.ended.Load() {
			ended++
		} else if line.Empty() {
			line = pager.Progress(d.artifact.Name, &d.transfer)
		}
	}
	if len(downloads) == 1 {
		return line
	}
	return text.Join(" · ", text.Plain(fmt.Sprintf("%d of %d files", ended, len(downloads))), line)
}

// reportDownloads prints each download's path or error, copies the errors into the JSON entries, and returns the exit code.
// It prints no paths with --json, and no errors after an interrupt.
func reportDownloads(ctx context.Context, std *streams, downloads []*download) error {
	var saved, failed, denied int
	var bytes int64
	for _, d := range downloads {
		switch {
		case d.err == nil:
			saved++
			bytes += *cmp.Or(d.artifact.Bytes, new(int64))
			if !std.json {
				std.out.print(text.Plain(d.artifact.Path))
			}
			continue
		case ctx.Err() != nil:
			continue
		case model.IsFault(d.err, model.AlreadyExists):
			d.err = model.Faultf(model.AlreadyExists, "%v", d.err).Advise("Add --overwrite to replace it.")
		case model.IsFault(d.err, model.MissingScopes) || model.IsFault(d.err, model.BadCredentials):
			denied++
		}
		failed++
		d.artifact.Error = d.err.Error()
		std.report(d.err)
	}
	if saved > 0 && std.err.terminal {
		std.err.print(text.Faint("Saved " + model.Count(saved, "file") + ", " + pager.Size(bytes)))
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
