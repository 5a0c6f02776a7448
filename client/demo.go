package client

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/netip"
	"os"
	"sync"
	"time"

	"taskdeck/client/internal/config"
	"taskdeck/client/internal/lists"
	"taskdeck/client/sim"
	"taskdeck/client/sim/bulk"
	"taskdeck/client/sim/demo"
	"taskdeck/model"
	"taskdeck/model/session"
)

// DemoIdentities lists the identities that the demo offers, the default first.
func DemoIdentities() []session.DemoIdentity {
	return lists.Map(demo.Identities(), func(who demo.Identity) session.DemoIdentity {
		return session.DemoIdentity{Name: who.Name, Description: who.Description}
	})
}

// ServeDemo starts the simulated deployment on a loopback address. Port 0 picks a free one.
func ServeDemo(address, identity string) (session.DemoServer, error) {
	who, known := demo.Lookup(identity)
	if !known {
		names := lists.Map(demo.Identities(), func(other demo.Identity) string { return other.Name })
		return session.DemoServer{}, model.Faultf(model.BadUsage, "the demo has no identity %q", model.Abridge(identity)).
			Advise("Choose from %s.", model.Join(names, ", "))
	}
	listener, err := listenOnLoopback(address)
	if err != nil {
		return session.DemoServer{}, err
	}
	simulated := demo.New(demo.Options{})
	// The server's own log would write over the screen.
	server := &http.Server{Handler: simulated.Deployment, ReadHeaderTimeout: stallLimit, ErrorLog: log.New(io.Discard, "", 0)}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { simulated.Run(ctx) })
	running.Go(func() { _ = server.Serve(listener) })
	return session.DemoServer{
		RootURL: model.RootURL("http://" + listener.Addr().String()), ClientID: who.ClientID, AccessToken: who.AccessToken,
		SetDelay: func(delay time.Duration) { simulated.Deployment.SetFaults(sim.Faults{Delay: delay}) },
		AddGroup: func(tasks int) model.GroupID { return addLargeGroup(simulated.Deployment, tasks) },
		Stop: func() {
			cancel()
			_ = server.Close()
			running.Wait()
		},
	}, nil
}

// addLargeGroup adds a group of generated tasks, in a project that the default identity may act on.
func addLargeGroup(d *sim.Deployment, tasks int) model.GroupID {
	group := sim.ID("large group")
	for task := range bulk.RealSize(group, tasks) {
		task.ProjectID = "exciting-app/repo-a/test"
		d.AddTask(task)
	}
	return model.GroupID(group)
}

// listenOnLoopback refuses any address that is not a loopback one, because the demo's tokens are public.
func listenOnLoopback(address string) (net.Listener, error) {
	host, port, err := net.SplitHostPort(address)
	if host == "" || host == "localhost" {
		host = "127.0.0.1"
	}
	parsed, parseErr := netip.ParseAddrPort(net.JoinHostPort(host, port))
	if err != nil || parseErr != nil || !parsed.Addr().IsLoopback() {
		return nil, model.Faultf(model.BadUsage, "%q is not a loopback address with a port", model.Abridge(address)).
			Advise("Give one such as 127.0.0.1:8080.")
	}
	listener, err := net.Listen("tcp", parsed.String())
	if err != nil {
		return nil, model.Faultf(model.OtherFault, "cannot serve the demo: %v", err).Advise("Try another port; 0 picks a free one.")
	}
	return listener, nil
}

// demoSettings replace the user's settings, which are about real deployments.
func demoSettings() model.Settings {
	return model.Settings{
		Me: []string{"dev@example.com"}, Organizations: []string{"excitement"},
		Currency: "$", Rates: map[string]float64{"*": 0.17},
	}
}

// openDemo starts a demo for this session alone, and connects to it as to any deployment. Its files go in a temporary directory.
func (o Options) openDemo(target session.Target) (*session.Session, error) {
	server, err := ServeDemo("127.0.0.1:0", target.Demo)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "taskdeck-demo-")
	if err != nil {
		server.Stop()
		return nil, fmt.Errorf("cannot make a directory for the demo: %w", err)
	}
	chosen := config.Deployment{Identity: model.Identity{RootURL: server.RootURL, Source: model.NoCredentials, Demo: target.Demo}}
	if server.ClientID != "" {
		chosen.Identity.ClientID, chosen.Identity.Source = server.ClientID, model.FromDemo
		chosen.Secret = &config.Secret{AccessToken: server.AccessToken}
	}
	return o.open(target, chosen, localState{stateDir: dir, settings: demoSettings, release: func() {
		server.Stop()
		_ = os.RemoveAll(dir)
	}}), nil
}
