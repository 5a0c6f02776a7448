package feed

import "taskdeck/model"

// UseSettings stands in for the settings file and the git checkout.
func (f *Finder) UseSettings(s model.Settings) {
	f.discovery.Settings = func() model.Settings { return s }
	f.discovery.Me = func() model.Person { return s.Me }
}

// KeepTasks lowers the store's limit on tasks, so that a small test can fill it.
func (s *Store) KeepTasks(n int) { s.maxIdleTasks = n }

// Live reports whether a group has a socket.
func (s *Store) Live(id model.GroupID) bool { return !s.scheduler.LiveSince(id).IsZero() }
