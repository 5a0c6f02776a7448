package sim

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"time"

	hawk "github.com/tent/hawk-go"
)

// signAsTask takes the lock, and signs r with the credentials that the worker of a running task holds.
func (q *queue) signAsTask(id string, r *http.Request) error {
	q.lockAndCatchUp()
	defer q.mu.Unlock()
	t, err := q.runningTask(id)
	if err != nil {
		return err
	}
	credentials := q.taskCredentials(t)
	clockOffset := time.Until(q.now)
	auth := hawk.NewRequestAuth(r, &hawk.Credentials{ID: credentials.ClientID, Key: credentials.AccessToken, Hash: sha256.New}, clockOffset)
	auth.Ext = base64.StdEncoding.EncodeToString([]byte(`{"certificate":` + credentials.Certificate + `}`))
	auth.Host, auth.Port = hostAndPort(r)
	r.Header.Set("Authorization", auth.RequestHeader())
	return nil
}
