package config

import (
	"cmp"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"taskdeck/model"
)

const (
	settingsVersion  = 1
	maxSettingsBytes = 1 << 20
)

type settingsFile struct {
	Version        version                 `toml:"version"`
	Me             wordList                `toml:"me"`
	Organizations  wordList                `toml:"organizations"`
	Currency       string                  `toml:"currency"`
	DefaultProject wordList                `toml:"default-project"`
	Mouse          toggle                  `toml:"mouse"`
	Projects       map[string]projectTable `toml:"projects"`
	Rates          map[string]rate         `toml:"rates"`
	Keys           map[string]scalars      `toml:"keys"`
	Colours        map[string]scalars      `toml:"colours"`
	Colors         map[string]scalars      `toml:"colors"`
}

// projectTable is what stands under a heading [projects.NAME].
type projectTable struct {
	Repositories wordList `toml:"repositories"`
	Index        wordList `toml:"index"`
	TrustDomains wordList `toml:"trust-domains"`
	Hooks        wordList `toml:"hooks"`
	Pools        wordList `toml:"pools"`
	Errors       scalars  `toml:"errors"`
}

// ReadSettings reads taskdeck's config.toml, which need not exist.
func ReadSettings(getenv Getenv) (model.Settings, error) {
	return readConfigFile(getenv, "taskdeck/config.toml", "the settings", parseSettings)
}

func parseSettings(path string, input io.Reader) (model.Settings, error) {
	text, err := model.ReadSaved(path, input, maxSettingsBytes)
	if err != nil {
		return model.Settings{}, err
	}
	// Text that was copied from a web page has no-break spaces.
	text = strings.ReplaceAll(text, "\u00a0", " ")
	doc := &document{path: path}
	doc.meta, err = toml.Decode(text, &doc.top)
	if err != nil {
		return model.Settings{}, doc.reword(err)
	}
	// The version is read by itself, since the rest of a newer format may not decode.
	var header struct{ Version version }
	if _, err := toml.Decode(text, &header); err == nil && header.Version > settingsVersion {
		return model.Settings{}, model.Faultf(model.BadUsage, "%s has format version %d, which is newer than this taskdeck", path, header.Version).Advise("Upgrade taskdeck to use it.")
	}
	// People add "mouse = true" at the end of the file, below a table's heading. The decoder would only say that the value has the wrong type.
	for _, key := range doc.meta.Keys() {
		if len(key) == 2 && strings.EqualFold(key[1], "mouse") && doc.meta.Type(key...) == "Bool" {
			return model.Settings{}, doc.unknownSetting(key).Advise(wrongHeading)
		}
	}
	var file settingsFile
	meta, err := toml.Decode(text, &file)
	if err != nil {
		return model.Settings{}, doc.reword(err)
	}
	if err := doc.checkKeys(meta.Undecoded()); err != nil {
		return model.Settings{}, err
	}
	return file.settings(doc)
}

var (
	poolForm         = regexp.MustCompile(`^([\w-]+/[\w-]+|[\w/-]*\*)$`)
	shortRepository  = regexp.MustCompile(`^[\w-]+/[\w.-]+/?$`)
	organizationForm = regexp.MustCompile(`^(?:(?:https://)?github\.com/|@)?([\w-]+)/?$`)
)

// badValue is the error "TEXT is not WHAT".
func badValue(text, what, advice string) *model.Fault {
	return model.Faultf(model.BadUsage, "%q is not %s", model.Abridge(text), what).Advise("%s", advice)
}

func readErrorPattern(text string) (*regexp.Regexp, *model.Fault) {
	pattern, err := regexp.Compile(text)
	switch {
	case strings.ContainsAny(text, "\b\f\n\r"):
		return nil, badValue(text, "a pattern for one line", "Put it in single quotes, as TOML changes a backslash within double quotes.")
	case err != nil:
		return nil, badValue(text, "a regular expression", "It has this mistake: "+strings.TrimPrefix(err.Error(), "error parsing regexp: ")+". A backslash before a bracket, a plus or a star takes it literally.")
	case pattern.MatchString(""):
		return nil, badValue(text, "a pattern for errors", "It would match every line.")
	}
	return pattern, nil
}

// settings checks the values, and converts them. doc gives the line of a bad value.
func (f settingsFile) settings(doc *document) (model.Settings, error) {
	s := model.Settings{Mouse: bool(f.Mouse), Currency: strings.TrimSpace(f.Currency), Projects: map[string]model.ProjectSources{}, Rates: map[string]float64{}}
	for _, address := range f.Me {
		if !strings.Contains(strings.Trim(address, "@"), "@") {
			return s, doc.locate(badValue(address, "an address", "Give me the e-mail addresses that own your tasks, without names."), "me")
		}
		s.Me = append(s.Me, strings.Trim(address, "<>"))
	}
	for _, text := range f.Organizations {
		match := organizationForm.FindStringSubmatch(text)
		if match == nil {
			return s, doc.locate(badValue(text, "a GitHub organization", "Give its name alone, without a repository."), "organizations")
		}
		s.Organizations = append(s.Organizations, match[1])
	}
	for _, text := range f.DefaultProject {
		project, err := model.ParseProjectPattern(text)
		if err != nil {
			return s, doc.locate(badValue(text, "a project", "Write it as for --project: a name, or ORG/REPO."), "default-project")
		}
		s.DefaultProjects = append(s.DefaultProjects, project)
	}
	for _, pool := range slices.Sorted(maps.Keys(f.Rates)) {
		if !poolForm.MatchString(pool) {
			return s, doc.locate(badValue(pool, "a pool", "Under [rates], write PROVISIONER/TYPE or a beginning and *; a general setting goes before the first [heading]."), "rates", pool)
		}
		s.Rates[pool] = float64(f.Rates[pool])
	}
	for _, name := range slices.Sorted(maps.Keys(f.Projects)) {
		// A leading ~ is dropped, since lists show an inferred project as ~name and people copy that.
		plainName := strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(name), "~"), "/")
		if _, err := model.ParseProjectPattern(plainName); err != nil || strings.ContainsAny(plainName, "*~") {
			return s, doc.locate(badValue(name, "a project", "A project has letters, digits and . _ - /."), "projects", name)
		} else if _, twice := s.Projects[plainName]; twice {
			return s, doc.locate(model.Faultf(model.BadUsage, "the project %s is set twice", plainName).Advise("Keep one."), "projects", name)
		}
		sources, err := f.Projects[name].sources(doc, name)
		if err != nil {
			return s, err
		}
		s.Projects[plainName] = sources
	}
	keys, errKeys := doc.preferences("keys", f.Keys)
	colours, errColours := doc.preferences("colours", f.Colours)
	colors, errColors := doc.preferences("colors", f.Colors)
	s.Keys = keys
	s.Colours = slices.Concat(colours, colors)
	return s, cmp.Or(errKeys, errColours, errColors)
}

// sources checks and converts a project's settings: where to find its groups, and the patterns of its error lines.
func (project projectTable) sources(doc *document, name string) (model.ProjectSources, error) {
	sources := model.ProjectSources{TrustDomains: project.TrustDomains, Hooks: project.Hooks, Pools: project.Pools}
	for _, text := range project.Index {
		namespace := strings.TrimRight(strings.TrimPrefix(text, "index."), ".*")
		if namespace == "" {
			return sources, doc.locate(badValue(text, "an index namespace", "Write it as in project.NAME."), "projects", name, "index")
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
			return sources, doc.locate(badValue(text, "a GitHub repository", "Write it as ORG/REPO."), "projects", name, "repositories")
		}
		sources.Repositories = append(sources.Repositories, repository)
	}
	for _, text := range project.Errors {
		pattern, err := readErrorPattern(text)
		if err != nil {
			return sources, doc.locate(err, "projects", name, "errors")
		}
		sources.Errors = append(sources.Errors, pattern)
	}
	return sources, nil
}
