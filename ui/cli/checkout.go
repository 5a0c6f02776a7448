package cli

import (
	"context"
	"errors"

	"taskdeck/model"
)

// gitRef returns the reference for HEAD, a branch or a commit, if the working directory is in a checkout that has it.
func (p *program) gitRef(name string) (model.Ref, error) {
	if p.checkout == nil || p.demo != "" {
		return model.Ref{}, errors.New("the demo has no git checkout")
	}
	// No deadline is needed, since the checkout limits the time that git may take.
	_, err := p.checkout.Commit(context.Background(), name)
	return model.Ref{Kind: model.RefGit, Name: name}, err
}

// headUnlessGiven returns the arguments of a reading command, or HEAD if there are none.
func (p *program) headUnlessGiven(args []string) ([]string, error) {
	if len(args) > 0 {
		return args, nil
	}
	if _, err := p.gitRef("HEAD"); err != nil {
		return nil, model.Faultf(model.BadUsage, "give a task id, a group id, a link or an index path").
			Advise("With none, the command takes HEAD, but %v.", err)
	}
	return []string{"HEAD"}, nil
}
