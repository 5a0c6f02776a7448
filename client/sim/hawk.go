package sim

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	tcclient "github.com/taskcluster/taskcluster/v44/clients/client-go"
	hawk "github.com/tent/hawk-go"
)

const (
	maxClockSkew       = 15 * time.Minute
	certificateSlack   = 5 * time.Minute // how long before its start and after its expiry a certificate is accepted
	maxCertificateLife = 31 * 24 * time.Hour
	seedLength         = 44
)

// authService has the clients and roles, and checks the signatures of requests.
type authService struct {
	*environment
	roles   roleSet
	clients map[string]*client
	// expansions caches the results of heldWith, which every request calls. Any change of a role clears it.
	expansions map[string]scopeSet
}

// heldWith expands these scopes together with the anonymous role, which every caller holds. The result must not be changed.
func (s *authService) heldWith(scopes ...string) scopeSet {
	key := fmt.Sprintf("%q", scopes)
	if s.expansions[key] == nil {
		s.expansions[key] = s.roles.expand(append([]string{anonymousRole}, scopes...)...)
	}
	return s.expansions[key]
}

// authorize refuses a request whose credentials are bad or do not satisfy required.
func (req *request) authorize(required expression) error {
	if req.authErr != nil {
		return req.authErr
	}
	missing := required.missing(req.scopes)
	if missing == nil {
		return nil
	}
	if req.clientID == "" {
		return failure(insufficientScopes,
			"Anonymous callers may not do this. It takes credentials that satisfy:\n\n%s", codeBlock(required))
	}
	return failure(insufficientScopes,
		"Client ID %s lacks these scopes:\n\n%s\n\nThe whole requirement of this call is:\n\n%s",
		req.clientID, codeBlock(missing), codeBlock(required))
}

// authenticate returns the client id that a request claims, whether or not its signature is good, and the expanded scopes of the caller.
func (s *authService) authenticate(r *http.Request) (clientID string, held scopeSet, err error) {
	header := r.Header.Get("Authorization")
	if header == "" {
		return "", s.heldWith(), nil
	}
	auth, err := hawk.ParseRequestHeader(header)
	if err != nil {
		return "", nil, failure(authenticationFailed, "Bad Request: the Authorization header is not valid Hawk (%v)", err)
	}
	clientID = auth.Credentials.ID
	key, held, err := s.credentials(clientID, auth.Ext)
	if err != nil {
		return clientID, nil, err
	}

	// The MAC and the timestamp are checked here, because the hawk library's check takes
	// its clock and skew from package variables, and signs the unescaped path.
	auth.Method, auth.RequestURI = r.Method, r.URL.RequestURI()
	auth.Host, auth.Port = hostAndPort(r)
	if !hmac.Equal(auth.MAC, mac(key, auth.NormalizedString(hawk.AuthHeader))) {
		return clientID, nil, failure(authenticationFailed, "Unauthorized: Bad mac")
	}
	if s.now.Sub(auth.Timestamp).Abs() > maxClockSkew {
		return clientID, nil, failure(authenticationFailed, "Unauthorized: Stale timestamp")
	}
	return clientID, held, nil
}

func hostAndPort(r *http.Request) (host, port string) {
	u := rootURL(r)
	if u.Scheme == "https" {
		return u.Hostname(), cmp.Or(u.Port(), "443")
	}
	return u.Hostname(), cmp.Or(u.Port(), "80")
}

func mac(key, text string) []byte {
	h := hmac.New(sha256.New, []byte(key))
	h.Write([]byte(text))
	return h.Sum(nil)
}

// credentials returns the key that the request must be signed with, and the
// scopes that the caller then holds. rawExt is Hawk's ext field, which may have a certificate and authorizedScopes.
func (s *authService) credentials(clientID, rawExt string) (key string, held scopeSet, err error) {
	var ext tcclient.ExtHeader
	if rawExt != "" {
		text, err := base64.StdEncoding.DecodeString(rawExt)
		if err != nil || json.Unmarshal(text, &ext) != nil {
			return "", nil, failure(authenticationFailed, "The ext field does not hold a readable certificate or scope list")
		}
	}
	issuerID := clientID
	if ext.Certificate != nil {
		issuerID = cmp.Or(ext.Certificate.Issuer, clientID)
	}
	issuer, err := s.usableClient(issuerID)
	if err != nil {
		return "", nil, err
	}

	key, scopes := issuer.AccessToken, issuer.Scopes
	if cert := ext.Certificate; cert != nil {
		if err := s.checkCertificate(cert, clientID, issuer); err != nil {
			return "", nil, err
		}
		key, scopes = temporaryToken(cert, key), cert.Scopes
	}
	held = s.heldWith(scopes...)
	if ext.AuthorizedScopes == nil {
		return key, held, nil
	}
	authorized := *ext.AuthorizedScopes
	if allScopes(authorized).missing(held) != nil {
		return "", nil, failure(authenticationFailed,
			"The authorizedScopes go beyond the credentials, which hold:\n\n```\n%s\n```\n\nThe request named:\n\n```\n%s\n```",
			strings.Join(held, "\n"), strings.Join(authorized, "\n"))
	}
	return key, s.heldWith(authorized...), nil
}

func (s *authService) usableClient(id string) (*client, error) {
	c := s.clients[id]
	switch {
	case c == nil:
		return nil, failure(authenticationFailed, "The clientId '%s' was not found", id)
	case c.Disabled:
		return nil, failure(authenticationFailed, "The clientId '%s' is disabled", id)
	case c.Expires.Before(s.now):
		return nil, failure(authenticationFailed, "The clientId '%s' has expired", id)
	}
	return c, nil
}

// temporaryToken derives the access token that goes with a certificate.
func temporaryToken(c *tcclient.Certificate, issuerToken string) string {
	return base64.RawURLEncoding.EncodeToString(mac(issuerToken, c.Seed))
}

func (s *authService) checkCertificate(c *tcclient.Certificate, clientID string, issuer *client) error {
	start, expiry := time.UnixMilli(c.Start), time.UnixMilli(c.Expiry)
	held := s.roles.expand(issuer.Scopes...)
	resigned := *c
	_ = resigned.Sign(issuer.AccessToken, clientID) // it only writes to a hash, which cannot fail
	var problem string
	switch {
	case c.Issuer == clientID:
		problem = "ext.certificate.issuer is the clientId itself"
	case c.Version != 1:
		problem = "ext.certificate.version is not 1"
	case len(c.Seed) != seedLength:
		problem = "ext.certificate.seed does not have 44 characters"
	case c.Scopes == nil:
		problem = "ext.certificate.scopes is not a list"
	case start.After(s.now.Add(certificateSlack)):
		problem = "ext.certificate.start > now"
	case expiry.Before(s.now.Add(-certificateSlack)):
		problem = "ext.certificate.expiry < now"
	case expiry.Sub(start) > maxCertificateLife:
		problem = "ext.certificate spans more than 31 days"
	case c.Issuer != "" && !held.has("auth:create-client:"+clientID):
		problem = "ext.certificate issuer `" + issuer.ID + "` lacks auth:create-client:" + clientID
	case allScopes(c.Scopes).missing(held) != nil:
		problem = "ext.certificate issuer `" + issuer.ID + "` lacks some of the scopes " + strings.Join(c.Scopes, ", ")
	case !hmac.Equal([]byte(c.Signature), []byte(resigned.Signature)):
		problem = "ext.certificate.signature does not match"
	default:
		return nil
	}
	return failure(authenticationFailed, "These temporary credentials are refused: %s", problem)
}

type credentialsJSON struct {
	ClientID    string `json:"clientId"`
	AccessToken string `json:"accessToken"`
	Certificate string `json:"certificate"`
}

// temporaryCredentials makes credentials for clientID, with a certificate that the queue's own client issues.
func (s *authService) temporaryCredentials(clientID string, scopes []string, until time.Time) credentialsJSON {
	cert := &tcclient.Certificate{
		Version: 1,
		Scopes:  scopes,
		Start:   s.now.UnixMilli(),
		Expiry:  until.UnixMilli(),
		Seed:    ID(clientID) + ID(until.String()),
		Issuer:  queueClientID,
	}
	issuerToken := s.clients[queueClientID].AccessToken
	// Neither writing to a hash nor encoding strings and integers can fail.
	_ = cert.Sign(issuerToken, clientID)
	text, _ := json.Marshal(cert)
	return credentialsJSON{clientID, temporaryToken(cert, issuerToken), string(text)}
}

// TaskProxy is the proxy that a worker gives a running task. It replaces each request's credentials with the task's, and forwards the
// request to the deployment, whose root URL is root. It answers 502 while the task is not running.
func (d *Deployment) TaskProxy(id string, root *url.URL) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		passed := r.Clone(r.Context())
		passed.Host, passed.URL.Scheme = root.Host, root.Scheme
		if err := d.queue.signAsTask(id, passed); err != nil {
			http.Error(w, err.Error(), http.StatusBadGateway)
			return
		}
		d.ServeHTTP(w, passed)
	})
}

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
