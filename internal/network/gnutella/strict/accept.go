package strict

import (
	"io"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/sim"
	"github.com/horizond/horizond/wire"
)

const (
	greeting         = "GNUTELLA CONNECT/"
	handshakeTimeout = 30 * time.Second // of real time, as it is a socket's deadline

	gtkCrawlEvery   = 5 * time.Minute
	gtkMaxListBytes = 8 << 10
	maxAlternatives = 10
)

// ServeTCP is the TCP half of a [sim.Protocol].
func (s *Server) ServeTCP(simNode sim.Node, conn net.Conn) {
	remote, _ := netip.ParseAddrPort(conn.RemoteAddr().String())
	n := s.node(simNode, remote)
	_ = conn.SetDeadline(time.Now().Add(handshakeTimeout + n.Latency()))
	start := make([]byte, len(greeting))
	if _, err := io.ReadFull(conn, start); err != nil || string(start) != greeting {
		return
	}
	decide := n.decide
	switch n.countHandshake() {
	case bannedInSilence:
		_, _ = io.Copy(io.Discard, conn)
		return
	case newlyBanned, bannedAndTold:
		decide = func(*wire.Handshake, *handshake.Options) *handshake.Refusal {
			return handshake.Refuse(429, "Too frequent connections")
		}
	}
	whole := struct {
		io.Reader
		io.Writer
	}{io.MultiReader(strings.NewReader(greeting), conn), conn}
	res, err := handshake.Accept(whole, n.options(), decide)
	if err != nil || isCrawler(&res.Remote) {
		return
	}
	_ = conn.SetDeadline(time.Time{})
	newLink(n, client.New(conn, res)).run()
}

func (n node) countHandshake() banVerdict {
	if n.client != gtk {
		return allowed
	}
	verdict := withCaller(n, func(c *caller, now time.Time) banVerdict { return c.ban.countHandshake(now) })
	switch verdict {
	case newlyBanned:
		n.offended(tooManyHandshakes)
	case bannedAndTold, bannedInSilence:
		n.offended(calledWhileBanned)
	}
	return verdict
}

func (n node) options() handshake.Options {
	o := handshake.Options{
		Agent: n.client.Agent, Leaf: n.IsLeaf(), Listen: n.Addr(), RemoteIP: n.remote, Deflate: true, HSEP: n.client == gtk,
		Extra: []wire.HeaderField{{Name: "Pong-Caching", Value: "0.1"}, {Name: "X-Query-Routing", Value: "0.1"}},
	}
	if !n.IsLeaf() {
		o.Extra = append(o.Extra, wire.HeaderField{Name: "X-Ultrapeer-Query-Routing", Value: "0.1"})
	}
	return o
}

func isCrawler(request *wire.Handshake) bool { return request.Get("Crawler") != "" }

// needsUltrapeers is false for a quarter of the ultrapeers, which have room for leaves only.
func (n node) needsUltrapeers() bool {
	return n.ID == 0 || n.IsLeaf() || n.Chance("ultrapeer slots") >= 0.25
}

func (n node) decide(request *wire.Handshake, o *handshake.Options) *handshake.Refusal {
	crawler, leaf := isCrawler(request), handshake.IsLeaf(request)
	switch {
	case crawler && !n.allowCrawl():
		n.offended(crawledTooOften)
		return handshake.Refuse(403, "Too frequent crawling")
	case n.Busy():
		return handshake.Refuse(503, "Too many connections", n.alternatives())
	case crawler && n.client == wireShare:
		return handshake.Refuse(593, "Hi", n.lists()...)
	case crawler:
		o.Extra = append(o.Extra, n.lists()...)
	case n.IsLeaf() && (leaf || n.client == wireShare):
		return handshake.Refuse(503, "Shielded leaf node", n.alternatives())
	case n.client == gtk && leaf && !request.HasToken("Accept-Encoding", "deflate"):
		return handshake.Refuse(403, "Gnet connection not compressed", n.alternatives())
	case !leaf && !n.needsUltrapeers():
		o.Extra = append(o.Extra, wire.HeaderField{Name: "X-Ultrapeer-Needed", Value: "false"}, n.alternatives())
	default:
		o.Extra = append(o.Extra, n.alternatives())
	}
	return nil
}

func (n node) allowCrawl() bool {
	return n.client != gtk || withCaller(n, func(c *caller, now time.Time) bool { return c.crawls.allow(now, gtkCrawlEvery) })
}

func (n node) lists() []wire.HeaderField {
	ultrapeers, leaves := n.neighbours()
	fields := []wire.HeaderField{handshake.AddrsField("Peers", addrsOf(ultrapeers)), handshake.AddrsField("Leaves", addrsOf(leaves))}
	for i, field := range fields {
		if n.client == gtk && len(field.Value) > gtkMaxListBytes {
			fields[i].Value = field.Value[:strings.LastIndexByte(field.Value[:gtkMaxListBytes], ',')]
		}
	}
	return fields
}

func (n node) alternatives() wire.HeaderField {
	ultrapeers, _ := n.neighbours()
	return handshake.AddrsField("X-Try-Ultrapeers", addrsOf(pick(ultrapeers, maxAlternatives)))
}
