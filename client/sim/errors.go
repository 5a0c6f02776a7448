package sim

import (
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

// reply is the body with which a service refuses a call of method.
func (e *apiError) reply(method string, req *request, now time.Time) object {
	return object{
		"code": e.code.name,
		"message": fmt.Sprintf("%s\n\n---\n\n* method:     %s\n* errorCode:  %s\n* statusCode: %d\n* time:       %s",
			e.message, method, e.code.name, e.code.status, timestamp{now}),
		"requestInfo": object{"method": method, "params": req.params, "payload": orEmptyObject(req.body), "time": timestamp{now}},
	}
}
