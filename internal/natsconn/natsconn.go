// Package natsconn connects to NATS, for the fleet and for shared crawls.
package natsconn

import (
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/horizond/horizond/internal/sys/usage"
	"github.com/horizond/horizond/internal/sys/version"
)

// Config names the servers, and the files with credentials. Errors name each
// field by its flag.
type Config struct {
	URLs                       string // separated by commas
	Creds, Nkey, CA, Cert, Key string
}

// Connect returns a connection that comes back by itself after any outage.
// The first attempt must succeed, unless extra has nats.RetryOnFailedConnect.
// Neither its errors nor its logs hold a password or token of the URL.
func (c Config) Connect(log *slog.Logger, extra ...nats.Option) (*nats.Conn, error) {
	hosts, err := hostsOf(c.URLs)
	if err != nil {
		return nil, err
	}
	security, err := c.security()
	if err != nil {
		return nil, err
	}
	conn, err := nats.Connect(c.URLs, slices.Concat(security, logging(log.With("server", hosts)), []nats.Option{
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

// hostsOf returns the servers of urls without their secrets. It never quotes
// a bad URL, as the errors of net/url do.
func hostsOf(urls string) (string, error) {
	var hosts []string
	for server := range strings.SplitSeq(urls, ",") {
		server = strings.TrimSpace(server)
		if !strings.Contains(server, "://") {
			server = "nats://" + server
		}
		u, err := url.Parse(server)
		// An unescaped / ? # or comma in a password makes its start look like a host.
		if err != nil || u.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) ||
			u.User == nil && strings.Contains(urls, "@") {
			return "", usage.Errorf("--nats: expected URLs such as nats://HOST:4222 or tls://USER:PASSWORD@HOST:4222, " +
				"with a password in all or none, and its special characters percent-encoded")
		}
		hosts = append(hosts, u.Host)
	}
	return strings.Join(hosts, ","), nil
}

// security reads each file once now, so that a wrong one is no endless outage.
func (c Config) security() ([]nats.Option, error) {
	switch {
	case (c.Cert == "") != (c.Key == ""):
		return nil, usage.Errorf("--nats-cert and --nats-key go together")
	case c.Creds != "" && c.Nkey != "":
		return nil, usage.Errorf("give --nats-creds or --nats-nkey, not both")
	}
	nkey := func(o *nats.Options) error {
		option, err := nats.NkeyOptionFromSeed(c.Nkey)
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
		{"--nats-creds", c.Creds, nats.UserCredentials(c.Creds)},
		{"--nats-nkey", c.Nkey, nkey},
		{"--nats-ca", c.CA, nats.RootCAs(c.CA)},
		{"--nats-cert", c.Cert, nats.ClientCert(c.Cert, c.Key)},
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

// logging logs each connection, and a few causes of trouble between two of them.
func logging(log *slog.Logger) []nats.Option {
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
