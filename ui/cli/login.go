package cli

import (
	"bufio"
	"context"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/charmbracelet/x/term"
	"github.com/spf13/cobra"

	"taskdeck/model"
	"taskdeck/model/scope"
	"taskdeck/model/session"
	"taskdeck/ui/internal/desktop"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
	"taskdeck/ui/internal/text"
	"taskdeck/ui/internal/theme"
)

type loginOptions struct {
	scopes               []string
	expires              string
	noBrowser, asDefault bool
}

func newLoginCommand(p *program) *cobra.Command {
	var o loginOptions
	command := &cobra.Command{
		Use: "login", Short: "Sign in through the browser, and store the credentials",
		Long: `Sign in through the browser, and store the credentials as a profile.

It asks for the scopes to read, cancel, rerun, schedule and trigger hooks, and
gets those that your account holds. Over SSH, open the link on your own machine,
and paste the address that the browser then fails to load.`,
		Example: `  taskdeck login --root-url https://tc.example.com --profile work
  taskdeck login --scope default --scope 'queue:create-task:*' --expires 2h`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return runLogin(command.Context(), p, o) },
	}
	flags := command.Flags()
	flags.StringArrayVar(&o.scopes, "scope", nil, "ask only for this `SCOPE`; repeatable; the word default stands for the usual scopes")
	flags.StringVar(&o.expires, "expires", "", "expire after this `TIME`, such as 30m, 12h or 2w (default 1d)")
	flags.BoolVar(&o.noBrowser, "no-browser", false, "only print the link")
	flags.BoolVar(&o.asDefault, "default", false, "make this the default profile")
	completeFlag(command, "scope", "default")
	completeFlag(command, "expires", "1h", "12h", "1d", "1w")
	return command
}

var lifetimePattern = regexp.MustCompile(`^(\d{1,4}) *(m|min|minutes?|h|hours?|d|days?|w|weeks?)$`)

// parseLifetime reads the value of --expires. An empty value gives the default.
func parseLifetime(expires string) (time.Duration, error) {
	const day = 24 * time.Hour
	if expires == "" {
		return session.LoginLifetime, nil
	}
	if match := lifetimePattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(expires))); match != nil {
		// The count has at most four digits, so it always parses.
		count, _ := strconv.Atoi(match[1])
		unitByInitial := map[byte]time.Duration{'m': time.Minute, 'h': time.Hour, 'd': day, 'w': 7 * day}
		if lifetime := time.Duration(count) * unitByInitial[match[2][0]]; lifetime != 0 && lifetime <= 365*day {
			return lifetime, nil
		}
	}
	return 0, model.Faultf(model.BadUsage, "--expires %q is not a time from a minute to a year", model.Abridge(expires)).Advise("Give one such as 30m, 12h or 2w.")
}

func (o loginOptions) request(target session.Target) (session.LoginRequest, error) {
	lifetime, err := parseLifetime(o.expires)
	if err != nil {
		return session.LoginRequest{}, err
	}
	var scopes []string
	for _, asked := range o.scopes {
		asked = strings.TrimSpace(asked)
		switch {
		case asked == "default":
			scopes = append(scopes, session.LoginScopes()...)
		case !scope.Valid(asked):
			return session.LoginRequest{}, model.Faultf(model.BadUsage, "--scope %q is not a scope", model.Abridge(asked)).Advise("A scope is printable ASCII, such as queue:create-task:*.")
		default:
			scopes = append(scopes, asked)
		}
	}
	if len(scopes) == 0 {
		scopes = session.LoginScopes()
	}
	return session.LoginRequest{Target: target, Scopes: scope.Normalized(scopes...).List(), Lifetime: lifetime, Default: o.asDefault}, nil
}

// accountTarget picks the deployment to sign in to or out of.
func accountTarget(p *program) (session.Target, error) {
	if p.demo != "" {
		return session.Target{}, model.Faultf(model.BadUsage, "the demo has no sign-in").Advise("Choose an identity with --demo=WHO.")
	}
	return p.target(nil)
}

func runLogin(ctx context.Context, p *program, o loginOptions) error {
	target, err := accountTarget(p)
	if err != nil {
		return err
	}
	request, err := o.request(target)
	if err != nil {
		return err
	}
	login, err := p.Accounts.Begin(request)
	if err != nil {
		return err
	}
	p.err.print(
		text.Plain("To sign in to "+login.RootURL().Host()+", open this page and save the client:"), text.Line{},
		text.Plain(login.Link()), text.Line{},
		text.Plain("If the browser is on another machine, it will then fail to load a localhost"),
		text.Plain("address. Paste that address here and press enter; it is not shown."),
	)
	if !o.noBrowser {
		p.warn(desktop.Browse(login.Link()))
	}
	signedIn, err := awaitLogin(ctx, p, login)
	if err != nil {
		return err
	}
	p.note(signedIn.Notices...)
	return p.show(jsonLogin{profileJSON(signedIn.Profile), orEmpty(signedIn.Scopes)},
		text.Styled(theme.Good, "✓ Signed in").Add(theme.Plain, " to "+signedIn.Profile.RootURL.Host()+" as "+signedIn.Profile.ClientID),
		text.Plain("The profile "+signedIn.Profile.Name+" expires "+present.RelativeTime(signedIn.Profile.Expires, time.Now())+"."),
	)
}

// awaitLogin waits until the browser answers, or the user pastes the address that the browser was sent to. It goes on waiting after
// standard input ends, since the browser may still answer.
func awaitLogin(ctx context.Context, p *program, login session.Login) (session.SignedIn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// The address holds the token, so a terminal must not echo it.
	readLine, restoreEcho := secretLineReader(p.in)
	defer restoreEcho()
	problems := make(chan error)
	go func() {
		for line, ok := readLine(); ok; line, ok = readLine() {
			if strings.TrimSpace(line) == "" {
				continue
			}
			err := login.Paste(line)
			if err == nil {
				return
			}
			select {
			case problems <- err:
			case <-ctx.Done():
				return
			}
		}
	}()
	var signedIn session.SignedIn
	var err error
	ended := inBackground(func() { signedIn, err = login.Wait(ctx) })
	slow := login.KeyringSlow()
	for {
		select {
		case <-slow:
			// The channel stays closed, so it must not be selected again.
			slow = nil
			p.noteKeyringWait("take the token")
		case problem := <-problems:
			p.report(problem)
		case <-ended:
			return signedIn, err
		}
	}
}

// secretLineReader reads lines without echoing them to the terminal. The caller must call restoreEcho, because the command may end
// while readLine is still waiting with echo off.
func secretLineReader(in io.Reader) (readLine func() (line string, ok bool), restoreEcho func()) {
	if file, ok := in.(*os.File); ok {
		if state, err := term.GetState(file.Fd()); err == nil {
			readLine = func() (string, bool) {
				line, err := term.ReadPassword(file.Fd())
				return string(line), err == nil
			}
			return readLine, func() { _ = term.Restore(file.Fd(), state) }
		}
	}
	lines := bufio.NewScanner(in)
	readLine = func() (string, bool) {
		ok := lines.Scan()
		return lines.Text(), ok
	}
	return readLine, func() {}
}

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
	var profile session.Profile
	var notices []string
	forgotten := inBackground(func() { profile, notices, err = p.Accounts.Forget(target) })
	select {
	case <-forgotten:
	case <-time.After(session.KeyringSlow):
		p.noteKeyringWait("remove the token")
		<-forgotten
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
