package sim

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// object is a JSON object in a reply. Replies that list thousands of items use structs, which encode faster.
type object map[string]any

// timestamp is a time as Taskcluster writes it: UTC, with milliseconds.
type timestamp struct{ at time.Time }

func (t timestamp) String() string { return t.at.UTC().Format("2006-01-02T15:04:05.000Z") }

func (t timestamp) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

func (t *timestamp) UnmarshalText(text []byte) error { return t.at.UnmarshalText(text) }

func (t timestamp) IsZero() bool { return t.at.IsZero() }

// orEmptyList replaces a nil slice with an empty slice, so that it is encoded as [] and not as null.
func orEmptyList(items []string) []string {
	if items == nil {
		return []string{}
	}
	return items
}

// orEmptyObject replaces absent JSON with {}.
func orEmptyObject(raw json.RawMessage) json.RawMessage {
	if len(raw) == 0 {
		return json.RawMessage("{}")
	}
	return raw
}

// commonTaskJSON holds the fields that a definition and a status share.
type commonTaskJSON struct {
	ProvisionerID string    `json:"provisionerId"`
	WorkerType    string    `json:"workerType"`
	TaskQueueID   string    `json:"taskQueueId"`
	SchedulerID   string    `json:"schedulerId"`
	ProjectID     string    `json:"projectId"`
	TaskGroupID   string    `json:"taskGroupId"`
	Priority      Priority  `json:"priority,omitempty"`
	Deadline      timestamp `json:"deadline"`
	Expires       timestamp `json:"expires"`
}

func (t *storedTask) commonFields() commonTaskJSON {
	provisioner, workerType, _ := strings.Cut(t.Pool, "/")
	return commonTaskJSON{
		ProvisionerID: provisioner,
		WorkerType:    workerType,
		TaskQueueID:   t.Pool,
		SchedulerID:   t.SchedulerID,
		ProjectID:     t.ProjectID,
		TaskGroupID:   t.GroupID,
		Priority:      t.Priority,
		Deadline:      timestamp{t.Deadline},
		Expires:       timestamp{t.Expires},
	}
}

// definitionJSON is a task's definition, in replies and as the body of createTask.
type definitionJSON struct {
	commonTaskJSON
	Dependencies []string          `json:"dependencies"`
	Requires     Requires          `json:"requires"`
	Routes       []string          `json:"routes"`
	Retries      int               `json:"retries"`
	Created      timestamp         `json:"created"`
	Scopes       []string          `json:"scopes"`
	Payload      json.RawMessage   `json:"payload"`
	Metadata     metadataJSON      `json:"metadata"`
	Tags         map[string]string `json:"tags"`
	Extra        json.RawMessage   `json:"extra"`
}

// metadataJSON has pointers, so that createTask can tell a missing field from an empty one.
type metadataJSON struct {
	Name        *string `json:"name"`
	Owner       *string `json:"owner"`
	Source      string  `json:"source"`
	Description *string `json:"description"`
}

func (t *storedTask) definition() definitionJSON {
	tags := t.Tags
	if tags == nil {
		tags = map[string]string{}
	}
	return definitionJSON{
		commonTaskJSON: t.commonFields(),
		Dependencies:   orEmptyList(t.Dependencies),
		Requires:       t.Requires,
		Routes:         orEmptyList(t.Routes),
		Retries:        *t.Retries,
		Created:        timestamp{t.Created},
		Scopes:         orEmptyList(t.Scopes),
		Payload:        orEmptyObject(t.Payload),
		Metadata:       metadataJSON{Name: &t.Name, Owner: &t.Owner, Source: t.Source, Description: &t.Description},
		Tags:           tags,
		Extra:          orEmptyObject(t.Extra),
	}
}

type statusJSON struct {
	TaskID string `json:"taskId"`
	commonTaskJSON
	RetriesLeft int       `json:"retriesLeft"`
	State       State     `json:"state"`
	Runs        []runJSON `json:"runs"`
}

type runJSON struct {
	RunID          int            `json:"runId"`
	State          State          `json:"state"`
	ReasonCreated  ReasonCreated  `json:"reasonCreated"`
	ReasonResolved ReasonResolved `json:"reasonResolved,omitempty"`
	WorkerGroup    string         `json:"workerGroup,omitempty"`
	WorkerID       string         `json:"workerId,omitempty"`
	TakenUntil     timestamp      `json:"takenUntil,omitzero"`
	Scheduled      timestamp      `json:"scheduled"`
	Started        timestamp      `json:"started,omitzero"`
	Resolved       timestamp      `json:"resolved,omitzero"`
}

func (q *queue) status(t *storedTask) statusJSON {
	s := statusJSON{
		TaskID:         t.ID,
		commonTaskJSON: t.commonFields(),
		RetriesLeft:    t.retriesLeft,
		State:          t.State(),
		Runs:           make([]runJSON, len(t.Runs)),
	}
	if q.opts.Version == V44 {
		s.Priority = ""
	}
	for i, r := range t.Runs {
		s.Runs[i] = runJSON{
			RunID:          i,
			State:          r.State,
			ReasonCreated:  r.ReasonCreated,
			ReasonResolved: r.ReasonResolved,
			WorkerGroup:    r.WorkerGroup,
			WorkerID:       r.WorkerID,
			TakenUntil:     timestamp{r.takenUntil(q.now)},
			Scheduled:      timestamp{r.Scheduled},
			Started:        timestamp{r.Started},
			Resolved:       timestamp{r.Resolved},
		}
	}
	return s
}

func (q *queue) statusReply(t *storedTask) reply { return object{"status": q.status(t)} }

type listedTaskJSON struct {
	Status statusJSON     `json:"status"`
	Task   definitionJSON `json:"task"`
}

func (q *queue) listedTask(t *storedTask) listedTaskJSON {
	return listedTaskJSON{q.status(t), t.definition()}
}

func (q *queue) groupJSON(g *group) object {
	out := object{"taskGroupId": g.id}
	if q.opts.Version != V44 {
		out["schedulerId"], out["expires"] = g.schedulerID, timestamp{g.expires}
	}
	if !g.sealed.IsZero() {
		out["sealed"] = timestamp{g.sealed}
	}
	return out
}

type errorCode struct {
	name   string
	status int
}

var (
	malformedPayload        = errorCode{"MalformedPayload", http.StatusBadRequest}
	invalidRequestArguments = errorCode{"InvalidRequestArguments", http.StatusBadRequest}
	inputValidationError    = errorCode{"InputValidationError", http.StatusBadRequest}
	inputError              = errorCode{"InputError", http.StatusBadRequest}
	authenticationFailed    = errorCode{"AuthenticationFailed", http.StatusUnauthorized}
	insufficientScopes      = errorCode{"InsufficientScopes", http.StatusForbidden}
	resourceNotFound        = errorCode{"ResourceNotFound", http.StatusNotFound}
	resourceExpired         = errorCode{"ResourceExpired", http.StatusGone}
	requestConflict         = errorCode{"RequestConflict", http.StatusConflict}
	inputTooLarge           = errorCode{"InputTooLarge", http.StatusRequestEntityTooLarge}
	internalServerError     = errorCode{"InternalServerError", http.StatusInternalServerError}
)

// apiError is a refusal to be sent to the caller. Its message is Markdown.
type apiError struct {
	code    errorCode
	message string
}

func (e *apiError) Error() string { return e.message }

// failure makes the error with which a handler refuses a call.
func failure(code errorCode, format string, args ...any) error {
	return &apiError{code: code, message: fmt.Sprintf(format, args...)}
}

// reply is the body with which a service refuses a call of method.
func (e *apiError) reply(method string, req *request, now time.Time) object {
	return object{
		"code": e.code.name,
		"message": fmt.Sprintf("%s\n\n---\n\n* method:     %s\n* errorCode:  %s\n* statusCode: %d\n* time:       %s",
			e.message, method, e.code.name, e.code.status, timestamp{now}),
		"requestInfo": object{"method": method, "params": req.params, "payload": orEmptyObject(req.body), "time": timestamp{now}},
	}
}
