package main

import (
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/horizond/horizond/internal/version"
)

// natsFlags is embedded by every command that can work with others over NATS.
type natsFlags struct {
	NATS      string `name:"nats" placeholder:"URL" group:"NATS" help:"NATS server through which to work with others, such as nats://127.0.0.1:4222. Separate several with commas."`
	NATSCreds string `name:"nats-creds" placeholder:"FILE" group:"NATS" help:"Credentials file (.creds)."`
	NATSNkey  string `name:"nats-nkey" placeholder:"FILE" group:"NATS" help:"File with an NKey seed."`
	NATSCA    string `name:"nats-ca" placeholder:"FILE" group:"NATS" help:"Certificate authority for TLS, in place of the system's."`
	NATSCert  string `name:"nats-cert" placeholder:"FILE" group:"NATS" help:"Client certificate for TLS."`
	NATSKey   string `name:"nats-key" placeholder:"FILE" group:"NATS" help:"Key of the client certificate."`
}

// connect returns a connection that comes back by itself after any outage.
// The first attempt must succeed, unless extra has nats.RetryOnFailedConnect.
// Neither its errors nor its logs hold a password or token of the URL.
func (f natsFlags) connect(log *slog.Logger, extra ...nats.Option) (*nats.Conn, error) {
	hosts, err := natsHosts(f.NATS)
	if err != nil {
		return nil, err
	}
	security, err := f.security()
	if err != nil {
		return nil, err
	}
	conn, err := nats.Connect(f.NATS, slices.Concat(security, natsLogging(log.With("server", hosts)), []nats.Option{
		nats.Name(version.Agent()),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(time.Second),
		nats.IgnoreAuthErrorAbort(), // credentials files are read anew with each attempt
		nats.PingInterval(10 * time.Second),
	}, extra)...)
	if err != nil {
		return nil, fmt.Errorf("--nats: cannot connect to %s: %w; check that `nats-server -js` runs there, and the --nats-* flags", hosts, err)
	}
	return conn, nil
}

// natsHosts returns the servers of urls without their secrets. It never quotes
// a bad URL, as the errors of net/url do.
func natsHosts(urls string) (string, error) {
	var hosts []string
	for server := range strings.SplitSeq(urls, ",") {
		if server = strings.TrimSpace(server); !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		u, err := url.Parse(server)
		// An unescaped / ? # or comma in a password makes its start look like a host.
		if err != nil || u.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) ||
			u.User == nil && strings.Contains(urls, "@") {
			return "", usagef("--nats: expected URLs such as nats://HOST:4222 or tls://USER:PASSWORD@HOST:4222, " +
				"with a password in all or none, and its special characters percent-encoded")
		}
		hosts = append(hosts, u.Host)
	}
	return strings.Join(hosts, ","), nil
}

// security reads each file once now, so that a wrong one is no endless outage.
func (f natsFlags) security() ([]nats.Option, error) {
	switch {
	case (f.NATSCert == "") != (f.NATSKey == ""):
		return nil, usagef("--nats-cert and --nats-key go together")
	case f.NATSCreds != "" && f.NATSNkey != "":
		return nil, usagef("give --nats-creds or --nats-nkey, not both")
	}
	nkey := func(o *nats.Options) error {
		option, err := nats.NkeyOptionFromSeed(f.NATSNkey)
		if err != nil {
			return err
		}
		return option(o)
	}
	var options []nats.Option
	for _, file := range []struct {
		flag, path string
		option     nats.Option
	}{
		{"--nats-creds", f.NATSCreds, nats.UserCredentials(f.NATSCreds)},
		{"--nats-nkey", f.NATSNkey, nkey},
		{"--nats-ca", f.NATSCA, nats.RootCAs(f.NATSCA)},
		{"--nats-cert", f.NATSCert, nats.ClientCert(f.NATSCert, f.NATSKey)},
	} {
		if file.path == "" {
			continue
		}
		if err := file.option(new(nats.Options)); err != nil {
			return nil, fmt.Errorf("%s: %w", file.flag, err)
		}
		options = append(options, file.option)
	}
	return options, nil
}

// natsLogging logs each connection, and a few causes of trouble between two of them.
func natsLogging(log *slog.Logger) []nats.Option {
	const maxCauses = 3
	var mu sync.Mutex
	var causes []string
	connected := func(*nats.Conn) {
		mu.Lock()
		defer mu.Unlock()
		causes = nil
		log.Info("nats connected")
	}
	failed := func(_ *nats.Conn, err error) {
		mu.Lock()
		defer mu.Unlock()
		if err != nil && len(causes) < maxCauses && !slices.Contains(causes, err.Error()) {
			causes = append(causes, err.Error())
			log.Warn("nats trouble; trying again", "err", err)
		}
	}
	return []nats.Option{
		nats.ConnectHandler(connected), nats.ReconnectHandler(connected),
		nats.DisconnectErrHandler(failed), nats.ReconnectErrHandler(failed),
		nats.ErrorHandler(func(conn *nats.Conn, _ *nats.Subscription, err error) { failed(conn, err) }),
	}
}
