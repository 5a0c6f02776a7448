package client

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/model"
)

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// streaming sends a body in pieces, each after a pause, until next returns an empty one.
func streaming(status int, pause time.Duration, next func(i int) string) transportFunc {
	return func(r *http.Request) (*http.Response, error) {
		pieces, rest := 0, ""
		return &http.Response{StatusCode: status, Body: io.NopCloser(readerFunc(func(p []byte) (int, error) {
			if rest == "" {
				if rest, pieces = next(pieces), pieces+1; rest == "" {
					return 0, io.EOF
				}
				select {
				case <-time.After(pause):
				case <-r.Context().Done():
					return 0, r.Context().Err()
				}
			}
			n := copy(p, rest)
			rest = rest[n:]
			return n, nil
		}))}, nil
	}
}

// endless is a body that begins with head, and then repeats.
func endless(head, repeated string) func(int) string {
	return func(i int) string {
		if i == 0 {
			return head
		}
		return repeated
	}
}

func TestSlowBodyIsNotAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		blanks := strings.Repeat(" ", minProgress)
		pieces := []string{`{"scopes":` + blanks, blanks, blanks, blanks, `["a"]}`, ""}
		d := newTestDeployment(t, testRoot, streaming(http.StatusOK, 20*time.Second, func(i int) string { return pieces[i] }))
		scopes, err := d.CurrentScopes(t.Context())
		must(t, err)
		equal(t, "scopes", scopes, []string{"a"})
	})
}

func TestRepliesPastALimit(t *testing.T) {
	const artifacts = `{"artifacts":[`
	many := func(text string) string { return strings.Repeat(text, 64<<10) }
	for name, c := range map[string]struct {
		reply transportFunc
		kind  model.FaultKind
		words string
		most  time.Duration
	}{
		"a trickle":        {streaming(200, time.Second, endless(artifacts, " ")), model.Unavailable, "too slowly", 62 * time.Second},
		"a steady stream":  {streaming(200, time.Second, endless(artifacts, strings.Repeat(" ", 500))), model.Unavailable, "too slowly", callLimit},
		"endless fields":   {streaming(200, 0, endless(`{`, `"a":"`+many("x")+`",`)), model.OtherFault, "over 128 MiB", 0},
		"an endless error": {streaming(400, 0, endless(`{`, many("x"))), model.OtherFault, "over 128 MiB", 0},
		"an endless list":  {streaming(200, 0, endless(artifacts, many("{},"))), model.OtherFault, "over 100000 entries", 0},
		"endless nesting":  {streaming(200, 0, endless(`{"a":`, many("["))), model.OtherFault, "over 10000 levels of nesting", 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				d, start := newTestDeployment(t, testRoot, c.reply), time.Now()
				d.reached.Store(true)
				_, err := d.Artifacts(t.Context(), someTask, 0)
				checkFault(t, err, c.kind, c.words)
				if took := time.Since(start); took > c.most {
					t.Errorf("took %v, want at most %v", took, c.most)
				}
			})
		})
	}
}

func TestListsThatDoNotEnd(t *testing.T) {
	for name, c := range map[string]struct {
		page  func(n string) (name, token string)
		pages int
	}{
		"the same token":   {func(n string) (string, string) { return n, "again" }, 2},
		"the same entries": {func(n string) (string, string) { return "again", n }, 21},
		"ever more":        {func(n string) (string, string) { return n, n }, 2000},
	} {
		t.Run(name, func(t *testing.T) {
			server := &countingHandler{}
			server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				name, token := c.page(strconv.Itoa(server.count()))
				replying(200, `{"artifacts":[{"name":"`+name+`"}],"continuationToken":"`+token+`"}`)(w, r)
			})
			_, err := newTestDeployment(t, testRoot, inMemory(server)).Artifacts(t.Context(), someTask, 0)
			checkFault(t, err, model.Unavailable, "does not end after "+model.Count(c.pages, "page"))
			equal(t, "requests", server.count(), c.pages)
		})
	}
}
