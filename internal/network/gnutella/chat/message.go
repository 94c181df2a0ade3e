// Package chat speaks BearChat, the vendor message BEAR/10: its codec, a room
// for a server to host, and a line client.
package chat

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/horizond/horizond/wire"
)

const (
	// HeaderSize is the length of the fields that come before the GGEP blocks.
	HeaderSize = 22
	// MaxText is the most bytes of text that a room passes on in one message.
	MaxText = 4 << 10
	// MaxValues bounds a message's blocks on the wire, and its values once
	// inflated: so it bounds the time that a deflate bomb can take.
	MaxValues = 16 << 10
)

var le = binary.LittleEndian

// Command says what a message does.
type Command uint16

// The commands.
const (
	CmdConnect Command = iota + 1
	CmdDisconnect
	CmdInsertUser
	CmdInsertYou
	CmdMsg
	CmdNick
	CmdIdle
	CmdInfo
	CmdKick
)

func (c Command) String() string {
	if c < CmdConnect || c > CmdKick {
		return fmt.Sprintf("unknown command %d", uint16(c))
	}
	return [...]string{"Connect", "Disconnect", "InsertUser", "InsertYou", "Msg", "Nick", "Idle", "Info", "Kick"}[c-CmdConnect]
}

// UserID names a user of a room. 0 is the server, or as a destination everybody.
type UserID uint32

// Values holds the values of both blocks. A flag is a key with no data.
type Values map[Key][]byte

// Has reports whether the key is present.
func (v Values) Has(key Key) bool {
	_, present := v[key]
	return present
}

// Message is one BEAR/10.
type Message struct {
	Command   Command
	Src, Dest UserID
	Values    Values
}

// Parse reads a BEAR/10 body, which the values may alias. It skips unknown
// keys, keys in the other side's block, and repeats of a key.
func Parse(body []byte) (Message, error) {
	if len(body) < HeaderSize {
		return Message{}, wire.ErrShort
	}
	clientSize, serverSize := uint64(le.Uint32(body[10:])), uint64(le.Uint32(body[14:]))
	blocks := body[HeaderSize:]
	if clientSize+serverSize > uint64(len(blocks)) {
		return Message{}, wire.ErrShort
	}
	if clientSize+serverSize > MaxValues {
		return Message{}, wire.ErrTooLarge
	}
	m := Message{Command(le.Uint16(body)), UserID(le.Uint32(body[2:])), UserID(le.Uint32(body[6:])), Values{}}
	if err := m.Values.read(blocks[:clientSize], clientKeys); err != nil {
		return Message{}, fmt.Errorf("client block: %w", err)
	}
	if err := m.Values.read(blocks[clientSize:][:serverSize], serverKeys); err != nil {
		return Message{}, fmt.Errorf("server block: %w", err)
	}
	return m, nil
}

func (v Values) read(block []byte, keys []keyInfo) error {
	if len(block) == 0 {
		return nil
	}
	ggep, err := wire.ParseGGEP(block)
	if err != nil {
		return err
	}
	for ext := range ggep.All() {
		i := slices.IndexFunc(keys, func(info keyInfo) bool { return info.key == Key(ext.ID) })
		if i < 0 || v.Has(keys[i].key) {
			continue
		}
		data, err := ext.Data(MaxValues - v.size())
		if err != nil {
			return fmt.Errorf("%s: %w", ext.ID, err)
		}
		v[keys[i].key] = data
	}
	return nil
}

func (v Values) size() (n int) {
	for _, data := range v {
		n += len(data)
	}
	return n
}

// block encodes the values of one side. keys[0] fills a block that is empty.
func (v Values) block(keys []keyInfo) wire.GGEP {
	var fields []wire.GGEPField
	for _, info := range keys {
		if data, present := v[info.key]; present {
			fields = append(fields, wire.GGEPField{ID: string(info.key), Data: data})
		}
	}
	if fields == nil {
		fields = []wire.GGEPField{{ID: string(keys[0].key)}}
	}
	return wire.AppendGGEP(nil, fields...)
}

// Frame returns m as a whole Gnutella message.
func (m Message) Frame() wire.Frame {
	client, server := m.Values.block(clientKeys), m.Values.block(serverKeys)
	body := le.AppendUint16(make([]byte, 0, HeaderSize+len(client)+len(server)), uint16(m.Command))
	for _, field := range [...]uint32{uint32(m.Src), uint32(m.Dest), uint32(len(client)), uint32(len(server)), 0} {
		body = le.AppendUint32(body, field)
	}
	return wire.AppendVendor(nil, wire.NewGUID(), wire.VendorChat, append(append(body, client...), server...))
}
