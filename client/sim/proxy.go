package sim

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"

	hawk "github.com/tent/hawk-go"
)

// TaskProxy is the proxy that a worker gives a running task. It signs every request with
// the task's credentials, in place of any that the request has, and passes it to the
// deployment as if that were at root. It answers 502 while the task is not running.
func (d *Deployment) TaskProxy(id string, root *url.URL) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		passed := r.Clone(r.Context())
		passed.Host, passed.URL.Scheme = root.Host, root.Scheme
		if err := signAsTask(d, id, passed); err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		d.ServeHTTP(w, passed)
	})
}

func signAsTask(d *Deployment, id string, r *http.Request) error {
	d.lock()
	defer d.mu.Unlock()
	t, err := d.queue.running(id)
	if err != nil {
		return err
	}
	credentials := workAPI{d.queue, d.auth}.claimJSON(t).Credentials
	auth := hawk.Auth{
		Credentials: hawk.Credentials{ID: credentials.ClientID, Key: credentials.AccessToken, Hash: sha256.New},
		Method:      r.Method,
		RequestURI:  r.URL.RequestURI(),
		Timestamp:   d.now,
		Nonce:       "proxy",
		Ext:         base64.StdEncoding.EncodeToString([]byte(`{"certificate":` + credentials.Certificate + `}`)),
	}
	auth.Host, auth.Port = hostAndPort(r)
	r.Header.Set("Authorization", auth.RequestHeader())
	return nil
}
