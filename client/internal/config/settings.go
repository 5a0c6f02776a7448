package config

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"taskdeck/model"
)

const settingsVersion = 1

// words is a list of strings, which people also write as one string with commas.
type words []string

func (w *words) UnmarshalTOML(value any) error {
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	}
	for _, item := range items {
		text, _ := item.(string)
		fields := strings.Fields(strings.NewReplacer(",", " ", ";", " ").Replace(text))
		if len(fields) == 0 {
			return errors.New("it takes text in quotes, or a list of such")
		}
		*w = append(*w, fields...)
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

// version is a format's number, which people also write in quotes.
type version int

func (v *version) UnmarshalTOML(value any) error {
	number, err := strconv.Atoi(fmt.Sprint(value))
	if err != nil || number < 1 {
		return fmt.Errorf("the version is a whole number, such as %d", settingsVersion)
	}
	*v = version(number)
	return nil
}

type settingsFile struct {
	Version       version `toml:"version"`
	Me            words   `toml:"me"`
	Organizations words   `toml:"organizations"`
	Currency      string  `toml:"currency"`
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
	// Text that was copied from a web page has no-break spaces.
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ").Replace(string(data))
	// A newer format may stop the decoder before it has come to the version.
	var header struct{ Version version }
	if _, err := toml.Decode(text, &header); err == nil && header.Version > settingsVersion {
		return model.Settings{}, model.Faultf(model.BadUsage, "%s has format version %d, which is newer than this taskdeck", path, header.Version).Advise("Upgrade taskdeck to use it.")
	}
	var file settingsFile
	meta, err := toml.Decode(text, &file)
	if parse, ok := errors.AsType[toml.ParseError](err); ok {
		return model.Settings{}, model.Faultf(model.BadUsage, "%s, line %d: %s", path, parse.Position.Line, model.Abridge(parse.Message))
	} else if err != nil {
		return model.Settings{}, model.Faultf(model.BadUsage, "%s: %s", path, model.Abridge(strings.TrimPrefix(err.Error(), "toml: ")))
	}
	if err := checkKeys(meta); err != nil {
		return model.Settings{}, fmt.Errorf("%s: %w", path, err)
	}
	settings, err := file.settings()
	if err != nil {
		return model.Settings{}, fmt.Errorf("%s: %w", path, err)
	}
	return settings, nil
}

// checkKeys finds what the decoder passes over in silence.
func checkKeys(meta toml.MetaData) error {
	seen := map[string]bool{}
	for _, key := range meta.Keys() {
		// The decoder ignores the case of a setting's name, though not of a project's or a pool's.
		folded := slices.Clone(key)
		for i := 0; i < len(folded); i += 2 {
			folded[i] = strings.ToLower(folded[i])
		}
		name := folded.String()
		if (name == "projects" || name == "rates") && meta.Type(key...) != "Hash" {
			return model.Faultf(model.BadUsage, "%s is not a table", key).Advise("Put its entries under a heading, [rates] or [projects.NAME].")
		} else if seen[name] {
			return model.Faultf(model.BadUsage, "%s is set twice", model.Abridge(name)).Advise("Keep one.")
		}
		seen[name] = true
	}
	unknown := meta.Undecoded()
	if len(unknown) == 0 {
		return nil
	}
	key := unknown[0]
	last, fault := key[len(key)-1], model.Faultf(model.BadUsage, "the setting %s is unknown", model.Abridge(key.String()))
	switch {
	case slices.Contains(settingsKeys, strings.ToLower(last)):
		return fault.Advise("It is under the wrong [heading]; a general setting goes before the first.")
	case len(key) > 2 && meta.Type(key...) == "Hash":
		return fault.Advise(`A name with a dot goes in quotes, as in [projects."pdf.js"].`)
	}
	return fault.Advise("Did you mean %s?", model.Closest(last, settingsKeys))
}

var (
	poolForm         = regexp.MustCompile(`^([\w-]+/[\w-]+|[\w/-]*\*)$`)
	shortRepository  = regexp.MustCompile(`^[\w-]+/[\w.-]+/?$`)
	organizationForm = regexp.MustCompile(`^(?:(?:https://)?github\.com/|@)?([\w-]+)/?$`)
)

func badValue(text, what, advice string) error {
	return model.Faultf(model.BadUsage, "%q is not %s", model.Abridge(text), what).Advise("%s", advice)
}

func (f settingsFile) settings() (model.Settings, error) {
	s := model.Settings{Currency: strings.TrimSpace(f.Currency), Projects: map[string]model.ProjectSources{}, Rates: map[string]float64{}}
	for _, address := range f.Me {
		if !strings.Contains(strings.Trim(address, "@"), "@") {
			return s, badValue(address, "an address", "Give me the e-mail addresses that own your tasks, without names.")
		}
		s.Me = append(s.Me, strings.Trim(address, "<>"))
	}
	for _, text := range f.Organizations {
		match := organizationForm.FindStringSubmatch(text)
		if match == nil {
			return s, badValue(text, "a GitHub organization", "Give its name alone, without a repository.")
		}
		s.Organizations = append(s.Organizations, match[1])
	}
	for _, pool := range slices.Sorted(maps.Keys(f.Rates)) {
		if !poolForm.MatchString(pool) {
			return s, badValue(pool, "a pool", "Under [rates], write PROVISIONER/TYPE or a beginning and *; a general setting goes before the first [heading].")
		}
		s.Rates[pool] = float64(f.Rates[pool])
	}
	for _, name := range slices.Sorted(maps.Keys(f.Projects)) {
		// Lists show an inferred project as ~name, and so people copy it.
		plain := strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(name), "~"), "/")
		if _, err := model.ParseProjectPattern(plain); err != nil || strings.ContainsAny(plain, "*~") {
			return s, badValue(name, "a project", "A project has letters, digits and . _ - /.")
		} else if _, twice := s.Projects[plain]; twice {
			return s, model.Faultf(model.BadUsage, "the project %s is set twice", plain).Advise("Keep one.")
		}
		project := f.Projects[name]
		sources := model.ProjectSources{TrustDomains: project.TrustDomains, Hooks: project.Hooks, Pools: project.Pools}
		for _, text := range project.Index {
			namespace := strings.TrimRight(strings.TrimPrefix(text, "index."), ".*")
			if namespace == "" {
				return s, badValue(text, "an index namespace", "Write it as in project.NAME.")
			}
			sources.Index = append(sources.Index, namespace)
		}
		for _, text := range project.Repositories {
			origin := model.LinkOrigin(text)
			if short := strings.TrimPrefix(text, "github.com/"); shortRepository.MatchString(short) {
				origin = model.LinkOrigin("https://github.com/" + short)
			}
			repository, ok := origin.GitHub()
			if !ok {
				return s, badValue(text, "a GitHub repository", "Write it as ORG/REPO.")
			}
			sources.Repositories = append(sources.Repositories, repository)
		}
		s.Projects[plain] = sources
	}
	return s, nil
}
