package session

import "taskdeck/model"

// Workplace is what the UI starts from: the git checkout that it runs in, if any, and the user's last visit there.
type Workplace struct {
	// Head is the checkout's revision. It is empty unless the checkout has a remote on GitHub.
	Head string
	// HeadIsPushed is true if a remote branch has that revision.
	HeadIsPushed bool
	// Projects are the checkout's repositories on GitHub, or else the default projects of the settings.
	Projects model.ProjectFilter
	// LastVisit is the zero Visit if the UI has never run here.
	LastVisit Visit
	// LastRootURL is the deployment of LastVisit, or else the one that was used last anywhere.
	LastRootURL model.RootURL
	// Remember stores the visit that the next run here starts from. It is nil in the demo.
	Remember func(Visit) error
}

// Visit is where the user was when the UI ended. It has no marked tasks and no preview, so that a later start cannot act on an old choice.
type Visit struct {
	RootURL model.RootURL
	// Head and HeadIsPushed are those of the Workplace at the time.
	Head         string
	HeadIsPushed bool
	// Projects, Tab and Filter are those of the list of groups, and Group is the group under its cursor.
	Projects    model.ProjectFilter
	Tab, Filter string
	Group       model.GroupID
	// GroupOpen is true if the group's tasks were shown, and TaskFilter is their filter.
	GroupOpen  bool
	TaskFilter string
}
