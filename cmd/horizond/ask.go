package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/horizond/horizond/internal/netutil/dualport"
	"github.com/horizond/horizond/internal/netutil/hostport"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/sys/usage"
	"github.com/horizond/horizond/wire"
)

type askCmd struct {
	Horizon   askHorizonCmd   `cmd:"" help:"Ask how many peers a node sees at each hop."`
	Peers     askPeersCmd     `cmd:"" help:"Ask a node for peers with certain flags."`
	Reachable askReachableCmd `cmd:"" help:"Ask a node to connect back, to test this machine's firewall."`
}

func (*askCmd) Help() string { return "Example:\n\n  horizond ask horizon 127.0.0.1:6346" }

// question holds what all questions share.
type question struct {
	Node    string        `arg:"" name:"host:port" help:"The node to ask."`
	Timeout time.Duration `default:"5s" help:"How long to wait for the answer."`
	secretFlag
	jsonFlag
}

// ask opens a link and runs fn on it, all within the timeout.
func (q *question) ask(ctx context.Context, fn func(context.Context, *client.Conn) error) error {
	address := hostport.WithPort(q.Node, gnutella.DefaultPort)
	if err := hostport.Check("the node", address); err != nil {
		return err
	}
	if q.Timeout <= 0 {
		return usage.Errorf("--timeout must be above 0")
	}
	secret, err := q.secret()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, q.Timeout, noAnswer(q.Timeout))
	defer cancel()
	conn, err := client.Dial(ctx, address, handshake.Options{Secret: secret, Deflate: true})
	if err != nil {
		return err
	}
	defer conn.Close()
	if secret != nil && !conn.Authenticated {
		return fmt.Errorf("%s did not prove that it knows the secret in %s", address, q.AuthSecretFile)
	}
	return fn(ctx, conn)
}

type noAnswer time.Duration

func (d noAnswer) Error() string { return fmt.Sprintf("no answer within %v", time.Duration(d)) }

func newTable() *tabwriter.Writer {
	return tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)
}

type askHorizonCmd struct {
	question
	TTL uint8 `default:"7" help:"Rows to ask for: the node itself, then each hop."`
}

func (*askHorizonCmd) Help() string {
	return "Example:\n\n  horizond ask horizon 127.0.0.1:6346 --ttl 4"
}

func (c *askHorizonCmd) Run(ctx context.Context) error {
	return c.ask(ctx, func(ctx context.Context, conn *client.Conn) error {
		rows, err := conn.Horizon(ctx, c.TTL)
		if err != nil {
			return err
		}
		if c.JSON {
			return printJSON(map[string][]wire.HorizonRow{"rows": rows})
		}
		table := newTable()
		fmt.Fprintln(table, "hop\tsharing\tbearshare\tauthenticated\t")
		for hop, r := range rows {
			fmt.Fprintf(table, "%d\t%s\t%s\t%s\t\n", hop, comma(r.Sharing), comma(r.BearShare), comma(r.Authenticated))
		}
		fmt.Fprintln(table, "Hop 0 is the node itself. These are peers that it saw directly.")
		return table.Flush()
	})
}

type askPeersCmd struct {
	question
	Max     uint8     `default:"20" help:"Most peers to ask for, up to 255."`
	MinHops uint8     `default:"0" help:"Only peers at least this far from the node."`
	Any     peerFlags `placeholder:"FLAGS" help:"Only peers with one of these flags: a number, or names from free-peer,free-leaf,bearshare,ultra."`
	All     peerFlags `placeholder:"FLAGS" help:"Only peers with all of these flags."`
}

func (*askPeersCmd) Help() string {
	return "Example:\n\n  horizond ask peers 127.0.0.1:6346 --all ultra --any free-peer,free-leaf"
}

func (c *askPeersCmd) Run(ctx context.Context) error {
	return c.ask(ctx, func(ctx context.Context, conn *client.Conn) error {
		peers, err := conn.Peers(ctx, wire.UltraPing{Max: c.Max, MinHops: c.MinHops, Any: wire.Flags(c.Any), All: wire.Flags(c.All)})
		if errors.As(err, new(noAnswer)) && !conn.Authenticated {
			return fmt.Errorf("%w; a node with a secret answers only with --auth-secret-file", err)
		}
		if err != nil {
			return err
		}
		if c.JSON {
			return printJSON(map[string][]wire.UltraItem{"peers": peers})
		}
		if len(peers) == 0 {
			fmt.Println("The node knows no such peer.")
			return nil
		}
		table := newTable()
		fmt.Fprintln(table, "address\thops\t  flags")
		for _, p := range peers {
			fmt.Fprintf(table, "%v\t%d\t  %v\n", p.Addr, p.Hops, peerFlags(p.Flags))
		}
		return table.Flush()
	})
}

// peerFlags are [wire.Flags] as people type and read them.
type peerFlags wire.Flags

// peerFlagNames is in the order of the bits.
var peerFlagNames = []string{"free-peer", "free-leaf", "bearshare", "ultra"}

func (f *peerFlags) UnmarshalText(text []byte) error {
	for name := range strings.SplitSeq(strings.ToLower(string(text)), ",") {
		name = strings.TrimSpace(name)
		if bit := slices.Index(peerFlagNames, name); bit >= 0 {
			*f |= 1 << bit
		} else if number, err := strconv.ParseUint(name, 0, 32); err == nil {
			*f |= peerFlags(number)
		} else {
			return fmt.Errorf("%q is neither a number nor one of %s", name, strings.Join(peerFlagNames, ", "))
		}
	}
	return nil
}

func (f peerFlags) String() string {
	var names []string
	for bit, name := range peerFlagNames {
		if f&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	if unnamed := f >> len(peerFlagNames) << len(peerFlagNames); unnamed != 0 {
		names = append(names, fmt.Sprintf("%#x", uint32(unnamed)))
	}
	return strings.Join(names, ",")
}

type askReachableCmd struct {
	question
	Port uint16 `placeholder:"N" help:"The port of this machine to test, which must be free (default: any)."`
}

func (*askReachableCmd) Help() string {
	return "Example:\n\n  horizond ask reachable 127.0.0.1:6346 --port 6347"
}

func (c *askReachableCmd) Run(ctx context.Context) error {
	return c.ask(ctx, func(waiting context.Context, conn *client.Conn) error {
		ip := conn.LocalAddr().(*net.TCPAddr).IP
		ln, udp, err := dualport.Listen(net.JoinHostPort(ip.String(), strconv.Itoa(int(c.Port))))
		if err != nil {
			return fmt.Errorf("%w: choose a free --port; a running server shows its own result in /api/v1/horizon", err)
		}
		result, err := conn.Reachable(waiting, ln, udp)
		err = cmp.Or(err, context.Cause(ctx))
		if err != nil {
			return err
		}
		if c.JSON {
			return printJSON(result)
		}
		for _, test := range []struct {
			name    string
			reached bool
		}{{"tcp", result.TCP}, {"udp", result.UDP}} {
			verdict := "not reached: firewalled, or the node did not try"
			if test.reached {
				verdict = "reachable"
			} else if slices.Contains(result.Untested, test.name) {
				verdict = "untested: the node does not offer this test"
			}
			fmt.Printf("%s port %d: %s\n", strings.ToUpper(test.name), ln.Addr().(*net.TCPAddr).Port, verdict)
		}
		return nil
	})
}
