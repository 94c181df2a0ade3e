package handshake

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/horizond/horizond/wire"
)

const (
	nodeHeader  = "X-Horizond-Node"
	nonceHeader = "X-Horizond-Nonce"
	proofHeader = "X-Horizond-Proof"

	initiator = "initiator"
	responder = "responder"
)

// challenge is what both sides of one handshake sign. The fresh nonces defeat
// a replay and the role a reflection; the node IDs keep a third party from
// passing a node's own proof back to it over a second connection.
type challenge struct {
	secret         []byte
	request, reply *wire.Handshake
}

func addNonce(h *wire.Handshake) { h.Add(nonceHeader, rand.Text()) }

// proof returns "" unless both sides take part.
func (c challenge) proof(role string) string {
	first, second := c.request.Get(nonceHeader), c.reply.Get(nonceHeader)
	if len(c.secret) == 0 || first == "" || second == "" {
		return ""
	}
	mac := hmac.New(sha256.New, c.secret)
	fmt.Fprintf(mac, "horizond-auth-1\n%s\n%s\n%s\n%s\n%s\n",
		role, first, second, c.request.Get(nodeHeader), c.reply.Get(nodeHeader))
	return hex.EncodeToString(mac.Sum(nil))
}

func (c challenge) prove(role string, ours *wire.Handshake) {
	if proof := c.proof(role); proof != "" {
		ours.Add(proofHeader, proof)
	}
}

func (c challenge) verify(role string, theirs *wire.Handshake) bool {
	want := c.proof(role)
	return want != "" && hmac.Equal([]byte(want), []byte(theirs.Get(proofHeader)))
}
