package config

import (
	"context"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"taskdeck/model"
)

// WithCheckout adds git's user.email and the GitHub remotes of the working
// directory. Without git, or outside a checkout, there is nothing to add.
func WithCheckout(getenv Getenv, s model.Settings) model.Settings {
	// git runs in the given environment, not the process's, so it needs a PATH there.
	if getenv("PATH") == "" {
		return s
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	command := exec.CommandContext(ctx, "git", "config", "--get-regexp", `^(user\.email|remote\..*\.url)$`)
	for _, pair := range os.Environ() {
		if name, _, _ := strings.Cut(pair, "="); getenv(name) != "" {
			command.Env = append(command.Env, name+"="+getenv(name))
		}
	}
	output, _ := command.Output()
	s.Me, s.Remotes = slices.Clone(s.Me), slices.Clone(s.Remotes)
	for line := range strings.Lines(string(output)) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		origin := model.LinkOrigin(value)
		switch repository, onGitHub := origin.GitHub(); {
		case key == "user.email" && value != "" && !model.Person(s.Me).Is(value):
			s.Me = append(s.Me, value)
		case onGitHub && !slices.Contains(s.Remotes, repository):
			s.Remotes = append(s.Remotes, repository)
		}
	}
	return s
}
