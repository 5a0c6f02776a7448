package session

import (
	"context"
	"io"
	"strconv"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/internal/choice"
	"taskdeck/model/internal/lists"
	"taskdeck/model/internal/logfile"
	"taskdeck/model/internal/runlog"
	"taskdeck/model/journal"
	"taskdeck/model/logs"
	"taskdeck/model/scope"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
)

// Earlier releases exported the names in this file, so they stay defined here. Most forward to model/internal, which documents their fields.

type (
	// Chosen is the tasks that a choice selects.
	Chosen choice.Chosen
	// Content is an artifact being read.
	Content runlog.Content
	// LogOptions say which of a run's logs is read, and for how long.
	LogOptions runlog.LogOptions
	// LogStream is the text of a run's log, from its start.
	LogStream runlog.LogStream
	// LogState is how far the loading of a log has come.
	LogState logfile.LogState
	// Row is a line of a log, or a part of a very long one.
	Row logfile.Row
	// Rows reads a log row by row.
	Rows logfile.Rows
)

// The error from opening an artifact may wrap one of these.
var (
	ErrExpired  = runlog.ErrExpired
	ErrDeadLink = runlog.ErrDeadLink
)

// internalDeployment adapts a Deployment for the packages in model/internal, which need OpenArtifact to return a *runlog.Content.
type internalDeployment struct{ Deployment }

func (q internalDeployment) OpenArtifact(ctx context.Context, id model.TaskID, run int, name string) (*runlog.Content, error) {
	content, err := q.Deployment.OpenArtifact(ctx, id, run, name)
	return (*runlog.Content)(content), err
}

func (l *LogStream) Read(to []byte) (int, error) { return (*runlog.LogStream)(l).Read(to) }

// Close ends the reading.
func (l *LogStream) Close() error { return (*runlog.LogStream)(l).Close() }

// Next returns the next row, whose Raw is valid only until Next is called again.
func (r *Rows) Next() (Row, bool) {
	row, ok := (*logfile.Rows)(r).Next()
	return Row(row), ok
}

// Err is why the rows ended early.
func (r *Rows) Err() error { return (*logfile.Rows)(r).Err() }

// Log is a log on disk, which can be read while it loads. It is safe for concurrent use. Only State and RowOf are free of I/O.
type Log struct {
	log     *logfile.Log
	session *Session
}

// Load follows a run's log to its end, and signals on Session.Changes as it grows. The log stays on disk until ctx ends.
func (l *Log) Load(ctx context.Context, task *model.Task, run int) { l.log.Load(ctx, task, run) }

// State is what has been loaded so far.
func (l *Log) State() LogState { return LogState(l.log.State()) }

// RowOf is the row, counted from 0, on which a line begins.
func (l *Log) RowOf(line int) int { return l.log.RowOf(line) }

// Rows reads the rows with numbers in [from, to).
func (l *Log) Rows(from, to int) (rows []Row, err error) {
	read, err := l.log.Rows(from, to)
	return lists.Map(read, func(row logfile.Row) Row { return Row(row) }), err
}

// Find returns the number of the nearest row whose plain text matches, or -1. It begins at row start, and wraps around.
func (l *Log) Find(ctx context.Context, matches func(string) bool, start int, backwards bool) (found int, err error) {
	return l.log.Find(ctx, matches, start, backwards)
}

// Plain reads what has been loaded, without escapes.
func (l *Log) Plain() io.Reader { return l.log.Plain() }

// Save writes what has been loaded to a file, byte for byte.
func (l *Log) Save(to Destination) (path string, err error) {
	return l.session.save(to, func(file io.Writer) error {
		_, err := io.Copy(file, l.log.Raw())
		return err
	})
}

// LastRun stands for the number of a task's newest run.
const LastRun = runlog.LastRun

// RunOf checks the number of a run, and resolves LastRun.
func RunOf(task *model.Task, run int) (int, error) { return runlog.RunOf(task, run) }

// NewRows reads from the start of a log.
func NewRows(log io.Reader) *Rows { return (*Rows)(logfile.NewRows(log)) }

// ScanLog finds the error lines of a log without keeping it.
func ScanLog(log io.Reader) (*logs.Scanner, error) { return logfile.ScanLog(log, nil) }

// OpenLog starts to read a run's main log, or another log if it has none.
func (s *Session) OpenLog(ctx context.Context, task *model.Task, run int, follow bool) (*LogStream, error) {
	return s.OpenLogWith(ctx, task, run, LogOptions{Follow: follow})
}

// OpenLogWith starts to read one of a run's logs.
func (s *Session) OpenLogWith(ctx context.Context, task *model.Task, run int, o LogOptions) (*LogStream, error) {
	stream, err := s.logs.Open(ctx, task, run, runlog.LogOptions(o))
	return (*LogStream)(stream), err
}

// LiveLogName returns the name of a run's live log while a download of it would go to the worker, and otherwise "".
func (s *Session) LiveLogName(ctx context.Context, task *model.Task, run int) string {
	return s.logs.LiveLogName(ctx, task, run)
}

// NewLog returns an empty main log, for Load to fill.
func (s *Session) NewLog() *Log { return s.NewNamedLog("") }

// NewNamedLog returns an empty log, for Load to fill from the artifact of that name.
func (s *Session) NewNamedLog(name string) *Log {
	newSpool := func() (logfile.Spool, error) { return s.options.Disk.NewSpool() }
	return &Log{logfile.New(s.logs, newSpool, name, s.changed), s}
}

// FirstError returns the log line that best explains why a task's last run failed. If the log has no error line, it returns the
// log's last lines for a task in the state Failed, and otherwise the zero line.
func (s *Session) FirstError(ctx context.Context, task *model.Task) (logs.ErrorLine, error) {
	return s.errors.FirstErrorLine(ctx, task)
}

// ReadErrors calls FirstError for each task that has started. A log that cannot be read is not an error; LogProblem reports it.
func (s *Session) ReadErrors(ctx context.Context, tasks []*model.Task) error {
	return s.errors.ReadAll(ctx, tasks)
}

// KnownError returns the line that an earlier call of FirstError found. It reads nothing.
func (s *Session) KnownError(task *model.Task) (line logs.ErrorLine, known bool) {
	return s.errors.CachedLine(task)
}

// ErrorOf is the text of a task's first error line. It is empty until FirstError has read it.
func (s *Session) ErrorOf(task *model.Task) string { return s.errors.Text(task) }

// LogProblem says why the log of a task's last run could not be read, if FirstError has tried and failed.
func (s *Session) LogProblem(task *model.Task) error { return s.errors.Problem(task) }

// Roles returns the deployment's roles, as read within the last few minutes.
func (s *Session) Roles(ctx context.Context) (*scope.Roles, error) { return s.roles.Get(ctx) }

// ForgetRoles makes the next call of Roles read them afresh.
func (s *Session) ForgetRoles() { s.roles.Forget() }

// Dependents reads the tasks of any group that depend directly on a task.
func (s *Session) Dependents(ctx context.Context, id model.TaskID) ([]*model.Task, error) {
	return s.options.Deployment.Dependents(ctx, id)
}

// Artifacts lists the artifacts of one run.
func (s *Session) Artifacts(ctx context.Context, id model.TaskID, run int) ([]model.Artifact, error) {
	return s.options.Deployment.Artifacts(ctx, id, run)
}

// Backlog is the queue's count of the tasks that wait for a pool's workers.
func (s *Session) Backlog(ctx context.Context, pool string) (int, error) {
	return s.options.Deployment.PendingCount(ctx, pool)
}

// Entries lists a deployment's journal like BriefEntries, and also loads each entry's full Operation.
func Entries(records Records, root model.RootURL, limit int, now time.Time) (entries []Entry, problems []error) {
	brief, problems := BriefEntries(records, root, limit, now)
	for _, entry := range brief {
		if entry.Summary != nil {
			var err error
			if entry.Operation, err = entry.Summary.Load(records, now); err != nil {
				problems = append(problems, err)
				continue
			}
		}
		entries = append(entries, entry)
	}
	return entries, problems
}

// Deeds returns the recent operations that included any of a report's tasks. Unlike OperationsOn, it loads each one in full.
func (s *Session) Deeds(report *triage.Report) (operations []*journal.Operation) {
	for _, summary := range s.OperationsOn(report) {
		if op, err := summary.Load(s.Journal(), s.Now()); err == nil {
			operations = append(operations, op)
		}
	}
	return operations
}

// Entries lists the journal of the session's deployment.
func (s *Session) Entries(limit int) ([]Entry, []error) {
	return Entries(s.options.Journal, s.Identity().RootURL, limit, s.Now())
}

// Named reports whether the user singled out one task, by marking only it or by giving only its id and no filter.
func (c Choice) Named() bool { return choice.Choice(c).Named() }

// GroupsOf lists the chosen groups, and those of the chosen tasks.
func (c Choice) GroupsOf() []model.GroupID { return choice.Choice(c).GroupsOf() }

// ByAttention orders tasks with failures first, and by name within a state.
func ByAttention(a, b *model.Task) int { return choice.ByAttention(a, b) }

// Choose reads the choice's groups whole and picks the tasks.
func (s *Session) Choose(ctx context.Context, c Choice) (Chosen, error) {
	chosen, err := s.chooser.Choose(ctx, choice.Choice(c))
	return Chosen(chosen), err
}

// Look returns a function that reports the current states of the chosen tasks, and the causes of their failures.
// A task that has matched the filter once stays in the report.
func (s *Session) Look(c Choice) watch.Look { return s.diagnosis.Diagnoser(choice.Choice(c)) }

// History gathers the results of other tasks with the same names as a report's failures. It looks in the report's groups, and in
// the newest other groups of the same projects.
func (s *Session) History(ctx context.Context, report *triage.Report) triage.History {
	return s.diagnosis.History(ctx, report)
}

// Backlogs counts the pending tasks of the pools in which a report's tasks are pending. It reads a limited number of pools, and omits failed reads.
func (s *Session) Backlogs(ctx context.Context, report *triage.Report) map[string]int {
	return s.diagnosis.Backlogs(ctx, report)
}

// releasedFields has the initial values of Settings.Seal, Times and Priority. If a caller changes one of those fields,
// the field overrides the entry of the same name in Settings.Parameters.
type releasedFields struct {
	seal     bool
	times    int
	priority model.Priority
}

// effectiveParameters returns Parameters with a caller's changes to Seal, Times and Priority applied. The priority defaults to defaultPriority.
func (s Settings) effectiveParameters(defaultPriority model.Priority) action.Parameters {
	values := s.Parameters
	if s.Seal != s.original.seal {
		values = values.With("seal", strconv.FormatBool(s.Seal))
	}
	if s.Times != s.original.times {
		values = values.With("times", strconv.Itoa(min(max(1, s.Times), action.MaxTimes)))
	}
	if s.Priority != s.original.priority && s.Priority != "" {
		values = values.With("priority", string(s.Priority))
	} else if values["priority"] == "" {
		values = values.With("priority", string(defaultPriority))
	}
	return values
}

// Consume is an older name for ReadConsumption.
func (s *Session) Consume(ctx context.Context, c Choice, ignoreExpired bool) (*Consumption, error) {
	return s.ReadConsumption(ctx, c, ignoreExpired)
}
