package discv5

import (
	"errors"

	"github.com/horizond/horizond/internal/network/ethereum/rlp"
)

// Kind is the type of a message.
type Kind byte

// The kinds of message whose fields are read. Of any other, only the request ID is.
const (
	Ping     Kind = 1
	FindNode Kind = 3
	Nodes    Kind = 4
)

// Message is a message of any kind. Each field says which kinds have it.
type Message struct {
	Kind      Kind
	RequestID []byte
	// Seq is the version of the sender's record, in a Ping.
	Seq uint64
	// Distances are in a FindNode. Distance 0 asks for the node's own record.
	Distances []int
	// Total is the number of messages in the reply, and Records are unchecked node records. Both are in Nodes.
	Total   int
	Records [][]byte
}

func (m Message) encode() []byte {
	fields := [][]byte{rlp.Bytes(m.RequestID)}
	switch m.Kind {
	case Ping:
		fields = append(fields, rlp.Uint(m.Seq))
	case FindNode:
		distances := make([][]byte, len(m.Distances))
		for i, distance := range m.Distances {
			distances[i] = rlp.Uint(uint64(distance))
		}
		fields = append(fields, rlp.List(distances...))
	case Nodes:
		fields = append(fields, rlp.Uint(uint64(m.Total)), rlp.List(m.Records...))
	}
	return append([]byte{byte(m.Kind)}, rlp.List(fields...)...)
}

func parseMessage(plain []byte) (Message, error) {
	if len(plain) == 0 {
		return Message{}, errors.New("the message is empty")
	}
	list := rlp.NewReader(plain[1:]).List()
	m := Message{Kind: Kind(plain[0]), RequestID: list.Bytes()}
	switch m.Kind {
	case Ping:
		m.Seq = list.Uint()
	case FindNode:
		for distances := list.List(); distances.More(); {
			m.Distances = append(m.Distances, int(distances.Uint16()))
		}
	case Nodes:
		m.Total = int(list.Uint16())
		for records := list.List(); records.More(); {
			m.Records = append(m.Records, records.Item().Encoded)
		}
	}
	if len(m.RequestID) > 8 {
		return m, errors.New("the request ID has more than 8 bytes")
	}
	return m, list.Err()
}
