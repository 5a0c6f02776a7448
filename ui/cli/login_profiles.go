package cli

import (
	"time"

	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

func newLogoutCommand(p *program) *cobra.Command {
	return &cobra.Command{
		Use: "logout", Short: "Forget a stored sign-in",
		Long: `Forget a stored sign-in.

It forgets the profile that --profile names, or else the deployment's profile.
The client stays valid on the deployment until it expires.`,
		Example: "  taskdeck logout\n  taskdeck logout --profile work",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return runLogout(p) },
	}
}

func newProfilesCommand(p *program) *cobra.Command {
	return &cobra.Command{
		Use: "profiles", Short: "List the stored sign-ins",
		Example: "  taskdeck profiles",
		Args:    cobra.NoArgs,
		RunE:    func(*cobra.Command, []string) error { return runProfiles(p) },
	}
}

// profileNames lists the profiles for the shell to complete, or none if they cannot be read.
func profileNames(accounts session.Accounts) []string {
	profiles, _ := accounts.Profiles()
	return lists.Map(profiles, func(p session.Profile) string { return cobra.CompletionWithDesc(p.Name, p.RootURL.Host()) })
}

type jsonProfile struct {
	Profile  string        `json:"profile"`
	RootURL  model.RootURL `json:"rootUrl"`
	ClientID string        `json:"clientId"`
	Expires  time.Time     `json:"expires,omitzero"`
	Default  bool          `json:"default"`
	Keyring  bool          `json:"keyring"`
}

func profileJSON(p session.Profile) jsonProfile {
	return jsonProfile{p.Name, p.RootURL, p.ClientID, p.Expires.UTC(), p.Default, p.InKeyring}
}

type jsonProfiles struct {
	Profiles []jsonProfile `json:"profiles"`
}

type jsonLogin struct {
	jsonProfile
	Scopes []string `json:"scopes"`
}

func runLogout(p *program) error {
	target, err := accountTarget(p)
	if err != nil {
		return err
	}
	noted := make(chan struct{})
	slow := time.AfterFunc(session.KeyringSlow, func() {
		defer close(noted)
		p.noteKeyringWait("remove the token")
	})
	profile, notices, err := p.Accounts.Forget(target)
	// If the timer has fired, its note must be printed in full before anything else is.
	if !slow.Stop() {
		<-noted
	}
	if err != nil {
		return err
	}
	p.note(notices...)
	lines := []text.Line{text.Styled(theme.Good, "✓ Forgot").Add(theme.Plain, " the profile "+profile.Name)}
	if profile.Expires.After(time.Now()) {
		lines = append(lines, text.Plain("Its client expires "+present.RelativeTime(profile.Expires, time.Now())+". To end it now, delete "+profile.ClientID+" at "+string(profile.RootURL)+"/auth/clients"))
	}
	return p.show(jsonLogin{profileJSON(profile), []string{}}, lines...)
}

func runProfiles(p *program) error {
	profiles, err := p.Accounts.Profiles()
	if err != nil {
		return err
	}
	if p.json {
		return printJSON(p.out, jsonProfiles{lists.Map(profiles, profileJSON)})
	}
	if len(profiles) == 0 {
		p.note("there are no profiles; taskdeck login makes one")
	}
	for _, profile := range profiles {
		name := text.Styled(theme.Bold, profile.Name)
		expiry := "expires "
		if profile.Default {
			name = name.Add(theme.Faint, " (default)")
		}
		if profile.Expires.Before(time.Now()) {
			expiry = "expired "
		}
		p.out.print(name.Add(theme.Plain, "  "+string(profile.RootURL)),
			text.Plain("  "+profile.ClientID).Add(theme.Faint, "  "+expiry+present.RelativeTime(profile.Expires, time.Now())))
	}
	return nil
}
