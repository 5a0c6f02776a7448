package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/pager"
	"taskdeck/ui/internal/text"
)

// downloadsAtOnce is high, so that many small files do not each wait for a round trip.
const downloadsAtOnce = 32

// download is the state of one artifact's download.
type download struct {
	artifact *jsonArtifact
	transfer session.Transfer
	ended    atomic.Bool
	err      error
}

// downloadAll downloads the listed artifacts concurrently, and continues after a failure.
func downloadAll(ctx context.Context, std *streams, s *session.Session, task *model.Task, listed jsonArtifacts, to session.Destination, names []string) error {
	downloads := chooseDownloads(ctx, std, s, task, listed, names)
	done := inBackground(func() {
		var running errgroup.Group
		running.SetLimit(downloadsAtOnce)
		for _, d := range downloads {
			running.Go(func() error {
				d.run(ctx, s, listed, to)
				return nil
			})
		}
		// Each download keeps its own error.
		_ = running.Wait()
	})
	showProgress(std.err, done, time.Tick(100*time.Millisecond), func() text.Line { return progressOf(downloads) })
	code := reportDownloads(ctx, std, downloads)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if std.json {
		return cmp.Or(printJSON(std.out, listed), code)
	}
	return code
}

// chooseDownloads leaves out a live log, and an artifact that was never uploaded, unless names has its whole name.
func chooseDownloads(ctx context.Context, std *streams, s *session.Session, task *model.Task, listed jsonArtifacts, names []string) (downloads []*download) {
	var liveLog string
	if slices.ContainsFunc(listed.Artifacts, func(a jsonArtifact) bool { return !slices.Contains(names, a.Name) }) {
		liveLog = s.LiveLogName(ctx, task, listed.Run)
	}
	for i, artifact := range listed.Artifacts {
		switch named := slices.Contains(names, artifact.Name); {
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

func (d *download) run(ctx context.Context, s *session.Session, listed jsonArtifacts, to session.Destination) {
	defer d.ended.Store(true)
	if d.err = ctx.Err(); d.err != nil {
		return
	}
	to.Name = d.artifact.Name
	var path string
	if path, d.err = s.Download(ctx, listed.TaskID, listed.Run, to.Name, to, &d.transfer); d.err != nil {
		return
	}
	d.artifact.Path = path
	// The transfer counts the bytes that were sent, which may have been compressed.
	if file, err := os.Stat(path); err == nil {
		d.artifact.Bytes = new(file.Size())
	}
}

// progressOf counts the downloads that have ended, and shows the progress of the first that has not.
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

// reportDownloads prints what became of each download, in the order of the list, and returns the exit code.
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
