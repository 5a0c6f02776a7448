package sim

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"

	hawk "github.com/tent/hawk-go"
)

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
