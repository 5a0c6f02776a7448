package model

import "regexp"

// TaskID identifies a task.
type TaskID string

// GroupID identifies a task group.
type GroupID string

// AsGroup is the id of the group that a decision task with this id starts.
func (id TaskID) AsGroup() GroupID { return GroupID(id) }

// AsTask is the id that the group's decision task has, if there is one.
func (id GroupID) AsTask() TaskID { return TaskID(id) }

const idLength = 22

var idPattern = regexp.MustCompile(`^[A-Za-z0-9_-]{8}[Q-T][A-Za-z0-9_-][CGKOSWaeimquy26-][A-Za-z0-9_-]{10}[AQgw]$`)

// IsID reports whether s has the form of a task or group id.
func IsID(s string) bool { return len(s) == idLength && idPattern.MatchString(s) }
