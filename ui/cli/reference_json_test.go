package cli

import (
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/feed"
	"taskdeck/model/grant"
	"taskdeck/model/journal"
	"taskdeck/model/scope"
	"taskdeck/model/triage"
	"taskdeck/model/watch"
)

// jsonOutputs has each object that --json prints, by the name of its part in the reference.
var jsonOutputs = map[string]any{
	"groups": jsonGroups{}, "marked": jsonMarked{}, "tasks": jsonTasks{}, "why": jsonWhy{}, "history": jsonHistory{}, "event": jsonEvent{},
	"actions": jsonActions{}, "errors": jsonErrors{}, "artifacts": jsonArtifacts{}, "usage": jsonUsage{}, "action": jsonAction{}, "operations": jsonOperations{},
	"identity": jsonIdentity{}, "login": jsonLogin{}, "profiles": jsonProfiles{}, "scopes": jsonScopes{}, "origin": jsonScopeOrigin{},
	"candidates": jsonCandidates{}, "request": jsonRequest{}, "grant": jsonGrant{}, "server": jsonDemoServer{},
	"grep": jsonGrep{}, "pools": jsonPools{}, "timeline": jsonTimeline{},
}

// enumTypes names the types whose values are a fixed set. The source's constants give the values.
var enumTypes = map[reflect.Type]string{
	reflect.TypeFor[model.Access](): "Access", reflect.TypeFor[model.Verb](): "Action", reflect.TypeFor[model.CredentialSource](): "Credentials",
	reflect.TypeFor[model.Priority](): "Priority", reflect.TypeFor[action.Outcome](): "Outcome", reflect.TypeFor[action.Reason](): "Reason",
	reflect.TypeFor[action.Route](): "Route", reflect.TypeFor[journal.State](): "Progress", reflect.TypeFor[triage.Diagnosis](): "Diagnosis",
	reflect.TypeFor[triage.Trait](): "Trait", reflect.TypeFor[watch.Kind](): "Event", reflect.TypeFor[feed.SourceName](): "Source",
	reflect.TypeFor[feed.SourceStatus](): "Status", reflect.TypeFor[grant.Write](): "Write", reflect.TypeFor[grant.Rules](): "Rules",
	reflect.TypeFor[grant.Extent](): "Extent", reflect.TypeFor[model.Verdict](): "Verdict", reflect.TypeFor[triage.Change](): "Change",
}

// selfMarshalingTypes gives the reference's name for each type that has its own JSON encoding.
var selfMarshalingTypes = map[reflect.Type]string{
	reflect.TypeFor[time.Time](): "time", reflect.TypeFor[scope.Expr](): "scopeExpression", reflect.TypeFor[json.RawMessage](): "object",
}

const shapeWidth = 110

// shaper writes Go types in the notation of docs/json.md, and remembers which structs it has written.
type shaper struct{ met map[string]bool }

// shape writes a type. A field that holds objects gets its own line, and other fields share lines.
func (s shaper) shape(t reflect.Type, indent string) string {
	if name := enumTypes[t] + selfMarshalingTypes[t]; name != "" {
		return name
	}
	switch t.Kind() {
	case reflect.Pointer:
		return s.shape(t.Elem(), indent)
	case reflect.Slice:
		return "[" + s.shape(t.Elem(), indent) + "]"
	case reflect.Map:
		if t == reflect.TypeFor[action.Parameters]() {
			return "{<name>: string}"
		}
		return "{<" + strings.Replace(s.shape(t.Key(), indent), "string", "state", 1) + ">: " + s.shape(t.Elem(), indent) + "}"
	case reflect.Int, reflect.Int64:
		return "int"
	case reflect.Float64:
		return "number"
	case reflect.Struct:
		fields := s.fields(t, indent+"  ")
		if whole := strings.Join(fields, ", "); len(whole)+len(indent) < shapeWidth-20 && !strings.Contains(whole, "\n") {
			return "{" + whole + "}"
		}
		return "{\n" + strings.Join(fillLines(fields, indent+"  "), ",\n") + "\n" + indent + "}"
	default:
		return t.Kind().String()
	}
}

func (s shaper) fields(t reflect.Type, indent string) (fields []string) {
	s.met[t.Name()] = true
	for field := range t.Fields() {
		name, omitted, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous {
			fields = append(fields, s.fields(field.Type, indent)...)
			continue
		} else if omitted != "" {
			name += "?"
		}
		switch shape := s.shape(field.Type, indent); {
		case omitted == "" && field.Type.Kind() == reflect.Pointer:
			name += ": " + shape + " | null"
		case shape != "string":
			name += ": " + shape
		}
		fields = append(fields, name)
	}
	return fields
}

func fillLines(fields []string, indent string) (lines []string) {
	open := false
	for _, field := range fields {
		flat := !strings.Contains(strings.ReplaceAll(field, "{<", ""), "{")
		if last := len(lines) - 1; open && flat && len(lines[last])+len(field) < shapeWidth {
			lines[last] += ", " + field
		} else {
			lines = append(lines, indent+field)
		}
		open = flat
	}
	return lines
}

// sources returns the Go code of the packages under each directory, without tests.
func sources(t *testing.T, dirs ...string) map[string]string {
	module, code := os.DirFS("../.."), map[string]string{}
	for _, dir := range dirs {
		err := fs.WalkDir(module, dir, func(name string, _ fs.DirEntry, err error) error {
			if err != nil || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") {
				return err
			}
			content, err := fs.ReadFile(module, name)
			code[path.Dir(name)] += string(content)
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return code
}

func valueTable(t *testing.T, code map[string]string) string {
	var states []string
	for _, state := range model.States() {
		states = append(states, state.String())
	}
	rows := []string{row("state", "`"+strings.Join(states, "` `")+"`")}
	for kind, name := range enumTypes {
		var values []string
		for _, dir := range slices.Sorted(maps.Keys(code)) {
			written := kind.String()
			// Package feed only forwards its constants.
			if "taskdeck/"+dir == kind.PkgPath() || kind.PkgPath() == "taskdeck/model/feed" && path.Base(dir) == "discovery" {
				written = kind.Name()
			}
			for _, constant := range regexp.MustCompile(`\w +`+regexp.QuoteMeta(written)+` += "(.+?)"`).FindAllStringSubmatch(code[dir], -1) {
				values = append(values, constant[1])
			}
		}
		if name == "Priority" {
			// Only a few of these have constants.
			values = strings.Fields(model.Join(model.Priorities(), " "))
		}
		if len(values) < 2 {
			t.Errorf("found only %q as the constants of %s", values, kind)
		}
		rows = append(rows, row(name, "`"+strings.Join(values, "` `")+"`"))
	}
	slices.Sort(rows)
	return row("Type", "Values") + "|---|---|\n" + strings.Join(rows, "")
}

func TestTheJSONReferenceIsCurrent(t *testing.T) {
	code, s := sources(t, "model", "ui/cli"), shaper{map[string]bool{}}
	parts := map[string]string{"values": valueTable(t, code)}
	for name, value := range jsonOutputs {
		parts[name] = "```\n" + s.shape(reflect.TypeOf(value), "") + "\n```\n"
	}
	for _, declared := range regexp.MustCompile(`type (json\w+) struct`).FindAllStringSubmatch(code["ui/cli"], -1) {
		if !s.met[declared[1]] {
			t.Errorf("%s is in no object of the reference; add it to jsonOutputs", declared[1])
		}
	}
	checkParts(t, "json.md", parts)
}
