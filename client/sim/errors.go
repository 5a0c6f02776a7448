package sim

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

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

func failure(code errorCode, format string, args ...any) error {
	return &apiError{code: code, message: fmt.Sprintf(format, args...)}
}

type errorJSON struct {
	Code        string      `json:"code"`
	Message     string      `json:"message"`
	RequestInfo requestInfo `json:"requestInfo"`
}

type requestInfo struct {
	Method  string            `json:"method"`
	Params  map[string]string `json:"params"`
	Payload json.RawMessage   `json:"payload"`
	Time    timestamp         `json:"time"`
}

func (e *apiError) reply(method string, req *request, now time.Time) errorJSON {
	return errorJSON{
		Code: e.code.name,
		Message: fmt.Sprintf("%s\n\n---\n\n* method:     %s\n* errorCode:  %s\n* statusCode: %d\n* time:       %s",
			e.message, method, e.code.name, e.code.status, timestamp{now}),
		RequestInfo: requestInfo{Method: method, Params: req.params, Payload: orEmptyObject(req.body), Time: timestamp{now}},
	}
}

// unknownRouteJSON has no code, which tells a server that is too old from a
// resource that is missing.
type unknownRouteJSON struct {
	Error string `json:"error"`
}
