package sim

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"
)

// pattern is a regular expression that is compiled at its first use. Compiling every pattern up front would add 8 ms to every start of taskdeck.
type pattern func() *regexp.Regexp

func newPattern(expression string) pattern {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

func (p pattern) MatchString(text string) bool { return p().MatchString(text) }

func (p pattern) String() string { return p().String() }

var (
	slugPattern       = newPattern(`^[A-Za-z0-9_-]{8}[Q-T][A-Za-z0-9_-][CGKOSWaeimquy26-][A-Za-z0-9_-]{10}[AQgw]$`)
	identifierPattern = newPattern(`^[a-zA-Z0-9_-]{1,38}$`)
	poolPattern       = newPattern(`^[a-zA-Z0-9_-]{1,38}/[a-z]([-a-z0-9]{0,36}[a-z0-9])?$`)
	projectPattern    = newPattern(`^[a-zA-Z0-9._/-]{1,500}$`)
	clientPattern     = newPattern(`^[A-Za-z0-9!@/:.+|_-]+$`)
	namespacePattern  = newPattern(`^([a-zA-Z0-9_!~*'()%-]+\.)*[a-zA-Z0-9_!~*'()%-]+$`)
	sourcePattern     = newPattern(`^(https?://|ssh://|git@)`)
	routePattern      = newPattern(`^(?s).{1,249}$`)
	scopePattern      = newPattern(`^[ -~]*$`)
	printablePattern  = newPattern(`^[ -~]+$`)
	numberPattern     = newPattern(`^\d+$`)
	tokenPattern      = newPattern(`^[A-Za-z0-9_=-]+$`)
	githubNamePattern = newPattern(`^[\w%-]*$`)

	hookGroupPatterns = [...]pattern{Current: newPattern(`^[\w-]{1,1000}$`), V44: newPattern(`^[\w-]{1,64}$`)}
	hookPatterns      = [...]pattern{Current: newPattern(`^[\w/-]{1,1000}$`), V44: newPattern(`^[\w/-]{1,64}$`)}
)

// paramPattern returns the form that a parameter in a URL's path must have.
func paramPattern(name string, version Version) pattern {
	switch name {
	case "hookGroupId":
		return hookGroupPatterns[version]
	case "hookId":
		return hookPatterns[version]
	case "provisionerId", "workerType", "workerGroup", "workerId":
		return identifierPattern
	case "taskId", "taskGroupId":
		return slugPattern
	case "taskQueueId":
		return poolPattern
	case "runId":
		return numberPattern
	case "clientId":
		return clientPattern
	case "namespace", "indexPath":
		return namespacePattern
	default:
		return printablePattern
	}
}

func (req *request) checkParams(version Version) error {
	for _, name := range slices.Sorted(maps.Keys(req.params)) {
		pattern := paramPattern(name, version)
		if value := req.params[name]; !pattern.MatchString(value) {
			return failure(invalidRequestArguments,
				"The URL is not valid:\nits '%s' is '%s', which does not match /%s/", name, value, pattern)
		}
	}
	return nil
}

// queryFilters has the query parameters that filter a list. trait is the flag of the routes that accept the parameter, and pattern checks its value.
var queryFilters = map[string]struct {
	trait   trait
	pattern pattern
}{
	"organization":   {byCommit, githubNamePattern},
	"repository":     {byCommit, githubNamePattern},
	"sha":            {byCommit, newPattern(`.`)},
	"pullRequest":    {byPullRequest, newPattern(`^\d*$`)},
	"quarantined":    {byQuarantine, newPattern(`^(true|false)$`)},
	"workerState":    {byWorkerState, newPattern(`^(requested|running|stopping|stopped)$`)},
	"launchConfigId": {byLaunchConfig, newPattern(`^[a-zA-Z0-9-]{1,38}$`)},
}

// checkQuery refuses a query parameter that the route does not declare, that is repeated, or whose value has the wrong form.
func (req *request) checkQuery(rt route) error {
	query := req.http.URL.Query()
	for _, name := range slices.Sorted(maps.Keys(query)) {
		value := query.Get(name)
		filter := queryFilters[name]
		switch {
		case rt.is(filter.trait):
			if len(query[name]) > 1 || !filter.pattern.MatchString(value) {
				return failure(invalidRequestArguments, "The query parameter %s is %q, which does not match /%s/", name, query[name], filter.pattern)
			}
		case !rt.is(paged) || name != "limit" && name != "continuationToken":
			return failure(invalidRequestArguments, "The query parameter %s is not supported here.", name)
		case len(query[name]) > 1, value == "", name == "limit" && !numberPattern.MatchString(value):
			return failure(invalidRequestArguments, "The query parameter %s cannot be %q.", name, query[name])
		case !tokenPattern.MatchString(value):
			return failure(inputError, "The continuation token has characters that no token has.")
		}
	}
	return nil
}

// decode reads the body into a struct. The struct's type and validate, which may be nil, together stand in for the API method's JSON schema.
func (req *request) decode(into any, validate func(v *violations)) error {
	dec := json.NewDecoder(bytes.NewReader(orEmptyObject(req.body)))
	dec.DisallowUnknownFields()
	var v violations
	if err := dec.Decode(into); err != nil {
		v = append(v, err.Error())
	} else if validate != nil {
		validate(&v)
	}
	return v.err()
}

// violations collects the ways in which a body breaks its schema.
type violations []string

func (v *violations) check(ok bool, format string, args ...any) {
	if !ok {
		*v = append(*v, fmt.Sprintf(format, args...))
	}
}

func (v *violations) require(present bool, field string) {
	v.check(present, "%s is required", field)
}

func (v *violations) match(field, value string, pattern pattern) {
	v.check(pattern.MatchString(value), "%s must match /%s/", field, pattern)
}

func (v *violations) matchAll(field string, values []string, pattern pattern) {
	for _, value := range values {
		v.match("each of "+field, value, pattern)
	}
}

// text requires a string that is present and has at most maxLength characters.
func (v *violations) text(field string, value *string, maxLength int) {
	v.require(value != nil, field)
	v.check(value == nil || utf8.RuneCountInString(*value) <= maxLength, "%s may have %d characters", field, maxLength)
}

// checkSet requires values to have no duplicates, and at most maxItems items.
func (v *violations) checkSet(field string, values []string, maxItems int) {
	v.check(len(values) <= maxItems, "%s may have %d items", field, maxItems)
	v.check(len(slices.Compact(slices.Sorted(slices.Values(values)))) == len(values), "%s has duplicates", field)
}

func (v *violations) object(field string, value json.RawMessage) {
	v.check(bytes.HasPrefix(value, []byte("{")), "%s must be an object", field)
}

func (v *violations) err() error {
	if len(*v) == 0 {
		return nil
	}
	return failure(inputValidationError, "The body does not fit this method's schema:\n\n  * %s", strings.Join(*v, "\n  * "))
}

func checkNoDoubleStar(scopes []string) error {
	for _, s := range scopes {
		if strings.HasSuffix(s, "**") {
			return failure(inputError, "Scope `%s` ends in two stars.", s)
		}
	}
	return nil
}
