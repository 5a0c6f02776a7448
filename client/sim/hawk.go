package sim

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"

	hawk "github.com/tent/hawk-go"
)

const (
	maxClockSkew       = 15 * time.Minute
	certificateSlack   = 5 * time.Minute
	maxCertificateLife = 31 * 24 * time.Hour
	seedLength         = 44
)

// authService holds the clients and roles, and checks the signatures of requests.
type authService struct {
	*environment
	roles   roleSet
	clients map[string]*client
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

// authenticate returns the expanded scopes of the caller.
func (s *authService) authenticate(r *http.Request) (scopeSet, error) {
	header := r.Header.Get("Authorization")
	if header == "" {
		return s.roles.expand(anonymousRole), nil
	}
	auth, err := hawk.ParseRequestHeader(header)
	if err != nil {
		return nil, failure(authenticationFailed, "Bad Request: the Authorization header is not valid Hawk (%v)", err)
	}
	key, held, err := s.credentials(auth.Credentials.ID, auth.Ext)
	if err != nil {
		return nil, err
	}

	// The MAC and the timestamp are checked here, because the hawk library's check takes
	// its clock and skew from package variables, and signs the unescaped path.
	auth.Method, auth.RequestURI = r.Method, r.URL.RequestURI()
	auth.Host, auth.Port = hostAndPort(r)
	if !hmac.Equal(auth.MAC, mac(key, auth.NormalizedString(hawk.AuthHeader))) {
		return nil, failure(authenticationFailed, "Unauthorized: Bad mac")
	}
	if s.now.Sub(auth.Timestamp).Abs() > maxClockSkew {
		return nil, failure(authenticationFailed, "Unauthorized: Stale timestamp")
	}
	return held, nil
}

// claimedClientID returns the client id in the Authorization header, without checking the signature.
func claimedClientID(r *http.Request) string {
	auth, err := hawk.ParseRequestHeader(r.Header.Get("Authorization"))
	if err != nil {
		return ""
	}
	return auth.Credentials.ID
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

// extension is what Taskcluster carries in Hawk's ext field.
type extension struct {
	Certificate      *certificate `json:"certificate"`
	AuthorizedScopes []string     `json:"authorizedScopes"` // nil sets no limit; empty leaves only the anonymous role
}

// credentials returns the key that the request must be signed with, and the
// scopes that it then holds.
func (s *authService) credentials(clientID, rawExt string) (string, scopeSet, error) {
	var ext extension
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
		key, scopes = cert.accessToken(key), cert.Scopes
	}
	held := s.roles.expand(append([]string{anonymousRole}, scopes...)...)
	if ext.AuthorizedScopes == nil {
		return key, held, nil
	}
	if allScopes(ext.AuthorizedScopes).missing(held) != nil {
		return "", nil, failure(authenticationFailed,
			"The authorizedScopes go beyond the credentials, which hold:\n\n```\n%s\n```\n\nThe request named:\n\n```\n%s\n```",
			strings.Join(held, "\n"), strings.Join(ext.AuthorizedScopes, "\n"))
	}
	return key, s.roles.expand(append(ext.AuthorizedScopes, anonymousRole)...), nil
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

// certificate makes credentials temporary. Its times are in Unix milliseconds.
type certificate struct {
	Version   int      `json:"version"`
	Scopes    []string `json:"scopes"`
	Start     int64    `json:"start"`
	Expiry    int64    `json:"expiry"`
	Seed      string   `json:"seed"`
	Signature string   `json:"signature"`
	Issuer    string   `json:"issuer,omitempty"`
}

func (c *certificate) sign(clientID, issuerToken string) string {
	lines := []string{"version:1"}
	if c.Issuer != "" {
		lines = append(lines, "clientId:"+clientID, "issuer:"+c.Issuer)
	}
	lines = append(lines,
		"seed:"+c.Seed,
		"start:"+strconv.FormatInt(c.Start, 10),
		"expiry:"+strconv.FormatInt(c.Expiry, 10),
		"scopes:")
	lines = append(lines, c.Scopes...)
	return base64.StdEncoding.EncodeToString(mac(issuerToken, strings.Join(lines, "\n")))
}

func (c *certificate) accessToken(issuerToken string) string {
	return base64.RawURLEncoding.EncodeToString(mac(issuerToken, c.Seed))
}

func (s *authService) checkCertificate(c *certificate, clientID string, issuer *client) error {
	start, expiry := time.UnixMilli(c.Start), time.UnixMilli(c.Expiry)
	held := s.roles.expand(issuer.Scopes...)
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
	case !hmac.Equal([]byte(c.Signature), []byte(c.sign(clientID, issuer.AccessToken))):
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

// temporaryCredentials issues credentials in the name of the queue.
func (s *authService) temporaryCredentials(clientID string, scopes []string, until time.Time) credentialsJSON {
	cert := certificate{
		Version: 1,
		Scopes:  scopes,
		Start:   s.now.UnixMilli(),
		Expiry:  until.UnixMilli(),
		Seed:    ID(clientID) + ID(until.String()),
		Issuer:  queueClientID,
	}
	issuerToken := s.clients[queueClientID].AccessToken
	cert.Signature = cert.sign(clientID, issuerToken)
	text, _ := json.Marshal(cert) // strings and integers always encode
	return credentialsJSON{clientID, cert.accessToken(issuerToken), string(text)}
}
