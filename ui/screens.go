package ui

import (
	"fmt"

	"taskdeck/model/session"
	"taskdeck/ui/internal/screen"
	"taskdeck/ui/internal/screen/access"
	"taskdeck/ui/internal/screen/actions"
	"taskdeck/ui/internal/screen/deployments"
	"taskdeck/ui/internal/screen/edit"
	"taskdeck/ui/internal/screen/form"
	"taskdeck/ui/internal/screen/groups"
	"taskdeck/ui/internal/screen/guards"
	"taskdeck/ui/internal/screen/help"
	"taskdeck/ui/internal/screen/history"
	"taskdeck/ui/internal/screen/index"
	"taskdeck/ui/internal/screen/journal"
	"taskdeck/ui/internal/screen/keyring"
	"taskdeck/ui/internal/screen/log"
	"taskdeck/ui/internal/screen/login"
	"taskdeck/ui/internal/screen/lookup"
	"taskdeck/ui/internal/screen/matches"
	"taskdeck/ui/internal/screen/page"
	"taskdeck/ui/internal/screen/patterns"
	"taskdeck/ui/internal/screen/picker"
	"taskdeck/ui/internal/screen/pools"
	"taskdeck/ui/internal/screen/preview"
	"taskdeck/ui/internal/screen/progress"
	"taskdeck/ui/internal/screen/projects"
	"taskdeck/ui/internal/screen/shell"
	"taskdeck/ui/internal/screen/task"
	"taskdeck/ui/internal/screen/tasks"
	"taskdeck/ui/internal/screen/timeline"
	"taskdeck/ui/internal/screen/usage"
	"taskdeck/ui/internal/screen/why"
)

// host gathers the parts of the root model into a screen.Host.
type host struct {
	*app
	*stack
	*statusLine
	*sessions
	*operations
	*watches
	*userDesktop
}

func (a *app) newBase(current *session.Session) screen.Base {
	return screen.NewBase(a.ctx, host{a, &a.stack, &a.status, &a.sessions, &a.operations, &a.watches, &a.desktop}, current)
}

// newScreen is the one place that turns a request into a screen.
func (a *app) newScreen(current *session.Session, request screen.Request) screen.Screen {
	base := a.newBase(current)
	switch request := request.(type) {
	case screen.Access:
		return access.New(base)
	case screen.Actions:
		return actions.New(base, request)
	case screen.Deployments:
		return deployments.New(base, a.options.Accounts, a.options.DemoIdentities)
	case screen.Edit:
		return edit.New(base, request)
	case screen.Form:
		return form.New(base, request)
	case screen.Groups:
		return groups.New(base, request)
	case screen.Guards:
		return guards.New(base, request)
	case screen.Help:
		return help.New(base, request)
	case screen.History:
		return history.New(base, request)
	case screen.Index:
		return index.New(base, request)
	case screen.Journal:
		return journal.New(base)
	case screen.Keyring:
		return keyring.New(base, request)
	case screen.Log:
		return log.New(base, request)
	case screen.Login:
		return login.New(base, request, a.options.Accounts)
	case screen.Lookup:
		return lookup.New(base, request)
	case screen.Matches:
		return matches.New(base, request)
	case screen.Page:
		return page.New(base, request)
	case screen.Patterns:
		return patterns.New(base, request)
	case screen.Picker:
		return picker.New(base, request)
	case screen.Pool:
		return pools.NewPool(base, request)
	case screen.Pools:
		return pools.NewList(base, request)
	case screen.Preview:
		return preview.New(base, request)
	case screen.Progress:
		return progress.New(base, request)
	case screen.Projects:
		return projects.New(base, request)
	case screen.Shell:
		return shell.New(base, request)
	case screen.Task:
		return task.New(base, request)
	case screen.Tasks:
		return tasks.New(base, request)
	case screen.Timeline:
		return timeline.New(base, request)
	case screen.Usage:
		return usage.New(base, request)
	case screen.Why:
		return why.New(base, request)
	}
	panic(fmt.Sprintf("no screen answers the request %T", request))
}

func (a *app) Push(current *session.Session, request screen.Request) {
	a.stack.push(a.newScreen(current, request))
}

func (a *app) Replace(current *session.Session, request screen.Request) {
	a.stack.replaceTop(a.newScreen(current, request))
}
