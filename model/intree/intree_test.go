package intree

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"taskdeck/model"
	"taskdeck/model/scope"
)

const (
	group model.GroupID = "GGGGGGGGQGCGGGGGGGGGGA"
	task  model.TaskID  = "TTTTTTTTTTCTTTTTTTTTTA"
)

// decisionScopes let a decision task offer any hook of the hook group "app".
var decisionScopes = scope.NewSet("in-tree:hook-action:app/*")

func hookAction(name, context, rest string) string {
	return fmt.Sprintf(`{"kind":"hook","name":%q,"context":%s,"hookGroupId":"app","hookId":"act/1",%s}`, name, context, rest)
}

func file(variables string, actions ...string) []byte {
	return []byte(`{"version":1,"variables":{` + variables + `},"actions":[` + strings.Join(actions, ",") + `]}`)
}

func offered(t *testing.T, variables string, actions ...string) *Offer {
	t.Helper()
	offer, err := Parse(file(variables, actions...), decisionScopes)
	if err != nil {
		t.Fatal(err)
	}
	return offer
}

const variables = `"push":{"id":7,"rev":"abc","$if":1},"big":12345678901234567890,"yes":true`

// templates maps a hookPayload to the JSON that it gives or, if that does not start with a brace, to a part of its error.
var templates = map[string]string{
	`{"a":{"$eval":"taskId"},"g":{"$eval":" taskGroupId "},"i":{"$eval":"input"}}`: `{"a":"` + string(task) + `","g":"` + string(group) + `","i":null}`,
	`{"n":[1.50,{"$eval":"big"},null,[]],"p":{"$eval":"push"}}`:                    `{"n":[1.50,12345678901234567890,null,[]],"p":{"id":7,"rev":"abc","$if":1}}`,
	`{"t":"${push.rev}-${push.id}${input} ${yes}","${push.rev}":"$${taskId} $5"}`:  `{"abc":"${taskId} $5","t":"abc-7 true"}`,
	`{"$$eval":"x"}`:                   `{"$eval":"x"}`,
	`{"$eval":"push"}`:                 `{"id":7,"rev":"abc","$if":1}`,
	`{"a":{"$if":"yes","then":1}}`:     "the operator $if",
	`{"a":[{"$fromNow":"1 day"}]}`:     "the operator $fromNow",
	`{"a":{"$eval":"push.id + 1"}}`:    `the expression "push.id + 1"`,
	`{"a":{"$eval":"task.scopes"}}`:    "task.scopes, which has no value",
	`{"a":{"$eval":"push.rev.x"}}`:     "push.rev.x, which has no value",
	`{"a":{"$eval":"yes","b":1}}`:      "not one string alone",
	`{"a":"${push}"}`:                  "a list or an object",
	`{"a":"${yes"}`:                    "not closed",
	`["no object"]`:                    "is not an object",
	`{"a":` + nested(maxDepth+1) + `}`: "nested over",
}

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func TestTemplates(t *testing.T) {
	for template, want := range templates {
		action := offered(t, variables, hookAction("rerun", "[{}]", `"hookPayload":`+template)).ForTask(model.Rerun, nil)
		payload, err := action.Payload(group, task, Input{})
		if refused := want[0] != '{'; refused != (action.Refusal != nil) || refused && !strings.Contains(err.Error(), want) || !refused && string(payload) != want {
			t.Errorf("%s gives %s, %v; want %s", template, payload, err, want)
		}
	}
}

func TestASmallTemplateCannotMakeMuchWork(t *testing.T) {
	large := `"v":{"small":1,"text":"` + strings.Repeat("x", maxPayload/3) + `"}`
	for _, use := range []string{`{"$eval":"v"}`, `"${v.text}"`, `"${v.small}"`} {
		template := `{"a":[` + strings.Repeat(use+",", 1000) + `1]}`
		if err := offered(t, large, hookAction("rerun", "[{}]", `"hookPayload":`+template)).ForTask(model.Rerun, nil).Refusal; err == nil || !strings.Contains(err.Error(), "is over") {
			t.Errorf("%s: %v", use, err)
		}
	}
}

func TestTheFirstMatchWins(t *testing.T) {
	payload := func(mark string) string { return `"hookPayload":{"is":"` + mark + `"}` }
	offer := offered(t, "",
		`{"kind":"task","name":"rerun","context":[{"kind":"odd"}]}`,
		hookAction("rerun", `[{"kind":"test","os":"mac"},{"kind":"lint"}]`, payload("narrow")),
		hookAction("rerun", `[{}]`, payload("any")), hookAction("cancel", `[]`, payload("of a group")),
		hookAction("cancel-all", `[{}]`, payload("of a task")), hookAction("cancel-all", `[]`, `"hookPayload":{"is":{"$eval":"taskId"}}`))
	for tags, want := range map[string]string{"kind=test os=mac x=y": "narrow", "kind=lint": "narrow", "kind=test": "any", "": "any", "kind=odd": ""} {
		var parsed []model.Tag
		for tag := range strings.FieldsSeq(tags) {
			key, value, _ := strings.Cut(tag, "=")
			parsed = append(parsed, model.Tag{Key: key, Value: value})
		}
		var got struct{ Is string }
		if action := offer.ForTask(model.Rerun, parsed); action != nil {
			sent, _ := action.Payload(group, task, Input{})
			_ = json.Unmarshal(sent, &got)
		}
		if got.Is != want {
			t.Errorf("tags %q get %q, want %q", tags, got.Is, want)
		}
	}
	if offer.ForTask(model.Cancel, nil) != nil {
		t.Error("an action on a group is offered for a task")
	}
	if sent, err := offer.CancelAll().Payload(group, task, Input{}); string(sent) != `{"is":null}` {
		t.Errorf("cancel-all sends %s, %v", sent, err)
	}
}

func TestInputHasOnlyWhatWasAskedFor(t *testing.T) {
	const times, force = `"times":{"maximum":5}`, `"force":{"default":true},"downstream":{"default":true}`
	for _, c := range []struct {
		schema string
		in     Input
		want   string
	}{
		{`null`, Input{Times: 1, Force: true}, `{"i":null}`},
		{`{"properties":{` + times + `}}`, Input{Times: 3, Force: true}, `{"i":{"times":3}}`},
		{`{"properties":{` + force + `}}`, Input{Times: 1}, `{"i":{}}`},
		{`{"properties":{` + times + `,` + force + `},"required":["times"]}`, Input{Times: 1, Force: true}, `{"i":{"times":1,"force":true}}`},
		{`null`, Input{Times: 2}, "only one copy"},
		{`{"properties":{` + times + `}}`, Input{Times: 6}, "at most 5 copies"},
		{`{"required":["reason"]}`, Input{Times: 1}, `requires the input "reason"`},
	} {
		action := offered(t, "", hookAction("retrigger", "[{}]", `"hookPayload":{"i":{"$eval":"input"}},"schema":`+c.schema)).ForTask(model.Retrigger, nil)
		if payload, err := action.Payload(group, task, c.in); string(payload) != c.want && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s with %+v gives %s, %v; want %s", c.schema, c.in, payload, err, c.want)
		}
	}
}

func TestActionsThatAreRefused(t *testing.T) {
	good := hookAction("rerun", "[{}]", `"hookPayload":{}`)
	for want, data := range map[string][]byte{
		"lacks in-tree:hook-action:other/act/1": file("", strings.Replace(good, `"app"`, `"other"`, 1)),
		"names no valid hook":                   file("", strings.Replace(good, `act/1`, `../../x?y`, 1)),
		"a variable that replaces taskId":       file(`"taskId":"another"`, good),
		"schema of the rerun action":            file("", hookAction("rerun", "[{}]", `"hookPayload":{},"schema":[]`)),
		"is not an object":                      file("", hookAction("rerun", "[{}]", `"title":""`)),
		"has version 2":                         []byte(`{"version":2}`),
		"not a JSON object":                     []byte(`<html>`),
		"wrong type of value in actions":        []byte(`{"version":1,"actions":{}}`),
		"over 100 actions":                      file("", strings.Repeat(good+",", maxActions)+good),
		"over 16 MiB":                           make([]byte, MaxFile+1),
	} {
		offer, err := Parse(data, decisionScopes)
		if err == nil {
			err = offer.ForTask(model.Rerun, nil).Refusal
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzActions(f *testing.F) {
	for template := range templates {
		f.Add(file(variables, hookAction("retrigger", "[{}]", `"schema":{"properties":{"times":{},"force":{}}},"hookPayload":`+template)))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		offer, err := Parse(data, decisionScopes)
		if err != nil {
			return
		}
		for _, action := range offer.actions {
			if !action.isHook || action.Refusal != nil {
				continue
			}
			if action.Hook.Group != "app" || strings.ContainsAny(action.Hook.ID, ".?#%*") {
				t.Errorf("hook %q is not vouched for", action.Hook)
			}
			if payload, err := action.Payload(group, task, Input{Times: 1}); err != nil || !json.Valid(payload) || payload[0] != '{' || len(payload) > maxPayload {
				t.Errorf("an accepted action gives %q, %v", payload, err)
			}
		}
	})
}
