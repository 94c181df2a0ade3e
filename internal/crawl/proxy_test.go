package crawl

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/horizond/horizond/internal/node"
	"github.com/horizond/horizond/internal/testutil/sockstest"
)

func TestOnlyTheProxysWordMakesAnOnionUnreachable(t *testing.T) {
	web, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer web.Close()
	go func() {
		for conn, err := web.Accept(); err == nil; conn, err = web.Accept() {
			_, _ = io.WriteString(conn, "HTTP/1.0 400 Bad Request\r\n\r\n")
			_ = conn.Close()
		}
	}()
	closed, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	_ = closed.Close()
	tor := sockstest.Start(t, map[string]string{"up.onion:1": web.Addr().String()})

	for _, c := range []struct {
		proxy, name string
		want        Class
	}{
		{tor.URL, "up.onion:1", ""},
		{tor.URL, "down.onion:1", Refused},
		{tor.URL, "a.b32.i2p:0", Untried},
		{"socks5://" + web.Addr().String(), "up.onion:1", Untried},
		{"socks5h://user:secret@" + closed.Addr().String(), "up.onion:1", Untried},
	} {
		var p Proxy
		var log strings.Builder
		if err := p.UnmarshalText([]byte(c.proxy)); err != nil {
			t.Fatal(err)
		}
		var got Class
		if conn, err := p.Dialer(slog.New(slog.NewTextHandler(&log, nil)))(t.Context(), c.name); err != nil {
			got = Classify(err)
		} else {
			_ = conn.Close()
		}
		if got != c.want || (c.proxy != tor.URL) != strings.Contains(log.String(), "--proxy") || strings.Contains(log.String(), "secret") {
			t.Errorf("%s through %s: got %q and the log %q", c.name, c.proxy, got, &log)
		}
	}
	if asked := tor.Asked(); !slices.Equal(asked, []string{"down.onion:1", "up.onion:1"}) {
		t.Errorf("the proxy was asked for %v", asked)
	}
	for _, text := range []string{"127.0.0.1:9050", "http://127.0.0.1:1", "socks5://127.0.0.1", "socks5://:1"} {
		if new(Proxy).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%s is taken for a proxy", text)
		}
	}
}

// dialOnly takes a node for alive if it can be dialled.
type dialOnly struct{}

func (dialOnly) Visit(ctx context.Context, dial Dialer, n node.Node) (Result, error) {
	conn, err := dial(ctx, "tcp", n.Key)
	if err != nil {
		return Result{}, err
	}
	return Result{}, conn.Close()
}

func TestOnionsGetMoreTimeAndWaitTheirTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var seeds []node.Node
		for i := range 4 * maxOnions {
			seeds = append(seeds, node.Node{Key: node.Named(fmt.Sprintf("n%d.onion:1", i))})
		}
		var mu sync.Mutex
		open, most := 0, 0
		count := func(step int) {
			mu.Lock()
			defer mu.Unlock()
			open += step
			most = max(most, open)
		}
		r, _ := New(Config{Protocol: dialOnly{}, DialName: func(ctx context.Context, _ string) (net.Conn, error) {
			count(1)
			defer count(-1)
			time.Sleep(4 * DefaultTimeout)
			conn, _ := net.Pipe()
			return conn, ctx.Err()
		}}, seeds).Run(t.Context())
		if r.Reachable != len(seeds) || most != maxOnions {
			t.Errorf("%s, with %d at once", counts(r), most)
		}
	})
}
