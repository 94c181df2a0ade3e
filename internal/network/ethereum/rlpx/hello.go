package rlpx

import (
	"fmt"
	"slices"

	"github.com/horizond/horizond/internal/network/ethereum/rlp"
)

const (
	helloID      = 0
	disconnectID = 1
	// helloVersion 5 is what today's clients require. It compresses all messages after the Hello.
	helloVersion = 5
)

// Reason is why a node disconnects. It is the error of [Conn.Hello] if that happens before the node's Hello.
type Reason uint8

// The reasons that horizond gives or tells apart.
const (
	TooManyPeers Reason = 4
	quitting     Reason = 8
)

func (r Reason) Error() string { return fmt.Sprintf("the node disconnected with reason %d", uint8(r)) }

// Hello exchanges the names of the two clients, and says goodbye. It offers no capability,
// so the other side has no reason to keep a slot for this one.
func (c *Conn) Hello(ownName string) (peerName string, err error) {
	hello := rlp.List(rlp.Uint(helloVersion), rlp.String(ownName), rlp.List(), rlp.Uint(0), rlp.Bytes(c.self[:]))
	_ = c.writeFrame(slices.Concat(rlp.Uint(helloID), hello)) // if the node has hung up, its reason can still be read
	frame, err := c.readFrame()
	if err != nil {
		return "", err
	}
	if peerName, err = parseHello(frame); err == nil {
		const snappyTwoLiteralBytes = "\x02\x04"
		_ = c.writeFrame(slices.Concat(rlp.Uint(disconnectID), []byte(snappyTwoLiteralBytes), quitting.encode()))
	}
	return peerName, err
}

// Refuse disconnects in place of a Hello.
func (c *Conn) Refuse(reason Reason) error {
	return c.writeFrame(slices.Concat(rlp.Uint(disconnectID), reason.encode()))
}

func (r Reason) encode() []byte { return rlp.List(rlp.Uint(uint64(r))) }

func parseHello(frame []byte) (name string, err error) {
	message := rlp.NewReader(frame)
	switch id := message.Uint(); id {
	case helloID:
		list := message.List()
		list.Item() // the version
		return string(list.Bytes()), list.Err()
	case disconnectID:
		// Clients send the reason bare, in a list, or compressed too early. In each form it is the last byte.
		return "", Reason(frame[len(frame)-1] &^ 0x80)
	default:
		return "", fmt.Errorf("the first RLPx message has the ID %d, and is no Hello", id)
	}
}
