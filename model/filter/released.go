package filter

// Steady is an older name for DependsOnlyOnTask.
func (f Filter) Steady() bool { return f.DependsOnlyOnTask() }
