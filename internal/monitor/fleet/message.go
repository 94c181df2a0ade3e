package fleet

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"strings"

	"github.com/axiomhq/hyperloglog"

	"github.com/horizond/horizond/counters"
	"github.com/horizond/horizond/internal/text/safetext"
)

const (
	subject = "horizond.fleet.members"
	format  = 1

	// With 2^16 registers the standard error is 0.4%.
	precision  = 16
	maxMessage = 512 << 10
	maxName    = 64
	maxCount   = 1 << 40 // keeps sums of members from overflowing
)

// message is what a member publishes.
type message struct {
	Format int `json:"format"`
	// ID is new with each start, so that members of one name stay apart.
	ID   string `json:"id"`
	Name string `json:"name"`
	// Leaving marks a member's last message, which has no figures.
	Leaving  bool              `json:"leaving,omitempty"`
	Links    int               `json:"links"`
	Snapshot counters.Snapshot `json:"snapshot,omitzero"`
	Sketch   []byte            `json:"sketch,omitempty"`
	Sizes    Sizes             `json:"sizes,omitempty"`
}

func (m message) encode() []byte {
	data, _ := json.Marshal(m) // every value of these types can be encoded
	return data
}

// CheckName tells why a member cannot have the name, if so.
func CheckName(name string) error {
	if name == "" || name != safetext.Clean(name, maxName) || strings.Contains(name, "#") {
		return fmt.Errorf("a member's name has 1 to %d printable characters, and no #", maxName)
	}
	return nil
}

// parseMessage returns a sketch with every message but a leaving one.
func parseMessage(data []byte) (message, *hyperloglog.Sketch, error) {
	if len(data) > maxMessage {
		return message{}, nil, fmt.Errorf("it is larger than %d bytes", maxMessage)
	}
	var m message
	err := json.Unmarshal(data, &m)
	switch {
	case m.Format > format: // whose fields may well have other types
		return m, nil, fmt.Errorf("it has format %d and this version reads %d: upgrade horizond", m.Format, format)
	case err != nil:
		return m, nil, err
	case m.Format != format || m.ID == "" || len(m.ID) > maxName:
		return m, nil, errors.New("it lacks a format or an id")
	case m.Links < 0 || int64(m.Links) > maxCount || m.Snapshot.Direct.Nodes > maxCount:
		return m, nil, errors.New("its counts are out of range")
	}
	if err := cmp.Or(CheckName(m.Name), m.Sizes.clean()); err != nil || m.Leaving {
		return m, nil, err
	}
	sketch := new(hyperloglog.Sketch)
	if err := sketch.UnmarshalBinary(m.Sketch); err != nil {
		return m, nil, err
	}
	if m.Sketch[1] != precision {
		return m, nil, fmt.Errorf("its sketch has precision %d, not %d", m.Sketch[1], precision)
	}
	return m, sketch, nil
}

func newSketch() *hyperloglog.Sketch {
	sketch, _ := hyperloglog.NewSketch(precision, true) // the precision is in range
	return sketch
}

// sketchOf holds each peer within ttl hops as its 16-byte IP and big-endian port.
func sketchOf(peers iter.Seq2[netip.AddrPort, uint8], ttl int) *hyperloglog.Sketch {
	sketch := newSketch()
	var key [18]byte
	for addr, hop := range peers {
		if int(hop) <= ttl {
			*(*[16]byte)(key[:]) = addr.Addr().As16()
			key[16], key[17] = byte(addr.Port()>>8), byte(addr.Port())
			sketch.Insert(key[:])
		}
	}
	return sketch
}
