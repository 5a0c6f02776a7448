package model

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// FaultKind says what sort of error a Fault is.
type FaultKind uint8

// The kinds that callers tell apart.
const (
	// OtherFault fits none of the kinds below. AsFault also gives this kind to an error that is not a Fault.
	OtherFault FaultKind = iota
	// BadUsage is input that the user must correct.
	BadUsage
	// NoDeployment means that no flag, variable or settings file gives a root URL.
	NoDeployment
	// NotFound means that the thing asked for, such as a task, an artifact or the group of a commit, could not be found.
	NotFound
	// Expired is an artifact that the queue still lists, but no longer has.
	Expired
	// MissingScopes is a refusal for lack of scopes.
	MissingScopes
	// BadCredentials are wrong, expired or unusable credentials.
	BadCredentials
	// DeadlinePassed is the queue's refusal to change a task after its deadline.
	DeadlinePassed
	// TooManyRuns is the queue's refusal to go beyond MaxRuns.
	TooManyRuns
	// GroupSealed is the queue's refusal to add a task to a sealed group.
	GroupSealed
	// Overtaken is the queue's refusal to change the priority of a task that has ended, or that already has that priority.
	Overtaken
	// AlreadyExists is the queue's refusal to use a task id again.
	AlreadyExists
	// Unsupported is something that the deployment, a pool, git or taskdeck itself cannot do, such as an API method that an old deployment lacks.
	Unsupported
	// Unreachable means that no Taskcluster service answers at the root URL.
	Unreachable
	// Unavailable is a temporary failure: overload, a server error, a lost reply.
	Unavailable
)

// Delivery says whether a failed call that was meant to change something, such as a rerun, may have taken effect.
type Delivery uint8

// The values of Delivery. The zero value is the safest assumption.
const (
	// MaybeDelivered means that the call may have taken effect, or still may.
	MaybeDelivered Delivery = iota
	// NotSent means that the call never left this machine.
	NotSent
	// Refused means that the deployment answered, and changed nothing.
	Refused
)

// Fault is an error with a kind and advice, worded for the user. It never holds a secret.
type Fault struct {
	Kind     FaultKind
	Delivery Delivery
	// Cause says what failed and on what, without a full stop at the end.
	Cause string
	// Advice is the next step, as a sentence. It may be empty.
	Advice string
	// screenAdvice, if set, stands in for Advice in the UI.
	screenAdvice string
	// RetryAfter is the pause that the deployment asked for, if any.
	RetryAfter time.Duration
}

// Faultf makes a Fault with a formatted cause.
func Faultf(kind FaultKind, format string, args ...any) *Fault {
	return &Fault{Kind: kind, Cause: fmt.Sprintf(format, args...)}
}

// Advise sets the next step and returns f.
func (f *Fault) Advise(format string, args ...any) *Fault {
	f.Advice, f.screenAdvice = fmt.Sprintf(format, args...), ""
	return f
}

// AdviseOnScreen sets what the full-screen UI shows instead of advice that names a command or a flag, and returns f. A later Advise clears it.
func (f *Fault) AdviseOnScreen(advice string) *Fault {
	f.screenAdvice = advice
	return f
}

// ScreenAdvice is the next step for a user of the UI. It may be empty.
func (f *Fault) ScreenAdvice() string { return cmp.Or(f.screenAdvice, f.Advice) }

func (f *Fault) Error() string { return f.Cause }

// AsFault converts any error to a Fault. Its Cause is the error's whole text, including what wrapping has added.
func AsFault(err error) Fault {
	var described Fault
	if fault, ok := errors.AsType[*Fault](err); ok {
		described = *fault
	}
	described.Cause = err.Error()
	return described
}

// IsFault reports whether err is a Fault of that kind.
func IsFault(err error, kind FaultKind) bool {
	fault, ok := errors.AsType[*Fault](err)
	return ok && fault.Kind == kind
}

// IsOutage reports whether err is a failure of the deployment or the network that may be temporary.
func IsOutage(err error) bool { return IsFault(err, Unavailable) || IsFault(err, Unreachable) }
