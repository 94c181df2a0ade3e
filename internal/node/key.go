// Package node says what a node of any network is: a key, the addresses at which
// it may be reached, and a record that only its network can read.
package node

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
)

// Key tells one node from all others. One of its fields is set: Addr where a node
// is an ip:port, and Name where it is a peer ID, a node ID or an onion address.
type Key struct {
	Addr netip.AddrPort
	Name string
}

// At returns the key of the node that is known by its address.
func At(addr netip.AddrPort) Key { return Key{Addr: addr} }

// Named returns the key of the node that is known by its name.
func Named(name string) Key { return Key{Name: name} }

// Keys returns [At] of each address.
func Keys(addrs []netip.AddrPort) []Key {
	keys := make([]Key, len(addrs))
	for i, addr := range addrs {
		keys[i].Addr = addr
	}
	return keys
}

// A name is an ID of letters and digits, or an address in an overlay network, such
// as abc.onion:8333 or abc.b32.i2p:0. A mistyped ip:port is neither.
var validName = regexp.MustCompile(`^[A-Za-z0-9]{1,128}((\.[a-z][a-z0-9]{1,15}){1,2}:[0-9]{1,5})?$`)

// ParseKey reads what [Key.String] writes.
func ParseKey(text string) (Key, error) {
	if addr, err := netip.ParseAddrPort(text); err == nil {
		return At(addr), nil
	}
	if !validName.MatchString(text) {
		return Key{}, fmt.Errorf("%.80q is neither an ip:port nor a node's name", text)
	}
	return Named(text), nil
}

// IsValid reports whether k is not the zero key.
func (k Key) IsValid() bool { return k.Name != "" || k.Addr.IsValid() }

// IsID reports whether k is a name that is no address of any kind.
func (k Key) IsID() bool { return k.Name != "" && !strings.Contains(k.Name, ":") }

// IP returns the IP address, which is invalid for a name.
func (k Key) IP() netip.Addr { return k.Addr.Addr() }

// Compare sorts addresses before names.
func (k Key) Compare(other Key) int {
	if k.Name != other.Name {
		return cmp.Compare(k.Name, other.Name)
	}
	return k.Addr.Compare(other.Addr)
}

// String returns the name or the ip:port, and nothing for the zero key.
func (k Key) String() string {
	if k.Addr.IsValid() {
		return k.Addr.String()
	}
	return k.Name
}

// MarshalText implements [encoding.TextMarshaler].
func (k Key) MarshalText() ([]byte, error) {
	if k.Name != "" {
		return []byte(k.Name), nil
	}
	return k.Addr.MarshalText()
}

// UnmarshalText implements [encoding.TextUnmarshaler]. Empty text is the zero key.
func (k *Key) UnmarshalText(text []byte) (err error) {
	*k = Key{}
	if len(text) > 0 {
		*k, err = ParseKey(string(text))
	}
	return err
}
