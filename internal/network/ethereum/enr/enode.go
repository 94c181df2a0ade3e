package enr

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"strconv"

	"github.com/horizond/horizond/internal/network/ethereum/keys"
)

// Enode is a key and an endpoint that nobody has signed.
type Enode struct {
	Key keys.Public
	Endpoint
}

// String returns the URL.
func (e Enode) String() string {
	text := "enode://" + hex.EncodeToString(e.Key[:]) + "@" + netip.AddrPortFrom(e.IP, e.TCP).String()
	if e.UDP != e.TCP {
		text += "?discport=" + strconv.Itoa(int(e.UDP))
	}
	return text
}

// ParseEnode reads enode://KEY@HOST:TCP?discport=UDP. If HOST is a DNS name, it is returned
// for the caller to resolve, and the IP address is left unset.
func ParseEnode(text string) (e Enode, hostName string, err error) {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "enode" || u.User == nil || u.Hostname() == "" {
		return Enode{}, "", errors.New("an enode URL has the form enode://KEY@HOST:PORT")
	}
	key, err := hex.DecodeString(u.User.Username())
	if err != nil || len(key) != len(e.Key) {
		return Enode{}, "", errors.New("the key of an enode URL has 128 hex digits")
	}
	if e.Key, err = keys.ParsePublic(key); err != nil {
		return Enode{}, "", err
	}
	e.TCP, err = parsePort(u.Port())
	e.UDP = e.TCP
	if query := u.Query(); err == nil && query.Has("discport") {
		e.UDP, err = parsePort(query.Get("discport"))
	}
	if err != nil {
		return Enode{}, "", err
	}
	if ip, err := netip.ParseAddr(u.Hostname()); err == nil {
		e.IP = ip.Unmap().WithZone("")
		return e, "", nil
	}
	return e, u.Hostname(), nil
}

func parsePort(text string) (uint16, error) {
	port, err := strconv.ParseUint(text, 10, 16)
	if err != nil {
		return 0, fmt.Errorf("%.20q is not a port", text)
	}
	return uint16(port), nil
}
