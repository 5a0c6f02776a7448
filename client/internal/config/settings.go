package config

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/BurntSushi/toml"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"taskdeck/model"
)

const settingsVersion = 1

// words is a list of strings, which people also write as a single string.
type words []string

func (w *words) UnmarshalTOML(value any) error {
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	}
	for _, item := range items {
		word, ok := item.(string)
		if word = strings.TrimSpace(word); !ok || word == "" {
			return errors.New("it takes text in quotes, or a list of such")
		}
		*w = append(*w, word)
	}
	return nil
}

// rate is a cost, which people also write in quotes.
type rate float64

func (r *rate) UnmarshalTOML(value any) error {
	cost, err := strconv.ParseFloat(strings.TrimSpace(fmt.Sprint(value)), 64)
	if err != nil || cost < 0 || math.IsNaN(cost) || math.IsInf(cost, 0) {
		return errors.New(`a rate is a number such as 0.12, and a pool's name goes in quotes`)
	}
	*r = rate(cost)
	return nil
}

type settingsFile struct {
	Version       int    `toml:"version"`
	Me            words  `toml:"me"`
	Organizations words  `toml:"organizations"`
	Currency      string `toml:"currency"`
	Projects      map[string]struct {
		Repositories words `toml:"repositories"`
		Index        words `toml:"index"`
		TrustDomains words `toml:"trust-domains"`
		Hooks        words `toml:"hooks"`
		Pools        words `toml:"pools"`
	} `toml:"projects"`
	Rates map[string]rate `toml:"rates"`
}

var settingsKeys = []string{"version", "me", "organizations", "currency", "projects", "rates", "repositories", "index", "trust-domains", "hooks", "pools"}

// ReadSettings reads taskdeck's config.toml, which need not exist.
func ReadSettings(getenv Getenv) (model.Settings, error) {
	path := filepath.Join(baseDir(getenv, "XDG_CONFIG_HOME", ".config"), "taskdeck", "config.toml")
	data, err := os.ReadFile(path)
	if !filepath.IsAbs(path) || errors.Is(err, fs.ErrNotExist) {
		return model.Settings{}, nil
	} else if err == nil {
		data, _, err = transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	}
	if err != nil {
		return model.Settings{}, fmt.Errorf("cannot read the settings: %w", err)
	}
	var file settingsFile
	meta, err := toml.Decode(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(data)), &file)
	if file.Version > settingsVersion {
		return model.Settings{}, model.Faultf(model.BadUsage, "%s has format version %d, which is newer than this taskdeck", path, file.Version).Advise("Upgrade taskdeck to use it.")
	}
	if parse, ok := errors.AsType[toml.ParseError](err); ok {
		return model.Settings{}, model.Faultf(model.BadUsage, "%s, line %d: %s", path, parse.Position.Line, model.Abridge(parse.Message))
	} else if err != nil {
		return model.Settings{}, model.Faultf(model.BadUsage, "%s: %s", path, model.Abridge(strings.TrimPrefix(err.Error(), "toml: ")))
	}
	for _, key := range meta.Undecoded() {
		last := key[len(key)-1]
		fault := model.Faultf(model.BadUsage, "%s has the unknown setting %s", path, model.Abridge(key.String()))
		if slices.Contains(settingsKeys, last) {
			return model.Settings{}, fault.Advise("It is under the wrong [heading]; a general setting goes before the first.")
		}
		return model.Settings{}, fault.Advise("Did you mean %s?", model.Closest(last, settingsKeys))
	}
	settings, err := file.settings()
	if err != nil {
		return model.Settings{}, fmt.Errorf("%s: %w", path, err)
	}
	return settings, nil
}

func (f settingsFile) settings() (model.Settings, error) {
	s := model.Settings{Me: f.Me, Organizations: f.Organizations, Currency: f.Currency, Projects: map[string]model.ProjectSources{}, Rates: map[string]float64{}}
	for pool, cost := range f.Rates {
		s.Rates[pool] = float64(cost)
	}
	for _, name := range slices.Sorted(maps.Keys(f.Projects)) {
		if _, err := model.ParseProjectPattern(name); err != nil {
			return s, err
		}
		project := f.Projects[name]
		sources := model.ProjectSources{TrustDomains: project.TrustDomains, Hooks: project.Hooks, Pools: project.Pools}
		for _, namespace := range project.Index {
			sources.Index = append(sources.Index, strings.TrimRight(strings.TrimPrefix(namespace, "index."), ".*"))
		}
		for _, text := range project.Repositories {
			origin := model.LinkOrigin(text).Or(model.LinkOrigin("https://github.com/" + strings.TrimPrefix(text, "github.com/")))
			repository, ok := origin.GitHub()
			if !ok {
				return s, model.Faultf(model.BadUsage, "%q is not a GitHub repository", model.Abridge(text)).Advise("Write it as ORG/REPO.")
			}
			sources.Repositories = append(sources.Repositories, repository)
		}
		s.Projects[name] = sources
	}
	return s, nil
}

// WithCheckout adds git's user.email and the GitHub remotes of the working
// directory. Without git, or outside a checkout, there is nothing to add.
func WithCheckout(getenv Getenv, s model.Settings) model.Settings {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	// Only the given environment says whose git this is.
	if getenv("PATH") == "" {
		return s
	}
	command := exec.CommandContext(ctx, "git", "config", "--get-regexp", `^(user\.email|remote\..*\.url)$`)
	output, _ := command.Output()
	for line := range strings.Lines(string(output)) {
		key, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		origin := model.LinkOrigin(value)
		if repository, ok := origin.GitHub(); key == "user.email" {
			s.Me = append(s.Me, value)
		} else if ok {
			s.Remotes = append(s.Remotes, repository)
		}
	}
	return s
}
