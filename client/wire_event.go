package client

import (
	"strconv"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// wireEvent is the part of GitHub's event for a push or a pull request that says what is built.
type wireEvent struct {
	Ref        string `json:"ref"`
	Before     string `json:"before"`
	After      string `json:"after"`
	Repository struct {
		URL string `json:"html_url"`
	} `json:"repository"`
	PullRequest *struct {
		Number int             `json:"number"`
		Head   wireEventCommit `json:"head"`
		Base   wireEventCommit `json:"base"`
	} `json:"pull_request"`
}

type wireEventCommit struct {
	Ref string `json:"ref"`
	SHA string `json:"sha"`
}

// eventVariables reads extra.github_event, where web-platform-tests keeps the event as a string of JSON. It returns
// the facts under the names of taskgraph's variables, so that one rule reads both. What cannot be read is left out.
func eventVariables(quoted jsontext.Value) map[string]string {
	var text string
	var event wireEvent
	if json.Unmarshal(quoted, &text, lenient) != nil || json.Unmarshal([]byte(text), &event, lenient) != nil {
		return nil
	}
	if pull := event.PullRequest; pull != nil {
		return map[string]string{
			"EVENT_BASE_REPOSITORY": event.Repository.URL, "EVENT_PULL_REQUEST_NUMBER": strconv.Itoa(pull.Number),
			"EVENT_HEAD_REF": pull.Head.Ref, "EVENT_HEAD_REV": pull.Head.SHA, "EVENT_BASE_REF": pull.Base.Ref, "EVENT_BASE_REV": pull.Base.SHA,
		}
	}
	return map[string]string{
		"EVENT_HEAD_REPOSITORY": event.Repository.URL, "EVENT_HEAD_REF": event.Ref, "EVENT_HEAD_REV": event.After, "EVENT_BASE_REV": event.Before,
	}
}
