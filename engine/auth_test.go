package engine

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"testing"
	"time"

	"github.com/horizond/horizond/internal/testutil"
)

const testSecret = "correct horse"

func withSecret(cfg *Config) { cfg.Secret = []byte(testSecret) }

// proofOf follows docs/protocol.md.
func proofOf(secret, role, firstNonce, secondNonce, firstNode, secondNode string) string {
	mac := hmac.New(sha256.New, []byte(secret))
	fmt.Fprint(mac, "horizond-auth-1\n", role, "\n", firstNonce, "\n", secondNonce, "\n", firstNode, "\n", secondNode, "\n")
	return fmt.Sprintf("%x", mac.Sum(nil))
}

func (p *fakePeer) nonce() string  { return p.headers.Get("X-Horizond-Nonce") }
func (p *fakePeer) nodeID() string { return p.headers.Get("X-Horizond-Node") }
func (p *fakePeer) proof() string  { return p.headers.Get("X-Horizond-Proof") }

func (p *fakePeer) isServedPeers() bool { return names(p.exchange(ultraPing(1, 0, 0, 0))) == "BEAR/8" }

func TestIncomingAuthentication(t *testing.T) {
	n := startNode(t, withSecret)
	knock := func() *fakePeer { return n.knock("", hasVendor, "X-Horizond-Nonce: N1", "X-Horizond-Node: me") }
	honest := knock()
	same(t, "the engine's proof", honest.proof(), proofOf(testSecret, "responder", "N1", honest.nonce(), "me", honest.nodeID()))
	good := proofOf(testSecret, "initiator", "N1", honest.nonce(), "me", honest.nodeID())
	same(t, "served", honest.acknowledge(false, "X-Horizond-Proof: "+good).isServedPeers(), true)

	for name, forge := range map[string]func(*fakePeer) string{
		"none":         func(*fakePeer) string { return "" },
		"replayed":     func(*fakePeer) string { return good },
		"reflected":    (*fakePeer).proof,
		"wrong secret": func(p *fakePeer) string { return proofOf("guess", "initiator", "N1", p.nonce(), "me", p.nodeID()) },
		"from a second connection": func(p *fakePeer) string {
			return n.knock("", "X-Horizond-Nonce: "+p.nonce(), "X-Horizond-Node: me").proof()
		},
	} {
		p := knock()
		p.acknowledge(false, "X-Horizond-Proof: "+forge(p))
		same(t, name+": served", p.isServedPeers(), false)
		p.exchange(ultraPong(ultraItem{"198.51.100.1:6346", 1, 8}))
		same(t, name+": the horizon is open to all", p.ask(horizonPing(1)).name(), "BEAR/6")
	}
	s := n.figures()
	same(t, "cached", n.cached(), map[string]uint8{})
	same(t, "dropped", s.Drops["unauthenticated"], 10)
	same(t, "authenticated links", s.Links.Authenticated, 1)
	same(t, "Horizon Pong", honest.ask(horizonPing(2)).String(), horizonPong(2, horizonRow{}, horizonRow{0, 0, 1}).String())

	honest.reset()
	n.await("the count to fall", func(s *Snapshot) bool { return s.Direct.Authenticated == 0 })
}

func TestOutgoingAuthentication(t *testing.T) {
	var old string
	for _, name := range []string{"honest", "replayed", "other role", "reflected by a second connection"} {
		n := startNode(t, withSecret)
		host := n.listenAs("")
		n.Seed(host.addr)
		n.keepLinks()
		p := host.accept()
		p.readStep()
		nonce, node, proof := "N2", "me", old
		switch name {
		case "honest":
			proof = proofOf(testSecret, "responder", p.nonce(), nonce, p.nodeID(), node)
			old = proof
		case "other role":
			proof = proofOf(testSecret, "initiator", p.nonce(), nonce, p.nodeID(), node)
		case "reflected by a second connection":
			same(t, "posing as the engine", n.knock("", "X-Horizond-Nonce: "+p.nonce(), "X-Horizond-Node: "+p.nodeID()).proof(), "")
			mirror := n.knock("", "X-Horizond-Nonce: "+p.nonce(), "X-Horizond-Node: other")
			nonce, proof = mirror.nonce(), mirror.proof()
		}
		p.write(step(okLine, hasVendor, "X-Horizond-Nonce: "+nonce, "X-Horizond-Node: "+node, "X-Horizond-Proof: "+proof))
		p.readStep()
		want := ""
		if name == "honest" {
			want = proofOf(testSecret, "initiator", p.nonce(), nonce, p.nodeID(), node)
		}
		same(t, name+": the engine's proof", p.proof(), want)
		same(t, name+": served", p.begin(false).isServedPeers(), name == "honest")
	}
}

func TestUnauthenticatedLeavesGetNoUltraPong(t *testing.T) {
	n := startNode(t, withSecret)
	leaf := n.link("", isLeaf)
	n.advance(120 * time.Second)
	same(t, "round", names(leaf.exchange()), "ping")
}

func TestWithoutASecretNobodyIsAuthenticated(t *testing.T) {
	n := startNode(t)
	p := n.knock("", hasVendor, "X-Horizond-Nonce: N1")
	p.acknowledge(false, "X-Horizond-Proof: "+proofOf("", "initiator", "N1", p.nonce(), "", p.nodeID()))
	same(t, "served", p.isServedPeers(), true)
	same(t, "authenticated", n.figures().Direct.Authenticated, 0)
}

func TestTwoServersAuthenticateEachOther(t *testing.T) {
	first := startReal(t, withSecret)
	second := startReal(t, func(c *Config) { c.Peers, c.Secret = []string{first.Addr().String()}, []byte(testSecret) })
	testutil.Eventually(t, "both to count the other", func() bool {
		return first.Snapshot().Direct.Authenticated == 1 && second.Snapshot().Direct.Authenticated == 1
	})
}
