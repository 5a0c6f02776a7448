package sim

import "time"

const maxCalls = 250_000

// UnknownClientID is the ClientID of a request to storage or to a live log
// whose Authorization header is not Hawk.
const UnknownClientID = "(unknown)"

// Call is one request that was sent to the deployment, or one action that a simulated other user took (see OtherClientID).
type Call struct {
	// Method is the API method's name, such as "rerunTask". It is empty for a
	// route that no version has. Artifact content is "storage" or "liveLog".
	Method string
	// ID is the task, group, role or client id in the URL, if there is one.
	ID string
	// ClientID is the id the request was signed with, whether or not the
	// signature was good. It is empty for an anonymous request.
	ClientID string
	// Status is the HTTP status of the service's reply, even if a fault kept the reply from the caller. For a call that the service never
	// handled, it is the status that the caller got instead, or 0.
	Status int
	// Changing reports whether the method is one that changes the deployment,
	// even if this call was refused.
	Changing bool
	// Changed reports whether this call made a difference to a group, or to a
	// task's definition or runs.
	Changed bool
	// Fault is what went wrong on the way, if anything.
	Fault Fault
	// Time is when the call arrived.
	Time time.Time
	// Applied is when the service carried out or refused the call. It is zero until then, and stays zero if a fault keeps the call from the
	// service.
	Applied time.Time
}
