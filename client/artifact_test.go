package client

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"taskdeck/client/sim"
	"taskdeck/model"
	"taskdeck/model/session"
)

// queueWithStorage is a queue that says that every artifact is at /stored. The storage handler serves every path outside the queue's API.
func queueWithStorage(storageType string, storage http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("/api/queue/", replying(http.StatusOK, `{"storageType":"`+storageType+`","url":"`+testRoot+`/stored?signature=`+testToken+`"}`))
	mux.Handle("/", storage)
	return mux
}

func readArtifact(t *testing.T, transport http.RoundTripper) (string, error) {
	content, err := newTestDeployment(t, testRoot, transport).OpenArtifact(t.Context(), someTask, 0, "public/a b.txt")
	if err != nil {
		return "", err
	}
	defer content.Close()
	all, err := io.ReadAll(content)
	return string(all), err
}

func gzipped(t *testing.T, text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, err := io.WriteString(w, text)
	must(t, errors.Join(err, w.Close()))
	return out.String()
}

func TestArtifactAddressesGetNoCredentials(t *testing.T) {
	got, err := readArtifact(t, inMemory(queueWithStorage("reference", http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		equal(t, "secrets sent to "+r.URL.Path, r.Header.Get("Authorization")+r.Header.Get("Referer"), "")
		if r.URL.Path == "/stored" {
			http.Redirect(w, r, "/mirror", http.StatusFound)
			return
		}
		replying(http.StatusOK, gzipped(t, "hello"), "Content-Encoding", "gzip")(w, r)
	}))))
	must(t, err)
	equal(t, "content", got, "hello")
}

func TestArtifactFaults(t *testing.T) {
	whole := gzipped(t, strings.Repeat("text", 100))
	for words, c := range map[string]struct {
		kind   model.FaultKind
		server http.Handler
	}{
		"is missing from":      {model.NotFound, queueWithStorage("s3", replying(http.StatusNotFound, "<Error/>"))},
		"answered HTTP 403":    {model.OtherFault, queueWithStorage("s3", replying(http.StatusForbidden, "<Error/>"))},
		"failed (HTTP 502)":    {model.Unavailable, queueWithStorage("s3", replying(http.StatusBadGateway, "<html>"))},
		"redirects too often":  {model.OtherFault, queueWithStorage("s3", replying(http.StatusFound, "", "Location", "/stored"))},
		"away from the web":    {model.OtherFault, queueWithStorage("s3", replying(http.StatusFound, "", "Location", "ftp://127.0.0.1/a"))},
		"is damaged":           {model.OtherFault, queueWithStorage("s3", replying(http.StatusOK, "not packed at all", "Content-Encoding", "gzip"))},
		"is not the gzip":      {model.OtherFault, queueWithStorage("s3", replying(http.StatusOK, whole[:10]+"\xff\xff", "Content-Encoding", "gzip"))},
		"before the reply was": {model.Unavailable, queueWithStorage("s3", replying(http.StatusOK, whole[:len(whole)-9], "Content-Encoding", "gzip"))},
		`encoding "br"`:        {model.Unsupported, queueWithStorage("s3", replying(http.StatusOK, "", "Content-Encoding", "br"))},
		`storage type "tape"`:  {model.Unsupported, replying(http.StatusOK, `{"storageType":"tape"}`)},
		"http or https":        {model.OtherFault, replying(http.StatusOK, `{"storageType":"reference","url":"file:///a.txt"}`)},
		"not uploaded (gone)":  {model.NotFound, replying(http.StatusOK, `{"storageType":"error","reason":"gone","message":"no file"}`)},
		"has expired":          {model.NotFound, replying(http.StatusGone, `{"code":"ResourceExpired","message":"too old"}`)},
	} {
		t.Run(words, func(t *testing.T) {
			_, err := readArtifact(t, inMemory(c.server))
			_ = checkFault(t, err, c.kind, words)
		})
	}
}

func TestObjectArtifactsUseTheCredentialsLentForThem(t *testing.T) {
	mux := http.NewServeMux()
	mux.Handle("/api/queue/", replying(http.StatusOK, `{"storageType":"object","name":"t/1/a","credentials":{"clientId":"lent","accessToken":"x"}}`))
	mux.HandleFunc("PUT /api/object/v1/start-download/t%2F1%2Fa", func(w http.ResponseWriter, r *http.Request) {
		equal(t, "signed as the lent client", strings.Contains(r.Header.Get("Authorization"), `id="lent"`), true)
		replying(http.StatusOK, `{"method":"simple","url":"`+testRoot+`/stored"}`)(w, r)
	})
	mux.Handle("/stored", replying(http.StatusOK, "an object"))
	got, err := readArtifact(t, inMemory(mux))
	must(t, err)
	equal(t, "content", got, "an object")
}

func TestALiveLogMayBeSilentForLongerThanAStoredArtifact(t *testing.T) {
	for storageType, limit := range map[string]time.Duration{"s3": stallLimit, "reference": liveLogStallLimit} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			_, err := readArtifact(t, transportFunc(func(r *http.Request) (*http.Response, error) {
				if r.URL.Path != "/stored" {
					return inMemory(queueWithStorage(storageType, http.NotFoundHandler()))(r)
				}
				body, silent := io.Pipe()
				go func() { <-r.Context().Done(); silent.CloseWithError(r.Context().Err()) }()
				return &http.Response{StatusCode: http.StatusOK, Body: body}, nil
			}))
			_ = checkFault(t, err, model.Unavailable, "no answer in time")
			equal(t, "the wait for "+storageType, time.Since(began), limit)
		})
	}
}

func TestADownloadThatFailsLeavesNothingAndSparesTheOldFile(t *testing.T) {
	whole, folder := gzipped(t, strings.Repeat("text", 100)), t.TempDir()
	must(t, os.WriteFile(filepath.Join(folder, "a"), []byte("old"), 0o600))
	s := connect(t, inMemory(queueWithStorage("s3", replying(http.StatusOK, whole[:len(whole)-4], "Content-Encoding", "gzip"))), session.Target{}, nil)
	for _, name := range []string{"a", "deep/b"} {
		_, err := s.Download(t.Context(), someTask, 0, name, session.Destination{Folder: folder, Name: name, Replace: true}, &session.Transfer{})
		_ = checkFault(t, err, model.Unavailable, "cannot save")
	}
	left, err := os.ReadDir(folder)
	must(t, err)
	old, err := os.ReadFile(filepath.Join(folder, "a"))
	must(t, err)
	equal(t, "files", len(left), 1)
	equal(t, "the old file", string(old), "old")
}

func TestALiveLogThatBreaksOffGoesOnFromTheStoredOne(t *testing.T) {
	tc := newSimulator(sim.Options{})
	id := tc.AddTask(sim.Task{Name: "live", Runs: []sim.Run{{State: sim.Running, Log: []byte("one\ntwo\n")}}})
	s := connect(t, transportFunc(func(r *http.Request) (*http.Response, error) {
		if !strings.HasPrefix(r.URL.Path, "/live/") {
			return inMemory(tc)(r)
		}
		body, worker := io.Pipe()
		go func() { _, _ = io.WriteString(worker, "one\nt"); worker.CloseWithError(io.ErrUnexpectedEOF) }()
		return &http.Response{StatusCode: http.StatusOK, Body: body}, tc.Finish(id, sim.Failed)
	}), session.Target{}, nil)
	found, err := s.Finder.Resolve(t.Context(), []model.Ref{{Kind: model.RefTask, ID: id}})
	must(t, err)
	log, err := s.OpenLog(t.Context(), found[0].Task, session.LastRun, true)
	must(t, err)
	defer log.Close()
	all, err := io.ReadAll(log)
	must(t, err)
	equal(t, "log", string(all), "one\ntwo\n")
	equal(t, "opened live", log.Live, true)
}
