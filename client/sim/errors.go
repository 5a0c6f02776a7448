package sim

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

type errorCode string

const (
	malformedPayload        errorCode = "MalformedPayload"
	invalidRequestArguments errorCode = "InvalidRequestArguments"
	inputValidationError    errorCode = "InputValidationError"
	inputError              errorCode = "InputError"
	authenticationFailed    errorCode = "AuthenticationFailed"
	insufficientScopes      errorCode = "InsufficientScopes"
	resourceNotFound        errorCode = "ResourceNotFound"
	resourceExpired         errorCode = "ResourceExpired"
	requestConflict         errorCode = "RequestConflict"
	inputTooLarge           errorCode = "InputTooLarge"
	internalServerError     errorCode = "InternalServerError"
)

func (c errorCode) status() int {
	switch c {
	case malformedPayload, invalidRequestArguments, inputValidationError, inputError:
		return http.StatusBadRequest
	case authenticationFailed:
		return http.StatusUnauthorized
	case insufficientScopes:
		return http.StatusForbidden
	case resourceNotFound:
		return http.StatusNotFound
	case resourceExpired:
		return http.StatusGone
	case requestConflict:
		return http.StatusConflict
	case inputTooLarge:
		return http.StatusRequestEntityTooLarge
	default:
		return http.StatusInternalServerError
	}
}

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
	Code        errorCode   `json:"code"`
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
		Code: e.code,
		Message: fmt.Sprintf("%s\n\n---\n\n* method:     %s\n* errorCode:  %s\n* statusCode: %d\n* time:       %s",
			e.message, method, e.code, e.code.status(), timestamp{now}),
		RequestInfo: requestInfo{Method: method, Params: req.params, Payload: orEmptyObject(req.body), Time: timestamp{now}},
	}
}

// unknownRouteJSON has no code, which tells a server that is too old from a
// resource that is missing.
type unknownRouteJSON struct {
	Error string `json:"error"`
}
