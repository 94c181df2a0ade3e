package crawl

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/proxy"
	"golang.org/x/time/rate"

	"github.com/horizond/horizond/internal/node"
)

// Tor builds several circuits to reach an onion, and only a few dozen at a time. With the timeout and the workers
// that suit IP addresses, live onions would time out while they wait for it.
const (
	onionTimeouts = 6 // times Config.Timeout
	maxOnions     = 256
)

func isOnion(hostport string) bool { return strings.Contains(hostport, ".onion:") }

// startContact returns the context of one contact, after waiting for an onion's turn.
func (v *Visitor) startContact(ctx context.Context, to node.Key) (context.Context, context.CancelFunc) {
	if v.cfg.DialName == nil || !isOnion(to.Name) {
		return context.WithTimeout(ctx, v.cfg.Timeout)
	}
	v.onions <- struct{}{} // if ctx ends, so do the contacts that are in the way
	ctx, cancel := context.WithTimeout(ctx, onionTimeouts*v.cfg.Timeout)
	return ctx, sync.OnceFunc(func() {
		cancel()
		<-v.onions
	})
}

// Proxy is a SOCKS5 server that reaches onions. The zero value is none.
type Proxy struct {
	hostport string
	socks    proxy.ContextDialer
}

// UnmarshalText reads socks5://[USER:PASSWORD@]HOST:PORT. Its error leaves out the text, which may hold a password.
func (p *Proxy) UnmarshalText(text []byte) error {
	u, err := url.Parse(string(text))
	if err != nil || u.Scheme != "socks5" && u.Scheme != "socks5h" || u.Hostname() == "" || u.Port() == "" {
		return errors.New("not a URL with a port, such as socks5://127.0.0.1:9050")
	}
	dialer, err := proxy.FromURL(u, &net.Dialer{KeepAlive: -1})
	if err != nil {
		return err
	}
	*p = Proxy{u.Host, dialer.(proxy.ContextDialer)} // as every dialer for SOCKS5 is
	return nil
}

// Dialer returns the value for [Config.DialName]. The proxy is given the name, so no resolver sees it. A failure of
// the proxy itself says nothing of the node, which is left [Untried].
func (p Proxy) Dialer(log *slog.Logger) func(ctx context.Context, hostport string) (net.Conn, error) {
	if p.socks == nil {
		return nil
	}
	warn := &rate.Sometimes{Interval: time.Minute}
	return func(ctx context.Context, hostport string) (net.Conn, error) {
		if !isOnion(hostport) {
			return nil, Untried
		}
		conn, err := p.socks.DialContext(ctx, "tcp", hostport)
		switch {
		case err == nil, IsShortage(err):
			return conn, err
		case strings.Contains(err.Error(), "unknown error"): // how package proxy words each failure that the server reports
			return nil, fmt.Errorf("%w: %w", Refused, err)
		case ctx.Err() != nil, Classify(err) == Timeout:
			return nil, fmt.Errorf("%w: %w", Timeout, err)
		}
		warn.Do(func() {
			log.Warn("--proxy does not work, so onions are left untried", "proxy", p.hostport, "error", err)
		})
		return nil, fmt.Errorf("%w: %w", Untried, err)
	}
}
