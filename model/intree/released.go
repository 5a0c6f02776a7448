package intree

// OnGroup is an older name for IsCancelAll.
func (a *Action) OnGroup() bool { return a.IsCancelAll() }
