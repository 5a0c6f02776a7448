package client

import (
	"cmp"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
	"unicode"

	"taskdeck/model"
	"taskdeck/model/session"
)

// adviseOnRootURL gives a fault the advice for an address that may not be a deployment.
func adviseOnRootURL(fault *model.Fault) *model.Fault {
	return fault.Advise("Check the root URL (--root-url or TASKCLUSTER_ROOT_URL).").
		AdviseOnScreen("Check the root URL, or switch to another deployment.")
}

func (c *connection) host() string { return model.RootURL(c.endpoint).Host() }

// notSent is the fault of a call that never left this machine.
func notSent(kind model.FaultKind, format string, args ...any) *model.Fault {
	return &model.Fault{Kind: kind, Delivery: model.NotSent, Cause: fmt.Sprintf(format, args...)}
}

// withSentinel is a fault that errors.Is also matches with a sentinel error. Its text is the fault's alone.
type withSentinel struct {
	error
	sentinel error
}

func (w withSentinel) Unwrap() []error { return []error{w.error, w.sentinel} }

// transportFault describes a call that got no whole reply.
func (c *connection) transportFault(trip *roundTrip, err error) *model.Fault {
	if errors.Is(err, errTooLarge) {
		return adviseOnRootURL(model.Faultf(model.OtherFault, "%s sent a reply of over %d MiB", c.host(), maxReply>>20))
	}
	unsent := trip.dialing.Load() && !trip.connected.Load()
	stalled := errors.Is(err, errStalled)
	replyBegan := trip.status != 0
	var fault *model.Fault
	switch {
	case errors.Is(err, errTooSlow) || stalled && replyBegan && c.reached.Load():
		fault = model.Faultf(model.Unavailable, "the reply of %s came too slowly, or does not end", c.host()).
			Advise("Check your network, and try again.")
	case c.reached.Load() || !unsent && !stalled:
		fault = model.Faultf(model.Unavailable, "lost the connection to %s: %s", c.host(), c.transportCause(err)).
			Advise("Check your network, and try again.")
	default:
		fault = model.Faultf(model.Unreachable, "cannot reach %s: %s", c.host(), c.transportCause(err)).
			Advise("Check the root URL (--root-url or TASKCLUSTER_ROOT_URL) and your network.").
			AdviseOnScreen("Check the root URL and your network.")
	}
	if unsent {
		fault.Delivery = model.NotSent
	}
	return fault
}

// transportCause words a network error for a person.
func (c *connection) transportCause(err error) string {
	var op *net.OpError
	switch {
	case errors.As(err, new(*net.DNSError)):
		return "its name does not resolve"
	case errors.Is(err, errStalled) || errors.As(err, &op) && op.Timeout():
		return "no answer in time"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "connection refused"
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return "its TLS certificate is not trusted"
	case errors.As(err, new(tls.RecordHeaderError)):
		return "it does not speak TLS, so its root URL may begin with http://"
	case op != nil:
		return c.quote(op.Err.Error())
	case strings.Contains(err.Error(), "EOF"):
		return "it closed before the reply was whole"
	default:
		return c.quote(err.Error())
	}
}

// replyFault describes a successful reply that is not what the API promises.
func (c *connection) replyFault(trip *roundTrip) *model.Fault {
	if excess, ok := errors.AsType[excessiveReply](trip.malformed); ok {
		return adviseOnRootURL(model.Faultf(model.OtherFault, "%s sent a reply with %s", c.host(), excess))
	}
	if isDamaged(trip.malformed) && c.reached.Load() {
		return model.Faultf(model.Unavailable, "%s sent a damaged reply", c.host()).Advise("Try again.")
	}
	if invalid, ok := errors.AsType[invalidReply](trip.malformed); ok && c.reached.Load() {
		return model.Faultf(model.OtherFault, "%s sent a reply with %s", c.host(), c.quote(string(invalid)))
	}
	return c.notTaskcluster(trip)
}

func (c *connection) notTaskcluster(trip *roundTrip) *model.Fault {
	return adviseOnRootURL(model.Faultf(model.Unreachable, "%s does not answer as a Taskcluster deployment (HTTP %d, %s)", c.host(), trip.status,
		cmp.Or(c.quote(strings.Split(trip.header.Get("Content-Type"), ";")[0]), "no content")))
}

// serviceCodes are the error codes of Taskcluster's services. Other servers also send a code and a message, so only these codes show that a
// service answered.
var serviceCodes = []string{
	"MalformedPayload", "InvalidRequestArguments", "InputValidationError", "InputError", "AuthenticationFailed",
	"InsufficientScopes", "ResourceNotFound", "RequestConflict", "ResourceExpired", "InputTooLarge", "InternalServerError",
}

// unknownRoute is the error that a service gives, with no code, for a route that it does not have.
const unknownRoute = "Not found"

// errorBody is the body of a reply other than 200, in the form that the services use.
type errorBody struct {
	Code    string `json:"code"`
	Message string `json:"message"`
	Error   string `json:"error"`
}

func (b errorBody) fromService() bool { return slices.Contains(serviceCodes, b.Code) }

// statusFault describes a reply other than 200.
func (c *connection) statusFault(r request, trip *roundTrip) *model.Fault {
	var body errorBody
	// Anything in front of the services may answer in another form, which leaves the fields of body empty.
	_ = json.Unmarshal(trip.body, &body)
	if body.fromService() {
		c.reached.Store(true)
		trip.learnClock()
	}
	// A service ends its message with a line of "---" and the details of the request, which are dropped.
	message, _, _ := strings.Cut(body.Message, "\n\n---")
	fault := c.describeStatus(r, trip, body, message)
	// model.Refused means that nothing changed, which is true of a 3xx or a 4xx. A 408 or a gateway's own page can come after the change
	// was made, as a 5xx can, and has the kind Unavailable. A 429 has that kind too, but is a true refusal.
	if trip.status == http.StatusTooManyRequests || trip.status >= 300 && trip.status < 500 && fault.Kind != model.Unavailable {
		fault.Delivery = model.Refused
	}
	fault.RetryAfter = retryAfter(trip.header, c.Now())
	if body.fromService() && r.reword != nil {
		r.reword(message, fault)
	}
	return fault
}

// lacksRoute reports whether a 404 with none of the serviceCodes means that the deployment has no such route.
func (c *connection) lacksRoute(r request, trip *roundTrip, body errorBody) bool {
	switch {
	case body.Error == unknownRoute:
		return true
	case !c.reached.Load():
		// A page that is not JSON more likely comes from a server that is not Taskcluster.
		return json.Valid(trip.body)
	default:
		// If an optional service is not deployed, the 404 comes from the gateway in front of the services.
		return r.method == http.MethodGet && r.service.optional()
	}
}

// describeStatus gives the kind and the words of a fault. message is the short form of the body's message.
func (c *connection) describeStatus(r request, trip *roundTrip, body errorBody, message string) *model.Fault {
	fromService := body.fromService()
	switch status := trip.status; {
	case status == http.StatusTooManyRequests:
		return model.Faultf(model.Unavailable, "%s is limiting requests (HTTP 429)", c.host()).Advise("Wait a little, and try again.")
	case status >= 500 || status == http.StatusRequestTimeout:
		return model.Faultf(model.Unavailable, "the %s service at %s failed (HTTP %d)", r.service, c.host(), status).
			Advise("Try again; if it lasts, tell the deployment's operators.")
	case status >= 300 && status < 400:
		return c.redirectFault(trip)
	case status == http.StatusNotFound && !fromService && c.lacksRoute(r, trip, body):
		return model.Faultf(model.Unsupported, "%s has no route to %s", c.host(), r.doing).
			Advise("It may be too old, or the root URL may be wrong.")
	case !fromService && c.reached.Load():
		return model.Faultf(model.Unavailable, "cannot %s: something in front of %s answered HTTP %d", r.doing, c.host(), status).
			Advise("Try again; if it lasts, tell the deployment's operators.")
	case !fromService:
		return c.notTaskcluster(trip)
	case status == http.StatusUnauthorized:
		return c.credentialFault(message)
	case status == http.StatusForbidden:
		return c.scopeFault(r, message)
	case status == http.StatusNotFound:
		return model.Faultf(model.NotFound, "%s has no %s", c.host(), cmp.Or(r.missing, "such entry")).
			Advise("Check the id and the deployment; it may also have expired.")
	case status == http.StatusGone:
		return model.Faultf(model.Expired, "cannot %s: it has expired (HTTP 410)", r.doing)
	case status == http.StatusConflict && r.method == http.MethodPut && strings.Contains(message, "sealed"):
		return model.Faultf(model.GroupSealed, "cannot %s: its group is sealed", r.doing)
	case status == http.StatusConflict && r.method == http.MethodPut && !strings.Contains(message, "schedulerId"):
		return model.Faultf(model.AlreadyExists, "cannot %s: the copy exists already", r.doing)
	case status == http.StatusConflict && strings.Contains(message, "deadline"):
		return model.Faultf(model.DeadlinePassed, "cannot %s: its deadline has passed", r.doing)
	case status == http.StatusConflict && strings.HasSuffix(r.route, "/priority"):
		return model.Faultf(model.Overtaken, "cannot %s: it has ended, or has that priority", r.doing)
	case status == http.StatusConflict && strings.Contains(message, "runs"):
		return model.Faultf(model.TooManyRuns, "cannot %s: it has had %d runs", r.doing, model.MaxRuns)
	default:
		return model.Faultf(model.OtherFault, "cannot %s: %s (HTTP %d)", r.doing, c.quote(message), status)
	}
}

func (c *connection) redirectFault(trip *roundTrip) *model.Fault {
	target := "elsewhere"
	if u, err := url.Parse(trip.header.Get("Location")); err == nil && u.Host != "" {
		target = "to " + c.quote(u.Scheme+"://"+u.Host)
	}
	return model.Faultf(model.Unreachable, "%s redirects %s, and taskdeck follows no redirect", c.endpoint, target).
		Advise("Give the deployment's own address as the root URL.")
}

// quotedClient matches the id of the client that a refusal is about. For named temporary credentials, that client is their issuer.
var quotedClient = regexp.MustCompile(`clientId:? '([^' ]+)'`)

func (c *connection) credentialFault(message string) *model.Fault {
	who := cmp.Or(c.identity.ClientID, "this task")
	// The switch below looks for words that a client id or a scope could also contain. So the id is cut out, and so are the later
	// lines, which list scopes. The message "ext.certificate issuer" has scopes on its first line, so it is tested first.
	reason, _, _ := strings.Cut(strings.TrimSpace(message), "\n")
	client := who
	if match := quotedClient.FindStringSubmatch(reason); match != nil {
		client = c.quote(match[1])
		reason = strings.Replace(reason, match[0], "", 1)
	}
	says := func(words string) bool { return strings.Contains(strings.ToLower(reason), words) }
	fault := c.adviseOnCredentials(model.Faultf(model.BadCredentials, "%s refused the credentials of %s: %s", c.host(), who, c.quote(message)))
	switch {
	case says("ext.certificate issuer"):
		fault.Cause = "the issuer of the credentials of " + who + " lacks scopes that they need"
	case says("stale timestamp"):
		fault.Cause = "this machine's clock is " + describeSkew(time.Duration(c.clockSkew.Load())) + " " + c.host() + ", so it refuses signed requests"
		fault = fault.Advise("Set the clock right; it may differ by 15 minutes at most.")
	case says("authorizedscopes"):
		fault.Cause = who + " does not hold all of its authorizedScopes"
		fault = fault.Advise("Correct them in taskcluster.yml.")
	case says("bad mac"):
		fault.Cause = "the access token of " + who + " is wrong for " + c.host()
	case says("expired") || says("expiry <"):
		fault.Cause = "the credentials of " + who + " have expired"
	case says("disabled"):
		fault.Cause = "client " + client + " is disabled on " + c.host()
	case says("not found"):
		fault.Cause = c.host() + " has no client " + client
	case says("certificate") && c.identity.Source == model.FromEnvironment:
		fault = fault.Advise("Unset TASKCLUSTER_CERTIFICATE if it is left over from other credentials, or get new ones.")
	}
	return fault
}

// describeSkew completes "this machine's clock is … HOST". skew is how far the host is ahead.
func describeSkew(skew time.Duration) string {
	minutes := int(skew.Abs().Round(time.Minute) / time.Minute)
	switch {
	case minutes == 0:
		return "too far from that of"
	case skew > 0:
		return model.Count(minutes, "minute") + " behind"
	default:
		return model.Count(minutes, "minute") + " ahead of"
	}
}

func (c *connection) adviseOnCredentials(fault *model.Fault) *model.Fault {
	switch c.identity.Source {
	case model.FromShellConfig:
		return fault.Advise("Put new credentials in taskcluster.yml, or sign in with taskdeck login.").
			AdviseOnScreen("Put new credentials in taskcluster.yml, or sign in.")
	case model.FromProxy:
		return fault.Advise("The task's claim may have ended.")
	case model.FromEnvironment:
		return fault.Advise("Sign in with taskdeck login, and unset TASKCLUSTER_CLIENT_ID and TASKCLUSTER_ACCESS_TOKEN.").
			AdviseOnScreen("Sign in, and unset TASKCLUSTER_CLIENT_ID and TASKCLUSTER_ACCESS_TOKEN before the next start.")
	default:
		return fault.Advise("Sign in again with: %s", c.loginCommand()).AdviseOnScreen("Sign in again.")
	}
}

func (c *connection) loginCommand() string {
	return "taskdeck login --root-url " + string(c.identity.RootURL)
}

// firstScope finds the first scope in a refusal's code block, which has JSON (the first submatch) or a bare scope (the second).
var firstScope = regexp.MustCompile("```\\s*(?:\\{[^`]*?\"([\\w-]+:[^\"\\n]*)\"|([^{\\s`][^\\n`]*))")

func (c *connection) scopeFault(r request, message string) *model.Fault {
	cause := "not allowed to " + r.doing
	// No scope is named if the refusal lists alternatives, since the caller knows better which to suggest.
	if match := firstScope.FindStringSubmatch(message); match != nil && !strings.Contains(message, "AnyOf") {
		cause += ": it needs " + c.quote(match[1]+match[2])
	}
	fault := model.Faultf(model.MissingScopes, "%s", cause)
	if c.identity.Anonymous() {
		return fault.Advise("You have no credentials for this deployment. Sign in with: %s", c.loginCommand()).
			AdviseOnScreen(`You are not signed in. Choose "Sign in" in the help menu.`)
	}
	if c.identity.Source == session.FromProfile {
		return fault.Advise("If you hold it, widen your sign-in: %s --scope default --scope SCOPE. If not, ask an administrator.", c.loginCommand()).
			AdviseOnScreen("Your sign-in lacks that scope. If your account lacks it too, ask an administrator.")
	}
	return fault.Advise("Ask the deployment's administrators for that scope.")
}

// quote makes text from a server safe for an error. It keeps the first line, shortened, without JSON, the access token or control
// characters.
func (c *connection) quote(text string) string {
	text = strings.TrimSpace(text)
	if end := strings.IndexAny(text, "\n{"); end >= 0 {
		text = text[:end]
	}
	text = strings.Map(func(r rune) rune {
		if r == '`' || unicode.IsControl(r) {
			return -1
		}
		return r
	}, text)
	if c.credentials != nil {
		text = strings.ReplaceAll(text, c.credentials.AccessToken, "[token]")
	}
	return model.Abridge(strings.TrimRight(text, " .:["))
}

// retryAfter reads the Retry-After header, which has seconds or a date. It is zero if there is none.
func retryAfter(header http.Header, now time.Time) time.Duration {
	asked := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(strings.TrimSpace(asked), 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	// A date in Retry-After is by the server's clock, so it is compared with the reply's Date.
	if written, err := http.ParseTime(header.Get("Date")); err == nil {
		now = written
	}
	if date, err := http.ParseTime(asked); err == nil {
		return max(0, date.Sub(now))
	}
	return 0
}
