package access

import "taskdeck/model/scope"

// Aim is an older name for ChooseRecipient.
func (r *Request) Aim(chosenRole string, held scope.Set, origins *Origins) error {
	return r.ChooseRecipient(chosenRole, held, origins)
}
